"""Flat cavities.

The rotor-stator flow at h = 0.1. A. Yu. Gelfgat reports m = 19, with a threshold near Re = 22000
by a rounded, second-hand reading of his figure. A smoothing of the disk over 0.02 is a fifth of
this height wide, and moves the threshold by as much as that.
"""

import vkflow
from analysis.validation.rows import Row, against, equal, near

_CASE = vkflow.Case(h=0.1, stability={"max_reynolds": 40000})
_GELFGAT = 22000


def run() -> list[Row]:
    sharp, smooth = (vkflow.threshold(case) for case in (_CASE, _CASE.replace(delta=0.02)))
    shifted = smooth.value + (smooth.corner_shift or 0.0)
    return [
        equal("Sharp corner, m (Gelfgat)", 19, sharp.m),
        against(
            "h = 0.1: Re", _GELFGAT, 0.03 * _GELFGAT, sharp.value, sharp.value_error, "Gelfgat"
        ),
        near(
            "Disk smoothed over 0.02, threshold (Gelfgat)",
            _GELFGAT,
            smooth.value,
            relative=True,
            cause=f"The corner. Here m = {smooth.m}",
        ),
        near(
            "That plus `corner_shift`, against our sharp corner",
            round(sharp.value, 1),
            shifted,
            1,
        ),
    ]
