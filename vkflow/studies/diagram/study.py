"""The `diagram` verb.

The basic branch comes first, and then one generation of branches after another, so that a branch
which ends at a bifurcation is known before another would be started there. Each rank follows its
own branch, and they meet from time to time to save. A last branch is followed by all together.
"""

import logging
import time
from dataclasses import dataclass, replace

from vkflow.errors import ComputationError, Incomplete, InputError
from vkflow.flows import base_flow, starts
from vkflow.flows.fields import size_of
from vkflow.jobs.control import (
    ON_BOUND,
    RESUME_ADVICE,
    SWEEP_KEYS,
    Control,
    resume,
    sweep_range,
)
from vkflow.jobs.grids import Size
from vkflow.jobs.job import Job
from vkflow.parallel.ranks import ALONE
from vkflow.results import Diagram, DiagramBranch, Start
from vkflow.results.branch import parent_at
from vkflow.results.diagram import AT_BOUND, CLOSED, MERGED, OPEN, UNBOUNDED
from vkflow.results.views import azimuthal_size
from vkflow.studies.branch.study import first_point
from vkflow.studies.branch.tracer import AWAY, BranchTracer, Progress
from vkflow.studies.diagram.tree import Descent, Tree

log = logging.getLogger(__name__)

# Ranks meet after this many times the longest step, so that they seldom wait for each other. That
# is no more often, and no less, than these numbers of seconds.
_STEPS_APART, _SECONDS_APART = 3.0, (5.0, 120.0)


def diagram(
    job: Job, control: Control, start: Start | None = None, previous: Diagram | None = None
) -> Diagram:
    """Follow the basic flow or a start's to `sweep.to`, and every branch that descends from it."""
    if previous is not None:
        job = resume(job, previous, (*SWEEP_KEYS, "sweep.to"))
        if (depth := job.case.sweep.depth) < previous.case.sweep.depth:
            raise InputError(
                f"cannot resume: sweep.depth = {depth} is less than the file's "
                f"{previous.case.sweep.depth}; a resumed diagram can only go deeper"
            )
    if job.case.switch.is_chosen or job.case.switch.needs_birth:
        job.warnings.add(
            "a diagram follows every branch, and not only that of switch.mode or the other keys "
            "of [switch]; `branch` follows one"
        )
    explorer = Explorer(job, control, start, previous)
    for generation in range(job.case.sweep.depth + 1):
        explorer.complete(generation)
    return explorer.ended()


@dataclass
class _Walk:
    """One branch in the hands of a rank, or of all."""

    descent: Descent
    tracer: BranchTracer
    progress: Progress | None = None


@dataclass(frozen=True)
class _Report:
    """What a rank has to tell. A branch that could not be started has only a `failure`."""

    descent: Descent
    branch: DiagramBranch | None
    size: Size | None
    failure: str | None
    longest_step: float


class Explorer:
    def __init__(
        self, job: Job, control: Control, start: Start | None, previous: Diagram | None
    ) -> None:
        self._recorded, self._control = job, control
        automatic = previous is not None and not previous.fixed_harmonics
        self._job = starts.free_harmonics(job) if automatic else job
        self._parameter, self._origin, self._goal = sweep_range(job)
        self._start, self._basic = start, previous is None or previous.basic
        self._tree = Tree.of(self._parameter, job.model, previous.branches if previous else ())
        size = previous and previous.resolution
        self._size = Size(size.radial, size.axial) if size else Size(0, 0)
        self._failures: dict[Descent, str] = {}

    def _unborn(self, generation: int) -> list[Descent]:
        return self._tree.unborn(generation, self._job.case.sweep.max_unstable)

    def _waiting(self, generation: int) -> list[Descent]:
        """Return the branches of a generation that have not ended, the begun ones first."""
        tree = self._tree
        begun = [
            descent
            for descent, branch in sorted(tree.branches.items())
            if len(descent) == generation
            and branch.end not in (AT_BOUND, MERGED, CLOSED, UNBOUNDED)
        ]
        new = self._unborn(generation) if generation else ([] if tree.branches else [()])
        return [descent for descent in begun + new if descent not in self._failures]

    def complete(self, generation: int) -> None:
        ranks, walk, seconds = self._job.ranks, None, 0.0
        by_rank: list[Descent | None] = [None] * ranks.size
        while waiting := self._waiting(generation):
            if len(waiting) == 1 or ranks.size == 1:
                if walk is None or walk.descent != waiting[0] or walk.tracer.job is not self._job:
                    walk = self._walk(waiting[0], self._job)
                self._take([self._advance(walk, 0.0)])
                continue
            free = [descent for descent in waiting if descent not in by_rank]
            by_rank = [d if d in waiting else free.pop(0) if free else None for d in by_rank]
            if (own := by_rank[ranks.rank]) is None:
                walk = None
            elif walk is None or walk.descent != own:
                walk = self._walk(own, replace(self._job, ranks=ALONE))

            def work(_: int, walk: _Walk | None = walk, seconds: float = seconds) -> _Report | None:
                return self._advance(walk, seconds) if walk else None

            reports = [report for report in ranks.share(work, range(ranks.size)) if report]
            self._take(reports)
            longest = _STEPS_APART * max(report.longest_step for report in reports)
            seconds = min(max(longest, _SECONDS_APART[0]), _SECONDS_APART[1])

    def _walk(self, descent: Descent, job: Job) -> _Walk:
        """Only the first branch may go behind the start of the sweep."""
        birth = self._tree.birth(descent) if descent else None
        parent = parent_at(birth, {self._parameter.name: birth.value}) if birth else None
        tracer = BranchTracer(job, self._parameter, self._origin, self._goal, not descent, parent)
        return _Walk(descent, tracer)

    def _begun(self, walk: _Walk) -> Progress:
        tracer, known = walk.tracer, self._tree.branches.get(walk.descent)
        if known is not None and (len(known.points) > 1 or not walk.descent):
            basic = self._basic and not walk.descent
            return tracer.resumed(known.points, known.bifurcations, known.modes_scanned, basic)
        if not walk.descent:
            progress = first_point(tracer, self._origin, self._start)
            self._basic = progress.position.kind.basic
            return progress
        log.info("switching to the branch born at %s", self._birthplace(walk.descent))
        return tracer.born(self._tree.birth(walk.descent), *walk.descent[-1][1:])

    def _birthplace(self, descent: Descent) -> str:
        return self._parameter.describe(self._parameter.q(self._tree.birth(descent).value))

    def _advance(self, walk: _Walk, seconds: float) -> _Report:
        """Take one step, and more for as long as some seconds last."""
        now, longest, failure = time.monotonic(), 0.0, None
        deadline = now + seconds
        try:
            while True:
                before = walk.progress
                walk.progress = self._begun(walk) if before is None else walk.tracer.step(before)
                longest, now = max(longest, time.monotonic() - now), time.monotonic()
                if self._end(walk) or now >= deadline:
                    break
        except ComputationError as error:
            if walk.progress is None and not self._tree.branches:
                raise
            failure = str(error).rstrip(".")
        if (progress := walk.progress) is None:
            return _Report(walk.descent, None, None, failure, longest)
        end = self._end(walk)
        if end == AT_BOUND and not walk.descent and abs(progress.q - self._goal) > ON_BOUND:
            failure = AWAY
        if failure:
            end = failure = f"it stops at {self._parameter.describe(progress.q)}: {failure}"
        position = progress.position
        kind, m, *_ = position.kind.motion(position.point)
        branch = DiagramBranch(
            kind, m, None, None, end, progress.modes_scanned, progress.points, progress.bifurcations
        )
        return _Report(walk.descent, branch, size_of(position.point), failure, longest)

    @staticmethod
    def _end(walk: _Walk) -> str:
        assert walk.progress is not None
        (low, high), q = walk.tracer.follower.bounds, walk.progress.q
        inside = low + ON_BOUND < q < high - ON_BOUND
        if walk.progress.closed or walk.progress.unbounded:
            return CLOSED if walk.progress.closed else UNBOUNDED
        return MERGED if walk.progress.merged else OPEN if inside else AT_BOUND

    def _take(self, reports: list[_Report]) -> None:
        for report in reports:
            if report.failure:
                self._failures[report.descent] = report.failure
            if report.branch is not None and report.size is not None:
                self._tree.put(report.descent, report.branch)
                self._size = max(self._size, report.size, key=lambda s: s.radial * s.axial)
        result = self._saved()
        ended = sum(branch.end != OPEN for branch in result.branches)
        depth = self._job.case.sweep.depth
        known = len(result.branches) + sum(len(self._unborn(g + 1)) for g in range(depth))
        points = sum(len(branch.points) for branch in result.branches)
        self._control.tell(
            self._job.ranks, ended / known, f"{points} points on {len(result.branches)} branches"
        )

    def ended(self) -> Diagram:
        job, basic = self._job, self._tree.branches[()]
        tails = (base_flow.tail_warnings(b.points[-1].flow) for b in self._tree.branches.values())
        job.warnings.add(*next(filter(None, tails), []))
        if basic.points[0].unstable:
            job.warnings.add(
                f"the {'basic' if self._basic else 'first'} flow is already unstable at "
                f"{self._parameter.describe(self._origin)}, "
                "so the branches that are born before that are missing"
            )
        if left := sum(len(self._tree.unborn(g + 1)) for g in range(job.case.sweep.depth)) - len(
            self._failures.keys() - self._tree.branches.keys()
        ):
            job.warnings.add(
                f"{left} branch(es) are born with more than sweep.max_unstable = "
                f"{job.case.sweep.max_unstable} growing eigenvalues, and are not followed; with a "
                f"larger one, {RESUME_ADVICE}"
            )
        faults = [
            f"the {f'branch born at {self._birthplace(d)}' if d else 'first branch'} failed: {why}"
            for d, why in self._failures.items()
        ]
        result = self._saved("; ".join(faults) or None, finished=not faults)
        if faults:
            raise Incomplete(f"{result.stopped}. All that was found is kept.", result)
        return result

    def _saved(self, stopped: str | None = None, finished: bool = False) -> Diagram:
        branches = self._tree.listed()
        azimuthal = max(azimuthal_size(branch.points[-1].flow) for branch in branches)
        result = Diagram(
            **self._recorded.header(self._size, azimuthal),
            parameter=self._parameter.name,
            finished=finished,
            stopped=stopped,
            branches=branches,
            basic=self._basic,
            fixed_harmonics=self._job.case.resolution.fixes_harmonics,
        )
        self._control.keep(self._job.ranks, result)
        return result
