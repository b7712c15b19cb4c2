"""The shrouded cavity.

At h = 0.1, with the side wall turning with the bottom disk, A. Gesla extrapolates an axisymmetric
threshold of Re = 263661 for a sharp corner, with a frequency near 1.9. Ours is that of `threshold`
with m = 0 alone, from Stokes flow and with no other hint.
"""

import vkflow
from analysis.validation.rows import Row, against, near


def run() -> list[Row]:
    found = vkflow.threshold(
        vkflow.Case(h=0.1, sidewall=1, modes=0, tolerance=1e-3, max_reynolds=3e5)
    )
    name = "h = 0.1, sidewall = 1, m = 0: Re"
    return [
        against(name, 263661, 0.01 * 263661, found.value, found.value_error, "Gesla, extrapolated"),
        near("Its frequency (Gesla)", 1.9, found.frequency, 0.05),
    ]
