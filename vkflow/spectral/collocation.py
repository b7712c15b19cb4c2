"""Collocation points that include the walls: Gauss-Radau in r, Chebyshev-Lobatto in z."""

from functools import lru_cache

import numpy as np
from scipy.special import eval_legendre, roots_jacobi

from vkflow.arrays import Array
from vkflow.spectral import axial


@lru_cache(maxsize=64)
def radau(count: int) -> tuple[Array, Array]:
    """Return ascending radii that end at 1, and weights for the integral of f r dr.

    The rule is exact for even f below r^(4 count - 2).
    """
    x = np.append(roots_jacobi(count - 1, 1, 0)[0], 1.0)
    return np.sqrt((x + 1) / 2), (1 + x) / (2 * count * eval_legendre(count - 1, x)) ** 2


def radau_wall_slope(count: int, parity: int) -> Array:
    """Return the row that gives d_r at r = 1 of the even or odd interpolant at the Radau radii."""
    r, weights = radau(count)
    barycentric = (-1.0) ** np.arange(count)[::-1] * r * np.sqrt(weights / weights[-1])
    row = np.append(2 * barycentric[:-1] / (1 - r[:-1] ** 2), 0.0)
    row[-1] = parity - row.sum()
    return row / r**parity


def lobatto_points(count: int) -> Array:
    """Return the extrema of the Chebyshev polynomial of degree count - 1, ascending."""
    return np.sin(np.pi / 2 * np.linspace(-1, 1, count))


@lru_cache(maxsize=64)
def lobatto_analysis(count: int) -> Array:
    """Return the map from values at the Lobatto points to Chebyshev coefficients."""
    angles = np.pi * np.arange(count)[::-1] / (count - 1)
    halved = np.r_[0.5, np.ones(count - 2), 0.5]
    return 2 / (count - 1) * np.outer(halved, halved) * np.cos(np.outer(np.arange(count), angles))


def lobatto_weights(count: int) -> Array:
    """Return the Clenshaw-Curtis weights for the mean over [-1, 1]."""
    return axial.to_orthonormal(count)[0] @ lobatto_analysis(count)
