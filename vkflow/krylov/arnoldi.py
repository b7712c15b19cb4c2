"""Unrestarted Arnoldi, real or complex, for searches that have their own stopping test."""

import numpy as np
from scipy.linalg import eig, eigvals
from scipy.linalg.lapack import zgbtrf, zgbtrs

from vkflow.arrays import Array, Operator

# A new direction this much shorter than its product is rounding error: the space is invariant.
_BREAKDOWN = 1e-12
# The random vectors whose images estimate the Frobenius norm of an inverse.
_PROBES = 4
# Inverse iteration is this far, relatively, from a Ritz value, so that its matrix is not singular.
_BESIDE = 1e-12


class Arnoldi:
    """A Krylov space that grows on request."""

    def __init__(self, operator: Operator, start: Array, limit: int) -> None:
        self._operator, self.limit, self.size = operator, min(limit, len(start)), 0
        self._basis = np.empty((self.limit + 1, len(start)), start.dtype)
        self._hessenberg = np.zeros((self.limit + 1, self.limit), start.dtype)
        self._basis[0] = start / np.linalg.norm(start)

    def extend(self, steps: int) -> None:
        for j in range(self.size, min(self.size + steps, self.limit)):
            known = self._basis[: j + 1]
            x = self._operator(known[j]).astype(known.dtype)
            length = np.sqrt(np.vdot(x, x).real)
            for _ in range(2):
                overlaps = (known @ x.conj()).conj()
                x -= overlaps @ known
                self._hessenberg[: j + 1, j] += overlaps
            self.size, remainder = j + 1, np.sqrt(np.vdot(x, x).real)
            if remainder <= _BREAKDOWN * length:
                self.limit = self.size
                return
            self._hessenberg[j + 1, j], self._basis[j + 1] = remainder, x / remainder

    def ritz(self) -> tuple[Array, Array, Array]:
        """Return the Ritz values, their residuals, and their vectors' coordinates as rows."""
        n = self.size
        values, coordinates = eig(self._hessenberg[:n, :n], check_finite=False)
        return values, abs(self._hessenberg[n, n - 1] * coordinates[-1]), coordinates.T

    def ritz_values(self) -> Array:
        n = self.size
        return eigvals(self._hessenberg[:n, :n], check_finite=False).astype(complex)

    def ritz_vector(self, value: complex) -> tuple[Array, float]:
        """Return the coordinates of a Ritz value's vector, by inverse iteration, and its residual.
        That costs far less than the vectors of all."""
        n = self.size
        solve, coordinates = self._shifted(value * (1 + _BESIDE)), np.ones(n, complex)
        for _ in range(2):
            coordinates = solve(coordinates)
            coordinates /= np.linalg.norm(coordinates)
        return coordinates, float(abs(self._hessenberg[n, n - 1] * coordinates[-1]))

    def _shifted(self, point: complex) -> Operator:
        """Return the inverse of the Hessenberg matrix less a point, as a band in LAPACK's form."""
        n = self.size
        bands = np.zeros((n, n + 2), complex)
        rows, columns = np.triu_indices(n, -1)
        bands[columns, n + rows - columns] = self._hessenberg[rows, columns]
        bands[:, n] -= point
        factors, pivots, _ = zgbtrf(bands.T, 1, n - 1, overwrite_ab=True)
        return lambda rhs: zgbtrs(factors, 1, n - 1, rhs, pivots)[0]

    def polynomial(self) -> tuple[Array, float]:
        """Return the Ritz values, and log c. The newest unit vector is the product of
        (operator - value) over those values, applied to the first, and divided by c."""
        n = self.size
        with np.errstate(divide="ignore"):
            logs = np.log(abs(self._hessenberg.diagonal(-1)[:n]).astype(float))
        return self.ritz_values(), float(logs.sum())

    def sensitivity(self, points: Array) -> float:
        """Estimate the largest |H| |(H - point)^-1|, for the Hessenberg matrix H. A relative error
        in the products that is below its inverse cannot move a Ritz value to one of the points."""
        n = self.size
        matrix, probes = (
            self._hessenberg[:n, :n],
            np.random.default_rng(0).standard_normal((n, _PROBES)),
        )
        largest = max(float(np.linalg.norm(self._shifted(point)(probes + 0j))) for point in points)
        return largest / _PROBES**0.5 * float(np.linalg.norm(matrix, axis=0).max())

    def vectors(self, coordinates: Array) -> Array:
        return (coordinates @ self._basis[: self.size]).astype(complex)
