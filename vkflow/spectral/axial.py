"""Polynomials on [-1, 1], held as Chebyshev coefficients.

A table has one row for each point and one column for each degree. A matrix of coefficients has one
row for each degree and one column for each function.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import roots_legendre

from vkflow.arrays import Array


@lru_cache(maxsize=64)
def quadrature(count: int) -> tuple[Array, Array]:
    """Return Gauss nodes and weights for the mean over [-1, 1], exact below degree 2 count."""
    nodes, weights = roots_legendre(count)
    return nodes, weights / 2


def table(count: int, points: Array) -> Array:
    """Evaluate the first `count` Chebyshev polynomials."""
    angles = np.arccos(np.clip(np.asarray(points, float), -1, 1))
    return np.cos(angles[:, None] * np.arange(count))


@lru_cache(maxsize=64)
def derivative(count: int) -> Array:
    """Return the matrix of d/dx on coefficients."""
    k = np.arange(count)
    matrix = np.triu((k + k[:, None]) % 2 * 2.0 * k)
    matrix[0] /= 2
    return matrix


@lru_cache(maxsize=64)
def from_legendre(count: int) -> Array:
    """Return the map from Legendre to Chebyshev coefficients."""
    k = np.arange(count)
    central = np.cumprod(np.r_[1.0, 1 - 0.5 / k[1:]])
    gap, total = k - k[:, None], k + k[:, None]
    matrix = np.triu(2 * central[abs(gap) // 2] * central[total // 2] * (gap % 2 == 0))
    matrix[0] /= 2
    return matrix


@lru_cache(maxsize=64)
def to_orthonormal(count: int) -> Array:
    """Return the map from Chebyshev coefficients to those of Legendre with unit mean square."""
    legendre = solve_triangular(from_legendre(count), np.eye(count))
    return legendre / np.sqrt(2 * np.arange(count) + 1)[:, None]


def legendre_integral(count: int) -> Array:
    """Return the matrix of the integral from -1 on Legendre coefficients of zero mean."""
    k = np.arange(1, count - 1)
    matrix = np.zeros((count, count))
    matrix[k + 1, k] = 1 / (2 * k + 1)
    matrix[k - 1, k] = -1 / (2 * k + 1)
    return matrix


def gram_factors(coefficients: Array, stretch: float = 1.0) -> tuple[Array, Array, Array]:
    """Return F0, F1, F2 whose F^T F are the mean products of values and of two derivatives.

    `stretch` is dx/dz. Degrees run along the last axis but one. The factors of two sets of
    functions give their mixed Gram matrix once the longer is cut to the rows of the shorter.
    """
    count = coefficients.shape[-2]
    d, orthonormal = stretch * derivative(count), to_orthonormal(count)
    slope = d @ coefficients
    return orthonormal @ coefficients, orthonormal @ slope, orthonormal @ (d @ slope)
