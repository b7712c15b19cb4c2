"""A formulation at one resolution, with the operators that have been built for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.fields.formulation import Formulation, Mode
from vkflow.fields.galerkin.formulation import Galerkin
from vkflow.fields.grid import Grid
from vkflow.fields.layout import POTENTIALS, Layout
from vkflow.fields.lifts.correction import Correction, merged, without_stokes_flow
from vkflow.fields.lifts.walls import Walls
from vkflow.fields.space import added, polynomial_state, resized
from vkflow.fields.splines.space import SplineGrid
from vkflow.fields.tau.formulation import Tau
from vkflow.fields.transform import Transform
from vkflow.fields.variables import NO_SLIP, GivenFlow, Unknowns

FORMULATIONS: dict[str, Callable[[float, int, int, bool, Unknowns], Formulation]] = {
    "galerkin": Galerkin,
    "tau": Tau,
}


# A flow and the lift are each transformed again and again on a grid or two.
_transform = lru_cache(maxsize=4)(Transform)


def grid_fields(m: int, aspect: float, potentials: Array, layout: Layout, grid: Grid) -> Array:
    """Return the grid fields of potentials of any resolution on any grid."""
    space, state = polynomial_state(m, aspect, potentials, layout)
    return _transform(space, grid).fields(state)


class Discretisation:
    """Builds each mode's operators when they are first asked for, and keeps them."""

    def __init__(
        self,
        aspect: float,
        radial: int,
        axial: int,
        formulation: str = "galerkin",
        dealias: bool = True,
        unknowns: Unknowns = NO_SLIP,
    ) -> None:
        self.aspect, self.radial, self.axial, self.name = aspect, radial, axial, formulation
        self.formulation = FORMULATIONS[formulation](aspect, radial, axial, dealias, unknowns)
        self.grid, self.unknowns = self.formulation.grid, unknowns
        self._modes: dict[int, Mode] = {}
        self._solvers: dict[int, tuple[float, Operator]] = {}
        self._splines: dict[tuple[bool, int], SplineGrid] = {}
        self._lift: Lift | None = None

    def mode(self, m: int) -> Mode:
        if m not in self._modes:
            self._modes[m] = self.formulation.mode(m)
        return self._modes[m]

    def splines(self, along_r: bool, sectors: int) -> SplineGrid:
        if (key := (along_r, sectors)) not in self._splines:
            self._splines[key] = SplineGrid(self.mode(0).space, self.grid, *key)
        return self._splines[key]

    def stokes(self, m: int, ratio: float) -> Operator:
        """Return the solver of (ratio M + S) x = rhs, which serves every diffusivity.

        Each mode keeps its latest. Rounding lets ratios that were computed in different ways agree.
        """
        ratio = float(f"{ratio:.14g}")
        if m not in self._solvers or self._solvers[m][0] != ratio:
            self._solvers[m] = ratio, self.mode(m).stokes(ratio, 1.0)
        return self._solvers[m][1]

    @cached_property
    def _diffusion(self) -> Operator:
        return self.mode(0).stokes(0.0, 1.0)

    def lift(self, walls: Walls, given: GivenFlow | None = None) -> "Lift":
        if self._lift is None or (self._lift.walls, self._lift.given) != (walls, given):
            self._lift = Lift(self, walls, given)
        return self._lift


# A field does not change the ripples of a corner, so they are those of the same grid without it.
_without_field = lru_cache(maxsize=4)(Discretisation)


@dataclass(eq=False)
class Lift:
    """The part of the axisymmetric mode that has the walls' values, or all of a velocity that is
    `given`. A state is the rest."""

    discretisation: Discretisation
    walls: Walls
    given: GivenFlow | None = None

    @cached_property
    def _given(self) -> Any:
        d = self.discretisation
        return self.given and self.given(d.radial, d.axial)

    @cached_property
    def potentials(self) -> Array:
        d, given = self.discretisation, self._given
        moving = given.potentials[0][POTENTIALS] if given else d.formulation.swirl(self.walls)
        potentials = resized(moving, (d.unknowns.layout.potential_count, *moving.shape[1:]))
        for line, own in zip(potentials[2:], d.unknowns.walls, strict=False):
            line[:2, 0] = (own.top + own.bottom) / 2, (own.top - own.bottom) / 2
        return potentials

    @cached_property
    def fields(self) -> Array:
        d = self.discretisation
        return grid_fields(0, d.aspect, self.potentials, d.unknowns.layout, d.grid)

    @cached_property
    def present(self) -> list[int]:
        """The fields that are not zero."""
        return list(np.flatnonzero(self.fields.any(axis=(0, 2, 3))).tolist())

    @cached_property
    def stiffness(self) -> Array:
        d = self.discretisation
        return d.formulation.stiffness(d.mode(0), self.potentials[POTENTIALS])

    @cached_property
    def stokes_state(self) -> Array:
        """The state of pure diffusion."""
        return self.discretisation._diffusion(-self.stiffness)

    @cached_property
    def corrections(self) -> tuple[Correction, ...]:
        """What the polynomials of a whole flow lack. Walls that turn as one body need nothing."""
        d = self.discretisation
        if self._given:
            return tuple(self._given.corrections)
        if self.walls.together:
            return ()
        if d.unknowns.hartmann:
            unknowns = Unknowns(d.unknowns.free_top)
            plain = _without_field(d.aspect, d.radial, d.axial, unknowns=unknowns)
            return plain.lift(self.walls).corrections
        return (Correction.of(self.walls, self.total(self.stokes_state)[0]),)

    def total(self, state: Array) -> Array:
        """Return the potentials of the whole flow."""
        return added(self.discretisation.mode(0).space.potentials(state), self.potentials)

    def remainder(self, potentials: Array, corrections: Sequence[Correction] = ()) -> Array:
        """Return the state of a whole flow of any resolution. If it has the corrections of these
        walls, its ripples are exchanged for this grid's. A straight line is added to each scalar,
        which it may lack, to give that the disks' mean values."""
        if corrections and [c.walls for c in corrections] == [c.walls for c in self.corrections]:
            changes = merged([*corrections, *(-1 * own for own in self.corrections)])
            potentials = without_stokes_flow(potentials, changes)
        rest = added(potentials, -self.potentials)
        for mean in rest[self.discretisation.unknowns.layout.of_scalars, :, 0]:
            mean[:2] -= mean[0::2].sum(), mean[1::2].sum()
        return self.discretisation.mode(0).project(rest)
