"""The shrouded cavity.

At h = 0.1, with the side wall turning with the bottom disk, A. Gesla extrapolates an axisymmetric
threshold of Re = 263661 for a sharp corner, with a frequency near 1.9. Ours is that of `threshold`
with m = 0 alone, from Stokes flow and with no other hint.
"""

import vkflow
from analysis.validation.rows import Row, near


def run() -> list[Row]:
    found = vkflow.threshold(
        vkflow.Case(h=0.1, sidewall=1, modes=0, tolerance=1e-3, max_reynolds=3e5)
    )
    cause = f"Our error bar is {found.reynolds_error:.0f}"
    return [
        near("Threshold (Gesla)", 263661, found.value, 0.01, relative=True, cause=cause),
        near("Its frequency (Gesla)", 1.9, found.frequency, 0.05),
    ]
