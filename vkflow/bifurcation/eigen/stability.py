"""What grows at one steady state: a survey of every mode, made exact where a sign is in doubt."""

from dataclasses import dataclass, replace

from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.eigen.estimates import overlap, survey
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.eigen.refinement import SAME_MODE, refine
from vkflow.bifurcation.system import Eigenpair, Point
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

# These are shares of the scan's scale of growth rates, for a parameter scaled as in `Family`.
# The least curvature that is assumed of a growth rate. Vortex breakdown reshapes a steady flow
# within a fifth of its Reynolds number, and bends growth rates by up to three of these scales.
CURVATURE = 4.0
RESIDUAL = 1e-5
_MARGIN = 5e-3  # a surveyed growth rate this near zero is refined before its sign is believed
_MISMATCH = 5e-2  # a sketch that is wrong by more than this is too coarse to search with

_CONFIRMING_STEPS = 70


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

    def leading(self, point: Point, m: int, count: int) -> list[Eigenpair]:
        """Return the growing pairs of one mode, those near neutral, and `count` more."""
        margin = _MARGIN * self.scan.scale
        pairs = survey(point.pencils(m), m, count, margin=margin)
        return [self.exact(point, pair) if abs(pair.growth) < margin else pair for pair in pairs]

    def exact(self, point: Point, pair: Eigenpair) -> Eigenpair:
        if pair.residual is not None:
            return pair
        try:
            refined = refine(self.engine, point.pencils(pair.m), pair, RESIDUAL * self.scan.scale)
        except ConvergenceError as error:
            raise Unresolved(str(error)) from None
        if abs(refined.value - pair.value) > _MISMATCH * self.scan.scale + abs(pair.growth) / 4:
            raise Unresolved(f"the search grid misplaces the eigenvalue {refined.value:.4g}")
        return refined

    def station(self, point: Point, modes: list[int] | None = None, count: int = 1) -> Station:
        if modes is not None:
            return Station(point, self.scan.each(lambda m: self.leading(point, m, count), modes))
        return Station(point, self.scan.all(lambda m: self.leading(point, m, count), _largest))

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
            # A mode that crosses within the accuracy of this one counts as just neutral.
            tie = abs(crossing.slope.real) * max(crossing.error, 2 * abs(crossing.remaining))
            pairs = [self.exact(point, pair) if pair.growth > -margin else pair for pair in pairs]
            return largest, [
                replace(p, value=1j * p.value.imag) if 0 < p.growth <= tie else p for p in pairs
            ]

        found = self.scan.all(others, lambda result: result[0])
        return Station(point, {m: pairs for m, (_, pairs) in found.items()}, crossing)


def _largest(pairs: list[Eigenpair]) -> float:
    return max(pair.growth for pair in pairs)
