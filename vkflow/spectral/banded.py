"""Radial Helmholtz problems by the tau method, in a time linear in the number of polynomials.

The problem is (Lap_h + shift) f = g with one boundary row, b . f = beta. Of n coefficients, the
equation holds for the first n - 1. Lap_h is a full triangle, but its inverse J is a three-term
recursion relation, so that

    (I + shift J) f = J g,        J acting on the first n - 1 coefficients,

is tridiagonal, and diagonally dominant by columns when shift <= 0. Its first row only sets the
multiple of r^m, which Lap_h annihilates. The Sherman-Morrison-Woodbury formula exchanges that row
for the boundary row, which is full.

Arrays are [batch, *the shape of the shifts, j].
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dgttrf, dgttrs

from vkflow.arrays import Array
from vkflow.spectral import radial


class RadialSolver:
    """The factors of one problem for each shift, stacked so that one LAPACK call solves all."""

    def __init__(self, m: int, count: int, shifts: ArrayLike, row: Array | None = None) -> None:
        """`row` is the boundary row, by default the value at r = 1.

        No shift may be positive, and SciPy needs three unknowns or more in all.
        """
        shifts = np.asarray(shifts, float)[..., None]
        recursion = radial.inverse_laplacian(m, count - 1)
        # The three diagonals of J, by column. The zeros uncouple one problem from the next.
        below, middle, above = np.zeros((3, count))
        below[:-1], middle[:-1] = recursion.diagonal(-1), recursion.diagonal()
        above[1:-1] = recursion.diagonal(1)
        # For a large shift f is nearly g / shift, and J followed by its inverse would only lose
        # digits. So the diagonal's own answer, `guess` times g, is taken out first.
        rest = 1 / (1 + shifts * middle[:-1])
        self._guess = middle[:-1] * rest
        self._below, self._above = below[:-1] * rest, above[1:-1] * rest[..., 1:]
        *self._factors, _ = dgttrf(
            (shifts * below).ravel()[:-1],
            1 + (shifts * middle).ravel(),
            (shifts * above).ravel()[1:],
        )
        self._row = np.ones(count) if row is None else row
        first = np.zeros((1, *shifts.shape[:-1], count))
        first[..., 0] = 1
        homogeneous = self._substitute(first)
        self._homogeneous = homogeneous / (homogeneous @ self._row)[..., None]

    def _substitute(self, rhs: Array) -> Array:
        columns = rhs.reshape(len(rhs), -1).T
        return dgttrs(*self._factors, columns, overwrite_b=True)[0].T.reshape(rhs.shape)

    def __call__(self, source: Array, boundary: Array | float = 0.0) -> Array:
        """Return f, given the first n - 1 coefficients of g, and beta for each problem."""
        rhs = np.zeros((*source.shape[:-1], source.shape[-1] + 1))
        np.multiply(source, self._below, rhs[..., 1:])
        rhs[..., :-2] += source[..., 1:] * self._above
        solution = self._substitute(rhs)
        solution[..., :-1] += source * self._guess
        solution += (boundary - solution @ self._row)[..., None] * self._homogeneous
        return solution
