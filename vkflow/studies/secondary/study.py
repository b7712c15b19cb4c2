"""The `secondary` verb."""

import logging
from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import corrector as steady
from vkflow.bifurcation.continuation.crossing import locate
from vkflow.bifurcation.continuation.switch import Switch
from vkflow.bifurcation.eigen.refinement import shifted_solver
from vkflow.bifurcation.system import Point
from vkflow.dynamics.periodic import Trajectory
from vkflow.dynamics.steady import Cylinder
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.fields.field import Field
from vkflow.results import Secondary
from vkflow.studies.common import base_flow
from vkflow.studies.common.critical import critical
from vkflow.studies.common.fields import as_cylinder, flow_field, size_of
from vkflow.studies.common.job import REYNOLDS, Level, Setting
from vkflow.studies.common.refinement import Ladder
from vkflow.studies.landau import expansion
from vkflow.studies.secondary.kinds import Axisymmetric, Found, Patterned, Periodic

log = logging.getLogger(__name__)

# The first step goes at most this far from the threshold in log Re, and this share of the way to
# the nearest resonance.
_FIRST_OFFSET, _FIRST_SHARE = 0.015, 0.2
# The energy of a flow near its threshold magnifies the threshold's error, and is weighed less.
_ENERGY_WEIGHT = 0.03
_RESIDUAL_SHARE, _SMALLEST_RESIDUAL = 1e-2, 1e-11
_ROUGH_ENERGY = 0.01
_FIRST_HARMONICS, _MOST_HARMONICS = 4, 32
# A mode of a stored flow counts towards its symmetry above this share of the largest one's energy.
_PRESENT, _AXISYMMETRIC = 1e-4, 1e-12
# A flow whose distance from the basic one is below this is the basic one.
_DISTINCT = 1e-6
_RECURRENCE_TIME, _RECURS = 150.0, 0.3


@dataclass(frozen=True)
class Solution:
    """A secondary flow on one grid, and the basic flow beside it."""

    kind: Axisymmetric
    y: Array
    base: Point
    energy: float = np.nan


def _kind(setting: Setting, cylinder: Cylinder, m: int, oscillates: bool) -> Axisymmetric:
    if m == 0:
        return (Periodic if oscillates else Axisymmetric)(setting, cylinder)
    fixed = (setting.case.resolution.azimuthal - 1) // 2 // m
    return Patterned(
        setting, cylinder, m, max(fixed, 2) if fixed else _FIRST_HARMONICS + 2 * (m == 1)
    )


def _switched(setting: Setting, base: Point) -> Solution:
    """Follow the branch born at the threshold, on the search grid."""
    physics, engine = setting.physics, setting.engine
    threshold = critical(setting, physics).crossing
    offset = REYNOLDS.q(physics.reynolds) - threshold.q
    level = setting.level(REYNOLDS.at(physics, max(threshold.q, base.q)), search=True)
    family = setting.family(physics, REYNOLDS, level)
    crossing = locate(engine, family, threshold, 1e-7)
    point, form = crossing.point, expansion(setting, crossing.point, crossing.pair)
    if offset < 0 < form.landau.real:
        raise ComputationError(
            f"the bifurcation at Re = {np.exp(threshold.q):.6g} is supercritical, so it bears no "
            f"flow at flow.reynolds = {physics.reynolds:g}; raise that, or give time.start a file"
        )
    change = (
        family(point.q + 1e-4).residual(point.x) - family(point.q - 1e-4).residual(point.x)
    ) / 2e-4
    drift = -shifted_solver(engine, point.pencils(0), 0.0, 1e-6)(change)
    kind = _kind(setting, as_cylinder(point.system), crossing.pair.m, bool(crossing.frequency))

    def predict(amplitude: float) -> Array:
        shift = form.offset(amplitude)
        return np.append(kind.predicted(point.x + shift * drift, form, amplitude), point.q + shift)

    basic = [point]

    def amplitude(q: float, y: Array) -> float:
        if not isinstance(kind, Patterned):
            basic[:] = steady.march(engine, family, basic, q, 1e-9)
        return kind.distance(y, basic[-1].x)

    reach = min(abs(offset), _FIRST_OFFSET, _FIRST_SHARE * form.validity)
    first = float(np.sqrt(reach / abs(form.offset(1.0))))
    kind.prepare(predict(first)[:-1])
    log.info("switching to the new branch of m = %d", crossing.pair.m)
    switch = Switch(engine, lambda q: kind.equations(as_cylinder(family(q))), predict, amplitude)
    try:
        # The same distance from this grid's own threshold gives the amplitude of the true flow.
        end = switch.to(crossing.q + offset, first)
    except ComputationError as error:
        raise ComputationError(
            f"the {'sub' if form.landau.real < 0 else 'super'}critical branch born at Re = "
            f"{np.exp(threshold.q):.6g} could not be followed to Re = {physics.reynolds:g}: "
            f"{error}. A simulation's file as time.start may reach it."
        ) from None
    return Solution(kind, end, base)


def _recognised(setting: Setting, base: Point, start: Field) -> Solution:
    """Tell from a stored flow what kind it is, and guess its speed or period."""
    cylinder = setting.cylinder(setting.physics, setting.level(setting.physics))
    energies = dict(zip(start.modes, start.mode_energy(), strict=True))
    largest = max((e for m, e in energies.items() if m), default=0.0)
    if largest > _AXISYMMETRIC:
        m = gcd(*(m for m, e in energies.items() if m and e > _PRESENT * largest))
        kind = _kind(setting, cylinder, m, False)
        return Solution(kind, kind.unknowns(Found(start, np.nan)), base)
    kind, x = Periodic(setting, cylinder), cylinder.vector(start.potentials[0])
    # The first stretch lets the flow forget the grid that it came from.
    duration = _RECURRENCE_TIME / cylinder.walls.fastest
    x = Trajectory(cylinder, x, duration / 5, kind.steps(x, duration / 5)).end
    steps = kind.steps(x, duration)
    gaps = np.linalg.norm(np.array(Trajectory(cylinder, x, duration, steps).samples()) - x, axis=1)
    dips = (gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] <= gaps[2:])
    returns = np.flatnonzero(dips & (gaps[1:-1] < _RECURS * np.maximum.accumulate(gaps)[1:-1]))
    if gaps.max() < _DISTINCT or not len(returns):
        return Solution(Axisymmetric(setting, cylinder), x, base)
    period = (returns[0] + 2) * duration / steps
    return Solution(
        kind,
        kind.unknowns(Found(Field(start.aspect, (0,), (cylinder.potentials(x),)), period)),
        base,
    )


def _solved(setting: Setting, level: Level, last: Solution) -> Solution:
    """Return the flow on new grids, with as many harmonics as the tolerance needs."""
    physics, tolerance = setting.physics, setting.case.stability.tolerance
    base = base_flow.on_level(setting, physics, level, last.base)
    kind, found = replace(last.kind, cylinder=as_cylinder(base.system)), last.kind.found(last.y)
    if isinstance(kind, Periodic) and isinstance(last.kind, Periodic):
        kind.inherit(last.kind)
    while True:
        y = kind.unknowns(found)
        expected = kind.distance(y, base.x)
        kind.prepare(y)
        atol = max(_RESIDUAL_SHARE * tolerance * expected, _SMALLEST_RESIDUAL)
        try:
            y = steady.solve(setting.engine, kind.equations(kind.cylinder), y, atol)
        except ConvergenceError as error:
            raise ConvergenceError(
                f"the secondary flow was lost on {level.working} ({error}). If it starts from a "
                "simulation, run that until it has settled; otherwise raise the resolution."
            ) from None
        found, basic = kind.found(y), flow_field(base)
        instants = kind.instants(y)
        energy = float(np.mean([(flow + -1 * basic).kinetic_energy() for flow in instants]))
        swing = (
            (instants[0] + -1 * instants[len(instants) // 2]).kinetic_energy()
            if len(instants) > 1
            else energy
        )
        if kind.distance(y, base.x) < max(expected / 10, _DISTINCT) or swing < _DISTINCT**2:
            raise ComputationError(
                "Newton's method returned to the basic steady flow, so no secondary flow was found "
                "near this start"
            )
        if not isinstance(kind, Patterned) or setting.case.resolution.azimuthal > 2 * kind.symmetry:
            return Solution(kind, y, base, energy)
        energies = found.flow.mode_energy()
        if energies[-1] <= tolerance * energies[1]:
            return Solution(kind, y, base, energy)
        if kind.count >= _MOST_HARMONICS:
            raise ConvergenceError(f"the wave needs more than {_MOST_HARMONICS} harmonics")
        kind = replace(kind, count=kind.count + 2)


def secondary(setting: Setting, start: Field | None = None) -> Secondary:
    """Return the flow born at the threshold, or the one near a stored flow, with its stability."""
    physics = setting.physics
    base = base_flow.from_rest(setting, physics)
    guess = _switched(setting, base) if start is None else _recognised(setting, base, start)

    def measure(solution: Solution) -> Array:
        period = solution.kind.describe(solution.y)["period"]
        return np.array([np.log(period or 1.0), _ENERGY_WEIGHT * np.log(solution.energy)])

    ladder = Ladder[Solution](
        setting,
        physics,
        lambda level, last: _solved(setting, level, last),
        measure,
        "the secondary flow",
    )
    converged = ladder.climb(guess)
    solution, errors = converged.result, converged.errors
    kind, y = solution.kind, solution.y
    description, flow = kind.describe(y), kind.found(y).flow
    setting.warnings += base_flow.tail_warnings(flow)
    log.info("finding its stability")
    # Stability needs fewer digits. A flow's energy is as sensitive to the grid as its slowest
    # eigenvalue is, so the coarsest rung that has about the right energy serves.
    close = (s for _, s in converged.rungs if abs(s.energy / solution.energy - 1) <= _ROUGH_ENERGY)
    rough = next(close)
    stability = rough.kind.stability(rough.y)
    period = description["period"]
    return Secondary(
        **setting.header(size_of(solution.base), 2 * flow.modes[-1] + 1 + (len(flow.modes) > 1)),
        **description,
        **stability,
        reynolds=physics.reynolds,
        period_error=None if errors is None or period is None else period * float(errors[0]),
        kinetic_energy=float(np.mean([instant.kinetic_energy() for instant in kind.instants(y)])),
        perturbation_energy=solution.energy,
        residual=float(np.linalg.norm(kind.equations(kind.cylinder).residual(y))),
        flow=flow,
    )
