"""The time-stepper as a Jacobian-free operator, in the form that `bifurcation.system` asks for.

One Euler step, implicit in viscosity, is E(x) = (M + dt nu S)^-1 (M x + dt N(x)). So E(x) - x is
the steady residual, already preconditioned by the Stokes operator. With A v = E'(v) - v and
B v = dt (M + dt nu S)^-1 M v, the eigenvalues of A v = lambda B v do not depend on dt.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.dynamics.coarse.transfers import CoarseFlow, FactorCache, TwoGrids
from vkflow.dynamics.operators import LinearAdvection, SelfAdvection, Vectors, times
from vkflow.fields.discretisation import Discretisation, Swirl
from vkflow.fields.lift import Walls
from vkflow.fields.space import Pairing, from_parts, to_parts

# The step in viscous units is dt nu = 1 / rate. It moves no result, only the iteration counts.
DEFAULT_RATE = 300.0
# The distance of the pole from the imaginary axis: near the frequencies of the slow modes, or
# near the first viscous rates when those are faster.
_POLE_ADVECTIVE, _POLE_VISCOUS = 0.2, 20.0


class Grids:
    """A working grid and the coarse one behind it. Nothing here depends on Re or the walls."""

    def __init__(
        self,
        working: Discretisation,
        coarse: Discretisation,
        factors: FactorCache | None = None,
        rate: float = DEFAULT_RATE,
    ) -> None:
        self.working, self.coarse, self.rate = working, coarse, rate
        self.factors = factors or FactorCache()
        self._modes: dict[int, ModeGrids] = {}

    def __getitem__(self, m: int) -> "ModeGrids":
        if m not in self._modes:
            self._modes[m] = ModeGrids(self.working, self.coarse, m, self.rate)
        return self._modes[m]


class ModeGrids:
    """The operators of one mode on a pair of grids."""

    def __init__(self, working: Discretisation, coarse: Discretisation, m: int, rate: float):
        self._working, self._coarse, self._m, self._rate = working, coarse, m, rate
        self.mode = working.mode(m)
        self.vectors = Vectors(self.mode.space)
        self._advection: dict[tuple[int, bool], LinearAdvection] = {}

    @cached_property
    def helmholtz(self) -> Operator:
        return self._working.helmholtz(self._m, self._rate)

    @cached_property
    def transfers(self) -> TwoGrids:
        return TwoGrids(self.mode.space, self._coarse, self._rate)

    @cached_property
    def axisymmetric(self) -> SelfAdvection:
        return SelfAdvection(self.mode)

    def linear(self, state: Array, base: Array, adjoint: bool = False) -> Array:
        """Return the right-hand side of the advection about the fields `base`."""
        key = len(state), adjoint
        if key not in self._advection:
            self._advection[key] = LinearAdvection(self.mode, *key)
        return self._advection[key](state, base)


@dataclass(frozen=True, eq=False)
class Cylinder:
    """Axisymmetric flow at one Reynolds number, and its perturbations of any m."""

    grids: Grids
    walls: Walls
    reynolds: float

    @cached_property
    def swirl(self) -> Swirl:
        return self.grids.working.swirl(self.walls)

    @property
    def mirrored(self) -> bool:
        """Exact counter-rotation is unchanged by a half turn about a horizontal axis."""
        return self.walls.top == -self.walls.bottom and self.walls.sidewall == 0

    def rest(self) -> Array:
        """Return Stokes flow, from which the basic branch starts."""
        zero = self.grids[0]
        return zero.vectors.vector(zero.mode.stokes(0.0, 1.0)(-self.swirl.stiffness))

    def residual(self, x: Array) -> Array:
        zero = self.grids[0]
        state = zero.vectors.state(x)
        rhs = self.reynolds * zero.axisymmetric(state, self.swirl.fields)
        rhs += self.grids.rate * zero.mode.mass(state) - self.swirl.stiffness
        return zero.vectors.vector(zero.helmholtz(rhs)) - x

    def jacobian(self, x: Array) -> tuple[Operator, Operator]:
        pencil = self.linearise(x)(0)
        return (lambda v: pencil.shifted(v, 0.0)), pencil.preconditioner(0.0)

    def linearise(self, x: Array) -> "BaseFlow":
        return BaseFlow(self, x)

    def potentials(self, vector: Array, m: int | None = None) -> Array:
        """Return the potentials of the whole flow, or with `m` those of a perturbation."""
        ops = self.grids[m or 0]
        state = ops.vectors.state(vector)
        return self.swirl.total(state) if m is None else ops.mode.space.potentials(state)

    def vector(self, potentials: Array, m: int | None = None) -> Array:
        """Undo `potentials`, from any resolution."""
        ops = self.grids[m or 0]
        state = self.swirl.remainder(potentials) if m is None else ops.mode.project(potentials)
        return ops.vectors.vector(state)

    def receive(self, source: object, vector: Array, m: int | None = None) -> Array:
        """Return another cylinder's state, or with `m` its perturbation, on this one's grid."""
        assert isinstance(source, Cylinder)
        mine, theirs = self.grids.working, source.grids.working
        if (mine.radial, mine.axial, mine.name) == (theirs.radial, theirs.axial, theirs.name):
            return vector
        return self.vector(source.potentials(vector, m), m)


@dataclass(frozen=True, eq=False)
class BaseFlow:
    """What the perturbations of one axisymmetric flow share. Calling it with m gives theirs."""

    cylinder: Cylinder
    x: Array = field(repr=False)

    @cached_property
    def fields(self) -> Array:
        zero = self.cylinder.grids[0]
        own = zero.mode.transform.fields(zero.vectors.state(self.x))
        return (own + self.cylinder.swirl.fields)[0]

    @cached_property
    def coarse(self) -> CoarseFlow:
        c = self.cylinder
        return CoarseFlow(c.grids.coarse, c.potentials(self.x), 1 / c.reynolds)

    @cached_property
    def mean_rotation(self) -> float:
        """The angular velocity of the solid body that has the flow's angular momentum."""
        grid = self.cylinder.grids.working.grid
        return 4 * float(np.sum(grid.weights * grid.radii * self.fields[1, 0]))

    def __call__(self, m: int) -> "ModePencil":
        return ModePencil(self, m)

    def quadratic(self, m: int, u: Array, n: int, v: Array) -> Array:
        """Return B (u x curl v + v x curl u). A negative n stands for conj v, of mode -n."""
        grids = self.cylinder.grids
        first, second = (
            from_parts(grids[k].mode.transform.fields(grids[k].vectors.state(w)))
            for k, w in ((m, u), (abs(n), v))
        )
        second = second.conj() if n < 0 else second
        force = np.cross(first[:, 0], second[:, 1], axis=0) + np.cross(
            second[:, 0], first[:, 1], axis=0
        )
        ops = grids[m + n]
        rhs = ops.mode.forcing(np.ascontiguousarray(to_parts(force)))()
        return self.cylinder.reynolds * ops.vectors.vector(ops.helmholtz(rhs))


class ModePencil:
    """A and B for the perturbations of one m, or their adjoints in the energy product."""

    def __init__(self, base: BaseFlow, m: int, adjoint: bool = False) -> None:
        self._base, self._m, self._adjoint = base, m, adjoint
        self._cylinder = cylinder = base.cylinder
        self._ops = cylinder.grids[m]
        self.size, self.real = self._ops.mode.space.size, m == 0
        self.paired = self.real or cylinder.mirrored
        # Waves are carried no faster than the walls, and inertial ones add twice the rotation.
        self.reach = (2 * m + 3) * cylinder.walls.fastest

    @cached_property
    def pole(self) -> complex:
        c = self._cylinder
        viscous = (
            _POLE_VISCOUS + (np.pi / c.grids.working.aspect) ** 2 + self._m**2 / 4
        ) / c.reynolds
        distance = _POLE_ADVECTIVE * c.walls.fastest * (1 + self._m / 4) + viscous
        drift = 0.0 if self.paired else -self._m * self._base.mean_rotation
        return complex(distance, -drift if self._adjoint else drift)

    def shifted(self, vector: Array, shift: complex) -> Array:
        ops, reynolds = self._ops, self._cylinder.reynolds
        state = ops.vectors.state(vector)
        rhs = times(self._cylinder.grids.rate / reynolds - shift, ops.mode.mass(state))
        rhs += ops.linear(state, self._base.fields, self._adjoint)
        return reynolds * ops.vectors.vector(ops.helmholtz(rhs)) - vector

    def mass(self, vector: Array) -> Array:
        ops = self._ops
        rhs = ops.mode.mass(ops.vectors.state(vector))
        return self._cylinder.reynolds * ops.vectors.vector(ops.helmholtz(rhs))

    def preconditioner(self, shift: complex) -> Operator:
        shift = shift.conjugate() if self._adjoint else shift
        factors = self._cylinder.grids.factors.get(self._base.coarse, self._m, shift)
        return self._ops.transfers.preconditioner(factors, self._base.coarse.nu, self._adjoint)

    def sketch(self) -> tuple[Operator, int, Operator]:
        factors = self._base.coarse.factors(self._m, self.pole)
        transfers = self._ops.transfers
        return transfers.shift_invert(factors), factors.size, transfers.lift

    def adjoint(self) -> "ModePencil":
        return ModePencil(self._base, self._m, not self._adjoint)

    def left(self, vector: Array) -> Array:
        """Return the l for which l^H B v is the integral of conj(vector) . v over the cylinder."""
        space, c, vectors = self._ops.mode.space, self._cylinder, self._ops.vectors
        rhs = Pairing(space, space, c.grids.rate, 1.0)(vectors.state(vector))
        return 2 * np.pi * space.aspect / c.reynolds * vectors.vector(rhs / space.weights**2)
