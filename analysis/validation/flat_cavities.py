"""Flat cavities.

The rotor-stator flow at h = 0.1. A. Yu. Gelfgat reports m = 19, with a threshold near Re = 22000
by a rounded, second-hand reading of his figure. The default corner is a fifth of this gap wide, and
moves the threshold by as much as that. `corner_shift` is vkflow's own estimate of that move.
"""

import vkflow
from analysis.validation.rows import Row, equal, near

_CASE = vkflow.Case(h=0.1, stability={"max_reynolds": 40000, "tolerance": 1e-3})
_GELFGAT = 22000


def run() -> list[Row]:
    thin = vkflow.threshold(_CASE.replace(corner={"profile": "sidewall", "delta": 0.01}))
    usual = vkflow.threshold(_CASE)
    sharp = usual.reynolds + (usual.corner_shift or 0.0)
    return [
        equal("Side wall smoothed over 0.01, m (Gelfgat)", 19, thin.m),
        near("Its threshold (Gelfgat)", _GELFGAT, thin.reynolds, 0.03, relative=True),
        near(
            "Default corner, threshold (Gelfgat)",
            _GELFGAT,
            usual.reynolds,
            relative=True,
            cause=f"The corner. Here m = {usual.m}",
        ),
        near("That plus `corner_shift` (Gelfgat)", _GELFGAT, sharp, 0.05, relative=True),
    ]
