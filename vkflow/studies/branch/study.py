"""The `branch` verb."""

from dataclasses import dataclass, replace

from vkflow.errors import ComputationError, Incomplete, InputError
from vkflow.flows import base_flow, births, starts
from vkflow.flows.fields import size_of
from vkflow.flows.kinds.flow import BASIC, Kind
from vkflow.jobs.control import ON_BOUND, SWEEP_KEYS, Control, resume, sweep_range
from vkflow.jobs.job import Job
from vkflow.physics.parameters import Parameter
from vkflow.results import Bifurcation, Branch, Parent, Start
from vkflow.results.branch import ENDINGS, event_words, parent_at
from vkflow.results.views import azimuthal_size
from vkflow.studies.branch.tracer import AWAY, BranchTracer, Progress


def branch(
    job: Job, control: Control, start: Start | None = None, previous: Branch | None = None
) -> Branch:
    """Follow a flow from the case's own parameters, or from a bifurcation, to `sweep.to`."""
    if previous is not None:
        return _resumed(job, control, previous)
    parameter, birth = job.parameter("sweep.parameter"), None
    if start is not None and start.bifurcation is not None:
        births.check_bears_branch(start.bifurcation)
        birth = births.stored_in_place(job, start, parameter)
    elif job.case.switch.is_chosen:
        birth = _chosen(job, parameter, start)
    elif key := job.case.switch.needs_birth:
        raise InputError(f"{key} needs a bifurcation: set switch.mode, or give --bifurcation")
    run = _Run.of(job, job, control, birth, start.frame.parent if start else None)
    if birth is not None:
        return run.finish(run.born(birth))
    return run.finish(first_point(run.tracer, run.origin, start))


def _chosen(job: Job, parameter: Parameter, start: Start | None) -> Bifurcation:
    if parameter.name != job.case.stability.parameter:
        raise InputError(
            f"`switch` names a bifurcation in {job.case.stability.parameter}, but sweep.parameter "
            f"is {parameter.name}. Store the flow with `secondary`, and start from that file."
        )
    return births.searched_for(job, start).bifurcation


def first_point(tracer: BranchTracer, origin: float, start: Start | None) -> Progress:
    """Begin a branch at q = `origin`, with the basic flow or with a start's."""
    job = tracer.job
    if start is not None and start.frame.solved == "secondary":
        flow = starts.stored_flow(job, start).flow
        return tracer.at(flow.kind, replace(flow.point, q=origin))
    level = tracer.follower.level_at(BASIC, origin)
    point = base_flow.with_flow(job, job.model, start, lambda flow: flow.on(level))
    basic = start is None or start.is_basic_threshold or base_flow.is_basic(job, point)
    return tracer.at(Kind(basic=basic), replace(point, q=origin))


def _resumed(job: Job, control: Control, previous: Branch) -> Branch:
    recorded = job = resume(job, previous, SWEEP_KEYS)
    earlier, goal, birth = previous.case["sweep.to"], job.case["sweep.to"], previous.birth
    if (goal - earlier) * (earlier - (birth.value if birth else job.model[previous.parameter])) < 0:
        raise InputError(
            f"cannot resume: sweep.to = {goal:g} falls short of the file's {earlier:g}; a "
            "resumed branch can only go further"
        )
    if previous.closed or (previous.bifurcations and previous.bifurcations[-1].kind in ENDINGS):
        return previous
    if not previous.fixed_harmonics:
        job = starts.free_harmonics(job)
    run, points = _Run.of(job, recorded, control, birth, previous.parent), previous.points
    if birth is not None and len(points) == 1:
        return run.finish(run.born(birth))
    arrived = abs(run.tracer.follower.parameter.q(points[-1].value) - run.tracer.goal) <= ON_BOUND
    progress = run.tracer.resumed(
        points, previous.bifurcations, previous.modes_scanned, previous.basic, arrived
    )
    return run.finish(replace(progress, bubbles=previous.bubbles))


@dataclass(frozen=True)
class _Run:
    """`recorded` is the job with the case as the caller gave it."""

    tracer: BranchTracer
    recorded: Job
    control: Control
    origin: float
    birth: Bifurcation | None
    parent: Parent | None

    @staticmethod
    def of(
        job: Job, recorded: Job, control: Control, birth: Bifurcation | None, parent: Parent | None
    ) -> "_Run":
        if birth is not None:
            name = job.parameter("sweep.parameter").name
            job = replace(job, model=job.model.varied(**{name: birth.value}))
            parent = parent_at(birth, {name: birth.value})
        parameter, origin, goal = sweep_range(job)
        tracer = BranchTracer(job, parameter, origin, goal, parent=parent)
        return _Run(tracer, recorded, control, origin, birth, parent)

    def born(self, birth: Bifurcation) -> Progress:
        switch = self.tracer.job.case.switch
        return self.tracer.born(birth, switch.half, switch.standing)

    def finish(self, progress: Progress) -> Branch:
        tracer, parameter = self.tracer, self.tracer.follower.parameter
        self._saved(progress)
        sense = 1 if tracer.goal > self.origin else -1
        while sense * (tracer.goal - progress.q) > ON_BOUND and not (
            progress.merged or progress.closed or progress.unbounded
        ):
            try:
                if progress.q in tracer.follower.bounds:
                    raise ComputationError(AWAY)
                progress = tracer.step(progress)
            except ComputationError as error:
                where = parameter.describe(progress.q)
                result = self._saved(progress, f"the branch stops at {where}: {error}".rstrip("."))
                raise Incomplete(
                    f"{result.stopped}. Its {len(result.points)} points are kept.", result
                ) from None
            self._saved(progress)
            done = (progress.q - self.origin) / (tracer.goal - self.origin)
            self.control.tell(self.recorded.ranks, done, parameter.describe(progress.q))
        reason = (
            event_words(progress.bifurcations[-1], parameter.name) if progress.unbounded else None
        )
        return self._saved(progress, reason, finished=True)

    def _saved(
        self, progress: Progress, stopped: str | None = None, finished: bool = False
    ) -> Branch:
        job, position, flow = self.recorded, progress.position, progress.points[-1].flow
        if finished or stopped:
            job.warnings.add(*base_flow.tail_warnings(flow))
        motion = position.flow.motion
        result = Branch(
            **job.header(size_of(position.point), azimuthal_size(flow)),
            parameter=self.tracer.follower.parameter.name,
            finished=finished,
            stopped=stopped,
            modes_scanned=progress.modes_scanned,
            points=progress.points,
            bifurcations=progress.bifurcations,
            bubbles=progress.bubbles,
            kind=motion.kind,
            m=motion.m,
            basic=position.kind.basic,
            birth=self.birth,
            closed=progress.closed,
            parent=self.parent,
            fixed_harmonics=self.tracer.job.case.resolution.fixes_harmonics,
        )
        self.control.keep(job.ranks, result)
        return result
