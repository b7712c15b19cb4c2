"""Finds and follows the curves of a neutral diagram.

At a few *seed values* along the sweep, a search along the branch finds the threshold, and then each
mode's own first crossing. One that lies on no known curve starts a new one, which is followed both
ways, round its turns, to the ends of the sweep or to a ceiling. The lowest envelope of the curves
is then checked point by point for any other mode that grows, whose crossing starts a curve too.
Nothing depends on the direction of the sweep but the order of the answer. Curves of folds and of
bubbles start from the same seed values, and each is followed whole.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from vkflow.bifurcation.continuation import envelope
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.flows.births import of_one_mode
from vkflow.flows.search_range import SearchRange
from vkflow.jobs.control import Control, sweep_range
from vkflow.jobs.grids import Size
from vkflow.jobs.job import Job
from vkflow.jobs.plane import Plane
from vkflow.parallel.ranks import ALONE
from vkflow.results import BubbleCurve, Neutral, NeutralPoint, Start
from vkflow.results.neutral import FOLD
from vkflow.studies.neutral import bubbles, folds
from vkflow.studies.neutral.curves import AT_BOUND, StabilityMap
from vkflow.studies.neutral.points import Tasks

log = logging.getLogger(__name__)
T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class _Limits:
    # The critical mode changes about once over this distance in p.
    seed_spacing: float = 0.25
    # A spline through points this far apart in p is good to a thousandth.
    longest_step: float = 0.1
    # Where the envelope has a gap, the ceiling rises by this factor at a time.
    higher_ceiling: float = 1.25
    # Another search goes this far in p past a lost curve: more than grids differ by.
    past_failure: float = 2e-3
    # A crossover converges as the secant method does, in two or three refinements.
    most_refinements: int = 4
    # These only stop a run that would never end: each is several times what any diagram needs.
    most_nodes: int = 2000
    most_rounds: int = 12


_LIMITS = _Limits()


class DiagramTracer:
    """The diagram so far, and the rounds of tasks that complete it. A `start` is of a flow other
    than the basic one."""

    def __init__(
        self, job: Job, control: Control, start: Start | None, previous: Neutral | None
    ) -> None:
        self._job, self._control, sweep = job, control, job.case.sweep
        parameter, origin, goal = sweep_range(job)
        self._parameter, self._sought = parameter, SearchRange.of(job)
        self._order, span = (1 if goal > origin else -1), abs(goal - origin)
        self.diagram = StabilityMap(
            parameter,
            self._sought.parameter,
            (min(origin, goal), max(origin, goal)),
            rate=job.model.rate,
        )
        self._seed_values = np.linspace(
            *self.diagram.bounds, 1 + int(np.ceil(span / _LIMITS.seed_spacing))
        ).tolist()
        special = map(parameter.q, job.model.symmetric_values(parameter))
        low, high = self.diagram.bounds
        self._seed_values = sorted({*self._seed_values, *(p for p in special if low < p < high)})
        self._longest = min(span / sweep.points, _LIMITS.longest_step)
        own = job if job.case.switch.mode is None else of_one_mode(job, job.case.switch.mode)
        self._tasks = Tasks(replace(own, ranks=ALONE), parameter, self._sought, start)
        self._plane = Plane(
            self._tasks.job, parameter, self._sought.parameter, (low, high), self._longest
        )
        self.bubbles: list[BubbleCurve] = list(previous.bubbles) if previous else []
        self._limit, self._tie = (
            self._sought.limit,
            3 * job.case.stability.tolerance,
        )
        self._ceiling, self._modes, self._failures = 0.0, set[int](), list[str]()
        self._missed, self._reached = dict[float, str](), set[NeutralPoint]()
        # The search grid can put a seed a percent from its own curve.
        self._exact = dict[NeutralPoint, NeutralPoint]()
        if previous is not None:
            self.diagram.curves = list(previous.curves)
            self._ceiling, self._modes = previous.ceiling, set(previous.modes_scanned)

    def _shared(self, work: Callable[[T], U], items: Sequence[T]) -> list[U | str]:
        """Share tasks among the ranks. One that fails gives its message."""

        def attempt(item: T) -> U | str:
            try:
                return work(item)
            except ComputationError as error:
                return str(error)

        return self._job.ranks.share(attempt, items)

    def run(self) -> list[str]:
        """Complete the diagram, and return what is wrong with it."""
        firsts = self._thresholds(self._seed_values)
        self._trace_firsts(firsts)
        own = [(p, m) for p in self._seed_values for m in sorted(self._modes)]
        own = [(p, m) for p, m in own if not (self._tasks.start and p in self._missed)]
        own = [
            (p, m)
            for p, m in own
            if not any(f.m == m and f.value == self._parameter.value(p) for f in firsts)
        ]
        found = self._shared(
            lambda task: self._tasks.first_crossing(task[0], [task[1]], self._ceiling)[0],
            own if firsts else [],
        )
        for (p, m), outcome in zip(own, found, strict=False):
            if isinstance(outcome, str):
                self._job.warnings.add(
                    f"m = {m} was not followed from {self._parameter.describe(p)}: {outcome}"
                )
        self._trace([point for point in found if isinstance(point, NeutralPoint)])
        for _ in range(_LIMITS.most_rounds):
            self._search_past_failures()
            self._cut_other_flows()
            while self._ceiling < self._limit and any(
                s.arc is None for s in self.diagram.stretches()
            ):
                self._ceiling = min(_LIMITS.higher_ceiling * self._ceiling, self._limit)
                self._trace([])
            self._refine_crossovers()
            if not self._check():
                break
        else:
            self._failures.append("new modes kept appearing below the envelope")
        if self._job.case.sweep.bubbles:
            self._trace_bubbles()
        faults = self.diagram.faults()
        if faults and self._ceiling >= self._limit:
            faults[-1] += f" (the search ends at {self._sought.key} = {self._limit:g})"
        missed = list(self._missed.values()) if faults else []
        return list(dict.fromkeys(self._failures + missed)) + faults

    def _thresholds(self, values: Sequence[float]) -> list[NeutralPoint]:
        """Return the rough thresholds at some seed values, and raise the ceiling above them."""
        log.info("finding the threshold at %s", ", ".join(map(self._parameter.describe, values)))
        points = []
        outcomes = self._shared(lambda p: self._tasks.first_crossing(p, None, self._limit), values)
        for p, outcome in zip(values, outcomes, strict=True):
            if isinstance(outcome, str):
                # A start's flow need not exist here, and curves from elsewhere may cover this.
                self._missed[p] = f"at {self._parameter.describe(p)}, {outcome}"
                self._failures += [] if self._tasks.start else [self._missed[p]]
                continue
            point, modes = outcome
            self._modes.update(modes)
            height = self._job.case.sweep.ceiling * abs(point.critical) if point else self._limit
            self._ceiling = min(max(self._ceiling, height), self._limit)
            points += [point] if point else []
        self._ceiling = self._ceiling or self._limit
        return points

    def _search_past_failures(self) -> None:
        """Where the lowest curve is lost, a fold may have taken over as the threshold."""
        diagram, values = self.diagram, []
        for i, end in diagram.failed_ends():
            p = diagram.places(diagram.curves[i].points)[:: 2 * end - 1, 0]
            beyond = float(p[-1] + np.sign(p[-1] - p[0]) * _LIMITS.past_failure)
            inside = diagram.bounds[0] < beyond < diagram.bounds[1]
            values += [beyond] if inside and beyond not in self._seed_values else []
        if values:
            self._seed_values += values
            self._trace_firsts(self._thresholds(values))

    def _cut_other_flows(self) -> None:
        """Past a fold or a symmetry, a neutral curve can pass to a flow that was not asked for."""
        diagram, reached = self.diagram, self._reached
        while True:
            nodes = {diagram.curves[i].points[n]: (i, n) for i, n in diagram.lowest_nodes(0.0)}
            points = [point for point in nodes if point.kind != FOLD and point not in reached]
            answers = self._shared(self._tasks.is_reached, points)
            beyond = [point for point, own in zip(points, answers, strict=True) if not own]
            reached |= set(points) - set(beyond)
            if not beyond:
                break
            pairs = [
                (neighbour, point)
                for point in beyond
                for i, n in [nodes[point]]
                for neighbour in diagram.curves[i].points[max(n - 1, 0) : n + 2]
                if neighbour in reached
            ]
            edges = self._shared(lambda pair: self._tasks.last_reached(*pair), pairs)
            last = {
                pair: edge
                for pair, edge in zip(pairs, edges, strict=True)
                if isinstance(edge, NeutralPoint)
            }
            reached |= set(last.values())
            for place in sorted((nodes[point] for point in beyond), reverse=True):
                diagram.cut(*place, last)
        diagram.excuse_lost_ends()

    def _is_traced(self, rough: NeutralPoint) -> bool:
        return self.diagram.has(self._exact.get(rough, rough))

    def _height(self, point: NeutralPoint, digits: int) -> str:
        critical = self._sought.parameter
        return critical.describe(critical.q(point.critical), digits)

    def _trace_firsts(self, thresholds: list[NeutralPoint]) -> None:
        """Trace from thresholds. The envelope is wrong wherever one of them starts no curve."""
        self._trace(thresholds)
        self._failures += [
            f"at {self._parameter.name} = {point.value:g} the threshold is near "
            f"{self._height(point, 5)}, with m = {point.m}, but no curve could be followed from it"
            for point in thresholds
            if not self._is_traced(point)
        ]

    def _trace(self, rough: list[NeutralPoint]) -> None:
        """Follow every open end, and the curves through some rough points: one for each m at a
        time, since the others may turn out to lie on it."""
        diagram = self.diagram
        diagram.reopen(self._ceiling)
        rough = [point for point in rough if not self._trace_folds(point)]
        while (ends := diagram.open_ends()) or rough:
            busy = {diagram.curves[i].m for i, _ in ends}
            waiting = {point.m: point for point in rough[::-1] if point.m not in busy}
            rough = [point for point in rough if point is not waiting.get(point.m)]
            seeds = [point for point in waiting.values() if not diagram.has(point)]
            tasks: list[tuple[int, int] | NeutralPoint] = [*ends, *seeds]
            outcomes = self._shared(self._advance, tasks)
            for (index, end), outcome in zip(ends, outcomes, strict=False):
                diagram.extend(index, end, outcome, self._ceiling)
            for seed, outcome in zip(seeds, outcomes[len(ends) :], strict=True):
                if isinstance(outcome, str):
                    self._job.warnings.add(
                        f"a curve of m = {seed.m} could not be started: {outcome}"
                    )
                    continue
                self._exact[seed] = outcome
                if not diagram.has(outcome):
                    diagram.start(outcome)
            if outcomes and diagram.curves:
                self.saved()

    def _trace_folds(self, seed: NeutralPoint) -> bool:
        """Follow the folds that start at a point, if any do, and return whether."""
        try:
            if not folds.starts_folds(self._plane, seed):
                return False
            if self.diagram.has(seed):
                return True
            self.diagram.curves += folds.fold_curves(
                self._plane, seed, self._ceiling, self._tasks.meets
            )
        except ComputationError as error:
            self._job.warnings.add(f"a curve of m = {seed.m} could not be started: {error}")
            return True
        if seed.kind != FOLD:
            self._job.warnings.add(
                f"at {self._parameter.name} = {seed.value:g} alone there is a pitchfork, near "
                f"{self._height(seed, 4)}. On either side it opens into a curve of folds."
            )
        self.saved()
        return True

    def _trace_bubbles(self) -> None:
        plane, ceiling = bubbles.with_axis_resolved(self._plane), self._ceiling
        log.info("finding where bubbles appear on the axis")
        searches = self._shared(lambda p: bubbles.events(plane, p, ceiling), self._seed_values)
        self._failures += [f"bubbles may be missing: {s}" for s in searches if isinstance(s, str)]
        events = [event for found in searches if not isinstance(found, str) for event in found]
        for curve in bubbles.new_curves(plane, events, ceiling, self.bubbles, self._shared):
            self.bubbles.append(curve)
            self.saved()

    def _advance(self, task: tuple[int, int] | NeutralPoint) -> NeutralPoint | str:
        if isinstance(task, NeutralPoint):
            return self._tasks.exact(task)
        points, side = self.diagram.curves[task[0]].points, 1 if task[1] else -1
        if len(points) > _LIMITS.most_nodes:
            raise ConvergenceError(f"it has {_LIMITS.most_nodes} points")
        point = self._tasks.extend(points[::side], side, self._longest, self.diagram.bounds)
        return point or AT_BOUND

    def _refine_crossovers(self) -> None:
        """Compute both curves where their splines meet, until they meet there to the tolerance."""
        diagram = self.diagram
        for _ in range(_LIMITS.most_refinements):
            tasks: dict[int, tuple[float, float]] = {}
            for before, after in diagram.switches():
                arcs, p = [s.arc for s in (before, after) if s.arc], before.high
                for arc in [] if envelope.is_jump(before, after) else arcs:
                    if diagram.curves[arc.curve].of_folds:
                        continue  # a curve of folds is left to its spline
                    place = arc.place_at(p)
                    node = diagram.places(diagram.curves[arc.curve].points)[round(place)]
                    # A spline is exact at a node, and its slope is good to a percent.
                    # An arc that stops short of a corner has no height there.
                    if 10 * self._tie < np.hypot(node[0] - p, node[1] - arc.height(p)) < np.inf:
                        tasks.setdefault(arc.curve, (place, p))
            if not tasks:
                return

            def compute(index: int, tasks: dict[int, tuple[float, float]] = tasks) -> NeutralPoint:
                place, p = tasks[index]
                return self._tasks.at(diagram.curves[index].points[int(place) : int(place) + 2], p)

            for index, point in zip(tasks, self._shared(compute, list(tasks)), strict=True):
                if isinstance(point, NeutralPoint):
                    diagram.put(index, tasks[index][0], point)
            self.saved()

    def _check(self) -> bool:
        """Confirm the envelope's new points, and return whether that changed the diagram."""
        diagram, modes, ranks = self.diagram, sorted(self._modes), self._job.ranks
        nodes = [
            (i, n)
            for i, n in diagram.lowest_nodes(self._tie)
            if not diagram.curves[i].points[n].checked
        ]
        for first in range(0, len(nodes), 2 * ranks.size * ranks.cores):
            batch = nodes[first : first + 2 * ranks.size * ranks.cores]
            points = [diagram.curves[i].points[n] for i, n in batch]
            competitors = self._shared(lambda point: self._tasks.competitor(point, modes), points)
            for (i, n), point, competitor in zip(batch, points, competitors, strict=True):
                if isinstance(competitor, str):
                    where = self._parameter.describe(self._parameter.q(point.value))
                    self._failures.append(
                        f"the point at {where} could not be confirmed: {competitor}"
                    )
                elif competitor is not None and not self._is_traced(competitor):
                    self._trace_firsts([competitor])
                    if self._is_traced(competitor):
                        return True
                else:
                    diagram.put(i, n, replace(point, checked=True))
            self.saved()
        return False

    def saved(self, stopped: str | None = None, finished: bool = False) -> Neutral:
        diagram, order = self.diagram, self._order
        points = [diagram.curves[i].points[n] for i, n in diagram.lowest_nodes(self._tie)]
        crossovers = [
            replace(c, modes=c.modes[::order], frequencies=c.frequencies[::order])
            for c in diagram.crossovers(self._plane)[::order]
        ]
        sizes = [point.resolution for curve in diagram.curves for point in curve.points]
        sizes += [point.resolution for curve in self.bubbles for point in curve.points]
        result = Neutral(
            **self._job.header(Size(max(s.radial for s in sizes), max(s.axial for s in sizes))),
            parameter=self._parameter.name,
            critical_parameter=self._sought.parameter.name,
            finished=finished,
            stopped=stopped,
            ceiling=self._ceiling,
            modes_scanned=tuple(sorted(self._modes)),
            points=tuple(points[::order]),
            crossovers=tuple(crossovers),
            curves=tuple(diagram.curves),
            bubbles=tuple(self.bubbles),
            basic=self._tasks.start is None,
        )
        self._control.keep(self._job.ranks, result)
        covered = sum(s.high - s.low for s in diagram.stretches() if s.arc) / np.ptp(diagram.bounds)
        checked = np.mean([point.checked for point in points]) if points else 0.0
        self._control.tell(
            self._job.ranks,
            float(covered + checked) / 2,
            f"{len(sizes)} points on {len(diagram.curves)} curves",
        )
        return result
