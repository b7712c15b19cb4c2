"""B-splines on given breakpoints. A table has a row for each point and a column for each spline."""

import numpy as np
from scipy.special import roots_legendre

from vkflow.arrays import Array


def quadrature(breaks: Array, count: int) -> tuple[Array, Array]:
    """Return `count` Gauss points in each interval, and their weights."""
    (nodes, weights), halves = roots_legendre(count), np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def tables(breaks: Array, degree: int, points: Array) -> tuple[Array, Array, Array]:
    """Return the B-splines B_j of a degree, the M-splines M_j of one less, and d M_j / dx.

    d B_j / dx = M_j - M_(j+1), so there is one M more, and the first and the last are zero. Only
    the first B is not zero at the first breakpoint, and only the first two have a slope there.
    """
    knots, x = np.pad(breaks, degree, "edge"), points[:, None]
    values = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
    unit = slopes = np.zeros_like(values)
    for p in range(1, degree + 1):
        spans = knots[p:] - knots[:-p]
        scale = p / np.where(spans > 0, spans, np.inf)
        slopes, unit = scale * -np.diff(unit) if p > 1 else unit, scale * values
        rising, falling = (x - knots[: -p - 1]) * unit[:, :-1], (knots[p + 1 :] - x) * unit[:, 1:]
        values = (rising + falling) / p
    return values, unit, slopes
