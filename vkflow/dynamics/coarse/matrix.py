"""The linearised equations of one mode as a small dense matrix, for searching and preconditioning.

It is assembled from the stepper's own tables by sum factorisation, on a coarse Galerkin grid, and
in single precision. No reported number comes from it.
"""

from itertools import product

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.linalg.lapack import dlaswp

from vkflow.arrays import Array
from vkflow.errors import ConvergenceError
from vkflow.fields.galerkin.stokes import side_condition
from vkflow.fields.space import Pairing, Space, parity_masks
from vkflow.fields.transform import PROFILE_POTENTIALS, Transform


class CoarseFactors:
    """The LU factors of shift M + nu S - N', bordered by the side-wall condition.

    `tangent` is N' at each point, from `Terms.matrix`. If that is `symmetric`, the two parities are
    factorised apart, in a quarter of the time.
    """

    def __init__(
        self, transform: Transform, tangent: Array, shift: complex, nu: float, symmetric: bool
    ) -> None:
        space = transform.space
        self.real = space.m == 0 and not shift.imag
        self._dtype = np.float32 if self.real else np.complex64
        self.size = n = space.size
        # Rows and columns are divided by the r.m.s. velocity of their basis functions, and the
        # whole by a rate, so that single precision holds it at any Reynolds number.
        self._rate = abs(shift) + 100 * nu
        border = _border(space)
        matrix = np.zeros((n + len(border),) * 2, self._dtype)
        pairing = Pairing(space, space, shift.real if self.real else shift, nu)
        _assemble(matrix[:n, :n], transform, tangent, pairing, 1 / self._rate)
        matrix[n:, :n], matrix[:n, n:] = border, border.T
        padding = np.flatnonzero(np.r_[matrix.diagonal()[:n] == 0, ~border.any(axis=1)])
        matrix[padding, padding] = 1
        self._rows = len(matrix)
        self._blocks: list[tuple[Array | slice, _Factors]] = []
        if symmetric:
            odd = np.r_[parity_masks(space)[1], np.arange(len(border)) >= len(border) // 2]
            for rows in (np.flatnonzero(odd == parity) for parity in range(2)):
                self._blocks.append((rows, _Factors(matrix[np.ix_(rows, rows)])))
        else:
            self._blocks.append((slice(None), _Factors(matrix)))

    @property
    def nbytes(self) -> int:
        return sum(block.lu.nbytes for _, block in self._blocks)

    def __call__(self, rhs: Array, adjoint: bool = False) -> Array:
        """Solve for a vector, given a flat right-hand side divided by the space's weights."""
        if self.real and rhs.dtype.kind == "c":
            return self(rhs.real, adjoint) + 1j * self(rhs.imag, adjoint)
        x = np.zeros(self._rows, self._dtype)
        x[: self.size] = rhs
        for rows, block in self._blocks:
            if x[rows].any():
                x[rows] = block.solve(x[rows], adjoint)
        return x[: self.size] * np.float64(1 / self._rate)


class _Factors:
    """The LU factors of a matrix's transpose, which is how LAPACK sees it. It is overwritten."""

    def __init__(self, matrix: Array) -> None:
        self.lu, pivots, info = get_lapack_funcs("getrf", (matrix,))(matrix.T, overwrite_a=True)
        if info:
            raise ConvergenceError("the coarse matrix is singular")
        # Two triangular solves by BLAS take a third of the time of LAPACK's complex getrs.
        self._triangular = get_blas_funcs("trsv", (matrix,))
        self._order = dlaswp(np.arange(len(matrix), dtype=float)[:, None], pivots)[:, 0].astype(int)

    def solve(self, rhs: Array, adjoint: bool) -> Array:
        lu, solve, x = self.lu, self._triangular, np.empty_like(rhs)
        if adjoint:
            return np.conj(solve(lu, solve(lu, rhs[self._order].conj(), lower=1, diag=1)))
        x[self._order] = solve(lu, solve(lu, rhs, trans=1), lower=1, trans=1, diag=1)
        return x


def _border(space: Space) -> Array:
    a, b, on_chi, on_phi = side_condition(space)
    k = space.shape[2]
    rows = np.zeros((2, k, *space.shape))
    for p in range(2):
        rows[p, :, 0, p], rows[p, :, 1, p] = on_chi[p, ..., None] * a, on_phi[p, ..., None] * b
    flat = (rows / space.weights).reshape(2 * k, -1)
    norms = np.linalg.norm(flat, axis=1, keepdims=True)
    return flat / np.where(norms > 0, norms, 1)


def _radial_products(transform: Transform, tangent: Array) -> Array:
    """Return -N' integrated in r: [equal or unequal parities, z, test profile, j, profile, j]."""
    grid, n = transform.grid, transform.space.shape[-1]
    (heights, radii), complex_mode = grid.shape, transform.space.m > 0
    tables = np.zeros((radii, 3, 2, 5, n), np.complex64 if complex_mode else np.float32)
    for t in transform.terms:
        matrix = t.matrix.transpose(2, 0, 1)
        tables[:, t.component, t.kind, t.profiles] = 1j * matrix if t.imaginary else matrix
    upper, lower = np.split(tangent.reshape(3, 6, heights, radii), 2, axis=2)
    folded = -np.concatenate([upper + lower, upper - lower], axis=2) * grid.weights
    folded = folded.transpose(2, 3, 0, 1).astype(np.float32)
    force = (folded @ tables.reshape(radii, 6, -1).view(np.float32)).view(tables.dtype)
    tests = tables[:, :, 0, :3].reshape(3 * radii, 3 * n).conj().T
    return (tests @ force.reshape(heights, 3 * radii, -1)).reshape(2, -1, 3, n, 5, n)


def _assemble(
    matrix: Array, transform: Transform, tangent: Array, pairing: Pairing, scale: float
) -> None:
    space = transform.space
    _, _, k, n = space.shape
    radial, axial = _radial_products(transform, tangent), transform.axial.astype(np.float32)
    blocks = matrix.reshape(*space.shape, *space.shape)
    inverse = (np.sqrt(scale) / space.weights).astype(np.float32)
    for f, g, unequal in product(range(2), repeat=3):
        pairs = [
            (s, t)
            for s, t in product(range(3), range(5))
            if (PROFILE_POTENTIALS[s], PROFILE_POTENTIALS[t]) == (f, g)
        ]
        stokes = f == g and not unequal
        across = [radial[unequal, :, s, :, t] for s, t in pairs] + stokes * [pairing.radial[f]]
        right = np.concatenate(across, dtype=matrix.dtype).reshape(-1, n * n).view(np.float32)
        for p in range(2):
            q = p ^ unequal
            along = [axial[s, p, :, :, None] * axial[t, q, :, None] for s, t in pairs]
            left = np.concatenate(along + stokes * [pairing.axial[f, p]], dtype=np.float32)
            block = (left.reshape(-1, k * k).T @ right).view(matrix.dtype).reshape(k, k, n, n)
            blocks[f, p, :, :, g, q] = block.transpose(0, 2, 1, 3)
    reals = matrix.view(np.float32)
    reals *= inverse.reshape(-1, 1)
    reals *= inverse.ravel().repeat(reals.shape[1] // len(matrix))
