"""Every crossing of the imaginary axis between two points of a branch.

The eigenvalues at the two ends are matched. One that changes sign is followed to its crossing, and
the crossings must add up to the change in the number that grow. Where they do not, where a match is
doubtful, or where an eigenvalue could have crossed and come back, the interval is halved.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from vkflow.bifurcation.continuation import bumps
from vkflow.bifurcation.continuation.corrector import ALONG_PARAMETER, Direction, correct
from vkflow.bifurcation.continuation.crossing import Crossing, locate
from vkflow.bifurcation.eigen.estimates import overlap
from vkflow.bifurcation.eigen.stability import CURVATURE, Inspector, Station
from vkflow.bifurcation.system import Eigenpair, Family, Point
from vkflow.errors import ConvergenceError

STABLE_PAIRS = 3
_MATCHED = 0.8
# Two real eigenvalues that merge never match, however close the ends: give up after this depth.
_DEPTH_FOR_MATCHES, _DEPTH = 3, 8
_ACCURACY, _STATE_RESIDUAL = 1e-5, 1e-8
# The ends may be on other grids, which moves a crossing by up to this.
_SLACK = 5e-3
# Where the chord is this near to the parameter's direction, the parameter measures the branch.
_NATURAL = 0.7


@dataclass(frozen=True, eq=False)
class Event:
    crossing: Crossing
    fold: bool


def _within(family: Family, station: Station) -> Station:
    source, system = station.point.system, family(station.point.q)
    point = station.point.moved(system)
    pairs = {
        m: [replace(pair, vector=pair.moved(source, system).vector) for pair in found]
        for m, found in station.pairs.items()
    }
    return Station(point, pairs)


def _halfway(inspector: Inspector, family: Family, start: Point, end: Point, atol: float) -> Point:
    chord = Direction.between(start, end).unit()
    normal = ALONG_PARAMETER if abs(chord.q) > _NATURAL else chord
    return correct(
        inspector.engine, family, (start.q + end.q) / 2, (start.x + end.x) / 2, normal, atol
    )


def _matches(first: list[Eigenpair], second: list[Eigenpair], scale: float) -> dict[int, int]:
    overlaps = np.array([[overlap(a.vector, b.vector) for b in second] for a in first])
    distances = abs(np.subtract.outer([a.value for a in first], [b.value for b in second]))
    rows, columns = linear_sum_assignment(1 - overlaps + distances / scale)
    return {
        int(i): int(j) for i, j in zip(rows, columns, strict=True) if overlaps[i, j] >= _MATCHED
    }


@dataclass(frozen=True)
class Interval:
    """The search between neighbouring stations, on one family."""

    inspector: Inspector
    family: Family

    def events(self, before: Station | None, start: Station, end: Station) -> list[Station | Event]:
        """Return the crossings and any added stations, in order, ending with `end`."""
        start = _within(self.family, start)
        if missing := [m for m in end.pairs if m not in start.pairs]:
            added = self.inspector.station(start.point, missing, STABLE_PAIRS)
            start = replace(start, pairs=start.pairs | added.pairs)
        beside = before and _within(self.family, before)
        place = before and -Direction.between(before.point, start.point).length
        return self._search(start, end, beside, place or 0.0, list(end.pairs), 0)

    def _search(
        self,
        start: Station,
        end: Station,
        beside: Station | None,
        place: float,
        modes: list[int],
        depth: int,
    ) -> list[Station | Event]:
        """`beside` is a third station, at distance `place` from `start` along the branch."""
        chord = Direction.between(start.point, end.point)
        found: list[Event] = []
        try:
            for m in modes:
                self._check_smooth(m, start, end, beside, place, depth)
            for m in modes:
                found += self._crossings(m, start, end, chord)
        except ConvergenceError:
            if depth >= _DEPTH:
                raise
            point = _halfway(self.inspector, self.family, start.point, end.point, _STATE_RESIDUAL)
            middle = self.inspector.station(point, modes, STABLE_PAIRS)
            near = Direction.between(start.point, point).length
            far = Direction.between(point, end.point).length
            return [
                *self._search(start, middle, end, near + far, modes, depth + 1),
                *self._search(middle, end, start, -near, modes, depth + 1),
            ]
        found.sort(
            key=lambda event: Direction.between(start.point, event.crossing.point).dot(chord)
        )
        return [*found, end]

    def _check_smooth(
        self, m: int, start: Station, end: Station, beside: Station | None, place: float, depth: int
    ) -> None:
        """Raise if the two ends cannot tell what mode m did between them."""
        first, second, scale = start.pairs[m], end.pairs[m], self.inspector.scan.scale
        width, matches = (
            Direction.between(start.point, end.point).length,
            _matches(first, second, scale),
        )
        lost = [a for i, a in enumerate(first) if i not in matches]
        lost += [b for j, b in enumerate(second) if j not in matches.values()]
        if depth < _DEPTH_FOR_MATCHES and any(pair.growth > 0 for pair in lost):
            raise ConvergenceError(f"a growing eigenvalue of m = {m} could not be followed")
        if depth >= _DEPTH:
            return
        others = beside.pairs.get(m) if beside else None
        thirds = _matches(first, others, scale) if others else {}
        for i, j in matches.items():
            sign = -1 if first[i].growth > 0 else 1
            a, b, measured = sign * first[i].growth, sign * second[j].growth, 0.0
            if others and i in thirds:
                measured = bumps.concavity(
                    (place, 0, width), (sign * others[thirds[i]].growth, a, b)
                )
            if bumps.may_reach_zero(a, b, width, measured, CURVATURE * scale):
                raise ConvergenceError(f"an eigenvalue of m = {m} may have crossed and come back")

    def _crossings(self, m: int, start: Station, end: Station, chord: Direction) -> list[Event]:
        first, second = start.pairs[m], end.pairs[m]
        paired = end.point.pencils(m).paired

        def count(pair: Eigenpair) -> int:
            return 2 if paired and pair.value.imag else 1

        events, change = [], sum(count(b) for b in second if b.growth > 0)
        change -= sum(count(a) for a in first if a.growth > 0)
        for i, j in _matches(first, second, self.inspector.scan.scale).items():
            if (first[i].growth > 0) != (second[j].growth > 0):
                events.append(self._located(start.point, first[i], end.point, second[j], chord))
                change -= count(events[-1].crossing.pair) * (1 if second[j].growth > 0 else -1)
        if change:
            raise ConvergenceError(
                f"the crossings of m = {m} do not account for the modes that grow"
            )
        return events

    def _located(
        self, start: Point, a: Eigenpair, end: Point, b: Eigenpair, chord: Direction
    ) -> Event:
        """Follow the eigenvalue from the end at which it is nearer to neutral."""
        point, pair = (start, a) if abs(a.growth) < abs(b.growth) else (end, b)
        unit = chord.unit()
        natural = abs(unit.q) > _NATURAL and not (a.m == 0 and a.value.imag == 0)
        normal, length = (ALONG_PARAMETER, chord.q) if natural else (unit, chord.length)
        guess = Crossing(point, pair, (b.value - a.value) / length, normal, chord.q / length)
        crossing = locate(
            self.inspector.engine, self.family, guess, _ACCURACY, abs(length) + _SLACK
        )
        along = Direction.between(start, crossing.point).dot(unit)
        if (
            not -_SLACK <= along <= chord.length + _SLACK
            or crossing.slope.real * guess.slope.real <= 0
        ):
            raise ConvergenceError(f"the crossing of m = {a.m} is not between its two points")
        inside = _ACCURACY < along < chord.length - _ACCURACY
        turns = (crossing.q - start.q) * (end.q - crossing.q) < 0
        real = a.m == 0 and crossing.frequency == 0
        return Event(crossing, real and (turns if inside else abs(crossing.drift) < _NATURAL / 10))

    def changes(
        self, start: Point, end: Point, count: Callable[[Point], int], accuracy: float
    ) -> list[tuple[float, int, int]]:
        """Return (q, before, after) wherever a count that differs at the two ends changes."""
        before, after = count(start), count(end)
        start = start.moved(self.family(start.q))

        def bisect(
            low: Point, a: int, high: Point, b: int, width: float
        ) -> list[tuple[float, int, int]]:
            if a == b:
                return []
            if width <= accuracy:
                return [((low.q + high.q) / 2, a, b)]
            middle = _halfway(self.inspector, self.family, low, high, _STATE_RESIDUAL / 10)
            c = count(middle)
            return bisect(low, a, middle, c, width / 2) + bisect(middle, c, high, b, width / 2)

        return bisect(start, before, end, after, Direction.between(start, end).length)
