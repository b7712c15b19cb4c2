"""The first crossing of any scanned mode along a branch that starts stable.

The search steps along the branch and samples the modes, each as often as its decay rate demands.
After each step the detector rules out an instability between the samples, or closes in on the
first.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile

from vkflow.bifurcation.continuation import bumps
from vkflow.bifurcation.continuation.branches import CAREFUL, QUICK, Branch, TurnsBack
from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.continuation.detector import CrossingDetector
from vkflow.bifurcation.continuation.samples import Sample, StabilityAnalysis
from vkflow.bifurcation.eigen.modes import rivals
from vkflow.bifurcation.system import Family, Point
from vkflow.errors import ComputationError, ConvergenceError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    """Distances are in q."""

    # A grid serves for about this long a step, and shorter ones are left to the detector.
    longest_step: float = 0.9
    shortest_step: float = 0.1
    # A sample's cost grows as the cube of its size, and so overshooting is dear. From a state of
    # this many unknowns on, the longest step shrinks in proportion, down to the second figure.
    cheap_size: int = 1100
    dear_step: float = 0.22
    # A step aims this far past a predicted crossing, so as to bracket it at once.
    overshoot: float = 0.05
    # An instability narrower than this is below what the coarse model can see.
    closest_samples: float = 4e-3
    # A fifth of the error of the grids that are searched on, and a residual to match.
    accuracy: float = 2e-4
    residual: float = 2e-6
    # Steps that change the state by this, and are solved this closely, hold one fold at most.
    careful_change: float = 0.01
    careful_residual: float = 1e-9
    # A search takes some tens of samples. Ten times that means that it is going in circles.
    most_rounds: int = 400
    # The trend of this many of the highest modes tells an automatic scan whether to widen.
    highest_modes: int = 3


_LIMITS = _Limits()
RESIDUAL = _LIMITS.residual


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
        samples: list[Sample],
        describe: Callable[[float], str] = "{:g}".format,
        highest_mode: Callable[[float], int] = lambda q: 0,
        checked: bool = False,
    ) -> None:
        self._analysis, self._families, self._describe = analysis, families, describe
        self._highest_mode, self._checked = highest_mode, checked
        self._samples, start = samples, samples[0]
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
            elif (not last.unstable and self._widened()) or self._close_in():
                continue
            elif crossing := last.crossing:
                log.info("m = %d crosses near %s", crossing.pair.m, self._describe(crossing.q))
                return crossing
            elif last.point.q >= limit:
                return None
            else:
                self._samples.append(self._next(min(last.point.q + self._step(), limit)))
        raise ConvergenceError("the search for the first crossing did not settle")

    def _close_in(self) -> bool:
        """A step can jump a pair of folds. A mode that grows beyond them then has no crossing since
        the last stable sample, or has one before it."""
        *stable, last = samples = list(self._samples)
        try:
            needed = self._detector.close_in()
        except ConvergenceError:
            if not (stable and last.unstable and self._back_to_fold(samples)):
                raise
            return True
        crossing = self._samples[-1].crossing
        if crossing and stable and last.unstable and crossing.q < stable[-1].point.q:
            self._back_to_fold(samples)
        return needed

    def _back_to_fold(self, samples: list[Sample]) -> bool:
        """End the samples at a fold that lies before the last of these, if one does."""
        *stable, last = samples
        try:
            self._carefully(stable[-1].point, last.point.q)
        except TurnsBack as fold:
            self._samples[:] = [*stable, self._at_fold(fold.before.point, fold.after.point)]
            return True
        except ConvergenceError:
            pass
        return False

    def _carefully(self, start: Point, q: float, step: float = _LIMITS.closest_samples) -> Point:
        control = replace(CAREFUL, state_change=_LIMITS.careful_change)
        branch = replace(self._branch(q), control=control, atol=_LIMITS.careful_residual)
        return branch.reach([start], q, step)

    def near_misses(self, margin: float) -> list[tuple[int, float, float]]:
        """Return (m, q, growth rate) wherever a mode peaked within `margin` of neutral."""
        return [
            (m, q[i], growth[i])
            for m in self._analysis.scan.modes
            for q, growth in [self._history(m)]
            for i in range(1, len(q) - 1)
            if growth[i] > max(growth[i - 1], growth[i + 1], -margin)
        ]

    def _branch(self, q: float) -> Branch:
        return Branch(self._analysis.engine, self._families(q), _LIMITS.residual, QUICK)

    def _history(self, m: int) -> tuple[list[float], list[float]]:
        known = self._detector.history(m)
        return [s.point.q for s in known], [s.growth(m) for s in known]

    def _expected(self, m: int, q: float) -> float:
        """Extrapolate a mode's growth rate from its last two samples."""
        places, growth = self._history(m)
        if len(places) < 2:
            return max(growth, default=0.0)
        return growth[-1] + (growth[-1] - growth[-2]) * (q - places[-1]) / (places[-1] - places[-2])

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
            q, growth = self._history(m)
            if len(q) > 1 and growth[-1] > growth[-2]:
                ahead = -growth[-1] * (q[-1] - q[-2]) / (growth[-1] - growth[-2])
                step = min(step, 1.3 * ahead + _LIMITS.overshoot)
        return max(step, _LIMITS.shortest_step)

    def _next(self, q: float) -> Sample:
        """Return the sample at q, with no mode examined yet, or the one at a fold on the way."""
        log.info("scanning at %s", self._describe(q))
        self._analysis.scan.extend_to(self._highest_mode(q))
        try:
            return Sample(self._branch(q).reach([s.point for s in self._samples[-2:]], q), {})
        except TurnsBack:
            log.info("the branch turns back; taking that step again")
        try:
            return Sample(self._carefully(self._samples[-1].point, q, _LIMITS.shortest_step), {})
        except TurnsBack as fold:
            return self._at_fold(fold.before.point, fold.after.point)

    def _due(self, limit: float) -> list[int]:
        """Return the modes still to be examined at the last sample, the most dangerous first."""
        scan, last = self._analysis.scan, self._samples[-1]
        q, missing = last.point.q, [m for m in scan.modes if m not in last.pairs]
        # A mode that has no trend yet is a high one, which is cheap and may be rising fast.
        missing.sort(key=lambda m: (len(self._detector.history(m)) > 1, -self._expected(m, q)))
        if last.crossing:
            # A neighbour of a high mode often crosses earlier, which spares examining the rest.
            own = last.crossing.pair.m
            missing.sort(key=lambda m: not rivals(own, m))
            return [m for m in missing if not (self._checked and self._can_wait(m, q, True))]
        if not last.pairs or ((end := q >= limit) and not self._checked):
            return missing
        highest = scan.modes[-_LIMITS.highest_modes :] * scan.automatic
        ahead = q if end else q + self._step()
        return [m for m in missing if m in highest or not self._can_wait(m, ahead, end)]

    def _can_wait(self, m: int, q: float, checked: bool = False) -> bool:
        """Tell whether a mode is likely to decay at q, and could then not have grown since its last
        sample. If it will only be `checked` there, it must be taken to decay very slowly."""
        places, growth = self._history(m)
        if len(places) < 2 or (expected := self._expected(m, q)) >= 0:
            return False
        measured = bumps.harmful_concavity(places[-3:], growth[-3:]) if len(places) > 2 else 0.0
        least = bumps.LEAST_CURVATURE * self._analysis.scan.scale
        width, last = q - places[-1], 0.0 if checked else expected
        if checked and expected + least * width**2 / 2 >= 0:  # it may have bent upwards
            return False
        return not bumps.may_reach_zero(growth[-1], last, width, measured, least)

    def _complete(self, due: list[int], limit: float) -> None:
        """Examine the modes that are due at the last sample, until one grows."""
        analysis, scan, last = self._analysis, self._analysis.scan, self._samples[-1]
        while due:
            if (own := last.crossing) and not rivals(own.pair.m, due[0]):
                due = scan.fill_beside(own.pair.m) or due
            batch = due[: scan.ranks.size]
            found = (
                analysis.at_crossing(last.crossing, batch)
                if last.crossing
                else analysis.sample(last.point, batch)
            )
            self._samples[-1] = last = replace(last, pairs=last.pairs | found.pairs)
            due = [] if last.unstable else self._due(limit)
        if not last.crossing and any(p.m == 0 and not p.value.imag for p in last.unstable):
            self._samples[-1] = self._retraced(last.point.q)

    def _widened(self) -> bool:
        """Add modes to an automatic scan if the last sample calls for them, and say whether."""
        scan, q = self._analysis.scan, self._samples[-1].point.q
        return scan.widen({m: self._expected(m, q) for m in scan.modes})

    def _retraced(self, q: float) -> Sample:
        """A real axisymmetric instability is also what a step sees that has jumped across an
        imperfect pitchfork. So take that step again, in small careful ones."""
        try:
            point = self._carefully(self._samples[-2].point, q)
        except TurnsBack as fold:
            return self._at_fold(fold.before.point, fold.after.point)
        return self._analysis.sample(point)

    def _at_fold(self, before: Point, after: Point) -> Sample:
        """Return the sample at the fold between two points, or an unstable one before it."""
        analysis = self._analysis
        if (sample := analysis.sample(before)).unstable:
            return sample
        if 0 not in analysis.scan.modes:
            raise ComputationError(
                f"the steady branch turns back near {self._describe(before.q)}, before any of the "
                "chosen modes grows; add m = 0 to the modes to locate that fold"
            )
        past = analysis.exact(after, min(analysis.leading(after, 0), key=lambda p: abs(p.value)))
        short = min(sample.pairs[0], key=lambda pair: abs(pair.value))
        short = analysis.exact(
            before, short if not short.value.imag else replace(past, residual=None)
        )
        fold = self._detector.located(before, short, after, past)
        sample = analysis.at_crossing(fold, analysis.scan.modes)
        if not sample.unstable:
            return sample
        # What crosses this close to the fold must be sought along the branch too, and not in q.
        pair = analysis.exact(fold.point, max(sample.unstable, key=lambda pair: pair.growth))
        branch = self._branch(after.q)
        start = branch.correct(before.q, before.moved(branch.family(before.q)).x, fold.normal)
        earlier = analysis.exact(start, replace(pair, residual=None))
        if not earlier.growth < 0 < pair.growth:
            return sample
        first = self._detector.located(start, earlier, fold.point, pair)
        return analysis.at_crossing(first, analysis.scan.modes)


def stable(samples: list[Sample]) -> list[Sample]:
    """Return the samples before the first that is unstable, holds a crossing or is unexamined."""
    return list(takewhile(lambda s: s.pairs and not s.unstable and not s.crossing, samples))
