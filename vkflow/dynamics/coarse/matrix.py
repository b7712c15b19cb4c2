"""The linearised equations of one mode as a small dense matrix, for searching and preconditioning.

It is assembled from the stepper's own tables by sum factorisation, on a coarse Galerkin grid, and
in single precision. No reported number comes from it.
"""

from itertools import product

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.galerkin.stokes import side_rows
from vkflow.fields.profiles import PROFILE_POTENTIALS, TESTED_PROFILES
from vkflow.fields.space import Pairing, Space, parity_masks
from vkflow.fields.transform import Transform
from vkflow.spectral.lu import LU


class CoarseFactors:
    """The LU factors of shift M + nu S - N', bordered by the side-wall condition.

    `tangent` is N' at each point, from `Terms.matrix`. If that is `symmetric`, the two parities are
    factorised apart, in a quarter of the time. `weight` is a scalar's in the norm. `rough` factors
    serve only to precondition.
    """

    def __init__(
        self,
        transform: Transform,
        tangent: Array,
        shift: complex,
        nu: float,
        symmetric: bool,
        weight: float = 1.0,
        rough: bool = False,
    ) -> None:
        space = transform.space
        self.real = space.m == 0 and not shift.imag
        self._dtype = np.float32 if self.real else np.complex64
        self.size = n = space.size
        # Rows and columns are divided by the r.m.s. velocity of their basis functions, and the
        # whole by a rate, so that single precision holds it at any Reynolds number.
        rate = abs(shift) + 100 * nu
        # A scalar is measured in the norm, which balances the matrix and makes its adjoint its
        # conjugate transpose.
        balance = space.scalar_times(np.sqrt(weight))
        self._balance = balance if space.has_scalar else None
        self._scale = 1 / (rate * balance) if space.has_scalar else np.float64(1 / rate)
        border = _border(space)
        matrix = np.zeros((n + len(border),) * 2, self._dtype)
        pairing = Pairing(space, space, shift.real if self.real else shift, nu)
        _assemble(matrix[:n, :n], transform, tangent, pairing, 1 / rate, balance)
        matrix[n:, :n], matrix[:n, n:] = border, border.T
        padding = np.flatnonzero(np.r_[matrix.diagonal()[:n] == 0, ~border.any(axis=1)])
        matrix[padding, padding] = 1
        self._rows = len(matrix)
        self._parities: list[Array] | None = None
        if symmetric:
            odd = np.r_[parity_masks(space)[1], np.arange(len(border)) >= len(border) // 2]
            self._parities = [np.flatnonzero(odd == parity) for parity in range(2)]
            self._blocks = [LU(matrix[np.ix_(rows, rows)], rough) for rows in self._parities]
        else:
            self._blocks = [LU(matrix, rough)]

    @property
    def nbytes(self) -> int:
        return sum(block.nbytes for block in self._blocks)

    def __call__(self, rhs: Array, adjoint: bool = False, factor: Array | float = 1.0) -> Array:
        """Solve for a vector, given a flat right-hand side divided by the space's weights, and
        multiply it by `factor`."""
        if self.real and rhs.dtype.kind == "c":
            return self(rhs.real, adjoint, factor) + 1j * self(rhs.imag, adjoint, factor)
        x = np.zeros(self._rows, self._dtype)
        x[: self.size] = rhs if self._balance is None else rhs * self._balance
        if self._parities is None:
            x = self._blocks[0].solve(x, adjoint)
        else:
            for rows, block in zip(self._parities, self._blocks, strict=True):
                if x[rows].any():
                    x[rows] = block.solve(x[rows], adjoint)
        return x[: self.size] * (factor * self._scale)


def _border(space: Space) -> Array:
    flat = (side_rows(space) / space.weights).reshape(-1, space.size)
    norms = np.linalg.norm(flat, axis=1, keepdims=True)
    return flat / np.where(norms > 0, norms, 1)


def _radial_products(transform: Transform, tangent: Array) -> Array:
    """Return -N' integrated in r: [equal or unequal parities, z, test profile, j, profile, j]."""
    grid, n = transform.grid, transform.space.shape[-1]
    (heights, radii), complex_mode = grid.shape, transform.space.m > 0
    forces, fields, profiles = transform.force_count, transform.field_count, len(transform.axial)
    tables = np.zeros((radii, fields, profiles, n), np.complex64 if complex_mode else np.float32)
    for i, t in enumerate(transform.terms):
        matrix = t.matrix.transpose(2, 0, 1)
        tables[:, i, t.profiles] = 1j * matrix if t.imaginary else matrix
    upper, lower = np.split(tangent.reshape(forces, fields, heights, radii), 2, axis=2)
    folded = -np.concatenate([upper + lower, upper - lower], axis=2) * grid.weights
    folded = folded.transpose(2, 3, 0, 1).astype(np.float32)
    force = (folded @ tables.reshape(radii, fields, -1).view(np.float32)).view(tables.dtype)
    tests = tables[:, : 2 * forces : 2, TESTED_PROFILES[:forces]].reshape(-1, forces * n).conj().T
    products = tests @ force.reshape(heights, forces * radii, -1)
    return products.reshape(2, -1, forces, n, profiles, n)


def _assemble(
    matrix: Array,
    transform: Transform,
    tangent: Array,
    pairing: Pairing,
    scale: float,
    balance: Array,
) -> None:
    space = transform.space
    count, parities, k, n = space.shape
    radial, axial = _radial_products(transform, tangent), transform.axial.astype(np.float32)
    blocks = matrix.reshape(*space.shape, *space.shape)
    tested = list(enumerate(TESTED_PROFILES[: transform.force_count]))
    for f, g, unequal in product(range(count), range(count), range(2)):
        pairs = [
            (i, s, t)
            for (i, s), t in product(tested, range(len(axial)))
            if (PROFILE_POTENTIALS[s], PROFILE_POTENTIALS[t]) == (f, g)
        ]
        stokes = f == g and not unequal
        across = [radial[unequal, :, i, :, t] for i, _, t in pairs] + stokes * [pairing.radial[f]]
        right = np.concatenate(across, dtype=matrix.dtype).reshape(-1, n * n).view(np.float32)
        for p in range(parities):
            # In a space with one block, each function has a part of either parity.
            first, *other = range(p, 2, parities)
            along = [
                sum(
                    (_outer(axial, s, t, own, unequal) for own in other),
                    _outer(axial, s, t, first, unequal),
                )
                for _, s, t in pairs
            ]
            left = np.concatenate(along + stokes * [pairing.axial[f, p]], dtype=np.float32)
            block = (left.reshape(-1, k * k).T @ right).view(matrix.dtype).reshape(k, k, n, n)
            if parities == 1 and unequal:
                blocks[f, 0, :, :, g, 0] += block.transpose(0, 2, 1, 3)
            else:
                blocks[f, p, :, :, g, p ^ unequal] = block.transpose(0, 2, 1, 3)
    inverse, reals = np.sqrt(scale) / space.weights.ravel(), matrix.view(np.float32)
    reals *= (inverse * balance).astype(np.float32)[:, None]
    reals *= (inverse / balance).astype(np.float32).repeat(reals.shape[1] // len(matrix))


def _outer(axial: Array, test: int, trial: int, parity: int, unequal: int) -> Array:
    return axial[test, parity, :, :, None] * axial[trial, parity ^ unequal, :, None]
