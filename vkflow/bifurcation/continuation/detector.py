"""The crossings of the imaginary axis between the samples of a branch.

Between two samples a growth rate can rise above its chord by no more than its curvature allows.
Where that would let it cross zero unseen, or where a crossing cannot be located, another sample
goes between. The detector answers two questions in that way.

*Every* crossing: the eigenvalues of neighbouring samples are matched by their vectors, and the
crossings must add up to the change in the number that grow.

The *first* crossing: only each mode's largest growth rate is followed, so samples can be far
apart. Those beyond an unstable one are dropped.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

import numpy as np
import scipy

from vkflow.bifurcation.continuation import bumps
from vkflow.bifurcation.continuation.branches import QUICK, SolutionCurve, is_natural
from vkflow.bifurcation.continuation.corrector import ALONG_PARAMETER, Direction, tangent
from vkflow.bifurcation.continuation.crossing import Crossing, locate, traced_back
from vkflow.bifurcation.continuation.samples import StabilityAnalysis, StabilitySample
from vkflow.bifurcation.eigen.vectors import is_real, nearest_frequency, overlap
from vkflow.bifurcation.system import Eigenpair, Point
from vkflow.errors import ConvergenceError


@dataclass(frozen=True)
class _Limits:
    # Two eigenvectors at neighbouring samples are one mode if their cosine is above this.
    matched: float = 0.8
    # Two real eigenvalues that merge never match, so matches are asked for only in an interval
    # this many times the closest spacing.
    matching_widths: float = 40.0
    # The ends may be on other grids, which moves a crossing by up to this.
    slack: float = 5e-3
    # A first crossing is followed by its own eigenvalue from this near. Further off, samples are
    # cheaper, and notice when another eigenvalue of the mode comes first.
    near: float = 0.03
    # The slope of a growth rate that has only one sample, as a share of the scale of growth rates.
    least_slope: float = 0.05
    # At a fold, dq / ds is below this share of its usual size on the step.
    turning: float = 0.25
    # Where dq / ds is below this, a crossing is too near to a fold or a knee to be located in q.
    upright: float = 0.05
    # On a stretch that needed careful steps, those have ruled out a real eigenvalue of m = 0. So
    # its samples of that mode may be this many times the closest spacing apart.
    careful_widths: float = 10.0


_LIMITS = _Limits()
_SAME_PLACE = 1e-12


class NotSmooth(ConvergenceError):
    """A quick step from the sample `start` has passed over a bend of the branch, short of q."""

    def __init__(self, message: str, start: StabilitySample, q: float) -> None:
        super().__init__(message)
        self.start, self.q = start, q


@dataclass
class CrossingDetector:
    """`branches(q)` is the branch on a grid that suits q. The samples are in order along it, and
    none is put between two that are nearer than `closest`. Crossings are found to `accuracy`.
    `dropped` holds the samples that lay beyond an unstable one."""

    analysis: StabilityAnalysis
    branches: Callable[[float], SolutionCurve]
    samples: list[StabilitySample]
    every: bool
    closest: float
    accuracy: float
    dropped: list[StabilitySample] = field(default_factory=list)
    _lengths: dict[tuple[Point, Point], float] = field(default_factory=dict)

    def history(self, m: int) -> list[StabilitySample]:
        return [sample for sample in self.samples if m in sample.pairs]

    def every_crossing(self, first: int) -> Iterator[StabilitySample | Crossing]:
        """Yield the crossings and the samples that follow sample number `first`, in order."""
        while first + 1 < len(self.samples):
            start, end = self.samples[first : first + 2]
            divisible = self._distance(start, end) > self.closest
            try:
                if divisible and any(self._doubtful(m, start, end) for m in end.pairs):
                    raise ConvergenceError("an eigenvalue may have crossed and come back")
                found = [c for m in end.pairs for c in self._crossings(m, start, end)]
            except ConvergenceError:
                if not divisible:
                    raise
                self._insert(start, end, 0.5, list(end.pairs))
                continue
            chord = Direction.between(start.point, end.point)
            yield from sorted(
                found, key=lambda c: Direction.between(start.point, c.point).dot(chord)
            )
            yield end
            first += 1

    def close_in(self) -> bool:
        """Take one step towards the first crossing, and return whether one was needed. When none
        is, the last sample holds that crossing, or the branch is stable up to it."""
        last = self.samples[-1]
        if last.unstable:
            self._narrow(last)
            return True
        gaps = [
            ((start.point.q + end.point.q) / 2, start, end, m)
            for m in self.analysis.scan.modes
            for start, end in pairwise(self.history(m))
            if self._distance(start, end) > self._closest(m, end) and self._doubtful(m, start, end)
        ]
        if gaps:
            lowest, start, end, _ = min(gaps, key=lambda gap: gap[0])
            self._insert(start, end, 0.5, [gap[-1] for gap in gaps if gap[0] == lowest])
        return bool(gaps)

    def located(self, start: Point, a: Eigenpair, end: Point, b: Eigenpair) -> Crossing:
        """Return the crossing of an eigenvalue between two points of one grid."""
        chord = Direction.between(start, end)
        real = a.m == 0 and a.value.imag == 0
        natural = is_natural(chord) and not real
        normal, length = (ALONG_PARAMETER, chord.q) if natural else (chord.unit(), chord.length)
        point, pair = (start, a) if abs(a.growth) < abs(b.growth) else (end, b)
        change = nearest_frequency(end.pencils(b.m), b.value - a.value)
        guess = Crossing(point, pair, change / length, normal, chord.q / length)
        crossing = self._locate(guess, end.q, abs(length) + _LIMITS.slack)
        along = Direction.between(start, crossing.point.moved(end.system)).dot(chord.unit())
        if not -_LIMITS.slack <= along <= chord.length + _LIMITS.slack:
            raise ConvergenceError(f"the crossing of m = {a.m} is not between its two points")
        if crossing.pair.m or crossing.frequency:
            return crossing
        inside = self.accuracy < along < chord.length - self.accuracy
        turns = inside and (crossing.q - start.q) * (end.q - crossing.q) < 0
        return replace(crossing, fold=turns or self._is_vertical(crossing, end, chord, along))

    def _is_vertical(self, crossing: Crossing, end: Point, chord: Direction, along: float) -> bool:
        """A fold that falls on a sample lies within rounding of it in q, and a costly one is only
        extrapolated to. The parabola from the tangent to the step's further end tells both."""
        forward = chord.moved(end, crossing.point.system).unit()
        try:
            family = self.branches(end.q).family
            drift = tangent(self.analysis.engine, family, crossing.point, forward).q
        except ConvergenceError:  # the tangent is not unique where two branches meet
            return False
        if along < chord.length / 2:
            distance, q = chord.length - along, end.q
        else:
            distance, q = -along, end.q - chord.q
        bend = ((q - crossing.point.q) / distance - drift) / distance
        usual = max(abs(forward.q), abs(bend) * chord.length)
        return abs(drift + 2 * bend * crossing.remaining) < _LIMITS.turning * usual

    def _locate(self, guess: Crossing, q: float, reach: float) -> Crossing:
        branch = self.branches(q)
        guess = replace(guess, residual=branch.atol)
        crossing = locate(self.analysis.engine, branch.family, guess, self.accuracy, reach)
        if crossing.slope.real * guess.slope.real <= 0:
            raise ConvergenceError(f"the eigenvalue of m = {guess.pair.m} crosses the other way")
        return crossing

    def _is_smooth(self, sample: StabilitySample) -> bool:
        """Tell whether quick steps led to a sample, so that the parameter measures the way."""
        return self.branches(sample.point.q).control is QUICK

    def _closest(self, m: int, end: StabilitySample) -> float:
        return self.closest * (1 if m or self._is_smooth(end) else _LIMITS.careful_widths)

    def places(self) -> dict[StabilitySample, float]:
        """Return the length along the branch from the first sample to each."""
        for a, b in pairwise(self.samples):
            if (key := (a.point, b.point)) not in self._lengths:
                chord = None if self._is_smooth(b) else Direction.between(*key)
                self._lengths[key] = chord.length if chord else b.point.q - a.point.q
        lengths = (self._lengths[a.point, b.point] for a, b in pairwise(self.samples))
        return dict(zip(self.samples, accumulate(lengths, initial=0.0), strict=True))

    def _distance(self, start: StabilitySample, end: StabilitySample) -> float:
        if self.every:
            return Direction.between(start.point, end.point).length
        places = self.places()
        return places[end] - places[start]

    def _insert(
        self, start: StabilitySample, end: StabilitySample, share: float, modes: list[int]
    ) -> None:
        """Examine some modes a share of the way from one sample to a later one."""
        samples = self.samples
        if self.every:
            point = self.branches(end.point.q).between(start.point, end.point, share)
            samples.insert(samples.index(end), self.analysis.sample(point, modes))
            return
        places = self.places()
        goal = (1 - share) * places[start] + share * places[end]
        index = max(sum(place < goal - _SAME_PLACE for place in places.values()), 1)
        before, there = samples[index - 1 : index + 1]
        if places[there] < goal + _SAME_PLACE:
            pairs = there.pairs | self.analysis.sample(there.point, modes).pairs
            samples[index] = replace(there, pairs=pairs)
        else:
            share = (goal - places[before]) / (places[there] - places[before])
            samples.insert(index, self.analysis.sample(self._between(before, there, share), modes))
        if samples[index].unstable:
            self.dropped += samples[index + 1 :]
            del samples[index + 1 :]

    def _between(self, start: StabilitySample, end: StabilitySample, share: float) -> Point:
        if self._is_smooth(end):
            # Both neighbours predict the state, and the nearer comes last.
            q = (1 - share) * start.point.q + share * end.point.q
            neighbours = [start.point, end.point][:: 1 if share > 0.5 else -1]
            try:
                return self.branches(q).reach(neighbours, q)
            except ConvergenceError as error:
                raise NotSmooth(str(error), start, q) from None
        branch = self.branches(end.point.q)
        first, last = (s.point.moved(branch.family(s.point.q)) for s in (start, end))
        return branch.between(first, last, share)

    def _doubtful(self, m: int, start: StabilitySample, end: StabilitySample) -> bool:
        """Tell whether a growth rate of mode m can have changed sign twice between two samples."""
        history = self.history(m)
        i = history.index(start)
        window = history[max(i - 1, 0) : i + 3]
        places = [0.0, *accumulate(self._distance(a, b) for a, b in pairwise(window))]
        # The exponents of a long cycle are averages over it, and no larger than its frequency.
        period = end.point.pencils(m).period if self.every else None
        scale = min(self.analysis.scan.scale, 2 * np.pi / period if period else np.inf)
        first, least = min(i, 1), bumps.LEAST_CURVATURE * scale
        for rates in self._growth_rates(m, window, first):
            rates = -rates if rates[first] > 0 else rates
            bends = [
                bumps.harmful_concavity(places[j - 1 : j + 2], list(rates[j - 1 : j + 2]))
                for j in range(1, len(window) - 1)
            ]
            measured = max(filter(np.isfinite, bends), default=0.0)
            width = places[first + 1] - places[first]
            if bumps.may_reach_zero(rates[first], rates[first + 1], width, measured, least):
                return True
        return False

    def _growth_rates(
        self, m: int, window: Sequence[StabilitySample], first: int
    ) -> list[np.ndarray]:
        """Return each growth rate that is followed across the interval that starts at `first`, at
        every sample of the window. It is NaN where it has no match."""
        if not self.every:
            return [np.array([sample.growth(m) for sample in window])]
        links = [self._matches(m, a, b) for a, b in pairwise(window)]
        backward = {j: i for i, j in links[0].items()}
        found = []
        for i, j in links[first].items():
            numbers = ([backward.get(i)] if first else []) + [i, j]
            numbers += [link.get(j) for link in links[first + 1 :]]
            pairs = zip(window, numbers, strict=True)
            found.append(
                np.array([np.nan if n is None else s.pairs[m][n].growth for s, n in pairs])
            )
        return found

    def _matches(self, m: int, start: StabilitySample, end: StabilitySample) -> dict[int, int]:
        first, second = start.pairs[m], end.pairs[m]
        cosines = np.array([[overlap(a.vector, b.vector) for b in second] for a in first])
        pencil = end.point.pencils(m)
        distances = np.abs(
            [[nearest_frequency(pencil, b.value - a.value) for b in second] for a in first]
        )
        chosen = scipy.optimize.linear_sum_assignment(
            1 - cosines + distances / self.analysis.scan.scale
        )
        pairs = zip(*chosen, strict=True)
        return {int(i): int(j) for i, j in pairs if cosines[i, j] >= _LIMITS.matched}

    def _crossings(self, m: int, start: StabilitySample, end: StabilitySample) -> list[Crossing]:
        first, second, matches = start.pairs[m], end.pairs[m], self._matches(m, start, end)
        lost = [(a, second) for i, a in enumerate(first) if i not in matches]
        lost += [(b, first) for j, b in enumerate(second) if j not in matches.values()]
        wide = self._distance(start, end) > _LIMITS.matching_widths * self.closest
        # Two that collide lose their vectors, but do not cross while they clearly grow.
        if wide and any(
            pair.growth > 0 and min(abs(p.value - pair.value) for p in others) > pair.growth / 2
            for pair, others in lost
        ):
            raise ConvergenceError(f"a growing eigenvalue of m = {m} could not be followed")

        def count(point: Point, pair: Eigenpair) -> int:
            pencil = point.pencils(m)
            return 2 if pencil.paired and not is_real(pencil, pair.value) else 1

        found, change = [], sum(count(end.point, b) for b in second if b.growth > 0)
        change -= sum(count(start.point, a) for a in first if a.growth > 0)
        for i, j in matches.items():
            if (first[i].growth > 0) != (second[j].growth > 0):
                found.append(own := self.located(start.point, first[i], end.point, second[j]))
                change -= count(own.point, own.pair) * (1 if second[j].growth > 0 else -1)
        if change:
            raise ConvergenceError(f"the crossings of m = {m} do not account for those that grow")
        return found

    def _narrow(self, last: StabilitySample) -> None:
        """Narrow the bracket of a mode that grows at the last sample, or locate its crossing."""

        def bracket(pair: Eigenpair) -> tuple[StabilitySample, float]:
            """Return where the mode was last stable, and its mean slope since."""
            if len(history := self.history(pair.m)) < 2:
                return self.samples[0], _LIMITS.least_slope * self.analysis.scan.scale
            rise = pair.growth - history[-2].growth(pair.m)
            return history[-2], rise / self._distance(history[-2], last)

        estimate = max(last.unstable, key=lambda pair: pair.growth / bracket(pair)[1])
        (stable, slope), m, near = bracket(estimate), estimate.m, _LIMITS.near
        width, excess = self._distance(stable, last), estimate.growth / slope
        if excess > near:
            self._insert(stable, last, max(1 - (excess - near / 4) / width, 0.3), [m])
            return
        pair = self.analysis.exact(last.point, estimate)
        if pair.growth <= 0:
            pairs = [pair if p is estimate else p for p in last.pairs[m]]
            self.samples[-1] = replace(last, pairs=last.pairs | {m: pairs})
            return
        try:
            # If it does not cross inside a narrow bracket, the coarse model missed it there.
            reach = min(width, 2 * near) + near / 4 if width > near else 1.0
            crossing = self._located_from(last, pair, slope, reach)
        except ConvergenceError:
            if width >= self.closest:
                self._insert(stable, last, 0.5, [m])
                return
            # The coarse model missed a growth rate that is barely above zero, and may be falling.
            q = last.point.q
            guess = traced_back(
                self.analysis.engine, self.branches(q).family, last.point, pair, slope
            )
            crossing = self._locate(guess, q, near)
        earlier = [sample for sample in self.samples[:-1] if sample.point.q < crossing.point.q]
        self.samples[:] = [*earlier, self.analysis.at_crossing(crossing, [m])]

    def _located_from(
        self, last: StabilitySample, pair: Eigenpair, slope: float, reach: float
    ) -> Crossing:
        """Return the crossing behind the last sample, given its slope along the branch."""
        guess = Crossing(last.point, pair, complex(slope))
        if self._is_smooth(last):
            return self._locate(guess, last.point.q, reach)
        along = Direction.between(self.samples[-2].point, last.point).unit()
        found = self._locate(replace(guess, normal=along, drift=along.q), last.point.q, reach)
        if found.drift < _LIMITS.upright:
            return found
        return replace(found, slope=found.slope / found.drift, normal=ALONG_PARAMETER, drift=1.0)


def crossings_of_step(
    analysis: StabilityAnalysis,
    branch: SolutionCurve,
    earlier: Sequence[StabilitySample],
    end: StabilitySample,
    divisible: bool = True,
) -> list[StabilitySample | Crossing]:
    """Return what lies on one step of a branch, ending with `end`. `earlier` holds the last sample
    or two before it, from any grid. Unless it is `divisible`, no sample is put inside the step."""
    *before, start = (sample.moved(branch.family(sample.point.q)) for sample in earlier)
    if missing := [m for m in end.pairs if m not in start.pairs]:
        start = replace(start, pairs=start.pairs | analysis.sample(start.point, missing).pairs)
    # Eight halvings bring a step down to the distance by which grids differ. The accuracy need
    # only tell a fold from a pitchfork: finer grids locate the crossing again.
    closest = Direction.between(start.point, end.point).length / 250 if divisible else np.inf
    detector = CrossingDetector(
        analysis, lambda _: branch, [*before, start, end], True, closest, 1e-5
    )
    return list(detector.every_crossing(len(before)))
