"""The time-stepper as a Jacobian-free residual, in the form that `bifurcation.system` asks for.

One Euler step, implicit in diffusion, is E(x) = (M + dt nu S)^-1 (M x + dt N(x)). So E(x) - x is
the steady residual, already preconditioned by the Stokes operator.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import Symmetry
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.grids import Grids
from vkflow.dynamics.linearised import BaseFlow
from vkflow.dynamics.schemes import EulerStep
from vkflow.fields.field import Field
from vkflow.fields.space import mirror_mask
from vkflow.physics.model import Model

# The residual that rounding leaves in an exact solution.
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class SteadySystem:
    """A model's steady axisymmetric states, and their perturbations of any m."""

    grids: Grids
    model: Model

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.model, self.grids.operators)

    @property
    def steady(self) -> "SteadySystem":
        """The systems of waves and of cycles have their axisymmetric equations under this name."""
        return self

    @property
    def rate(self) -> float:
        return self.grids.operators.scale

    @property
    def dt(self) -> float:
        return self.grids.step / self.equations.nu

    @cached_property
    def _step(self) -> EulerStep:
        return EulerStep(self.equations, self.dt)

    def initial_guess(self) -> Array:
        """Return the state of pure diffusion, from which the basic branch starts."""
        return self.grids.operators.vectors(0).vector(self.equations.lift.stokes_state)

    @cached_property
    def symmetries(self) -> dict[str, Symmetry]:
        """Pure diffusion counts as one, where it is a solution, as any other flow can merge with
        it."""
        space = self.grids.working.mode(0).space
        rigid, centre = self.model.velocity.walls.together, self.initial_guess()
        exact = rigid and np.linalg.norm(self.residual(centre)) < _ROUNDING
        masks = {"diffusion": np.ones(space.size, bool)} if exact else {}
        masks |= {
            f"mirror {s}": mirror_mask(space, s) for s in self.model.reflections.swirl_parities
        }
        return {name: Symmetry(mask, centre) for name, mask in masks.items()}

    def residual(self, x: Array) -> Array:
        vectors = self.grids.operators.vectors(0)
        return vectors.vector(self._step([vectors.state(x)])[0]) - x

    def jacobian(self, x: Array) -> tuple[Operator, Operator]:
        pencil = self.linearise(x)(0)
        return (lambda v: pencil.shifted(v, 0.0)), pencil.for_one_solve(0.0)

    def linearise(self, x: Array) -> BaseFlow:
        return BaseFlow(self.grids, self.equations, x)

    def potentials(self, vector: Array, m: int | None = None) -> Array:
        """Return the potentials of the whole flow, or with `m` those of a perturbation."""
        state = self.grids.operators.vectors(m or 0).state(vector)
        if m is None:
            return self.equations.lift.total(state)
        return self.grids.working.mode(m).space.potentials(state)

    def flow(self, x: Array) -> Field:
        if (d := self.grids.working).unknowns.given_velocity:
            return self.model.given_flow(d.radial, d.axial)
        return self.model.flow([0], [self.potentials(x)], self.equations.lift.corrections)

    def state(self, flow: Field) -> Array:
        """Undo `flow`, from the axisymmetric part of a flow of any resolution."""
        potentials = flow.laid_out(self.model.unknowns.layout).potentials[0]
        state = self.equations.lift.remainder(potentials, flow.corrections)
        return self.grids.operators.vectors(0).vector(state)

    def vector(self, potentials: Array, m: int) -> Array:
        """Undo `potentials` for a perturbation of any resolution."""
        return self.grids.operators.vectors(m).vector(
            self.grids.working.mode(m).project(potentials)
        )

    def receive(self, source: "SteadySystem", vector: Array, m: int | None = None) -> Array:
        mine, theirs = self.grids.working, source.grids.working
        if (mine.radial, mine.axial, mine.name) == (theirs.radial, theirs.axial, theirs.name):
            return vector
        if m is None:
            return self.with_own_stokes_flow(source, vector)
        return self.vector(source.potentials(vector, m), m)

    def with_own_stokes_flow(self, source: "SteadySystem", x: Array) -> Array:
        """Return a state of another grid or another corner as one of this system. Most of what
        differs between the two is in their Stokes flows."""
        return self.initial_guess() + self.receive(source, x - source.initial_guess(), 0)
