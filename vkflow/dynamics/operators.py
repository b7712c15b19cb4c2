"""One mode's transforms bound to working memory, and its states as flat vectors."""

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.terms import advect, advect_adjoint, advect_linear
from vkflow.fields.formulation import Mode
from vkflow.fields.space import Space
from vkflow.spectral.program import Program, workspace


class Vectors:
    """Turns states into real or complex vectors whose length is near the r.m.s. velocity."""

    def __init__(self, space: Space) -> None:
        self._shape, self._weights = space.shape, space.weights.ravel()
        self._inverse = 1 / self._weights

    def state(self, vector: Array) -> Array:
        if vector.dtype.kind != "c":
            return (vector * self._inverse).reshape(1, *self._shape)
        state = np.empty((2, len(vector)))
        np.multiply(vector.real, self._inverse, state[0])
        np.multiply(vector.imag, self._inverse, state[1])
        return state.reshape(2, *self._shape)

    def vector(self, state: Array) -> Array:
        flat = state.reshape(len(state), -1)
        if len(state) == 1:
            return flat[0] * self._weights
        vector = np.empty(len(self._weights), complex)
        np.multiply(flat[0], self._weights, vector.real)
        np.multiply(flat[1], self._weights, vector.imag)
        return vector


def times(factor: complex, parts: Array) -> Array:
    """Multiply [part, ...] by a number, which must be real if there is one part."""
    if not factor.imag:
        return factor.real * parts
    rotation = np.array([[factor.real, -factor.imag], [factor.imag, factor.real]])
    return (rotation @ parts.reshape(2, -1)).reshape(parts.shape)


def _by_component(array: Array) -> Array:
    """View [part, component, ..., z, r] as [component, ..., part, point]."""
    return np.moveaxis(array.reshape(*array.shape[:-2], -1), 0, -2)


class SelfAdvection:
    """The advection of an axisymmetric flow. After a call, `fields` holds that flow."""

    def __init__(self, mode: Mode) -> None:
        grid = mode.transform.grid
        self.fields = grid.scratch("fields", (1, 3, 2, *grid.shape))
        force = grid.scratch("force", (1, 3, *grid.shape))
        self._synthesise, self._analyse = mode.transform.synthesis(self.fields), mode.forcing(force)
        self._swirl = workspace(*self.fields.shape)
        self._given: Array | None = None
        program, fields, swirl = Program(), _by_component(self.fields), _by_component(self._swirl)
        for component, kind in ((1, 0), (0, 1), (2, 1)):  # all that a swirl has
            program.sum(fields[component, kind], swirl[component, kind], fields[component, kind])
        advect(program, fields, _by_component(force))
        self._advect = program.bound()

    def __call__(self, state: Array, swirl: Array) -> Array:
        """`swirl` holds the fields of the walls' swirl, and must never change."""
        if swirl is not self._given:
            self._swirl[...] = self._given = swirl
        self._synthesise(state)
        self._advect()
        return self._analyse()


class LinearAdvection:
    """The derivative of the advection about an axisymmetric flow, for one mode. `adjoint` gives
    its conjugate transpose instead, which only the `galerkin` formulation has."""

    def __init__(self, mode: Mode, parts: int, adjoint: bool = False) -> None:
        transform, grid = mode.transform, mode.transform.grid
        fields = grid.scratch("fields", (parts, 3, 2, *grid.shape))
        force = grid.scratch("force", fields.shape if adjoint else (parts, 3, *grid.shape))
        self._base = workspace(1, 3, 2, *grid.shape)
        self._given: Array | None = None
        self._synthesise = transform.synthesis(fields)
        program, steps = Program(), advect_adjoint if adjoint else advect_linear
        steps(program, *map(_by_component, (self._base, fields, force)))
        self._advect = program.bound()
        self._analyse = transform.analysis(force) if adjoint else mode.forcing(force)

    def __call__(self, state: Array, base: Array) -> Array:
        """`base` holds the flow's fields, [component, kind, z, r], and must never change."""
        if base is not self._given:
            self._base[0], self._given = base, base
        self._synthesise(state)
        self._advect()
        return self._analyse()
