"""A first guess of a secondary flow: from the threshold, or from a stored flow."""

import logging
from dataclasses import dataclass
from math import gcd

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import corrector
from vkflow.bifurcation.continuation.branches import QUICK, Branch
from vkflow.bifurcation.continuation.crossing import locate
from vkflow.bifurcation.continuation.switch import NewBranch
from vkflow.dynamics.steady import SteadySystem
from vkflow.errors import ComputationError
from vkflow.fields.field import Field
from vkflow.studies.common.critical import critical
from vkflow.studies.common.fields import system_of
from vkflow.studies.common.job import Job
from vkflow.studies.landau import expansion
from vkflow.studies.secondary.kinds import Axisymmetric, Found, Patterned, Periodic

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    # The normal form is trusted this far from the threshold in q, and this share of the way to the
    # nearest resonance.
    first_offset: float = 0.015
    first_share: float = 0.2
    # The threshold and the basic flow must be far more exact than the smallest amplitude's offset.
    accuracy: float = 1e-7
    residual: float = 1e-9
    # Harmonics fall by a factor of ten or so each near a threshold, and more slowly for m = 1.
    first_harmonics: int = 4
    # A mode of a stored flow counts towards its symmetry above this share of the largest one's
    # energy, and a flow whose largest is below the second figure is axisymmetric.
    present: float = 1e-4
    axisymmetric: float = 1e-12
    # A stored flow is watched for this many turns, which is two of the longest periods known. It
    # has come back when it is within this share of its furthest distance.
    recurrence_time: float = 150.0
    recurs: float = 0.3


_LIMITS = _Limits()
# A flow whose distance from another is below this is that one, but for the iterations' error.
DISTINCT = 1e-6


def _kind(job: Job, steady: SteadySystem, m: int, oscillates: bool) -> Axisymmetric:
    if m == 0:
        return (Periodic if oscillates else Axisymmetric)(steady)
    fixed = (job.case.resolution.azimuthal - 1) // 2 // m
    return Patterned(steady, m, max(fixed, 2) if fixed else _LIMITS.first_harmonics + 2 * (m == 1))


def from_threshold(job: Job) -> tuple[Axisymmetric, Found]:
    """Follow the branch born at the threshold, on the search grid."""
    model, engine, threshold = job.model, job.engine, critical(job, job.model)
    parameter, birth = threshold.parameter, threshold.crossing.q
    goal = parameter.q(model[parameter.name])
    level = job.grids.for_search(model.at(parameter, max(birth, goal)))
    family = job.family(model, parameter, level)
    crossing = locate(engine, family, threshold.crossing, _LIMITS.accuracy)
    point, form = crossing.point, expansion(job, crossing.point, crossing.pair, parameter)
    if goal < birth and form.landau.real > 0:
        raise ComputationError(
            f"the bifurcation at {parameter.describe(birth)} is supercritical, so it bears no flow "
            f"at {parameter.describe(goal)}; raise that, or give time.start a file"
        )
    tangent = corrector.tangent(engine, family, point, corrector.ALONG_PARAMETER)
    kind = _kind(job, system_of(point), crossing.pair.m, bool(crossing.frequency))

    def predict(amplitude: float) -> tuple[float, Array]:
        shift = form.offset(amplitude)
        base = point.x + (tangent * (shift / tangent.q)).x
        return point.q + shift, kind.predicted(base, form, amplitude)

    basic, known = Branch(engine, family, _LIMITS.residual, QUICK), [point]

    def amplitude(q: float, y: Array) -> float:
        if not isinstance(kind, Patterned):
            known[:] = [basic.reach(known, q)]
        return kind.distance(y, known[-1].x)

    reach = min(abs(goal - birth), _LIMITS.first_offset, _LIMITS.first_share * form.validity)
    first = float(np.sqrt(reach / abs(form.offset(1.0))))
    systems = kind.systems_near(predict(first)[1])
    log.info("switching to the new branch of m = %d", crossing.pair.m)
    branch = NewBranch(
        engine,
        lambda q: systems(job.systems.steady(model.at(parameter, q), level)),
        predict,
        amplitude,
    )
    try:
        # The same distance from this grid's own threshold gives the amplitude of the true flow.
        return kind, kind.found(branch.reach(crossing.q + goal - birth, first).x)
    except ComputationError as error:
        raise ComputationError(
            f"the {'sub' if form.landau.real < 0 else 'super'}critical branch born at "
            f"{parameter.describe(birth)} could not be followed to {parameter.describe(goal)}: "
            f"{error}. A simulation's file as time.start may reach it."
        ) from None


def from_flow(job: Job, start: Field) -> tuple[Axisymmetric, Found]:
    """Tell from a stored flow what kind it is, and guess its speed or period."""
    steady = job.systems.steady(job.model, job.grids.level(job.model))
    energies = dict(zip(start.modes, start.mode_energy(), strict=True))
    largest = max((e for m, e in energies.items() if m), default=0.0)
    if largest > _LIMITS.axisymmetric:
        m = gcd(*(m for m, e in energies.items() if m and e > _LIMITS.present * largest))
        return _kind(job, steady, m, False), Found(start, np.nan)
    kind, x = Periodic(steady), steady.vector(start.potentials[0])
    # The first stretch lets the flow forget the grid that it came from.
    duration = _LIMITS.recurrence_time / job.model.rate
    x = kind.flow_map(x, duration / 5).trajectory(x, duration / 5).end
    flow_map, flow = kind.flow_map(x, duration), Axisymmetric(steady).found(x).flow
    gaps = np.linalg.norm(
        np.array(flow_map.trajectory(x, duration).samples(flow_map.steps)) - x, axis=1
    )
    dips = (gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] <= gaps[2:])
    returns = np.flatnonzero(
        dips & (gaps[1:-1] < _LIMITS.recurs * np.maximum.accumulate(gaps)[1:-1])
    )
    if gaps.max() < DISTINCT or not len(returns):
        return Axisymmetric(steady), Found(flow)
    return kind, Found(flow, (returns[0] + 2) * duration / flow_map.steps)
