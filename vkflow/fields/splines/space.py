"""One mode's velocity and scalars, with splines in place of one direction's polynomials.

A *family* is the counterpart of a potential: toroidal, poloidal, or a scalar. A state is
[part, family, sector, k, j], like a polynomial one, and functions that are zero pad it.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.fields.grid import Grid
from vkflow.fields.profiles import Profiles, radial_tables, radial_terms
from vkflow.fields.space import Space
from vkflow.fields.splines import axial, radial
from vkflow.spectral import splines
from vkflow.spectral.program import Kernel, Program, aligned, workspace

# Quartic splines with this many intervals for each polynomial are as accurate as the polynomials.
DEGREE, INTERVALS = 4, 1.2


class Term(NamedTuple):
    """A family's share in a grid field: a radial table [point, j], times a derivative of the
    family's axial functions."""

    family: int
    field: int
    radial: Array
    derivative: int


class SplineGrid:
    """The splines that stand for the polynomials of a `space` of m = 0, `along_r` or else along z.
    Across them, the quadrature is that of the `gauss` grid."""

    def __init__(self, space: Space, gauss: Grid, along_r: bool, sectors: int) -> None:
        self.aspect, self.along_r, self.sectors = space.aspect, along_r, sectors
        count = space.shape[-1] if along_r else (space.axial.shape[2] - 1) / 2
        # The breakpoints crowd towards the walls as the zeros of the polynomials do.
        half = np.sin(np.linspace(0, np.pi / 2, round(INTERVALS * count) + 1))
        self.breaks = half if along_r else np.r_[-half[:0:-1], half]
        x, weights = splines.quadrature(half, DEGREE + 1)
        if along_r:
            self.points = Grid(x, x * weights, gauss.heights, gauss.axial_weights)
        else:
            self.points = Grid(gauss.radii, gauss.radial_weights, x, weights / 2)
        z, weights = self.points.heights, self.points.axial_weights
        # The weights of a mean over z, from the bottom up or from the middle.
        self.means = 2 * weights if sectors == 2 else np.r_[weights[::-1], weights]
        heights = z if sectors == 2 else np.r_[-z[::-1], z]
        self.axial = self.polynomials_in_z = axial.of_polynomials(space, heights, sectors)
        if not along_r:
            families = axial.of_splines(space, self.breaks, DEGREE, heights, sectors)
            used = np.any([own.any(axis=(0, 1, 2)) for own in families], axis=0)
            self.axial = [own[..., used] for own in families]
        self._modes: dict[int, SplineSpace] = {}

    def mode(self, polynomials: Space) -> "SplineSpace":
        if polynomials.m not in self._modes:
            self._modes[polynomials.m] = SplineSpace(self, polynomials)
        return self._modes[polynomials.m]


def _terms(m: int, radii: Array, functions: radial.RadialFunctions) -> Iterator[Term]:
    """The fields are those of `profiles`, less their factors i."""
    r = radii[:, None]
    for family, (psi, b) in enumerate(functions[:2]):
        u, (v, slope) = psi[0] / r, (psi[1:] + b) / max(m, 1)
        yield Term(family, 0, u, family)
        yield Term(family, 1, -v, family + 1)
        yield Term(family, 2, v, family)
        yield Term(family, 3, u, family + 1)
        yield Term(family, 5, slope + (v - m * u) / r, family)
    w = (b := functions.poloidal.b)[0] / r
    yield from (Term(1, 1, m * w / r, 0), Term(1, 3, (w - b[1]) / r, 0), Term(1, 4, w, 0))
    for i, (value, slope) in enumerate(functions.scalars):
        tables = (value, 0), (slope, 0), (m * value / r, 0), (value, 1)
        yield from (Term(2 + i, 6 + 4 * i + field, *own) for field, own in enumerate(tables))


class SplineSpace:
    """The splines of one mode, and their products with its polynomials."""

    def __init__(self, grid: SplineGrid, polynomials: Space) -> None:
        self.grid, self._polynomials, points = grid, polynomials, grid.points
        if grid.along_r:
            functions = radial.of_splines(polynomials, grid.breaks, DEGREE, points.radii)
        else:
            functions = radial.of_polynomials(polynomials, points.radii, points.radial_weights)
        terms = [t for t in _terms(polynomials.m, points.radii, functions) if t.radial.any()]
        used = np.any([t.radial.any(axis=0) for t in terms], axis=0)
        self.terms = [t._replace(radial=t.radial[:, used]) for t in terms]
        self.shape = len(grid.axial), grid.sectors, grid.axial[0].shape[-1], int(used.sum())
        self._of_polynomials = radial_terms(polynomials, radial_tables(polynomials, points.radii))
        self.phases = [1j if term.imaginary else 1 for term in self._of_polynomials]

    def field_weights(self, alpha: complex, nu: float) -> Array:
        """Return the factor of each grid field's square in alpha M + nu S."""
        scalars = ([alpha] + 3 * [nu * own] for own in self._polynomials.unknowns.diffusions)
        return np.concatenate([3 * [alpha, nu], *scalars])

    @cached_property
    def pairing(self) -> tuple[Operator, Operator]:
        """M from a polynomial state to the splines, and its transpose."""
        profiles, weights = Profiles.of(self._polynomials), self.field_weights(1.0, 0.0)
        across: dict[tuple[int, int, int, int], Array] = {}
        for t in self.terms:
            other = self._of_polynomials[t.field]
            tests = weights[t.field] * self.grid.points.radial_weights[:, None] * t.radial
            for i, table in enumerate(other.matrix, other.profiles.start):
                key = t.family, t.derivative, profiles.potentials[i], profiles.derivatives[i]
                # A toroidal velocity is orthogonal to any horizontal gradient.
                if weights[t.field] and table.any() and key[::2] != (0, 1):
                    across[key] = across.get(key, 0) + table @ tests
        means, polynomials = self.grid.means, self.grid.polynomials_in_z
        forward = [
            (f, g, (self.grid.axial[f][a].mT * means) @ polynomials[g][b], right)
            for (f, a, g, b), right in across.items()
        ]
        backward = [(g, f, left.mT, right.T) for f, g, left, right in forward]
        return Kernel(partial(_products, forward, self.shape)), Kernel(
            partial(_products, backward, self._polynomials.shape)
        )


def _products(
    terms: list[tuple[int, int, Array, Array]],
    shape: tuple[int, ...],
    program: Program,
    state: Array,
) -> Array:
    """Append a sum of left @ state @ right, each to one family from another."""
    result, written, sectors = workspace(len(state), *shape), set(), len(terms[0][2])
    sources, targets = (x.reshape(*x.shape[:2], sectors, -1, x.shape[-1]) for x in (state, result))
    middle = workspace(len(state), *sources.shape[2:-1], shape[-1])
    for target, source, left, right in terms:
        program.matmul(sources[:, source], aligned(right), middle)
        program.matmul(aligned(left), middle, targets[:, target], add=target in written)
        written.add(target)
    return result
