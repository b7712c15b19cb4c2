"""The three kinds of secondary flow, each on one pair of grids. Their unknowns are called y."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import cycles, waves
from vkflow.bifurcation.eigen.estimates import estimates, growing_or_first
from vkflow.bifurcation.eigen.leading import Leaders
from vkflow.bifurcation.eigen.refinement import certify
from vkflow.bifurcation.normal_forms.cubic import NormalForm
from vkflow.bifurcation.system import Eigenpair, Point, System
from vkflow.dynamics.periodic import FlowMap, Trajectory
from vkflow.dynamics.rotating import Harmonics, RotatingSystem
from vkflow.dynamics.steady import SteadySystem
from vkflow.fields.field import Field
from vkflow.results import Eigenvalue, Multiplier
from vkflow.studies.common.job import Job

# The stability of a secondary flow has no error bar, and is given to about five digits.
_EIGEN_RESIDUAL = 1e-6
# A wave slower than this, in a flow whose symmetry allows it to stand still, does.
_STILL = 1e-6
# A cycle does not change its speeds, so its steps can be nearer the limit of stability than a
# simulation's. This many of them give its period to 1e-4, and this many samples its mean energy.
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


@dataclass(frozen=True, eq=False)
class Axisymmetric:
    """A steady axisymmetric flow. The other kinds override what they do differently."""

    steady: SteadySystem

    def on(self, steady: SteadySystem) -> "Axisymmetric":
        """Return this kind on other grids."""
        return replace(self, steady=steady)

    def _field(self, x: Array) -> Field:
        return Field(self.steady.model.aspect, (0,), (self.steady.potentials(x),))

    def predicted(self, base: Array, form: NormalForm, amplitude: float) -> Array:
        """Return the normal form's unknowns, given the steady state at their parameter."""
        wave = amplitude * form.mode.pair.vector + amplitude**2 * form.harmonic
        return base + 2 * wave.real + amplitude**2 * form.mean

    def unknowns(self, found: Found) -> Array:
        return self.steady.vector(found.flow.potentials[0])

    def systems_near(self, y: Array) -> Callable[[SteadySystem], System]:
        """Return the equations at any parameters on these grids, with the phase held near y."""
        return lambda steady: steady

    def found(self, y: Array) -> Found:
        return Found(self._field(y))

    def distance(self, y: Array, base: Array) -> float:
        """Return the size of the departure from a steady axisymmetric state."""
        return float(np.linalg.norm(y[: len(base)] - base))

    def instants(self, solution: Point) -> list[Field]:
        """Return the flow at enough instants for a mean in time."""
        return [self.found(solution.x).flow]

    def describe(self, y: Array) -> dict[str, Any]:
        return {"kind": "steady", "m": 0, "period": None, "speed": None}

    def stability(self, job: Job, solution: Point) -> dict[str, Any]:
        count = job.case.stability.count

        def one_mode(m: int) -> list[Eigenpair]:
            pairs = Leaders.search(job.engine, solution, m, count, _EIGEN_RESIDUAL).pairs
            return growing_or_first(pairs, count)

        found = job.scan(job.model).all(one_mode, lambda pairs: pairs[0].growth)
        pairs = [pair for some in found.values() for pair in some]
        return _listed(pairs, [pair.m for pair in pairs])


@dataclass(frozen=True, eq=False)
class Patterned(Axisymmetric):
    """A flow with m-fold symmetry that is steady in some frame, with `count` harmonics."""

    symmetry: int
    count: int

    @cached_property
    def _system(self) -> RotatingSystem:
        return RotatingSystem(self.steady, Harmonics(self.steady.grids, self.symmetry, self.count))

    def predicted(self, base: Array, form: NormalForm, amplitude: float) -> Array:
        layout = self._system.layout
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

    def systems_near(self, y: Array) -> Callable[[SteadySystem], System]:
        gauge, harmonics = waves.held_at(self._system, y[:-1]).gauge, self._system.harmonics
        return lambda steady: waves.Wave(RotatingSystem(steady, harmonics), gauge)

    def found(self, y: Array) -> Found:
        x, speed = waves.Wave.parts(y)
        return Found(self._system.field(x), speed)

    def distance(self, y: Array, base: Array) -> float:
        return float(np.linalg.norm(y[len(base) : -1]))

    def describe(self, y: Array) -> dict[str, Any]:
        speed = waves.Wave.parts(y)[1]
        if self.steady.model.mirrored and abs(speed) < _STILL:
            return {"kind": "steady", "m": self.symmetry, "period": None, "speed": None}
        period = 2 * np.pi / abs(self.symmetry * speed)
        return {"kind": "rotating_wave", "m": self.symmetry, "period": period, "speed": speed}

    def stability(self, job: Job, solution: Point) -> dict[str, Any]:
        n, count = self.symmetry, job.case.stability.count
        groups = sorted({min(m % n, -m % n) for m in job.case.stability.modes or range(n)})

        def one_group(group: int) -> list[tuple[Eigenpair, int]]:
            pencil, layout = solution.pencils(group), self._system.harmonics.layout_of(group)
            guesses = growing_or_first(estimates(job.engine, pencil, group, count), count)
            pairs = [certify(job.engine, pencil, guess, _EIGEN_RESIDUAL) for guess in guesses]
            return [(pair, layout.dominant_mode(pair.vector)) for pair in pairs]

        found = [item for some in job.ranks.share(one_group, groups) for item in some]
        return _listed([pair for pair, _ in found], [m for _, m in found])


@dataclass(frozen=True, eq=False)
class Periodic(Axisymmetric):
    """An axisymmetric limit cycle."""

    memory: cycles.Memory = field(default_factory=cycles.Memory)

    def on(self, steady: SteadySystem) -> "Periodic":
        """What Newton's method has learnt goes along."""

        def moved(y: Array) -> Array:
            return np.append(steady.receive(self.steady, y[:-1], 0), y[-1])

        return Periodic(steady, cycles.Memory([(moved(v), moved(w)) for v, w in self.memory.pairs]))

    def predicted(self, base: Array, form: NormalForm, amplitude: float) -> Array:
        period = 2 * np.pi / abs(form.frequency(amplitude))
        return cycles.Cycle.unknowns(super().predicted(base, form, amplitude), period)

    def unknowns(self, found: Found) -> Array:
        return cycles.Cycle.unknowns(super().unknowns(found), found.rate)

    def flow_map(self, x: Array, duration: float) -> FlowMap:
        """Return a map whose steps are stable for a flow, and a multiple of the samples."""
        equations = self.steady.equations
        equations.explicit([equations.operators.vectors(0).state(x)])
        rate = max(equations.advective_rate(), 8 * self.steady.model.rate)
        steps = max(duration * rate / _SHOOTING_CFL, _FEWEST_STEPS)
        return FlowMap(self.steady, _SAMPLES * int(np.ceil(steps / _SAMPLES)))

    def systems_near(self, y: Array) -> Callable[[SteadySystem], System]:
        x, period = cycles.Cycle.parts(y)
        steps = self.flow_map(x, period).steps
        velocity = FlowMap(self.steady, 12).trajectory(x, 12 * period / steps).velocity
        gauge = velocity / np.linalg.norm(velocity)
        return lambda steady: cycles.Cycle(FlowMap(steady, steps), x, gauge, self.memory)

    def found(self, y: Array) -> Found:
        x, period = cycles.Cycle.parts(y)
        return Found(self._field(x), period)

    def instants(self, solution: Point) -> list[Field]:
        assert isinstance(solution.system, cycles.Cycle)
        trajectory = solution.system.trajectory(solution.x)
        assert isinstance(trajectory, Trajectory)
        return [self._field(x) for x in trajectory.samples(_SAMPLES)]

    def describe(self, y: Array) -> dict[str, Any]:
        return {"kind": "limit_cycle", "m": 0, "period": cycles.Cycle.parts(y)[1], "speed": None}

    def stability(self, job: Job, solution: Point) -> dict[str, Any]:
        count, period = job.case.stability.count, cycles.Cycle.parts(solution.x)[1]
        found = job.scan(job.model).all(
            lambda m: growing_or_first(estimates(job.engine, solution.pencils(m), m, count), count),
            lambda pairs: pairs[0].growth,
        )
        listed = [
            Multiplier(m, float(np.exp(period * pair.growth)), period * pair.value.imag)
            for m, pairs in found.items()
            for pair in pairs
        ]
        return {"multipliers": tuple(listed), "unstable": sum(mu.modulus > 1 for mu in listed)}
