"""From a state to the fields on the grid, and back by the transpose.

Grid *fields* are [part, field, z, r], in the order of `profiles`. A *force* is [part, component, z,
r], with a scalar's source as a fourth component. It drives every second one of the first fields.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.grid import Grid
from vkflow.fields.profiles import (
    PROFILE_POTENTIALS,
    TESTED_PROFILES,
    VECTOR_PROFILES,
    Term,
    mirrored_profiles,
    radial_terms,
)
from vkflow.fields.space import Space
from vkflow.spectral.program import Program, aligned


def _parts_matrix(matrix: Array, imaginary: bool) -> Array:
    """A factor i swaps the parts and negates one. The sign goes here; a view does the swap."""
    return aligned(np.array([matrix, -matrix]) if imaginary else matrix)


class Transform:
    """The precomputed transforms of one mode on one grid."""

    def __init__(self, space: Space, grid: Grid, axial_matrices: Array | None = None) -> None:
        """`axial_matrices` lets modes with one axial basis share their `mirrored_profiles`."""
        self.space, self.grid = space, grid
        self.terms = radial_terms(space, grid.radii)
        self.axial = (
            mirrored_profiles(space, grid.heights) if axial_matrices is None else axial_matrices
        )
        self.field_count, self.force_count = len(self.terms), 3 + space.has_scalar

    def fields(self, state: Array) -> Array:
        """Return the grid fields of a state, in a new array."""
        return self.synthesis(np.empty((len(state), self.field_count, *self.grid.shape)))(state)

    def _workspace(self, parts: int, profiles: int) -> tuple[Array, Array]:
        """Return [part, profile, parity, z, j] and [part, half, z, profile, j]."""
        half, n = len(self.grid.heights), self.space.shape[-1]
        return (
            self.grid.scratch("parities", (parts, profiles, 2, half, n)),
            self.grid.scratch("halves", (parts, 2, half, profiles, n)),
        )

    @staticmethod
    def _run(halves: Array, first: int, stop: int) -> Array:
        """View a run of profiles as a matrix [z, profile and j] for each part."""
        parts, _, half, _, n = halves.shape
        return halves.reshape(parts, 2 * half, -1)[..., first * n : stop * n]

    @cached_property
    def _forward(self) -> list[Array]:
        points = len(self.grid.radii)
        return [_parts_matrix(t.matrix.reshape(-1, points), t.imaginary) for t in self.terms]

    def synthesis(self, fields: Array) -> Callable[[Array], Array]:
        """Return the function that writes the fields of a state into `fields`."""
        parities, halves = self._workspace(len(fields), len(self.axial))
        argument = self.grid.scratch("state", (len(fields), *self.space.shape))
        even, odd = parities[:, :, 0], parities[:, :, 1]
        program = Program()
        of_potentials = slice(0, VECTOR_PROFILES, 4), slice(1, 4), slice(VECTOR_PROFILES, None)
        for i, own in enumerate(of_potentials[: self.space.shape[0]]):
            program.matmul(self.axial[own], argument[:, i : i + 1], parities[:, own])
        program.sum(even, odd, halves[:, 0].transpose(0, 2, 1, 3))
        program.difference(even, odd, halves[:, 1].transpose(0, 2, 1, 3))
        for i, (t, matrix) in enumerate(zip(self.terms, self._forward, strict=True)):
            profiles = self._run(halves, t.profiles.start, t.profiles.stop)
            program.matmul(profiles, matrix, _swapped(fields[:, i], t))
        run = program.bound()

        def synthesise(state: Array) -> Array:
            argument[...] = state
            run()
            return fields

        return synthesise

    def analysis(self, force: Array) -> Callable[[], Array]:
        """Return the function that integrates `force` against each basis function.

        If `force` has the shape of grid fields, each is integrated against the same field of the
        basis function, and all are added: that is the transpose of the whole synthesis.
        """
        whole = force.shape[1] == self.field_count
        terms = self.terms if whole else self.terms[: 2 * self.force_count : 2]
        used = range(len(self.axial)) if whole else TESTED_PROFILES[: self.force_count]
        parities, halves = self._workspace(len(force), len(used))
        moments = self.grid.scratch("state", (len(force), *self.space.shape))
        program, written = Program(), set[int]()
        for i, t in enumerate(terms):
            matrix = (t.matrix * self.grid.radial_weights).reshape(-1, len(self.grid.radii)).T
            first = used.index(t.profiles.start)
            profiles = set(range(first, first + len(t.matrix)))
            program.matmul(
                _swapped(force[:, i], t),
                _parts_matrix(matrix, t.imaginary),
                self._run(halves, first, first + len(t.matrix)),
                add=whole or bool(profiles & written),
            )
            written |= profiles
        upper, lower = (halves[:, i].transpose(0, 2, 1, 3) for i in range(2))
        program.sum(upper, lower, parities[:, :, 0])
        program.difference(upper, lower, parities[:, :, 1])
        # In a space with one block, both parities add to it.
        _, blocks, k, n = self.space.shape
        weighted = self.axial * self.grid.axial_weights[:, None]
        backward = np.ascontiguousarray(weighted.reshape(len(weighted), blocks, -1, k).mT)
        sources = parities.reshape(len(force), len(used), blocks, -1, n)
        potentials = [PROFILE_POTENTIALS[profile] for profile in used]
        for i, (profile, own) in enumerate(zip(used, potentials, strict=True)):
            again = own in potentials[:i]
            program.matmul(backward[profile], sources[:, i], moments[:, own], add=again)
        run = program.bound()

        def analyse() -> Array:
            if whole:
                halves.fill(0)
            run()
            return moments.copy()

        return analyse


def _swapped(field: Array, term: Term) -> Array:
    return field[::-1] if term.imaginary else field
