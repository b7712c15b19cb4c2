"""The first crossing of any scanned mode along a branch that starts stable.

The search steps along the branch and samples the modes, each as often as its decay rate demands.
After each step the detector rules out an instability between the samples, or closes in on the
first. A growth rate is smooth along the branch, and not always in the parameter. So wherever the
tracer needs careful steps, samples are spaced by their length along it, and at each of its bends.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile

from vkflow.bifurcation.continuation import bumps, tracer
from vkflow.bifurcation.continuation.arclength import Heading
from vkflow.bifurcation.continuation.branches import QUICK, SolutionCurve
from vkflow.bifurcation.continuation.census import census
from vkflow.bifurcation.continuation.corrector import Direction
from vkflow.bifurcation.continuation.crossing import Crossing, fold_in_knee
from vkflow.bifurcation.continuation.detector import CrossingDetector, NotSmooth
from vkflow.bifurcation.continuation.samples import StabilityAnalysis, StabilitySample
from vkflow.bifurcation.eigen.modes import competes_with
from vkflow.bifurcation.system import Family, Point
from vkflow.errors import ComputationError, ConvergenceError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    """Distances are along the branch, which on a smooth stretch is in q."""

    # A grid serves for about this long a step, and shorter ones are left to the detector.
    longest_step: float = 0.9
    shortest_step: float = 0.1
    # A sample's cost grows as the cube of its size, and so overshooting is dear. From a state of
    # this many unknowns on, the longest step shrinks in proportion, down to `dear_step`.
    cheap_size: int = 1100
    dear_step: float = 0.22
    # From this many unknowns on, examining a mode takes far longer than starting a worker.
    shared_size: int = 2000
    # A step aims this far past a predicted crossing, so as to bracket it at once.
    overshoot: float = 0.05
    # An instability narrower than this is below what the coarse model can see.
    closest_samples: float = 4e-3
    # The accuracy of a crossing, which is a fifth of the error of the search's grids, and the
    # residual of a state that allows it.
    accuracy: float = 2e-4
    residual: float = 2e-6
    # The branch turns by no more than this angle between two samples.
    bend: float = 0.6
    # A flow that is stable again within this distance in q of its threshold is worth a remark.
    soon: float = 0.1
    # A search takes some tens of samples. Ten times that means that it is going in circles.
    most_rounds: int = 400
    # The trend of this many of the highest modes tells an automatic scan whether to widen.
    highest_modes: int = 3


_LIMITS = _Limits()
RESIDUAL = _LIMITS.residual


@dataclass
class _Passage:
    """A stretch of careful steps on one grid, beyond q = `start`. `last` is the latest point that
    has been taken from its `samples`."""

    start: float
    goal: float
    branch: SolutionCurve
    samples: Iterator[StabilitySample]
    last: Point | None = None


class OnsetSearch:
    """`families(q)` is a family that is resolved up to q, and `describe` puts a q in words.
    An automatic scan reaches at least `highest_mode(q)`. If the crossing or the limit will be
    `checked` for growing modes, those that are far from growing are not examined there.

    The search goes on from `samples`, and keeps that list up to date. So after a failure another
    search can go on, with finer grids, from those that `stable` returns.
    """

    def __init__(
        self,
        analysis: StabilityAnalysis,
        families: Callable[[float], Family],
        samples: list[StabilitySample],
        describe: Callable[[float], str] = "{:g}".format,
        highest_mode: Callable[[float], int] = lambda q: 0,
        checked: bool = False,
    ) -> None:
        self._analysis, self._families, self._describe = analysis, families, describe
        self._highest_mode, self._checked, self._stops = highest_mode, checked, list[float]()
        self._samples, start, self._passages = samples, samples[0], list[_Passage]()
        self._detector = CrossingDetector(
            analysis, self._branch, self._samples, False, _LIMITS.closest_samples, _LIMITS.accuracy
        )
        if start.unstable:
            raise ComputationError(
                f"the flow is already unstable at {describe(start.point.q)}, to m = "
                f"{start.unstable[0].m}; a search must start where it is stable"
            )

    def first_crossing(self, limit: float) -> Crossing | None:
        """Return the first crossing up to q = `limit`."""
        for _ in range(_LIMITS.most_rounds):
            last = self._samples[-1]
            if not last.unstable and (due := self._due(limit)):
                self._complete(due, limit)
            elif (not last.unstable and self._widened()) or self._closed_in():
                continue
            elif crossing := last.crossing:
                log.info("m = %d crosses near %s", crossing.pair.m, self._describe(crossing.q))
                return crossing
            elif last.point.q >= limit:
                return None
            else:
                self._go_on(limit)
        raise ConvergenceError("the search for the first crossing did not settle")

    def _closed_in(self) -> bool:
        """Where a quick step proves to have passed over a bend, go back and stop short there."""
        try:
            return self._detector.close_in()
        except NotSmooth as error:
            del self._samples[self._samples.index(error.start) + 1 :]
            self._stops.append(error.q)
            return True

    def near_misses(self, margin: float) -> list[tuple[int, float, float, bool]]:
        """Return (m, q, growth rate, certain) wherever a mode peaked within `margin` of neutral. If
        that was a real eigenvalue of m = 0, the tracer has made certain that it does not grow."""
        found = []
        for m in self._analysis.scan.modes:
            known = self._detector.history(m)
            for before, peak, after in zip(known, known[1:], known[2:], strict=False):
                if peak.growth(m) > max(before.growth(m), after.growth(m), -margin):
                    branch = self._branch(peak.point.q)
                    certain = m == 0 and tracer.is_sensitive(branch, peak.point)
                    found.append((m, peak.point.q, peak.growth(m), certain))
        return found

    def recovery(self, crossing: Crossing) -> float | None:
        """Return a q at which the flow is stable again, if the search has met one, or if a look
        just beyond the crossing shows one."""
        analysis, m, path = self._analysis, crossing.pair.m, [crossing.point]
        beyond = [s.point for s in self._detector.dropped if not s.unstable]
        with suppress(ComputationError):
            if not (crossing.fold or beyond):
                tracer.extend(self._quick(crossing.q), path, crossing.q + _LIMITS.soon)
            for point in sorted(beyond or path[-1:], key=lambda point: point.q):
                modes = [m], analysis.scan.modes
                if point.q > crossing.q + _LIMITS.closest_samples and not any(
                    analysis.sample(point, some).unstable for some in modes
                ):
                    return point.q
        return None

    def _quick(self, q: float) -> SolutionCurve:
        return SolutionCurve(self._analysis.engine, self._families(q), _LIMITS.residual, QUICK)

    def _branch(self, q: float) -> SolutionCurve:
        own = (p.branch for p in reversed(self._passages) if p.start < q <= p.goal)
        return next(own, None) or self._quick(q)

    def _history(self, m: int) -> tuple[list[float], list[float]]:
        """Return the places of a mode's samples, as lengths from the last sample of all."""
        known, places = self._detector.history(m), self._detector.places()
        return [places[s] - places[self._samples[-1]] for s in known], [s.growth(m) for s in known]

    def _expected(self, m: int, ahead: float = 0.0) -> float:
        """Extrapolate a mode's growth rate from its last two samples, to beyond the last of all."""
        places, growth = self._history(m)
        if len(places) < 2:
            return max(growth, default=0.0)
        slope = (growth[-1] - growth[-2]) / (places[-1] - places[-2])
        return growth[-1] + slope * (ahead - places[-1])

    def _step(self) -> float:
        """Limit the step so that one more sample could rule out an instability inside it, and go
        only a little past the nearest crossing that a straight line predicts."""
        last, curvature = self._samples[-1], bumps.LEAST_CURVATURE * self._analysis.scan.scale
        decay = -max(map(last.growth, last.pairs))
        longest = max(
            _LIMITS.longest_step * min(_LIMITS.cheap_size / len(last.point.x), 1), _LIMITS.dear_step
        )
        step = min(longest, 1.2 * bumps.safe_width(decay, curvature))
        for m in last.pairs:
            places, growth = self._history(m)
            if len(places) > 1 and growth[-1] > growth[-2]:
                ahead = -growth[-1] * (places[-1] - places[-2]) / (growth[-1] - growth[-2])
                step = min(step, 1.3 * ahead + _LIMITS.overshoot)
        return max(step, _LIMITS.shortest_step)

    def _go_on(self, limit: float) -> None:
        """Add the next sample, with no mode examined yet, or the one at a fold on the way."""
        samples, passage = self._samples, self._passages[-1] if self._passages else None
        last = samples[-1].point
        if passage is None or passage.last is not last or last.q == passage.goal:
            q = min(last.q + self._step(), limit, *(stop for stop in self._stops if stop > last.q))
            log.info("scanning at %s", self._describe(q))
            self._analysis.scan.extend_to(self._highest_mode(q))
            quick, points = self._quick(q), [sample.point for sample in samples]
            if passage is not None:
                passage.goal = min(passage.goal, last.q)
            if point := tracer.quickly(quick, points[-2:], q):
                samples.append(StabilitySample(point, {}))
                return
            del samples[tracer.last_firm(quick, points) + 1 :]
            branch = tracer.careful(quick, start := samples[-1].point)
            passage = _Passage(start.q, q, branch, self._spaced(branch, start, q))
            self._passages.append(passage)
        samples.append(next(passage.samples))
        passage.last = samples[-1].point

    def _spaced(
        self, branch: SolutionCurve, start: Point, goal: float
    ) -> Iterator[StabilitySample]:
        """Yield as samples those careful steps that the growth rates and the bends call for."""
        headings = tracer.carefully(branch, start, goal)
        kept = before = next(headings)
        for after in headings:
            if tracer.has_turned(before, after):
                yield self._at_fold(branch, before, after)
                return
            far = Direction.between(kept.point, after.point).length > self._step()
            bent = after.cut or kept.tangent.angle(after.tangent) > _LIMITS.bend
            if (far or bent) and before is not kept:
                yield StabilitySample((kept := before).point, {})
            if after.cut or after.point.q == goal:
                yield StabilitySample((kept := after).point, {})
            before = after

    def _due(self, limit: float) -> list[int]:
        """Return the modes still to be examined at the last sample, the most dangerous first."""
        scan, last = self._analysis.scan, self._samples[-1]
        q, missing = last.point.q, [m for m in scan.modes if m not in last.pairs]
        # A mode that has no trend yet is a high one, which is cheap and may be rising fast.
        missing.sort(key=lambda m: (len(self._detector.history(m)) > 1, -self._expected(m)))
        if last.crossing:
            # A neighbour of a high mode often crosses earlier, which spares examining the rest.
            own = last.crossing.pair.m
            missing.sort(key=lambda m: not competes_with(own, m))
            return [m for m in missing if not (self._checked and self._can_wait(m, 0.0, True))]
        if not last.pairs or ((end := q >= limit) and not self._checked):
            return missing
        highest = scan.modes[-_LIMITS.highest_modes :] if scan.automatic else []
        ahead = 0.0 if end else self._step()
        return [m for m in missing if m in highest or not self._can_wait(m, ahead, end)]

    def _can_wait(self, m: int, ahead: float, checked: bool = False) -> bool:
        """Tell whether a mode is likely to decay some way `ahead`, and could then not have grown
        since its last sample. If it will only be `checked` there, it must be taken to decay very
        slowly."""
        places, growth = self._history(m)
        if len(places) < 2 or (expected := self._expected(m, ahead)) >= 0:
            return False
        measured = bumps.harmful_concavity(places[-3:], growth[-3:]) if len(places) > 2 else 0.0
        least = bumps.LEAST_CURVATURE * self._analysis.scan.scale
        width, last = ahead - places[-1], 0.0 if checked else expected
        if checked and expected + least * width**2 / 2 >= 0:  # it may have bent upwards
            return False
        return not bumps.may_reach_zero(growth[-1], last, width, measured, least)

    def _complete(self, due: list[int], limit: float) -> None:
        """Examine the modes that are due at the last sample, until one grows."""
        analysis, scan, last = self._analysis, self._analysis.scan, self._samples[-1]
        while due:
            if (own := last.crossing) and not competes_with(own.pair.m, due[0]):
                due = scan.fill_beside(own.pair.m) or due
            cores = scan.ranks.cores if len(last.point.x) >= _LIMITS.shared_size else 1
            batch = due[: scan.ranks.size * cores]
            found = (
                analysis.at_crossing(last.crossing, batch)
                if last.crossing
                else analysis.sample(last.point, batch)
            )
            self._samples[-1] = last = replace(last, pairs=last.pairs | found.pairs)
            due = [] if last.unstable else self._due(limit)

    def _widened(self) -> bool:
        """Add modes to an automatic scan if the last sample calls for them, and say whether."""
        scan = self._analysis.scan
        return scan.widen({m: self._expected(m) for m in scan.modes})

    def _at_fold(
        self, branch: SolutionCurve, heading: Heading[Point], onward: Heading[Point]
    ) -> StabilitySample:
        """Return the sample at the fold between two headings, or an unstable one before it."""
        analysis, before, after = self._analysis, heading.point, onward.point
        if (sample := analysis.sample(before)).unstable:
            return sample
        if 0 not in analysis.scan.modes:
            raise ComputationError(
                f"the steady branch turns back near {self._describe(before.q)}, before any of the "
                "chosen modes grows; add m = 0 to the modes to locate that fold"
            )
        if onward.cut and (slow := census(branch.engine, branch.family, before).slow):
            fold = fold_in_knee(branch.engine, branch.family, before, slow, 1.0, _LIMITS.accuracy)
            return analysis.at_crossing(fold, analysis.scan.modes)
        past = analysis.exact(after, min(analysis.leading(after, 0), key=lambda p: abs(p.value)))
        short = min(sample.pairs[0], key=lambda pair: abs(pair.value))
        short = analysis.exact(
            before, short if not short.value.imag else replace(past, residual=None)
        )
        fold = replace(self._detector.located(before, short, after, past), fold=True)
        sample = analysis.at_crossing(fold, analysis.scan.modes)
        if not sample.unstable:
            return sample
        # What crosses this close to the fold must be sought along the branch too, and not in q.
        pair = analysis.exact(fold.point, max(sample.unstable, key=lambda pair: pair.growth))
        earlier = analysis.exact(before, replace(pair, residual=None))
        if not earlier.growth < 0 < pair.growth:
            return sample
        first = self._detector.located(before, earlier, fold.point, pair)
        return analysis.at_crossing(first, analysis.scan.modes)


def stable(samples: list[StabilitySample]) -> list[StabilitySample]:
    """Return the samples before the first that is unstable, holds a crossing or is unexamined."""
    return list(takewhile(lambda s: s.pairs and not s.unstable and not s.crossing, samples))
