"""The threshold of sharp corners, as the limit of ever thinner smoothing.

With the disks' speed smoothed over delta, a threshold is R + a delta^2 + b delta^3 + ..., since
the wall stress that weighs the missing speed itself vanishes at a corner. Each halving of delta
gives one more term, and the change between successive extrapolations bounds their error.
"""

import logging
from dataclasses import replace

import numpy as np

from vkflow.errors import ConvergenceError
from vkflow.studies.common.critical import Critical, critical
from vkflow.studies.common.job import Job

log = logging.getLogger(__name__)

# From this width, as a share of the smaller side, the series holds. The last is a 64th of it.
_FIRST_WIDTH = 0.016
_MOST_HALVINGS = 6
# Extrapolation amplifies each threshold's own error about twofold, and has an error of its own.
_SHARE = 0.2


def _weights(widths: list[float]) -> np.ndarray:
    """Return the weights that give the limit from the last three values, or two."""
    scaled = np.array(widths[-3:]) / widths[-1]
    powers = np.array([0, 2, 3])[: len(scaled)]
    return np.r_[np.zeros(len(widths) - len(scaled)), np.linalg.inv(scaled[:, None] ** powers)[0]]


def sharp_limit(job: Job) -> tuple[float, float, float, list[Critical]]:
    """Return q, its error and the frequency of the limit, and the thresholds behind it."""
    tolerance = job.case.stability.tolerance
    changes = {"stability.tolerance": max(_SHARE * tolerance, 1e-9)}
    inner = replace(job, case=job.case.replace(changes))
    width = _FIRST_WIDTH * min(1.0, job.model.aspect)
    found: list[Critical] = []
    limits: list[float] = []
    for _ in range(_MOST_HALVINGS + 1):
        log.info("smoothing over delta = %g", width)
        model = job.model.varied(delta=width)
        latest = critical(inner, model, found[-1].crossing if found else None)
        if found and not _same_mode(found[-1], latest):
            found, limits = [], []
        found.append(latest)
        weights = _weights([c.model["delta"] for c in found])
        limits.append(float(weights @ [c.crossing.q for c in found]))
        if len(found) >= 3:
            own = abs(limits[-1] - limits[-2])
            error = own + float(abs(weights) @ [c.error or 0.0 for c in found])
            if error <= tolerance or job.grids.fixed:
                frequency = float(weights @ [c.crossing.frequency for c in found])
                return limits[-1], error, frequency, found
        width /= 2
    raise ConvergenceError(
        f"the limit of sharp corners has not settled at delta = {2 * width:g}; loosen "
        "stability.tolerance"
    )


def _same_mode(first: Critical, second: Critical) -> bool:
    a, b = first.crossing, second.crossing
    return (
        a.pair.m == b.pair.m
        and abs(a.frequency - b.frequency) <= 0.05 * abs(a.frequency) + 5e-3 * a.point.system.rate
    )
