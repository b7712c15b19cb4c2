"""The time-stepper as a Jacobian-free operator, in the form that `bifurcation.system` asks for.

One Euler step, implicit in diffusion, is E(x) = (M + dt nu S)^-1 (M x + dt N(x)). So E(x) - x is
the steady residual, already preconditioned by the Stokes operator. With A v = E'(v) - v and
B v = dt (M + dt nu S)^-1 M v, the eigenvalues of A v = lambda B v do not depend on dt.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import CoarseModel, Pencil
from vkflow.dynamics.coarse.factors import CoarseFlow, FactorCache
from vkflow.dynamics.coarse.transfers import TwoGrids
from vkflow.dynamics.equations import Equations, Tangent
from vkflow.dynamics.operators import Operators
from vkflow.dynamics.schemes import EulerStep
from vkflow.dynamics.terms import mirror_signs
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.space import Pairing, from_parts, to_parts
from vkflow.fields.variables import FIELDS
from vkflow.physics.model import Model

# The step in diffusive units, dt nu. It moves no result, only the iteration counts.
DIFFUSIVE_STEP = 1 / 300
# The distance of the pole from the imaginary axis: near the frequencies of the slow modes, or
# near the first viscous rates when those are faster.
_POLE_ADVECTIVE, _POLE_VISCOUS = 0.2, 20.0


class Grids:
    """A working grid and the coarse one behind it. They serve every value of the parameters."""

    def __init__(
        self,
        working: Discretisation,
        coarse: Discretisation,
        scale: float = 1.0,
        factors: FactorCache | None = None,
    ) -> None:
        self.working, self.coarse, self.step = working, coarse, DIFFUSIVE_STEP
        self.operators, self.factors = Operators(working, scale), factors or FactorCache()
        self._transfers: dict[int, TwoGrids] = {}

    def transfers(self, m: int) -> TwoGrids:
        if m not in self._transfers:
            self._transfers[m] = TwoGrids(self.operators, self.coarse, m, 1 / self.step)
        return self._transfers[m]


@dataclass(frozen=True, eq=False)
class SteadySystem:
    """A model's steady axisymmetric states, and their perturbations of any m."""

    grids: Grids
    model: Model

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.model, self.grids.operators)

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

    def linearise(self, x: Array) -> "BaseFlow":
        return BaseFlow(self, x)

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


@dataclass(frozen=True, eq=False)
class BaseFlow:
    """What the perturbations of one axisymmetric flow share. Calling it with m gives theirs."""

    system: SteadySystem
    x: Array = field(repr=False)

    def _grid_fields(self, m: int, vector: Array) -> Array:
        grids = self.system.grids
        return grids.working.mode(m).transform.fields(grids.operators.vectors(m).state(vector))

    @cached_property
    def fields(self) -> Array:
        return (self._grid_fields(0, self.x) + self.system.equations.lift.fields)[0]

    @cached_property
    def coarse(self) -> CoarseFlow:
        system = self.system
        return CoarseFlow(system.grids.coarse, system.potentials(self.x), system.equations)

    @cached_property
    def mean_rotation(self) -> float:
        """The angular velocity of the solid body that has the flow's angular momentum."""
        grid, swirl = self.system.grids.working.grid, self.system.model.velocity[1]
        return 4 * float(np.sum(grid.weights * grid.radii * self.fields[swirl.index]))

    def __call__(self, m: int) -> "ModePencil":
        return ModePencil(self, m)

    def quadratic(self, m: int, u: Array, n: int, v: Array) -> Array:
        """Return B Q(u, v), where Q is the second derivative of the terms. A negative n stands for
        conj v, of mode -n."""
        working, terms = self.system.grids.working, self.system.equations.terms
        first, second = (
            from_parts(self._grid_fields(k, w)).reshape(FIELDS, -1)
            for k, w in ((m, u), (abs(n), v))
        )
        matrix = terms.matrix(first, mirror_signs(working.grid), linear=False)
        force = (matrix * (second.conj() if n < 0 else second)).sum(axis=1)
        force = np.ascontiguousarray(to_parts(force.reshape(-1, *working.grid.shape)))
        return self(m + n).forced(working.mode(m + n).forcing(force)())


class ModePencil(Pencil):
    """A and B for the perturbations of one m, or their adjoints in the energy product."""

    def __init__(self, base: BaseFlow, m: int, adjoint: bool = False) -> None:
        self._base, self._m, self._adjoint = base, m, adjoint
        self._system, self._grids = base.system, base.system.grids
        self._space, self._vectors = (
            self._grids.working.mode(m).space,
            self._grids.operators.vectors(m),
        )
        self.size, self.real = self._space.size, m == 0
        self.paired = self.real or self._system.model.mirrored
        # Waves are carried no faster than the flow, and inertial ones add twice the rotation.
        self.reach = (2 * m + 3) * self._system.model.rate

    @cached_property
    def pole(self) -> complex:
        model, m = self._system.model, self._m
        viscous = _POLE_VISCOUS + (np.pi / model.aspect) ** 2 + m**2 / 4
        distance = _POLE_ADVECTIVE * model.rate * (1 + m / 4) + viscous * self._system.equations.nu
        drift = 0.0 if self.paired else -m * self._base.mean_rotation
        return complex(distance, -drift if self._adjoint else drift)

    @cached_property
    def _step(self) -> EulerStep:
        fields, system = self._base.fields, self._system
        tangent = Tangent.of_mode(system.equations, self._m, lambda: fields, self._adjoint)
        return EulerStep(tangent, system.dt)

    def shifted(self, vector: Array, shift: complex) -> Array:
        return self._vectors.vector(self._step([self._vectors.state(vector)], [shift])[0]) - vector

    def apply_b(self, vector: Array) -> Array:
        return self._vectors.vector(self._step.solve(0, self._vectors.state(vector), 0.0))

    def forced(self, rhs: Array) -> Array:
        """Return B f, given the right-hand side M f."""
        return self._vectors.vector(
            self._step.solve(0, np.zeros((len(rhs), *self._space.shape)), rhs)
        )

    def _direct(self, shift: complex) -> complex:
        """Return the shift of the direct matrix whose factors solve this pencil at `shift`."""
        return shift.conjugate() if self._adjoint else shift

    def preconditioner(self, shift: complex) -> Operator:
        factors = self._grids.factors.get(self._base.coarse, self._m, self._direct(shift))
        nu = self._system.equations.nu
        return self._grids.transfers(self._m).preconditioner(factors, nu, self._adjoint)

    def coarse_model(self) -> CoarseModel:
        factors = self._base.coarse.factors(self._m, self._direct(self.pole))
        transfers = self._grids.transfers(self._m)
        return CoarseModel(
            transfers.shift_invert(factors, self._adjoint), factors.size, transfers.lift
        )

    def adjoint(self) -> "ModePencil":
        return ModePencil(self._base, self._m, not self._adjoint)

    def left(self, vector: Array) -> Array:
        """Return the l for which l^H B v is the integral of conj(vector) . v over the cylinder."""
        space, system = self._space, self._system
        rhs = Pairing(space, space, 1 / system.dt, system.equations.nu)(self._vectors.state(vector))
        return 2 * np.pi * space.aspect * self._vectors.dual(rhs)
