"""The `neutral` verb."""

from dataclasses import replace

from vkflow.case import parameters
from vkflow.errors import ComputationError, Incomplete, InputError
from vkflow.flows.search_range import SearchRange, secondary_start
from vkflow.jobs.control import SWEEP_KEYS, Control, resume
from vkflow.jobs.job import Job
from vkflow.results import Neutral, Start
from vkflow.results.views import Frame
from vkflow.studies.neutral.tracer import DiagramTracer


def neutral(
    job: Job, control: Control, start: Start | None = None, previous: Neutral | None = None
) -> Neutral:
    """Follow the thresholds of the basic flow, or of a start's, from the case's own value of the
    parameter to `sweep.to`."""
    if previous is not None:
        job = resume(
            job,
            previous,
            (*SWEEP_KEYS, "sweep.to"),
            (parameters.KEYS[job.case.stability.parameter],),
        )
        if previous.finished and previous.case.sweep.bubbles >= job.case.sweep.bubbles:
            return previous
        start = None if previous.basic else _own_start(previous)
    else:
        if start is not None and start.bifurcation is not None:
            job = replace(job, case=job.case.replace({"stability.modes": [start.bifurcation.m]}))
        start = secondary_start(job, SearchRange.of(job), start)
    if start is not None and job.case.sweep.bubbles:
        raise InputError("sweep.bubbles is for the basic flow, and time.start is another")
    tracer = DiagramTracer(job, control, start, previous)
    faults = tracer.run()
    if not tracer.diagram.curves and not tracer.bubbles:
        raise ComputationError("; ".join(faults))
    result = tracer.saved("; ".join(faults) or None, finished=not faults)
    if faults:
        raise Incomplete(
            f"{result.stopped}. The {len(result.points)} points found are kept.", result
        )
    return result


def _own_start(previous: Neutral) -> Start:
    """Return a stored point as a start, so that a resumed run needs no other file."""
    point = previous.curves[0].points[0]
    place = {previous.parameter: point.value, previous.critical_parameter: point.critical}
    return Start(Frame(point.flow, place, solved="secondary"))
