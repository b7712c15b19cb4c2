"""The `branch` verb."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import arclength, branches
from vkflow.bifurcation.continuation.arclength import Heading
from vkflow.bifurcation.continuation.corrector import Direction
from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.continuation.detector import crossings_of_step
from vkflow.bifurcation.continuation.samples import Sample, StabilityAnalysis
from vkflow.bifurcation.system import Point
from vkflow.errors import ComputationError, Incomplete, InputError
from vkflow.fields.axis import AxisFlow
from vkflow.fields.field import Field
from vkflow.results import Bifurcation, Branch, BranchPoint, BubbleEvent
from vkflow.studies.branch.bubbles import bubble_events, last_sure_signs
from vkflow.studies.common import base_flow
from vkflow.studies.common.control import SWEEP_KEYS, Control, resume, sweep_range
from vkflow.studies.common.critical import certified, refined
from vkflow.studies.common.fields import flow_field, mode_field, size_of, system_of
from vkflow.studies.common.grids import Level
from vkflow.studies.common.job import Job, on_finer_grids

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    # Points are not refined, so they are computed on a level that is good to about 1e-4.
    level: float = 1.5
    # Tight enough for the stagnation points, where the velocity is a millionth of the walls'.
    residual: float = 1e-10
    # Eigenvectors can be matched across a step of this length in q.
    longest_step: float = 0.2
    # So many decaying eigenvalues of each mode are followed, since any of them may grow next.
    stable_pairs: int = 3
    # A branch that turns back is followed this far behind its start, or half the sweep if more.
    retreat: float = 0.3
    # Twice the most that sweep.points can ask for.
    most_points: int = 2000


_LIMITS = _Limits()
# A stored value has 14 digits, so a resumed branch may be this far from a goal that it reached.
_ARRIVED = 1e-12


def branch(
    job: Job, control: Control, start: Field | None = None, previous: Branch | None = None
) -> Branch:
    """Follow the steady state from the case's own parameters to `sweep.to`."""
    if previous is not None:
        job = resume(job, previous, SWEEP_KEYS)
        earlier, goal = previous.case["sweep.to"], job.case["sweep.to"]
        if (goal - earlier) * (earlier - job.model[previous.parameter]) < 0:
            raise InputError(
                f"cannot resume: sweep.to = {goal:g} falls short of the file's {earlier:g}; a "
                "resumed branch can only go further"
            )
    tracer = BranchTracer(job, control)
    return tracer.run(tracer.begin(start) if previous is None else tracer.take_over(previous))


@dataclass(frozen=True)
class Progress:
    """A branch as far as it has been followed, with its last one or two samples."""

    heading: Heading[Point]
    level: Level
    samples: tuple[Sample, ...]
    points: tuple[BranchPoint, ...]
    axis_signs: Array
    bifurcations: tuple[Bifurcation, ...] = ()
    bubbles: tuple[BubbleEvent, ...] = ()


class BranchTracer:
    def __init__(self, job: Job, control: Control) -> None:
        self._job, self._control, sweep = job, control, job.case.sweep
        self._parameter, self._origin, self._goal = sweep_range(job)
        span = self._goal - self._origin
        behind = self._origin - float(np.copysign(max(abs(span) / 2, _LIMITS.retreat), span))
        self._bounds = min(behind, self._goal), max(behind, self._goal)
        self._longest = min(abs(span) / sweep.points, _LIMITS.longest_step)
        self._analysis = StabilityAnalysis(job.engine, job.scan(job.model), _LIMITS.stable_pairs)

    def begin(self, start: Field | None) -> Progress:
        job, level = self._job, self._level(self._job, self._origin)
        point = base_flow.on_level(
            job, job.model, level, base_flow.first_guess(job, job.model, start)
        )
        heading = self._set_out([replace(point, q=self._origin)], level)
        sample = self._analysis.sample(heading.point)
        first = self._listed(sample)
        return Progress(heading, level, (sample,), (first,), last_sure_signs([first.flow]))

    def take_over(self, stored: Branch) -> Progress:
        job, parameter = self._job, self._parameter
        self._analysis.scan.modes[:] = stored.modes_scanned
        level, last = self._level(job, parameter.q(stored.points[-1].value)), []
        for point in stored.points[-2:]:
            q = parameter.q(point.value)
            guess = base_flow.from_field(job, job.model.at(parameter, q), level, point.flow)
            last.append(replace(guess, q=q))
        arrived = abs(last[-1].q - self._goal) <= _ARRIVED
        heading = self._set_out(last[-1:] if arrived else last, level)
        samples = (self._analysis.sample(heading.point),)
        signs = last_sure_signs(point.flow for point in stored.points)
        return Progress(
            heading, level, samples, stored.points, signs, stored.bifurcations, stored.bubbles
        )

    def run(self, progress: Progress) -> Branch:
        self._saved(progress)
        while abs(progress.heading.point.q - self._goal) > _ARRIVED:
            try:
                if progress.heading.point.q in self._bounds:
                    raise ComputationError("it has turned back, far behind its start")
                if len(progress.points) > _LIMITS.most_points:
                    raise ComputationError(
                        f"it has {len(progress.points)} points, and may be a loop"
                    )
                progress = on_finer_grids(self._job, partial(self._step, progress))
            except ComputationError as error:
                where = self._parameter.describe(progress.heading.point.q)
                result = self._saved(progress, f"the branch stops at {where}: {error}".rstrip("."))
                raise Incomplete(
                    f"{result.stopped}. Its {len(result.points)} points are kept.", result
                ) from None
            self._saved(progress)
            q = progress.heading.point.q
            done = (q - self._origin) / (self._goal - self._origin)
            self._control.progress(done, self._parameter.describe(q))
        return self._saved(progress, finished=True)

    def _level(self, job: Job, q: float) -> Level:
        return job.grids.level(job.model.at(self._parameter, q), _LIMITS.level)

    def _branch(self, level: Level) -> branches.Branch:
        job = self._job
        return branches.Branch(
            job.engine, job.family(job.model, self._parameter, level), _LIMITS.residual
        )

    def _set_out(self, last: list[Point], level: Level) -> Heading[Point]:
        forward = (
            Direction.between(*last)
            if len(last) > 1
            else Direction(None, self._goal - self._origin)
        )
        return self._branch(level).set_out(last[-1], forward, self._longest / 2)

    def _step(self, before: Progress, job: Job) -> Progress:
        """Take one step, and find all that lies on it."""
        heading, parameter = before.heading, self._parameter
        level = self._level(job, heading.point.q + self._longest / 2 * heading.tangent.q)
        curve = self._branch(level)
        if level != before.level:
            heading = curve.set_out(heading.point, heading.tangent, heading.step)
        heading = arclength.advance(curve, heading, self._longest, self._bounds)
        self._analysis.scan.extend_to(system_of(heading.point).model.highest_mode())
        start, end = before.samples[-1], self._analysis.sample(heading.point)
        points, found = list(before.points), []
        for item in crossings_of_step(self._analysis, curve, before.samples, end):
            if isinstance(item, Sample):
                points.append(self._listed(item))
            else:
                found.append(self._bifurcation(job, item, len(points) - 1))
        if heading.tangent.q * before.heading.tangent.q < 0 and all(
            b.kind != "fold" for b in found
        ):
            job.warnings.add(
                f"the branch turns back near {parameter.describe(heading.point.q)} with no "
                "crossing of the scanned modes: it meets another branch, or m = 0 is not scanned"
            )
        accuracy = max(job.case.stability.tolerance, 1e-6)
        changes = bubble_events(
            curve, [s.point for s in (*before.samples, end)], before.axis_signs, accuracy
        )
        bubbles = [
            BubbleEvent(parameter.value(q), "appears" if after > earlier else "vanishes", after)
            for q, earlier, after in changes
        ]
        return Progress(
            heading,
            level,
            (start, end),
            tuple(points),
            last_sure_signs([points[-1].flow], before.axis_signs),
            (*before.bifurcations, *found),
            (*before.bubbles, *bubbles),
        )

    def _listed(self, sample: Sample) -> BranchPoint:
        flow, value = flow_field(sample.point), self._parameter.value(sample.point.q)
        zeros = AxisFlow.of(flow).zeros()[0]
        return BranchPoint(value, flow.kinetic_energy(), len(sample.unstable), zeros, flow)

    def _bifurcation(self, job: Job, rough: Crossing, after: int) -> Bifurcation:
        parameter, converged = self._parameter, refined(job, job.model, self._parameter, rough)
        crossing, errors = certified(job, converged.result), converged.errors
        kind = "fold" if rough.fold else "hopf" if crossing.frequency else "steady"
        m, flow = crossing.pair.m, flow_field(crossing.point)
        log.info("%s bifurcation of m = %d at %s", kind, m, parameter.describe(crossing.q))
        return Bifurcation(
            parameter.value(crossing.q),
            None if errors is None else parameter.error(crossing.q, float(errors[0])),
            m,
            float(crossing.frequency),
            kind,
            flow.kinetic_energy(),
            after,
            flow,
            mode_field(crossing.point, crossing.pair),
        )

    def _saved(
        self, progress: Progress, stopped: str | None = None, finished: bool = False
    ) -> Branch:
        if finished or stopped:
            self._job.warnings.add(*base_flow.tail_warnings(progress.points[-1].flow))
        result = Branch(
            **self._job.header(size_of(progress.heading.point)),
            parameter=self._parameter.name,
            finished=finished,
            stopped=stopped,
            modes_scanned=tuple(self._analysis.scan.modes),
            points=progress.points,
            bifurcations=progress.bifurcations,
            bubbles=progress.bubbles,
        )
        self._control.keep(self._job.ranks, result)
        return result
