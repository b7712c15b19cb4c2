"""The time-stepper as a Jacobian-free residual, in the form that `bifurcation.system` asks for.

One Euler step, implicit in diffusion, is E(x) = (M + dt nu S)^-1 (M x + dt N(x)). So E(x) - x is
the steady residual, already preconditioned by the Stokes operator.
"""

from dataclasses import dataclass
from functools import cached_property

from vkflow.arrays import Array, Operator
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.grids import Grids
from vkflow.dynamics.linearised import BaseFlow
from vkflow.dynamics.schemes import EulerStep
from vkflow.physics.model import Model


@dataclass(frozen=True, eq=False)
class SteadySystem:
    """A model's steady axisymmetric states, and their perturbations of any m."""

    grids: Grids
    model: Model

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.model, self.grids.operators)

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
        solve = self.grids.working.mode(0).stokes(0.0, 1.0)
        return self.grids.operators.vectors(0).vector(solve(-self.equations.lift.stiffness))

    def residual(self, x: Array) -> Array:
        vectors = self.grids.operators.vectors(0)
        return vectors.vector(self._step([vectors.state(x)])[0]) - x

    def jacobian(self, x: Array) -> tuple[Operator, Operator]:
        pencil = self.linearise(x)(0)
        return (lambda v: pencil.shifted(v, 0.0)), pencil.preconditioner(0.0)

    def linearise(self, x: Array) -> BaseFlow:
        return BaseFlow(self.grids, self.equations, x)

    def potentials(self, vector: Array, m: int | None = None) -> Array:
        """Return the potentials of the whole flow, or with `m` those of a perturbation."""
        state = self.grids.operators.vectors(m or 0).state(vector)
        if m is None:
            return self.equations.lift.total(state)
        return self.grids.working.mode(m).space.potentials(state)

    def vector(self, potentials: Array, m: int | None = None) -> Array:
        """Undo `potentials`, from any resolution."""
        project = self.equations.lift.remainder if m is None else self.grids.working.mode(m).project
        return self.grids.operators.vectors(m or 0).vector(project(potentials))

    def receive(self, source: "SteadySystem", vector: Array, m: int | None = None) -> Array:
        mine, theirs = self.grids.working, source.grids.working
        if (mine.radial, mine.axial, mine.name) == (theirs.radial, theirs.axial, theirs.name):
            return vector
        return self.vector(source.potentials(vector, m), m)
