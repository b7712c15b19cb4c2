"""The first crossing of any scanned mode along the branch that starts from rest.

The branch is climbed in stations, at each of which every mode is surveyed. Between two stations a
growth rate can rise above its chord by no more than its curvature allows; where that would let it
reach zero, another station goes between. Once a station is unstable, its likeliest first crossing
is located and becomes the last station, until no other mode is unstable at it.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from vkflow.bifurcation import arclength, steady
from vkflow.bifurcation.crossing import Crossing, locate
from vkflow.bifurcation.eigen import SAME_MODE, refine
from vkflow.bifurcation.modes import ModeScan
from vkflow.bifurcation.survey import overlap, survey
from vkflow.bifurcation.system import Eigenpair, Family, Point
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.krylov.engine import Engine

log = logging.getLogger(__name__)

# These are shares of the scan's scale of growth rates, for a parameter scaled as in `Family`.
_CURVATURE = 0.75  # the least that is assumed of a growth rate
_MARGIN = 5e-3  # a surveyed growth rate this near zero is refined before its sign is believed
_MISMATCH = 5e-2  # a sketch that is wrong by more than this is too coarse to search with
_TYPICAL_SLOPE = 0.2
_RESIDUAL = 1e-5

_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.7, 0.1
_OVERSHOOT = 0.05
_CLOSEST_STATIONS = 4e-3
_ACCURACY = 2e-5
_STATE_RESIDUAL = 1e-7
_CONFIRMING_STEPS = 70
_MOST_ROUNDS, _MOST_FOLD_STEPS = 200, 100


class Unresolved(ConvergenceError):
    """The sketch and the operator disagree, so the search needs finer grids."""


@dataclass(frozen=True, eq=False)
class Station:
    """A steady state, and the leading eigenpairs of the modes that were surveyed there."""

    point: Point
    pairs: dict[int, list[Eigenpair]]
    crossing: Crossing | None = None  # one that lies here, and whose pair is left out of `pairs`

    @property
    def unstable(self) -> list[Eigenpair]:
        return [pair for pairs in self.pairs.values() for pair in pairs if pair.growth > 0]

    def growth(self, m: int) -> float:
        neutral = [0.0] if self.crossing and self.crossing.pair.m == m else []
        return max([pair.growth for pair in self.pairs[m]] + neutral)


@dataclass(frozen=True)
class Inspector:
    """Surveys the modes at a steady state, and settles the signs that a sketch cannot."""

    engine: Engine
    scan: ModeScan

    def leading(self, point: Point, m: int, count: int = 1, steps: int = 0) -> list[Eigenpair]:
        """Return the growing pairs of one mode, those near neutral, and `count` more."""
        margin = _MARGIN * self.scan.scale
        pairs = survey(point.pencils(m), m, count, steps, margin)
        return [self.exact(point, pair) if abs(pair.growth) < margin else pair for pair in pairs]

    def exact(self, point: Point, pair: Eigenpair) -> Eigenpair:
        if pair.residual is not None:
            return pair
        try:
            refined = refine(self.engine, point.pencils(pair.m), pair, _RESIDUAL * self.scan.scale)
        except ConvergenceError as error:
            raise Unresolved(str(error)) from None
        if abs(refined.value - pair.value) > _MISMATCH * self.scan.scale + abs(pair.growth) / 4:
            raise Unresolved(f"the search grid misplaces the eigenvalue {refined.value:.4g}")
        return refined

    def station(self, point: Point, modes: list[int] | None = None) -> Station:
        if modes is not None:
            return Station(point, self.scan.each(lambda m: self.leading(point, m), modes))
        return Station(point, self.scan.all(lambda m: self.leading(point, m), _largest))

    def confirm(self, crossing: Crossing) -> Station:
        """Survey thoroughly at a crossing, for whatever else grows there."""
        point, own, margin = crossing.point, crossing.pair, _MARGIN * self.scan.scale

        def others(m: int) -> tuple[float, list[Eigenpair]]:
            pairs = survey(point.pencils(m), m, 1, _CONFIRMING_STEPS, margin)
            largest = _largest(pairs)
            if m == own.m:
                twin = min(pairs, key=lambda pair: abs(pair.value - own.value))
                if overlap(twin.vector, own.vector) < SAME_MODE:
                    raise Unresolved(f"the search grid misses the eigenvalue {own.value:.4g}")
                pairs.remove(twin)
            # A mode that crosses within the accuracy of this one is no earlier than it.
            tie = abs(crossing.slope.real) * max(crossing.error, 2 * abs(crossing.remaining))
            pairs = [self.exact(point, pair) if pair.growth > -margin else pair for pair in pairs]
            return largest, [pair for pair in pairs if not 0 < pair.growth <= tie]

        found = self.scan.all(others, lambda result: result[0])
        return Station(point, {m: pairs for m, (_, pairs) in found.items()}, crossing)


def _largest(pairs: list[Eigenpair]) -> float:
    return max(pair.growth for pair in pairs)


@dataclass
class Climb:
    """`families(q)` gives a family that is resolved up to q, and `describe` words a q for people."""

    inspector: Inspector
    families: Callable[[float], Family]
    describe: Callable[[float], str] = "{:g}".format
    _stations: list[Station] = field(default_factory=list)

    def first_crossing(self, start: float, limit: float) -> Crossing | None:
        """Return the first crossing above `start`, where the flow is stable, and up to `limit`."""
        family = self.families(start)
        point = steady.correct(
            self._engine,
            family,
            start,
            family(start).rest(),
            steady.ALONG_PARAMETER,
            _STATE_RESIDUAL,
        )
        self._stations = [self.inspector.station(point)]
        if self._stations[0].unstable:
            raise ComputationError(f"the flow is already unstable at {self.describe(start)}")
        for _ in range(_MOST_ROUNDS):
            last = self._stations[-1]
            if gap := self._doubtful_gap():
                self._insert(*gap)
            elif last.unstable:
                self._close_in()
            elif last.crossing:
                others = [pair.growth for pairs in last.pairs.values() for pair in pairs]
                return replace(last.crossing, lead=-max(others, default=-np.inf))
            elif last.point.q >= limit:
                return None
            else:
                self._ascend(min(last.point.q + self._stride(), limit))
        raise ConvergenceError("the search for the first crossing did not settle")

    @property
    def _engine(self) -> Engine:
        return self.inspector.engine

    def _history(self, m: int) -> tuple[np.ndarray, np.ndarray]:
        known = [s for s in self._stations if m in s.pairs]
        return np.array([s.point.q for s in known]), np.array([s.growth(m) for s in known])

    def _stride(self) -> float:
        """Aim a little past the nearest crossing that a straight line predicts."""
        stride = _LONGEST_STRIDE
        for m in self._stations[-1].pairs:
            q, growth = self._history(m)
            if len(q) > 1 and growth[-1] > growth[-2]:
                # Viscous decay rates level off as they near zero, and are not chased.
                ahead = -growth[-1] * (q[-1] - q[-2]) / (growth[-1] - growth[-2])
                stride = min(stride, 1.3 * ahead + _OVERSHOOT)
        return max(stride, _SHORTEST_STRIDE)

    def _reach(self, q: float) -> Point:
        path = [s.point for s in self._stations if s.point.q < q][-2:]
        return steady.march(self._engine, self.families(q), path, q, _STATE_RESIDUAL)[-1]

    def _ascend(self, q: float) -> None:
        log.info("scanning at %s", self.describe(q))
        try:
            self._stations.append(self.inspector.station(self._reach(q)))
        except steady.Stalled as stall:
            self._stations.append(self._round_fold(self.families(q), stall.path))

    def _doubtful_gap(self) -> tuple[float, list[int]] | None:
        """Return the lowest place at which some modes could be unstable unseen, and those modes."""
        gaps = []
        for m in self._stations[-1].pairs:
            q, growth = self._history(m)
            widths, slopes = np.diff(q), np.diff(growth) / np.diff(q)
            # Viscous decay goes as -exp(-q), whose curvature is its own size and is harmless.
            bends = -2 * np.diff(slopes) / (widths[1:] + widths[:-1]) - 1.5 * abs(growth[1:-1])
            bends = np.r_[0, bends, 0]
            for i, width in enumerate(widths):
                curvature = max(_CURVATURE * self.inspector.scan.scale, 2 * bends[i : i + 2].max())
                t = 0.5 + slopes[i] / (curvature * width)
                peak = growth[i] + t * width * (slopes[i] + curvature * width * (1 - t) / 2)
                if 0 < t < 1 and growth[i + 1] <= 0 < peak and width > _CLOSEST_STATIONS:
                    gaps.append((q[i] + width / 2, m))
        if not gaps:
            return None
        return min(gaps)[0], [m for where, m in gaps if where == min(gaps)[0]]

    def _insert(self, q: float, modes: list[int] | None) -> None:
        existing = next((s for s in self._stations if s.point.q == q), None)
        station = self.inspector.station(existing.point if existing else self._reach(q), modes)
        if existing:
            station = replace(existing, pairs=existing.pairs | station.pairs)
        later = [] if station.unstable else [s for s in self._stations if s.point.q > q]
        self._stations = [*(s for s in self._stations if s.point.q < q), station, *later]

    def _close_in(self) -> None:
        """Replace the unstable last station with one at the crossing of its likeliest mode."""
        last, floor = self._stations[-1], self._stations[-2].point.q

        def slope(pair: Eigenpair) -> float:
            q, growth = self._history(pair.m)
            chord = (pair.growth - growth[-2]) / (q[-1] - q[-2]) if len(q) > 1 else 0.0
            return max(chord, _TYPICAL_SLOPE * self.inspector.scan.scale / 4)

        surveyed = max(last.unstable, key=lambda pair: pair.growth / slope(pair))
        pair = self.inspector.exact(last.point, surveyed)
        if pair.growth <= 0:
            pairs = [pair if p is surveyed else p for p in last.pairs[pair.m]]
            self._stations[-1] = replace(last, pairs=last.pairs | {pair.m: pairs})
            return
        width = last.point.q - floor
        try:
            guess = Crossing(last.point, pair, complex(slope(pair)))
            crossing = locate(self._engine, self.families(last.point.q), guess, _ACCURACY, 1.0)
            if crossing.slope.real <= 0 or crossing.q > last.point.q + _ACCURACY:
                raise ConvergenceError("the crossing that was found is not the first")
            # It may lie below stations at which its mode was not surveyed, but no others.
            if any(
                pair.m in s.pairs and s.point.q > crossing.q + 0.02 for s in self._stations[:-1]
            ):
                raise Unresolved("a mode grows where the search grid found it stable")
        except Unresolved:
            raise
        except ConvergenceError:
            if width < _CLOSEST_STATIONS:
                raise
            self._insert(floor + width / 2, None)
            return
        log.info("m = %d crosses near %s", pair.m, self.describe(crossing.q))
        earlier = [s for s in self._stations[:-1] if s.point.q < crossing.point.q]
        self._stations = [*earlier, self.inspector.confirm(crossing)]

    def _round_fold(self, family: Family, path: list[Point]) -> Station:
        """Return a station at the fold before which the march stalled, or an unstable one."""
        station = self.inspector.station(path[-1])
        if station.unstable:
            return station
        forward = steady.Direction.between(*path) if len(path) > 1 else steady.ALONG_PARAMETER
        heading = arclength.set_out(self._engine, family, path[-1], forward, 0.01, _STATE_RESIDUAL)
        for _ in range(_MOST_FOLD_STEPS):
            before = heading
            heading = arclength.advance(
                self._engine, family, heading, _OVERSHOOT, (-np.inf, np.inf), _STATE_RESIDUAL
            )
            if heading.tangent.q < 0:
                return self._fold_station(family, before.point, heading.point)
            if heading.point.q > path[-1].q + _OVERSHOOT:
                return self.inspector.station(heading.point)  # it was only steep
        raise steady.Stalled(path)

    def _fold_station(self, family: Family, before: Point, after: Point) -> Station:
        if 0 not in self.inspector.scan.modes:
            raise ComputationError(
                f"the steady branch turns back near {self.describe(before.q)}, before any of the "
                "chosen modes grows; add m = 0 to the modes to locate that fold"
            )
        chord = steady.Direction.between(before, after)
        pairs = survey(after.pencils(0), 0, 2)
        past = self.inspector.exact(after, min(pairs, key=lambda pair: abs(pair.value)))
        short = refine(self._engine, before.pencils(0), past, _RESIDUAL * self.inspector.scan.scale)
        guess = Crossing(after, past, (past.value - short.value) / chord.length, chord.unit(), 0.0)
        return self.inspector.confirm(locate(self._engine, family, guess, _ACCURACY))
