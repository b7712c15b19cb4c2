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

from vkflow.bifurcation.continuation import arclength, bumps
from vkflow.bifurcation.continuation import corrector as steady
from vkflow.bifurcation.continuation.crossing import Crossing, locate
from vkflow.bifurcation.eigen.estimates import survey
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.eigen.stability import CURVATURE, RESIDUAL, Inspector, Station
from vkflow.bifurcation.system import Eigenpair, Family, Point
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.krylov.engine import Engine

log = logging.getLogger(__name__)

# The least slope that is assumed of a growth rate, as a share of the scan's scale.
_LEAST_SLOPE = 0.05
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.9, 0.1
_OVERSHOOT, _VOUCHED = 0.05, 1.2
_CLOSEST_STATIONS = 4e-3
_NEAR = 0.03
_ACCURACY = 2e-4
_STATE_RESIDUAL = 2e-6
_MOST_ROUNDS, _MOST_FOLD_STEPS, _MOST_RETREATS = 400, 1000, 4


@dataclass
class Climb:
    """`families(q)` is a family that is resolved up to q, and `describe` puts a q in words."""

    inspector: Inspector
    families: Callable[[float], Family]
    describe: Callable[[float], str] = "{:g}".format
    _stations: list[Station] = field(default_factory=list)

    def first_crossing(self, start: float, limit: float) -> Crossing | None:
        """Return the first crossing up to `limit`. At `start`, `rest` must be a good guess."""
        for q in start - np.arange(_MOST_RETREATS):
            system = self.families(q)(q)
            x = steady.solve(self._engine, system, system.rest(), _STATE_RESIDUAL)
            self._stations = [self.inspector.station(Point(q, system, x))]
            if not self._stations[0].unstable:
                break
        else:
            raise ComputationError(f"the flow is already unstable at {self.describe(q)}")
        for _ in range(_MOST_ROUNDS):
            last = self._stations[-1]
            if not last.unstable and len(last.pairs) < len(self.inspector.scan.modes):
                self._stations[-1] = self._complete(last)
            elif last.unstable:
                self._close_in()
            elif gap := self._doubtful_gap():
                self._insert(*gap)
            elif last.crossing:
                others = [pair.growth for pairs in last.pairs.values() for pair in pairs]
                return replace(last.crossing, lead=-max(others, default=-np.inf))
            elif last.point.q >= limit:
                return None
            else:
                self._ascend(min(last.point.q + self._stride(), limit))
        raise ConvergenceError("the search for the first crossing did not settle")

    def near_misses(self, margin: float) -> list[tuple[int, float, float]]:
        """Return (m, q, growth rate) wherever a mode peaked within `margin` of neutral."""
        return [
            (m, q[i], growth[i])
            for m in self.inspector.scan.modes
            for q, growth in [self._history(m)]
            for i in range(1, len(q) - 1)
            if growth[i] > max(growth[i - 1], growth[i + 1], -margin)
        ]

    @property
    def _engine(self) -> Engine:
        return self.inspector.engine

    def _history(self, m: int) -> tuple[list[float], list[float]]:
        known = [s for s in self._stations if m in s.pairs]
        return [s.point.q for s in known], [s.growth(m) for s in known]

    def _expected(self, m: int, q: float) -> float:
        """Extrapolate a mode's growth rate from its last two stations."""
        places, growth = self._history(m)
        if len(places) < 2:
            return max(growth, default=0.0)
        return growth[-1] + (growth[-1] - growth[-2]) * (q - places[-1]) / (places[-1] - places[-2])

    def _stride(self) -> float:
        """Go no further than one station between could vouch for, and only a little past the
        nearest crossing that a straight line predicts."""
        last, curvature = self._stations[-1], CURVATURE * self.inspector.scan.scale
        decay = -max(map(last.growth, last.pairs))
        stride = min(_LONGEST_STRIDE, _VOUCHED * bumps.safe_width(decay, curvature))
        for m in last.pairs:
            q, growth = self._history(m)
            if len(q) > 1 and growth[-1] > growth[-2]:
                ahead = -growth[-1] * (q[-1] - q[-2]) / (growth[-1] - growth[-2])
                stride = min(stride, 1.3 * ahead + _OVERSHOOT)
        return max(stride, _SHORTEST_STRIDE)

    def _reach(self, q: float) -> Point:
        points = [station.point for station in self._stations]
        below = sum(point.q < q for point in points)
        # Between two stations both predict the state, and the nearer comes last.
        path = sorted(
            points[max(below - 2 + (below < len(points)), 0) :][:2], key=lambda p: -abs(p.q - q)
        )
        return steady.march(self._engine, self.families(q), path, q, _STATE_RESIDUAL)[-1]

    def _ascend(self, q: float) -> None:
        log.info("scanning at %s", self.describe(q))
        try:
            self._stations.append(Station(self._reach(q), {}))
        except steady.Stalled as stall:
            self._stations.append(self._round_fold(self.families(q), stall.path))

    def _complete(self, station: Station) -> Station:
        """Survey the modes that a station lacks, the most dangerous first, until one grows."""
        scan, point = self.inspector.scan, station.point
        missing = [m for m in scan.modes if m not in station.pairs]
        missing.sort(key=lambda m: -self._expected(m, point.q))
        while missing and not station.unstable:
            batch, missing = missing[: scan.ranks.size], missing[scan.ranks.size :]
            station = Station(point, station.pairs | self.inspector.station(point, batch).pairs)
        if not station.unstable:
            scan.widen([station.growth(m) for m in scan.modes])
        elif any(pair.m == 0 and not pair.value.imag for pair in station.unstable):
            return self._retraced(station)
        return station

    def _retraced(self, station: Station) -> Station:
        """A real axisymmetric instability is also what a step sees that has jumped across an
        imperfect pitchfork. So reach that station again, by arclength."""
        start, end = self._stations[-2].point, station.point
        family, forward = self.families(end.q), steady.ALONG_PARAMETER
        heading = arclength.set_out(self._engine, family, start, forward, _NEAR, _STATE_RESIDUAL)
        for _ in range(_MOST_FOLD_STEPS):
            before = heading.point
            heading = arclength.advance(
                self._engine, family, heading, _CLOSEST_STATIONS, (-np.inf, end.q), _STATE_RESIDUAL
            )
            if heading.tangent.q < 0:
                return self._fold_station(family, before, heading.point)
            if heading.point.q == end.q:
                return self.inspector.station(heading.point)
        raise ConvergenceError(f"the steady branch does not reach {self.describe(end.q)}")

    def _doubtful_gap(self) -> tuple[float, list[int]] | None:
        """Return the lowest place at which some modes could be unstable unseen, and those modes."""
        gaps = []
        for m in self._stations[-1].pairs:
            q, growth = self._history(m)
            # Viscous decay goes as -exp(-q), whose curvature is its own size and is harmless.
            bends = [
                bumps.concavity(q[i - 1 : i + 2], growth[i - 1 : i + 2]) - 1.5 * abs(growth[i])
                for i in range(1, len(q) - 1)
            ]
            for i, width in enumerate(np.diff(q)):
                measured = max(bends[max(i - 1, 0) : i + 1], default=0.0)
                least = CURVATURE * self.inspector.scan.scale
                hidden = bumps.may_reach_zero(growth[i], growth[i + 1], width, measured, least)
                if hidden and width > _CLOSEST_STATIONS:
                    gaps.append((q[i] + width / 2, m))
        if not gaps:
            return None
        return min(gaps)[0], [m for where, m in gaps if where == min(gaps)[0]]

    def _insert(self, q: float, modes: list[int]) -> None:
        existing = next((s for s in self._stations if s.point.q == q), None)
        station = self.inspector.station(existing.point if existing else self._reach(q), modes)
        if existing:
            station = replace(existing, pairs=existing.pairs | station.pairs)
        later = [] if station.unstable else [s for s in self._stations if s.point.q > q]
        self._stations = [*(s for s in self._stations if s.point.q < q), station, *later]

    def _close_in(self) -> None:
        """Narrow the bracket of a mode that grows at the last station, or locate its crossing."""
        last, scale = self._stations[-1], self.inspector.scan.scale

        def bracket(pair: Eigenpair) -> tuple[float, float]:
            """Return the distance back to where the mode was last stable, and its mean slope."""
            q, growth = self._history(pair.m)
            if len(q) < 2:
                return last.point.q - self._stations[0].point.q, _LEAST_SLOPE * scale
            return q[-1] - q[-2], (pair.growth - growth[-2]) / (q[-1] - q[-2])

        surveyed = max(last.unstable, key=lambda pair: pair.growth / bracket(pair)[1])
        width, slope = bracket(surveyed)
        excess = surveyed.growth / slope
        if excess > _NEAR:
            # Surveys of this mode alone close in more cheaply than following its eigenvalue, and
            # notice when another of its eigenvalues comes first.
            self._insert(last.point.q - min(excess - _NEAR / 4, 0.7 * width), [surveyed.m])
            return
        pair = self.inspector.exact(last.point, surveyed)
        if pair.growth <= 0:
            pairs = [pair if p is surveyed else p for p in last.pairs[pair.m]]
            self._stations[-1] = replace(last, pairs=last.pairs | {pair.m: pairs})
            return
        try:
            guess, family = Crossing(last.point, pair, complex(slope)), self.families(last.point.q)
            crossing = locate(
                self._engine, family, guess, _ACCURACY, min(width, 2 * _NEAR) + _NEAR / 4
            )
            if crossing.slope.real <= 0:
                raise ConvergenceError("the crossing that was found is not the first")
        except ConvergenceError:
            if width < _CLOSEST_STATIONS:
                raise
            self._insert(last.point.q - width / 2, [pair.m])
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
        short = refine(self._engine, before.pencils(0), past, RESIDUAL * self.inspector.scan.scale)
        guess = Crossing(after, past, (past.value - short.value) / chord.length, chord.unit(), 0.0)
        return self.inspector.confirm(locate(self._engine, family, guess, _ACCURACY))
