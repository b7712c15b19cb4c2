"""The linearised equations of one mode as a small dense matrix, for searching and preconditioning.

It is made on a coarse Galerkin grid, and in single precision. No reported number comes from it.
"""

from typing import cast

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.coarse.assembly import assemble
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.galerkin.formulation import GalerkinMode
from vkflow.fields.layout import GRADIENT, MAGNETIC, Places
from vkflow.fields.space import parity_masks
from vkflow.spectral.lu import LU


class DenseFactors:
    """The LU factors of shift M + nu S - N', bordered by the side-wall condition.

    `tangent` is N' at each point, from `Terms.matrix`. Each of the `groups` of variables is
    factorised apart. If the tangent is `symmetric`, so are the two parities, in a quarter of the
    time. `weights` are the scalars' in the norm. `rough` factors serve only to precondition.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        m: int,
        tangent: Array,
        shift: complex,
        nu: float,
        groups: list[Places],
        symmetric: bool,
        weights: tuple[float, ...] = (),
        rough: bool = False,
    ) -> None:
        mode = cast(GalerkinMode, discretisation.mode(m))
        space, self._charges, border = mode.space, mode.blocks.charges, mode.blocks.border
        self.real, self._mass = m == 0 and not shift.imag, mode.mass
        self._dtype = np.float32 if self.real else np.complex64
        self._size, inverse = space.size, 1 / space.weights.ravel()
        # Rows and columns are divided by the r.m.s. of their basis functions, and by the root of
        # their variable's rate, so that single precision holds them at any Reynolds number.
        diffusions = space.scalar_times(1.0, max(space.unknowns.diffusions[-1:], default=1.0))
        roots = np.sqrt(abs(shift) + 100 * nu * diffusions)
        # A scalar is measured in the norm, which balances the matrix and makes its adjoint its
        # conjugate transpose.
        balance = space.scalar_times(np.sqrt(weights))
        self._rows, self._columns = inverse * balance / roots, inverse / (balance * roots)
        self._length, self._blocks = self._size + len(border), list[tuple[Array | slice, LU]]()
        for group in groups:
            gradient = space.layout.of_magnetic.potentials[GRADIENT:]
            own = np.flatnonzero(space.mask(group.potentials) & ~space.mask(gradient))
            sides = np.flatnonzero(border[:, own].any(axis=1))
            matrix, n = np.zeros((len(own) + len(sides),) * 2, self._dtype), len(own)
            own_shift = shift.real if self.real else shift
            assemble(matrix[:n, :n], discretisation, m, group, tangent, own_shift, nu)
            reals = matrix[:n, :n].view(np.float32)
            reals *= self._rows[own].astype(np.float32)[:, None]
            reals *= self._columns[own].astype(np.float32).repeat(reals.shape[1] // n)
            matrix[n:, :n] = (rows := border[np.ix_(sides, own)])
            matrix[:n, n:] = rows.T
            padding = np.flatnonzero(~space.used.ravel()[own])
            matrix[padding, padding] = 1
            places = np.r_[own, self._size + sides]
            if symmetric:
                odd = parity_masks(space)[1][own] > 0
                odd = np.r_[odd, rows[:, odd].any(axis=1)]
                for half in (np.flatnonzero(~odd), np.flatnonzero(odd)):
                    self._blocks.append((places[half], LU(matrix[np.ix_(half, half)], rough)))
            else:
                whole = len(places) == self._length
                self._blocks.append((slice(None) if whole else places, LU(matrix, rough)))

    @property
    def nbytes(self) -> int:
        return sum(block.nbytes for _, block in self._blocks)

    def of_state(self, state: Array, adjoint: bool = False) -> Array:
        """Solve for the right-hand side M x."""
        return self(self._mass(state), adjoint)

    def __call__(self, rhs: Array, adjoint: bool = False) -> Array:
        if self.real and len(rhs) == 2:
            return np.concatenate([self(part[None], adjoint) for part in rhs])
        x = np.zeros(self._length, self._dtype)
        parts = x[: self._size].view(np.float32).reshape(self._size, -1).T
        parts[...] = rhs.reshape(len(rhs), -1) * self._rows
        for places, block in self._blocks:
            if (own := x[places]).any():
                x[places] = block.solve(own, adjoint)
        state = np.multiply(parts, self._columns, order="C").reshape(len(parts), *rhs.shape[1:])
        if self._charges is not None:
            gradient = self._charges.gradient_of(state[:, MAGNETIC].reshape(len(state), -1))
            state[:, GRADIENT] = gradient.reshape(state[:, GRADIENT].shape)
        return state
