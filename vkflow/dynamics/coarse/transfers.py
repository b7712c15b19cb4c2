"""The coarse grid behind a Jacobian-free operator: its preconditioner and its coarse model.

With H = alpha M + nu S, the stepper's operator is A - shift B = -H^-1 (shift M + nu S - N'). On
fine scales that is -I. The preconditioner keeps -I there, and on the coarse grid's functions
inverts the whole.
"""

from functools import cached_property, partial

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.dynamics.coarse.factors import Factors
from vkflow.dynamics.operators import Operators, Vectors
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.pairing import Pairing, tensor_product
from vkflow.fields.space import Space, resized
from vkflow.spectral.program import Kernel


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

    def __init__(self, working: Operators, coarse: Discretisation, m: int, rate: float) -> None:
        self._mode, self._fine_space = coarse.mode(m), working.discretisation.mode(m).space
        self._fine = working.vectors(m)
        self._searched = Vectors(self._mode.space, working.scale)
        self._discretisation, self._rate = coarse, rate
        self._own = coarse is working.discretisation

    @cached_property
    def _embed(self) -> Operator:
        return np.asarray if self._own else embedding(self._mode.space, self._fine_space)

    @cached_property
    def _restrict(self) -> Operator:
        return Pairing(self._mode.space, self._fine_space, self._rate, 1.0)

    def preconditioner(self, factors: Factors, nu: float, adjoint: bool = False) -> Operator:
        """Return an approximate inverse of A - shift B, for the shift of the factors."""
        restrict, fine = self._restrict, self._fine
        helmholtz = self._discretisation.stokes(self._mode.space.m, self._rate)

        def precondition(vector: Array) -> Array:
            rhs = restrict(fine.state(vector))
            correction = helmholtz(rhs) - nu * factors(rhs, adjoint)
            result = fine.vector(self._embed(correction))
            result -= vector
            return result

        return precondition

    def shift_invert(self, factors: Factors, adjoint: bool = False) -> Operator:
        """Return (A - shift B)^-1 B on vectors of the coarse grid."""

        vectors = self._searched
        return lambda vector: vectors.vector(factors.of_state(vectors.state(-vector), adjoint))

    def lift(self, vector: Array) -> Array:
        """Return a vector of the coarse grid as one of the working grid."""
        return self._fine.vector(self._embed(self._searched.state(vector)))
