"""The Matsushima-Marcus polynomials Q_j(r) = r^m P_j^(0,m)(2 r^2 - 1), regular on the axis.

They are orthogonal with weight r on [0, 1], and Q_j(1) = 1. A table has one row for each point
and one column for each j. A matrix of coefficients has one row for each j and one column for each
function. Lap_h is d_rr + d_r / r - m^2 / r^2.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from vkflow.arrays import Array


class Tables(NamedTuple):
    """Q, d_r Q and m Q / r at some radii. All three are finite on the axis."""

    value: Array
    slope: Array
    turn: Array


@lru_cache(maxsize=64)
def quadrature(count: int) -> tuple[Array, Array]:
    """Return Gauss radii and weights for the integral of f r dr, exact below r^(4 count)."""
    nodes, weights = roots_legendre(count)
    return np.sqrt((nodes + 1) / 2), weights / 4


def _jacobi(m: int, count: int, x: Array) -> Array:
    """Return the tables of P^(0,m) and of P^(1,m+1). SciPy would repeat the recurrence for each
    degree, which on a fine grid costs as much as a factorisation."""
    a, n = np.array([[0.0], [1.0]]), np.arange(2.0, count)[:, None, None]
    b, table = a + m, np.ones((max(count, 2), 2, len(x)))
    table[1] = a + 1 + (a + b + 2) * (x - 1) / 2
    c = 2 * n + a + b
    divisor = 2 * n * (n + a + b) * (c - 2)
    table[2:] = (c - 1) * (c * (c - 2) * x + a**2 - b**2) / divisor
    for j, earlier in enumerate(2 * (n + a - 1) * (n + b - 1) * c / divisor, 2):
        table[j] = table[j] * table[j - 1] - earlier * table[j - 2]
    return np.ascontiguousarray(table[:count].transpose(1, 2, 0))


def tables(m: int, count: int, radii: Array) -> Tables:
    """Evaluate the first `count` polynomials of mode m."""
    r = np.asarray(radii, float)[:, None]
    j, (jacobi, raised) = np.arange(count), _jacobi(m, count, 2 * r[:, 0] ** 2 - 1)
    lowered = np.zeros_like(jacobi)
    lowered[:, 1:] = raised[:, :-1]
    turn = m * r ** max(m - 1, 0) * jacobi
    return Tables(r**m * jacobi, turn + 2 * (j + m + 1) * r ** (m + 1) * lowered, turn)


def degrees(m: int, count: int) -> Array:
    """Return the degree in r of each polynomial."""
    return 2.0 * np.arange(count) + m


@lru_cache(maxsize=16)
def squared_norms(m: int, count: int) -> Array:
    """Return the integral of Q_j^2 r dr."""
    return 1 / (2 * degrees(m, count) + 2)


@lru_cache(maxsize=16)
def wall_slopes(m: int, count: int) -> Array:
    """Return d_r Q_j at r = 1."""
    n = degrees(m, count)
    return (n * (n + 2) - m * m) / 2


@lru_cache(maxsize=16)
def laplacian(m: int, count: int) -> Array:
    """Return the matrix of Lap_h on coefficients."""
    slopes = wall_slopes(m, count)
    return np.triu(slopes - slopes[:, None]) / squared_norms(m, count)[:, None]


def inverse_laplacian(m: int, count: int) -> Array:
    """Return the tridiagonal map from f to the g with Lap_h g = f and g(1) = 0.

    g has one coefficient more than f.
    """
    n, j = degrees(m, count), np.arange(count)
    matrix = np.zeros((count + 1, count))
    matrix[j + 1, j] = 1 / (4 * (n + 1) * (n + 2))
    matrix[j[:-1], j[1:]] = 1 / (4 * n[1:] * (n[1:] + 1))
    matrix[j, j] = -matrix.sum(axis=0)
    return matrix


def gram_factors(m: int, coefficients: Array) -> tuple[Array, Array, Array]:
    """Return F1, F2, F3 whose F^T F are the Gram matrices of grad_h, Lap_h and grad_h Lap_h.

    Each has a row for each coefficient. Those of two sets of functions give their mixed Gram
    matrix once the longer is cut to the rows of the shorter.
    """
    count = len(coefficients)
    # The integral of grad Q_i . grad Q_j r dr is the wall slope of the lower of the two. That slope
    # is m for the first, and rises by twice the degree from each to the next.
    rises = np.sqrt(2 * degrees(m, count))[:, None]
    rises[:1] = m**0.5

    def gradient(c: Array) -> Array:
        return rises * np.cumsum(c[::-1], axis=0)[::-1]

    curvature = laplacian(m, count) @ coefficients
    norms = np.sqrt(squared_norms(m, count))[:, None]
    return gradient(coefficients), norms * curvature, gradient(curvature)
