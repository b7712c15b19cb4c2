"""The three kinds of secondary flow, each as equations on one pair of grids."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import cycles as orbits
from vkflow.bifurcation.continuation import waves
from vkflow.bifurcation.eigen import leading as spectrum
from vkflow.bifurcation.normal_forms.cubic import NormalForm
from vkflow.bifurcation.system import Eigenpair, Solvable
from vkflow.dynamics.equations import NavierStokes
from vkflow.dynamics.periodic import Stepper, Trajectory
from vkflow.dynamics.rotating import Harmonics, RotatingCylinder
from vkflow.dynamics.steady import Cylinder
from vkflow.fields.field import Field
from vkflow.results import Eigenvalue, Multiplier
from vkflow.studies.common.job import Setting

_EIGEN_RESIDUAL = 1e-6
# A wave slower than this, in a flow whose symmetry allows it to stand still, does.
_STILL = 1e-6
_SHOOTING_CFL, _FEWEST_STEPS, _SAMPLES = 0.75, 96, 24


@dataclass(frozen=True, eq=False)
class Found:
    """A secondary flow, free of any grid. `rate` is a wave's speed or a cycle's period."""

    flow: Field
    rate: float = 0.0


def _listed(pairs: list[Eigenpair], modes: list[int]) -> dict[str, Any]:
    eigenvalues = tuple(
        Eigenvalue(m, pair.growth, pair.value.imag, float(pair.residual or 0.0))
        for m, pair in sorted(zip(modes, pairs, strict=True), key=lambda item: -item[1].growth)
    )
    return {"eigenvalues": eigenvalues, "unstable": sum(e.growth_rate > 0 for e in eigenvalues)}


@dataclass(eq=False)
class Axisymmetric:
    """A steady axisymmetric flow. The other kinds override what they do differently."""

    setting: Setting
    cylinder: Cylinder

    def _field(self, x: Array) -> Field:
        return Field(self.cylinder.grids.working.aspect, (0,), (self.cylinder.potentials(x),))

    def predicted(self, base: Array, form: NormalForm, amplitude: float) -> Array:
        """Return the normal form's unknowns, given the steady state at their Reynolds number."""
        wave = amplitude * form.mode.pair.vector + amplitude**2 * form.harmonic
        return base + 2 * wave.real + amplitude**2 * form.mean

    def unknowns(self, found: Found) -> Array:
        return self.cylinder.vector(found.flow.potentials[0])

    def prepare(self, y: Array) -> None:
        """Fix the phase, and whatever else the equations need, near these unknowns."""

    def equations(self, cylinder: Cylinder) -> Solvable:
        return cylinder

    def found(self, y: Array) -> Found:
        return Found(self._field(y))

    def distance(self, y: Array, base: Array) -> float:
        """Return the size of the departure from a steady axisymmetric state."""
        return float(np.linalg.norm(y[: len(base)] - base))

    def instants(self, y: Array) -> list[Field]:
        """Return the flow at enough instants for a mean in time."""
        return [self.found(y).flow]

    def describe(self, y: Array) -> dict[str, Any]:
        return {"kind": "steady", "m": 0, "period": None, "speed": None}

    def stability(self, y: Array) -> dict[str, Any]:
        setting, pencils = self.setting, self.cylinder.linearise(y)
        count = setting.case.stability.count
        found = setting.scan().all(
            lambda m: spectrum.leading(setting.engine, pencils(m), m, count, _EIGEN_RESIDUAL)[
                :count
            ],
            lambda pairs: pairs[0].growth,
        )
        pairs = [pair for some in found.values() for pair in some]
        return _listed(pairs, [pair.m for pair in pairs])


@dataclass(eq=False)
class Patterned(Axisymmetric):
    """A flow with m-fold symmetry that is steady in some frame."""

    symmetry: int
    count: int

    def __post_init__(self) -> None:
        self._harmonics = Harmonics(self.cylinder.grids, self.symmetry, self.count)
        self._system = RotatingCylinder(self.cylinder, self._harmonics)

    def predicted(self, base: Array, form: NormalForm, amplitude: float) -> Array:
        layout = self._harmonics.layout
        pieces = [
            base + amplitude**2 * form.mean,
            amplitude * form.mode.pair.vector,
            amplitude**2 * form.harmonic,
        ]
        x = layout.joined(pieces[: len(layout.modes)])
        return waves.Wave.unknowns(
            np.pad(x, (0, layout.size - len(x))), -form.frequency(amplitude) / self.symmetry
        )

    def unknowns(self, found: Found) -> Array:
        x = self._system.vector(found.flow)
        return waves.Wave.unknowns(
            x, waves.likely_speed(self._system, x) if np.isnan(found.rate) else found.rate
        )

    def prepare(self, y: Array) -> None:
        self._gauge = waves.held_at(self._system, y[:-1]).gauge

    def equations(self, cylinder: Cylinder) -> Solvable:
        return waves.Wave(RotatingCylinder(cylinder, self._harmonics), self._gauge)

    def found(self, y: Array) -> Found:
        x, speed = waves.Wave.parts(y)
        return Found(self._system.field(x), speed)

    def distance(self, y: Array, base: Array) -> float:
        return float(np.linalg.norm(y[len(base) : -1]))

    def describe(self, y: Array) -> dict[str, Any]:
        speed = waves.Wave.parts(y)[1]
        if self.cylinder.mirrored and abs(speed) < _STILL:
            return {"kind": "steady", "m": self.symmetry, "period": None, "speed": None}
        period = 2 * np.pi / abs(self.symmetry * speed)
        return {"kind": "rotating_wave", "m": self.symmetry, "period": period, "speed": speed}

    def stability(self, y: Array) -> dict[str, Any]:
        setting, n, (x, speed) = self.setting, self.symmetry, waves.Wave.parts(y)
        groups = sorted({min(m % n, -m % n) for m in setting.case.stability.modes or range(n)})

        def one_group(group: int) -> list[tuple[Eigenpair, int]]:
            count, layout = setting.case.stability.count, self._harmonics.layout_of(group)
            pairs = waves.stability(
                setting.engine, self._system, x, speed, group, count, _EIGEN_RESIDUAL
            )
            return [(pair, layout.dominant_mode(pair.vector)) for pair in pairs]

        found = [item for some in setting.ranks.share(one_group, groups) for item in some]
        return _listed([pair for pair, _ in found], [m for _, m in found])


@dataclass(eq=False)
class Periodic(Axisymmetric):
    """An axisymmetric limit cycle."""

    memory: orbits.Memory = field(default_factory=orbits.Memory)

    def inherit(self, other: "Periodic") -> None:
        """Take over what Newton's method has learnt on another grid."""

        def moved(y: Array) -> Array:
            return np.append(self.cylinder.receive(other.cylinder, y[:-1], 0), y[-1])

        self.memory = orbits.Memory([(moved(v), moved(w)) for v, w in other.memory.pairs])

    def predicted(self, base: Array, form: NormalForm, amplitude: float) -> Array:
        period = 2 * np.pi / abs(form.frequency(amplitude))
        return orbits.Cycle.unknowns(super().predicted(base, form, amplitude), period)

    def unknowns(self, found: Found) -> Array:
        return orbits.Cycle.unknowns(super().unknowns(found), found.rate)

    def steps(self, x: Array, duration: float) -> int:
        """Return a number of steps that is stable for a flow, and a multiple of the samples."""
        c = self.cylinder
        equation = NavierStokes(c.grids.working, c.walls, c.reynolds)
        equation.advection([c.grids[0].vectors.state(x)])
        rate = max(equation.advective_rate(), 8 * c.walls.fastest)
        return _SAMPLES * int(
            np.ceil(max(duration * rate / _SHOOTING_CFL, _FEWEST_STEPS) / _SAMPLES)
        )

    def prepare(self, y: Array) -> None:
        x, period = orbits.Cycle.parts(y)
        self._steps, self._anchor = self.steps(x, period), x
        velocity = Trajectory(self.cylinder, x, 12 * period / self._steps, 12).velocity
        self._gauge = velocity / np.linalg.norm(velocity)

    def equations(self, cylinder: Cylinder) -> orbits.Cycle:
        if cylinder is self.cylinder:
            return self._own
        return orbits.Cycle(Stepper(cylinder, self._steps), self._anchor, self._gauge, self.memory)

    @cached_property
    def _own(self) -> orbits.Cycle:
        return orbits.Cycle(
            Stepper(self.cylinder, self._steps), self._anchor, self._gauge, self.memory
        )

    def _trajectory(self, y: Array) -> Trajectory:
        trajectory = self._own.trajectory(y)
        assert isinstance(trajectory, Trajectory)
        return trajectory

    def found(self, y: Array) -> Found:
        x, period = orbits.Cycle.parts(y)
        return Found(self._field(x), period)

    def instants(self, y: Array) -> list[Field]:
        return [self._field(x) for x in self._trajectory(y).samples(self._steps // _SAMPLES)]

    def describe(self, y: Array) -> dict[str, Any]:
        return {"kind": "limit_cycle", "m": 0, "period": orbits.Cycle.parts(y)[1], "speed": None}

    def stability(self, y: Array) -> dict[str, Any]:
        setting, trajectory, period = self.setting, self._trajectory(y), orbits.Cycle.parts(y)[1]
        count = setting.case.stability.count
        found = setting.scan().all(
            lambda m: orbits.multipliers(
                setting.engine, trajectory, m, count, m == 0 or self.cylinder.mirrored
            ),
            lambda values: float(np.log(abs(values[0])) / period),
        )
        listed = [
            Multiplier(m, abs(v), float(np.angle(v))) for m, some in found.items() for v in some
        ]
        return {"multipliers": tuple(listed), "unstable": sum(mu.modulus > 1 for mu in listed)}
