"""What a smoothing or a gap does to a threshold: the sharp corner's, less the one found."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vkflow.bifurcation.continuation.crossing import Crossing, locate
from vkflow.bifurcation.continuation.samples import StabilityAnalysis
from vkflow.bifurcation.system import Point
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.flows.critical import Critical, accuracy
from vkflow.flows.fields import size_of, system_of
from vkflow.jobs.job import Job

log = logging.getLogger(__name__)

# A crossing that moves further than this in q may have changed places with one that was not near,
# so the sharp corner gets a search of its own. So large a shift also gets a warning.
LARGE_SHIFT = 0.02
# A change of the flow moves a growth rate by less than this many times its r.m.s. velocity.
_NON_NORMAL = 10.0


def corner_shift(job: Job, found: Critical, search: Callable[[Job], Crossing]) -> float | None:
    """`search` finds the same kind of crossing anew, for another job."""
    parameter, sharp = found.parameter, found.model.with_sharp_corners()
    if parameter.name == "delta":
        return None
    if sharp == found.model:
        return 0.0
    log.info("finding the threshold of a sharp corner")
    case = job.case.replace({"resolution.formulation": "galerkin"})
    sharp_job = replace(job, case=case, model=sharp)
    try:
        with job.warnings.set_aside():
            q = _nearby(sharp_job, found)
            q = search(sharp_job).q if q is None else q
    except ComputationError as error:
        job.warnings.add(f"there is no corner_shift, because with a sharp corner {error}")
        return None
    value = parameter.exact_value(found.crossing.q)
    shift = parameter.exact_value(q) - value
    if abs(q - found.crossing.q) > LARGE_SHIFT and case.corner.profile not in ("gap", "table"):
        share = f" ({shift / value:+.0%})" if parameter.logarithmic else ""
        job.warnings.add(
            f"the corner's smoothing matters here: a sharp corner would move the threshold by "
            f"{float(f'{shift:.2g}'):+g}{share}, and may change m. For a rig, state corner.gap in "
            "place of corner.delta or corner.mu."
        )
    return shift


def _nearby(job: Job, found: Critical) -> float | None:
    """Return the q of the same crossing in the job's model, if it is close and still the first."""
    old, source = found.crossing, system_of(found.crossing.point)
    model = job.model.at(found.parameter, old.point.q)
    level = job.grids.with_coarse(model, size_of(old.point), "galerkin")
    system, family = job.systems.steady(model, level), job.family(model, found.parameter, level)
    guess = replace(
        old,
        point=Point(old.point.q, system, system.with_own_stokes_flow(source, old.point.x)),
        pair=old.pair.moved(source, system),
        normal=old.normal.moved(old.point, system),
    )
    analysis = StabilityAnalysis(job.engine, job.scan(job.model))
    try:
        crossing = locate(job.engine, family, guess, accuracy(job), LARGE_SHIFT)
        reach = _NON_NORMAL * system.rate * np.linalg.norm(crossing.point.x - guess.point.x)
        close = [pair.m for pair in found.leading if pair.growth > -reach]
        sample = analysis.at_crossing(crossing, close)
    except ConvergenceError:
        return None
    return None if sample.unstable else crossing.q
