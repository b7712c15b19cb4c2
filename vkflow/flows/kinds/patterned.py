"""A flow with n-fold symmetry that is steady in some frame: a rotating wave, or a pattern."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self, cast

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import waves
from vkflow.bifurcation.continuation.waves import Wave
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.eigen.vectors import is_real, major_axis, unit
from vkflow.bifurcation.system import Eigenpair, Family, Point
from vkflow.case.requirements import NO_WAVES_BY_TAU
from vkflow.dynamics.rotating import RotatingSystem
from vkflow.dynamics.steady import SteadySystem
from vkflow.errors import ComputationError, InputError
from vkflow.fields.field import Field
from vkflow.fields.measures import mode_energies
from vkflow.flows.kinds.flow import (
    AT_STANDSTILL,
    AXISYMMETRIC,
    STEADY,
    GainedSymmetry,
    Kind,
    ModeFields,
    Motion,
    Seed,
    Steadies,
    Symmetric,
)
from vkflow.flows.kinds.instants import Instant
from vkflow.jobs.job import Job
from vkflow.parallel.ranks import ALONE

# Harmonics fall by a factor of ten or so each near a threshold, and more slowly for m = 1.
_FIRST_HARMONICS, _MORE = 4, 2
# A wave that needs more is better simulated.
_MOST_HARMONICS = 48
# The share of the energy in the last harmonics. It moves a bifurcation by less than a third of it.
_TAIL = 3e-4
# A flow that is born of one with a higher prime symmetry than these is a modulated wave.
DIVISORS = 2, 3


def rotating_of(point: Point) -> RotatingSystem:
    return cast(RotatingSystem, cast(Wave, point.system).system)


def warn_of_truncation(job: Job, error: float) -> None:
    if not error <= (tolerance := job.case.stability.tolerance):
        job.warnings.add(
            f"resolution.azimuthal is too small: it leaves a relative error of about {error:.0e}, "
            f"above stability.tolerance = {tolerance:g}"
        )


@dataclass(frozen=True)
class Patterned(Kind):
    """It has `count` harmonics."""

    count: int = 0

    level: ClassVar[float] = 1.0
    stable_pairs: ClassVar[int] = 2
    has_phase: ClassVar[bool] = True

    @classmethod
    def of(cls, job: Job, symmetry: int, highest: int = 0) -> Self:
        """Return the kind that holds at least the modes up to `highest`."""
        if job.case.resolution.formulation == "tau":
            raise InputError(NO_WAVES_BY_TAU)
        if fixed := job.case.resolution.highest_mode // symmetry:
            return cls(symmetry, True, max(fixed, 2))
        # The harmonics are also the modes in which the flow's stability is examined.
        highest = max(highest, job.scan(job.model).modes[-1])
        first = _FIRST_HARMONICS + _MORE * (symmetry == 1)
        return cls(symmetry, False, max(first, -(-highest // symmetry)))

    @classmethod
    def fitting(cls, job: Job, symmetry: int, flow: Field) -> Self:
        """Return the kind that holds a flow's harmonics, up to the first that is weak."""
        energies = {m: e for m, e in zip(flow.modes, mode_energies(flow), strict=True) if m}
        strong = max(m for m, e in energies.items() if e >= _TAIL * sum(energies.values()))
        return cls.of(job, symmetry, strong + _MORE * symmetry)

    def rotating(self, job: Job, steady: SteadySystem) -> RotatingSystem:
        harmonics = job.systems.harmonics(steady.grids, self.symmetry, self.count, job.ranks)
        return RotatingSystem(steady, harmonics)

    def as_point(self, job: Job, steady: SteadySystem, q: float, y: Array) -> Point:
        return Point(q, waves.held_at(self.rotating(job, steady), y[:-1]), y)

    def unknowns(self, job: Job, steady: SteadySystem, flow: Field, motion: Motion) -> Array:
        """A speed of NaN is not known."""
        system, speed = self.rotating(job, steady), motion.speed or 0.0
        x = system.vector(flow)
        return Wave.unknowns(
            x, waves.likely_speed(system, x) if np.isnan(speed) else speed / system.rate
        )

    def family(self, job: Job, steadies: Steadies, near: Point) -> Family:
        system = self.rotating(job, steadies(near.q))
        gauge = waves.held_at(system, system.receive(rotating_of(near), near.x[:-1])).gauge
        return lambda q: Wave(self.rotating(job, steadies(q)), gauge)

    def fitted(self, point: Point) -> Self:
        """Every other harmonic may be weak, so the last two are watched."""
        energies = self.harmonic_sizes(point) ** 2
        enough = self.fixed or energies[-2:].max() <= _TAIL * energies.sum()
        return self if enough else self.with_more_harmonics(point)

    def with_more_harmonics(self, point: Point) -> Self:
        if (count := rotating_of(point).harmonics.count + _MORE) > _MOST_HARMONICS:
            raise ComputationError(
                f"the flow needs more than {_MOST_HARMONICS} harmonics; loosen "
                "stability.tolerance, or use `simulate`"
            )
        return replace(self, count=count)

    def state(self, point: Point) -> Array:
        return Wave.parts(point.x)[0]

    def flow(self, point: Point) -> Field:
        return rotating_of(point).field(self.state(point))

    def samples(self, point: Point) -> list[Instant]:
        return [rotating_of(point).layout.pieces(self.state(point))]

    def harmonic_sizes(self, point: Point) -> Array:
        """Return about the r.m.s. of each harmonic, from the first."""
        squares = [[np.vdot(v, v).real for v in own.values()] for own in self.samples(point)]
        return np.asarray(np.sqrt(np.mean(squares, axis=0))[1:])

    @staticmethod
    def broken_divisors(sizes: Array) -> dict[GainedSymmetry, float]:
        """Return, for each divisor, the size of the harmonics that are no multiples of it."""
        return {d: float(np.linalg.norm(np.delete(sizes, np.s_[d - 1 :: d]))) for d in DIVISORS}

    def motion(self, point: Point) -> Motion:
        speed = Wave.parts(point.x)[1]
        if not speed or (
            rotating_of(point).steady.model.reflections.reverse_theta and abs(speed) < waves.STILL
        ):
            return Motion("steady", self.symmetry)
        speed *= point.system.rate
        return Motion("rotating_wave", self.symmetry, 2 * np.pi / abs(self.symmetry * speed), speed)

    def scan(self, job: Job) -> ModeScan:
        """The ranks share the modes of each class, and so take the classes in turn."""
        groups = {self.group(m) for m in job.case.stability.modes or range(self.symmetry)}
        return replace(job.scan(job.model), modes=sorted(groups), automatic=False, ranks=ALONE)

    def group(self, m: int) -> int:
        return min(m % self.symmetry, -m % self.symmetry)

    def modes_examined(self, point: Point, groups: list[int]) -> tuple[int, ...]:
        layouts = map(rotating_of(point).harmonics.layout_of, groups)
        return tuple(sorted(m for layout in layouts for m in layout.modes))

    def mode(self, point: Point, pair: Eigenpair) -> ModeFields:
        """Its m is the mode that holds most of it. The two parts have unit energy between them."""
        system, vector = rotating_of(point), major_axis(pair.vector)
        layout = system.harmonics.layout_of(pair.m)
        oscillates = not is_real(point.pencils(pair.m), pair.value)

        def field(part: Array) -> Field:
            pieces = zip(layout.modes, layout.split(part), strict=True)
            potentials = tuple(system.steady.potentials(piece, m) for m, piece in pieces)
            return system.steady.model.perturbation(layout.modes, potentials)

        parts = [field(vector.real), *([field(vector.imag)] if oscillates else [])]
        scale = sum(map(system.steady.model.energy, parts)) ** -0.5
        return ModeFields(layout.dominant_mode(vector), *(scale * part for part in parts))

    def pair(
        self, point: Point, mode: Field, m: int, value: complex, imaginary: Field | None = None
    ) -> Eigenpair:
        system, group = rotating_of(point), self.group(m)
        layout = system.harmonics.layout_of(group)

        def part(field: Field) -> Array:
            given = dict(field.laid_out(system.steady.model.unknowns.layout).items())
            return layout.filled(
                {k: system.steady.vector(given[k], k) for k in layout.modes if k in given}
            )

        vector = part(mode) + (1j * part(imaginary or 0 * mode) if value.imag else 0)
        if value.imag and not group:  # the pencil is deflated, and the stored mode is not
            along = unit(system.turned(self.state(point)))
            vector = vector - (along @ vector) * along
        return Eigenpair(group, value, vector)

    def seed(self, point: Point, pair: Eigenpair) -> Seed:
        state, mode, speed = self.harmonics(
            point, replace(pair, vector=major_axis(pair.vector).real)
        )
        period = 2 * np.pi / abs(pair.value.imag)
        return Seed(state, mode, period, speed * point.system.rate * period)

    def harmonics(
        self, point: Point, pair: Eigenpair
    ) -> tuple[dict[int, Array], dict[int, Array], float]:
        own, (x, speed) = rotating_of(point).harmonics, Wave.parts(point.x)
        return own.layout.pieces(x), own.layout_of(pair.m).pieces(pair.vector), speed

    def amplitudes(self, point: Point, steadies: Steadies) -> dict[GainedSymmetry, float]:
        sizes = self.harmonic_sizes(point)
        found: dict[GainedSymmetry, float] = {AXISYMMETRIC: float(np.linalg.norm(sizes))}
        found |= self.broken_divisors(sizes)
        mirrored = rotating_of(point).steady.model.reflections.reverse_theta
        return found | ({AT_STANDSTILL: abs(Wave.parts(point.x)[1])} if mirrored else {})

    def symmetric(self, point: Point, gained: GainedSymmetry) -> Symmetric:
        motion, flow, n = self.motion(point), self.flow(point), self.symmetry
        if gained == AXISYMMETRIC:
            return Symmetric(None, flow, STEADY, n, -n * (motion.speed or 0.0))
        if gained == AT_STANDSTILL:
            return Symmetric(self, flow, STEADY)
        return Symmetric(None, flow, motion._replace(m=int(gained) * n), n)
