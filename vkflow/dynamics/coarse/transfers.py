"""The coarse grid behind a Jacobian-free operator: its preconditioner and its sketch.

With H = alpha M + nu S, the stepper's operator is A - shift B = -H^-1 (shift M + nu S - N'). On
fine scales that is -I. The preconditioner keeps -I there, and on the coarse grid's functions
inverts the whole.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.dynamics.coarse.matrix import CoarseFactors
from vkflow.dynamics.operators import Vectors
from vkflow.dynamics.terms import linear_coefficients
from vkflow.fields.discretisation import Discretisation, grid_fields
from vkflow.fields.space import Pairing, Space, resized, tensor_product
from vkflow.spectral.program import Kernel

# Factors are reused while the flow, the viscosity and the aspect ratio stay this close to those
# they were made for, and the shift this close. Past that, GMRES costs more than a factorisation.
_STALE_FLOW = 0.08
_STALE_SHIFT = 0.1
_CACHE_BYTES = 96 * 2**20


@dataclass(frozen=True, eq=False)
class CoarseFlow:
    """An axisymmetric flow, seen on the coarse grid."""

    discretisation: Discretisation
    potentials: Array
    nu: float

    @cached_property
    def fields(self) -> Array:
        d = self.discretisation
        return grid_fields(0, d.aspect, self.potentials, d.grid)[0]

    @cached_property
    def advection(self) -> Array:
        return linear_coefficients(self.fields)

    def factors(self, m: int, shift: complex) -> CoarseFactors:
        return CoarseFactors(self.discretisation.mode(m).transform, self.advection, shift, self.nu)

    def resembles(self, other: "CoarseFlow") -> bool:
        mine, theirs = self.discretisation, other.discretisation
        if (mine.radial, mine.axial) != (theirs.radial, theirs.axial):
            return False
        velocity, weights = self.fields[:, 0], mine.grid.weights
        change = np.sum(weights * (velocity - other.fields[:, 0]) ** 2)
        drift = max(abs(self.nu / other.nu - 1) / 2, abs(mine.aspect / theirs.aspect - 1) * 2)
        return drift < _STALE_FLOW and change <= _STALE_FLOW**2 * np.sum(weights * velocity**2)


class FactorCache:
    """The factorisations of one computation, kept for as long as they precondition well."""

    def __init__(self) -> None:
        self._entries: list[tuple[int, complex, CoarseFlow, CoarseFactors]] = []

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Forget afterwards whatever the block adds."""
        entries = list(self._entries)
        try:
            yield
        finally:
            self._entries = entries

    def get(self, flow: CoarseFlow, m: int, shift: complex) -> CoarseFactors:
        for i, (mode, made_at, made_for, factors) in enumerate(self._entries):
            close = abs(shift - made_at) < _STALE_SHIFT * max(abs(shift), 0.5)
            same_kind = factors.real == (m == 0 and not shift.imag)
            if mode == m and close and same_kind and flow.resembles(made_for):
                self._entries.insert(0, self._entries.pop(i))
                return factors
        self._entries.insert(0, (m, shift, flow, flow.factors(m, shift)))
        while len(self._entries) > 3 and sum(e[3].nbytes for e in self._entries) > _CACHE_BYTES:
            self._entries.pop()
        return self._entries[0][3]


def embedding(coarse: Space, fine: Space) -> Operator:
    """Return the map that writes a state of a coarse space in the basis of a finer one."""
    right = np.ascontiguousarray(_fit(fine.radial, coarse.radial).mT[:, None, None])
    return Kernel(partial(tensor_product, _fit(fine.axial, coarse.axial), right))


def _fit(basis: Array, functions: Array) -> Array:
    """Return the least-squares coefficients of functions in a basis that may be padded."""
    target = resized(functions, (*basis.shape[:-1], functions.shape[-1]))
    norms = np.linalg.norm(basis, axis=-2, keepdims=True)
    unit = basis / np.where(norms > 0, norms, 1)
    normal = unit.mT @ unit + np.eye(basis.shape[-1]) * (norms == 0)
    return np.linalg.solve(normal, unit.mT @ target) / np.where(norms > 0, norms, 1).mT


class TwoGrids:
    """The transfers between one mode of a working grid and the same mode of a coarse one."""

    def __init__(self, fine: Space, coarse: Discretisation, rate: float) -> None:
        self._mode = coarse.mode(fine.m)
        self._fine, self._coarse = Vectors(fine), Vectors(self._mode.space)
        self._restrict = Pairing(self._mode.space, fine, rate, 1.0)
        self._embed = embedding(self._mode.space, fine)
        self._helmholtz = coarse.helmholtz(fine.m, rate)
        self._duals = 1 / self._mode.space.weights**2

    def preconditioner(self, factors: CoarseFactors, nu: float, adjoint: bool = False) -> Operator:
        """Return an approximate inverse of A - shift B, for the shift of the factors."""

        def precondition(vector: Array) -> Array:
            rhs = self._restrict(self._fine.state(vector))
            solved = factors(self._coarse.vector(rhs * self._duals), adjoint)
            correction = self._helmholtz(rhs) - self._coarse.state(nu * solved)
            return self._fine.vector(self._embed(correction)) - vector

        return precondition

    def shift_invert(self, factors: CoarseFactors) -> Operator:
        """Return (A - shift B)^-1 B on vectors of the coarse grid."""
        negative = -self._duals

        def invert(vector: Array) -> Array:
            rhs = self._mode.mass(self._coarse.state(vector))
            return factors(self._coarse.vector(rhs * negative))

        return invert

    def lift(self, vector: Array) -> Array:
        """Return a vector of the coarse grid as one of the working grid."""
        return self._fine.vector(self._embed(self._coarse.state(vector)))
