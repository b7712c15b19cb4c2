"""From a state to velocity and vorticity on the grid, and back by the transpose.

Grid *fields* are [part, field, z, r], in order u_r, omega_r, u_theta, omega_theta, u_z, omega_z.
A *force* is [part, component, z, r]. With Lap = Lap_h + d_zz,

    u_r = i m psi / r + d_rz phi          omega_r = d_rz psi - i m Lap phi / r
    u_theta = i m d_z phi / r - d_r psi   omega_theta = i m d_z psi / r + d_r Lap phi
    u_z = -Lap_h phi                      omega_z = -Lap_h psi

The axial products come first, one parity at a time, and give five *profiles*: chi, d_z phi, phi,
d_zz phi and d_z chi. In that order, each field needs a run of neighbours, and so one real product.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.grid import Grid
from vkflow.fields.space import Space
from vkflow.fields.variables import FIELDS
from vkflow.spectral import axial, radial
from vkflow.spectral.program import Program, aligned

PROFILE_POTENTIALS = (0, 1, 1, 1, 0)
_PROFILE_DERIVATIVES = (0, 1, 0, 2, 1)
_VELOCITY_PROFILES = 3


class Term(NamedTuple):
    """One grid field as a radial matrix [profile, j, r] on a run of profiles."""

    component: int
    kind: int
    profiles: slice
    matrix: Array
    imaginary: bool  # whether the field is i times that product


def radial_terms(space: Space, radii: Array) -> list[Term]:
    """Return the terms of the three velocities, and then those of the three vorticities."""
    m, count = space.m, space.radial.shape[1]
    value, slope, turn = radial.tables(m, count, radii)
    chi, phi = space.radial
    lap_chi, lap_phi = radial.laplacian(m, count) @ space.radial

    def term(component: int, kind: int, first: int, *tables: Array) -> Term:
        used = [i for i, table in enumerate(tables) if table.any()] or [0]
        matrix = np.array([table.T for table in tables[used[0] : used[-1] + 1]])
        profiles = slice(first + used[0], first + used[-1] + 1)
        return Term(component, kind, profiles, matrix, m > 0 and (component + kind) % 2 == 1)

    return [
        term(0, 0, 0, -turn @ chi, slope @ phi),
        term(1, 0, 0, -slope @ chi, turn @ phi),
        term(2, 0, 2, -value @ lap_phi),
        term(0, 1, 2, -turn @ lap_phi, -turn @ phi, slope @ chi),
        term(1, 1, 2, slope @ lap_phi, slope @ phi, -turn @ chi),
        term(2, 1, 0, -value @ lap_chi),
    ]


def axial_profiles(space: Space, heights: Array) -> Array:
    """Return the axial matrices [profile, parity, z, k] at the given values of 2 z / h."""
    count = space.axial.shape[2]
    d = 2 / space.aspect * axial.derivative(count)
    slope = d @ space.axial
    derivatives = np.array([space.axial, slope, d @ slope])
    return axial.table(count, heights) @ derivatives[_PROFILE_DERIVATIVES, PROFILE_POTENTIALS]


def _parts_matrix(matrix: Array, imaginary: bool) -> Array:
    """A factor i swaps the parts and negates one. The sign goes here; a view does the swap."""
    return aligned(np.array([matrix, -matrix]) if imaginary else matrix)


class Transform:
    """The precomputed transforms of one mode on one grid."""

    def __init__(self, space: Space, grid: Grid, axial_matrices: Array | None = None) -> None:
        """`axial_matrices` lets modes with one axial basis share their `axial_profiles`."""
        self.space, self.grid = space, grid
        self.terms = radial_terms(space, grid.radii)
        self.axial = (
            axial_profiles(space, grid.heights) if axial_matrices is None else axial_matrices
        )

    def fields(self, state: Array) -> Array:
        """Return the grid fields of a state, in a new array."""
        return self.synthesis(np.empty((len(state), FIELDS, *self.grid.shape)))(state)

    def _workspace(self, parts: int, profiles: int) -> tuple[Array, Array]:
        """Return [part, profile, parity, z, j] and [part, half, z, profile, j]."""
        half, n = len(self.grid.heights), self.space.shape[-1]
        return (
            self.grid.scratch("parities", (parts, profiles, 2, half, n)),
            self.grid.scratch("halves", (parts, 2, half, profiles, n)),
        )

    @staticmethod
    def _run(halves: Array, profiles: slice) -> Array:
        """View a run of profiles as a matrix [z, profile and j] for each part."""
        parts, _, half, _, n = halves.shape
        return halves.reshape(parts, 2 * half, -1)[..., profiles.start * n : profiles.stop * n]

    @cached_property
    def _forward(self) -> list[Array]:
        points = len(self.grid.radii)
        return [_parts_matrix(t.matrix.reshape(-1, points), t.imaginary) for t in self.terms]

    def synthesis(self, fields: Array) -> Callable[[Array], Array]:
        """Return the function that writes the fields of a state into `fields`."""
        parities, halves = self._workspace(len(fields), 5)
        argument = self.grid.scratch("state", (len(fields), *self.space.shape))
        even, odd = parities[:, :, 0], parities[:, :, 1]
        program = Program()
        program.matmul(self.axial[0::4], argument[:, :1], parities[:, 0::4])
        program.matmul(self.axial[1:4], argument[:, 1:], parities[:, 1:4])
        program.sum(even, odd, halves[:, 0].transpose(0, 2, 1, 3))
        program.difference(even, odd, halves[:, 1].transpose(0, 2, 1, 3))
        for t, matrix in zip(self.terms, self._forward, strict=True):
            field = _swapped(fields[:, 2 * t.component + t.kind], t)
            program.matmul(self._run(halves, t.profiles), matrix, field)
        run = program.bound()

        def synthesise(state: Array) -> Array:
            argument[...] = state
            run()
            return fields

        return synthesise

    def analysis(self, force: Array) -> Callable[[], Array]:
        """Return the function that integrates `force` against each basis function's velocity.

        If `force` has the shape of grid fields, every second one is integrated against the
        vorticity and added: that is the transpose of the whole synthesis.
        """
        paired = force.shape[1] == FIELDS
        count = 5 if paired else _VELOCITY_PROFILES
        parities, halves = self._workspace(len(force), count)
        moments = self.grid.scratch("state", (len(force), *self.space.shape))
        program, written = Program(), set[int]()
        for t in self.terms if paired else self.terms[:3]:
            source = force[:, 2 * t.component + t.kind] if paired else force[:, t.component]
            matrix = (t.matrix * self.grid.radial_weights).reshape(-1, len(self.grid.radii)).T
            profiles = set(range(t.profiles.start, t.profiles.stop))
            program.matmul(
                _swapped(source, t),
                _parts_matrix(matrix, t.imaginary),
                self._run(halves, t.profiles),
                add=paired or bool(profiles & written),
            )
            written |= profiles
        upper, lower = (halves[:, i].transpose(0, 2, 1, 3) for i in range(2))
        program.sum(upper, lower, parities[:, :, 0])
        program.difference(upper, lower, parities[:, :, 1])
        backward = np.ascontiguousarray(self.axial[:count].mT * self.grid.axial_weights)
        for i, potential in enumerate(PROFILE_POTENTIALS[:count]):
            program.matmul(backward[i], parities[:, i], moments[:, potential], add=i > 1)
        run = program.bound()

        def analyse() -> Array:
            if paired:
                halves.fill(0)
            run()
            return moments.copy()

        return analyse


def _swapped(field: Array, term: Term) -> Array:
    return field[::-1] if term.imaginary else field
