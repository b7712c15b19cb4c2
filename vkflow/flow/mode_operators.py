"""One mode's transforms bound to working memory, and its states as flat vectors."""

import numpy as np

from vkflow.arrays import Array
from vkflow.flow.advection import LinearAdvection, cross
from vkflow.flow.formulation import Mode
from vkflow.flow.space import Space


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


class ModeAdvection:
    """The right-hand sides that involve one mode alone."""

    def __init__(self, mode: Mode, parts: int) -> None:
        grid = mode.transform.grid
        self.fields = grid.scratch("fields", (parts, 3, 2, *grid.shape))
        self._force = grid.scratch("force", (parts, 3, *grid.shape))
        self._synthesise = mode.transform.synthesis(self.fields)
        self._analyse = mode.forcing(self._force)
        self._transform = mode.transform

    def nonlinear(self, state: Array, swirl: Array) -> Array:
        """Return the advection of an axisymmetric flow. `fields` then holds that flow."""
        fields = self._synthesise(state)[0]
        fields[1, 0] += swirl[0, 1, 0]
        fields[0::2, 1] += swirl[0, 0::2, 1]
        cross(fields[:, 0], fields[:, 1], self._force[0])
        return self._analyse()

    def linear(self, state: Array, about: LinearAdvection) -> Array:
        """Return the derivative of the advection about an axisymmetric flow."""
        about(self._synthesise(state), self._force)
        return self._analyse()


class AdjointAdvection:
    """The conjugate transpose of `ModeAdvection.linear`, for the `galerkin` formulation."""

    def __init__(self, mode: Mode, parts: int) -> None:
        shape = (parts, 3, 2, *mode.transform.grid.shape)
        self._products = np.empty(shape)
        self._synthesise = mode.transform.synthesis(np.empty(shape))
        self._analyse = mode.transform.analysis(self._products)

    def linear(self, state: Array, about: LinearAdvection) -> Array:
        about.transpose(self._synthesise(state)[:, :, 0], self._products)
        return self._analyse()
