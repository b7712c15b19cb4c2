"""The `interaction` verb."""

from dataclasses import replace

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.branching.double_point import DoublePoint, double_point
from vkflow.bifurcation.eigen.adjoint import Biorthogonal
from vkflow.bifurcation.normal_forms.coupling import coupling, in_phase, is_one_to_two
from vkflow.bifurcation.normal_forms.cubic import Resonance
from vkflow.errors import ComputationError
from vkflow.flows import pointwise
from vkflow.flows.births import BASIC
from vkflow.flows.competing_modes import warn_of_growing
from vkflow.flows.critical import FIRST_LEVEL, accuracy
from vkflow.flows.fields import perturbation_field, size_of
from vkflow.flows.kinds.flow import Motion
from vkflow.flows.search_range import SearchRange, secondary_start
from vkflow.jobs.control import Control
from vkflow.jobs.grids import Level
from vkflow.jobs.job import Job
from vkflow.jobs.plane import Plane
from vkflow.jobs.refinement import GridRefinement, error_of_last
from vkflow.physics.model import Model
from vkflow.results import Crossover, Interaction, Neutral, Start
from vkflow.results.text import with_error
from vkflow.studies.landau import normalised
from vkflow.studies.neutral.tracer import DiagramTracer

# The neutral curves only give a first guess, so they are followed with long steps and no error bar.
_ROUGH = {
    "stability.tolerance": 1e-3,
    "stability.estimate_error": False,
    "sweep.points": 4,
    "sweep.bubbles": False,
    "sweep.ceiling": 1.05,
}
_SAME_FREQUENCY = 1e-4


def interaction(job: Job, start: Start | None = None) -> Interaction:
    """Return the first point of the sweep at which the case's two modes are neutral together."""
    parameter, critical = job.parameter("sweep.parameter"), SearchRange.of(job).parameter
    curves, crossover = _crossover(job, secondary_start(job, SearchRange.of(job), start))
    place = np.array([parameter.q(crossover.value), critical.q(crossover.critical)])
    plane = Plane(job, parameter, critical)

    def compute(level: Level, last: DoublePoint) -> DoublePoint:
        return double_point(job.engine, plane.systems(level), last, accuracy(job))

    model = plane.model(*place)
    converged = GridRefinement[DoublePoint](
        job, model, compute, lambda at: at.place, "the point", 2 * accuracy(job), FIRST_LEVEL
    ).run(_guess(job, model, curves, crossover, place))
    found, axes = converged.result, (parameter, critical)
    values = [axis.exact_value(q) for axis, q in zip(axes, found.place, strict=True)]
    errors = [
        None if converged.errors is None else axis.error(found.place[i], converged.errors[i])
        for i, axis in enumerate(axes)
    ]
    try:
        modes, coefficients = _expansion(job, found)
        others = [_expansion(job, at)[1] for _, at in converged.levels[-3:]]
    except Resonance as error:
        where = " and ".join(
            f"{axis.symbol or axis.name} = {with_error(value, bound)}"
            for axis, value, bound in zip(axes, values, errors, strict=True)
        )
        raise Resonance(
            f"m = {crossover.modes[0]} and m = {crossover.modes[1]} are neutral together at "
            f"{where}, but {str(error).rstrip('.')}. `diagram` follows the flows near there."
        ) from None
    warn_of_growing(job, plane.model(*found.place), found.point, crossover.modes)
    bounds = abs(coefficients - others[-1]) + error_of_last(others)
    units = [axis.unit(value) for axis, value in zip(axes, values, strict=True)]
    flow = pointwise.steady_flow(job, found.point)
    return Interaction(
        **job.header(size_of(found.point)),
        parameter=parameter.name,
        critical_parameter=critical.name,
        **plane.located(
            float(found.place[0]),
            float(found.place[1]),
            None if converged.errors is None else converged.errors[1],
        ),
        value_error=errors[0],
        modes=tuple(pair.m for pair in found.pairs),
        frequencies=tuple(pair.value.imag for pair in found.pairs),
        coupling=tuple(map(tuple, coefficients[:4].reshape(2, 2).tolist())),
        resonant=tuple(coefficients[4:].tolist()) or None,
        coupling_error=None if converged.errors is None else float(bounds.max()),
        eigenvalue_slopes=tuple(map(tuple, (found.slopes / units).tolist())),
        flow=flow,
        basic=curves.basic,
        eigenmodes=tuple(perturbation_field(found.point, m.pair.m, m.pair.vector) for m in modes),
    )


def _expansion(job: Job, found: DoublePoint) -> tuple[list[Biorthogonal], Array]:
    """Return the modes, and the four cubic coefficients followed by any quadratic ones."""
    modes, quadratic = [normalised(job, found.point, pair) for pair in found.pairs], np.zeros(0)
    if is_one_to_two(found.point, found.pairs):
        modes, quadratic = in_phase(found.point, modes)
    cubic = coupling(job.engine, found.point, modes, found.slopes[:, 1].tolist())
    return modes, np.r_[cubic.ravel(), quadratic]


def _crossover(job: Job, start: Start | None) -> tuple[Neutral, Crossover]:
    """Follow the two modes' neutral curves, and return where their lowest ones first meet."""
    with job.warnings.set_aside():
        tracer = DiagramTracer(replace(job, case=job.case.replace(_ROUGH)), Control(), start, None)
        faults = tracer.run()
    curves = tracer.saved() if tracer.diagram.curves else None
    wanted, name = set(job.case.stability.modes or ()), job.case.sweep.parameter
    # On too coarse a grid one curve can be found twice, and its two copies then seem to cross.
    meetings = [
        c
        for c in (curves.crossovers if curves else ())
        if not c.jump and set(c.modes) == wanted and not _one_mode(c, job.model.rate)
    ]
    if curves is None or not meetings:
        first = sorted({point.m for point in curves.points}) if curves else []
        why = "; ".join(faults) or f"m = {' or '.join(map(str, first))} comes first throughout"
        raise ComputationError(
            f"no two neutral curves of stability.modes cross within the sweep of {name}: {why}. "
            "`vkflow neutral` shows them."
        )
    for later in meetings[1:]:
        job.warnings.add(f"the modes are neutral together again near {name} = {later.value:.4g}")
    return curves, meetings[0]


def _one_mode(crossover: Crossover, rate: float) -> bool:
    first, second = crossover.frequencies
    return len(set(crossover.modes)) == 1 and abs(first - second) < _SAME_FREQUENCY * rate


def _guess(
    job: Job, model: Model, curves: Neutral, crossover: Crossover, place: Array
) -> DoublePoint:
    """Take each eigenvector from the nearest point of its curve."""
    system, pairs = job.systems.steady(model, job.grids.level(model, FIRST_LEVEL)), []
    for m, frequency in zip(crossover.modes, crossover.frequencies, strict=True):
        nearest = min(
            (point for curve in curves.curves for point in curve.points if point.m == m),
            key=lambda point: (
                abs(point.value - crossover.value) / max(abs(crossover.value), 1)
                + abs(point.critical / crossover.critical - 1)
                + 10 * abs(point.frequency - frequency) / model.rate
            ),
        )
        point = BASIC.guess(job, system, float(place[1]), nearest.flow, Motion("steady"))
        pairs.append(BASIC.pair(point, nearest.mode, m, 1j * frequency))
    if is_one_to_two(point, pairs):
        pairs.sort(key=lambda pair: pair.m)
    return DoublePoint(place, point, tuple(pairs), np.zeros((2, 2)))
