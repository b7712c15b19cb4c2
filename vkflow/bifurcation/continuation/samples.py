"""What grows at one point of a branch: estimates for every mode, exact where a sign is in doubt."""

from dataclasses import dataclass, replace

from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.eigen.estimates import estimates
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.eigen.vectors import SAME_MODE, overlap
from vkflow.bifurcation.system import Eigenpair, Point, System
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine


@dataclass(frozen=True)
class _Limits:
    """Rates are shares of the scan's scale of growth rates."""

    # The coarse model is good to about this, so a growth rate nearer to zero is refined.
    margin: float = 5e-3
    # The residual of that refinement: well inside the margin, even for an ill-conditioned pair.
    residual: float = 1e-5
    # A coarse model that is wrong by more than this is too coarse to search with.
    mismatch: float = 5e-2
    # Arnoldi steps at a crossing: twice the usual, so that fast oscillations show.
    confirming_steps: int = 70


_LIMITS = _Limits()


class Unresolved(ConvergenceError):
    """The coarse model and the operator disagree, so the search needs finer grids."""


@dataclass(frozen=True, eq=False)
class Sample:
    """A point of a branch, and the leading eigenpairs of the modes that were examined there."""

    point: Point
    pairs: dict[int, list[Eigenpair]]
    crossing: Crossing | None = None  # one that lies here, and whose pair is left out of `pairs`

    @property
    def unstable(self) -> list[Eigenpair]:
        return [pair for pairs in self.pairs.values() for pair in pairs if pair.growth > 0]

    def growth(self, m: int) -> float:
        neutral = [0.0] if self.crossing and self.crossing.pair.m == m else []
        return max([pair.growth for pair in self.pairs[m]] + neutral)

    def moved(self, target: System) -> "Sample":
        """Return this sample in the vectors of another grid."""
        source = self.point.system
        pairs = {
            m: [replace(pair, vector=pair.moved(source, target).vector) for pair in found]
            for m, found in self.pairs.items()
        }
        return Sample(self.point.moved(target), pairs)


@dataclass(frozen=True)
class StabilityAnalysis:
    """Makes samples. Each holds the growing pairs, those near neutral, and `count` more."""

    engine: Engine
    scan: ModeScan
    count: int = 1

    def sample(self, point: Point, modes: list[int] | None = None) -> Sample:
        """Examine the given modes, or else those of the scan, which may widen."""
        if modes is not None:
            return Sample(point, self.scan.each(lambda m: self.leading(point, m), modes))
        return Sample(point, self.scan.all(lambda m: self.leading(point, m), _largest))

    def leading(self, point: Point, m: int) -> list[Eigenpair]:
        margin = _LIMITS.margin * self.scan.scale
        pairs = estimates(self.engine, point.pencils(m), m, self.count, margin=margin)
        return [self.exact(point, pair) if abs(pair.growth) < margin else pair for pair in pairs]

    def exact(self, point: Point, pair: Eigenpair) -> Eigenpair:
        if pair.residual is not None:
            return pair
        scale = self.scan.scale
        try:
            refined = refine(self.engine, point.pencils(pair.m), pair, _LIMITS.residual * scale)
        except ConvergenceError as error:
            raise Unresolved(str(error)) from None
        if abs(refined.value - pair.value) > _LIMITS.mismatch * scale + abs(pair.growth) / 4:
            raise Unresolved(f"the coarse grid misplaces the eigenvalue {refined.value:.4g}")
        return refined

    def confirm(self, crossing: Crossing) -> Sample:
        """Search thoroughly at a crossing, for whatever else grows there."""
        point, own, margin = crossing.point, crossing.pair, _LIMITS.margin * self.scan.scale

        def others(m: int) -> tuple[float, list[Eigenpair]]:
            pairs = estimates(self.engine, point.pencils(m), m, 1, _LIMITS.confirming_steps, margin)
            largest = _largest(pairs)
            if m == own.m:
                twin = min(pairs, key=lambda pair: abs(pair.value - own.value))
                if overlap(twin.vector, own.vector) < SAME_MODE:
                    raise Unresolved(f"the coarse grid misses the eigenvalue {own.value:.4g}")
                pairs.remove(twin)
            # A mode that crosses within the accuracy of this one counts as just neutral.
            tie = abs(crossing.slope.real) * max(crossing.error, 2 * abs(crossing.remaining))
            pairs = [self.exact(point, pair) if pair.growth > -margin else pair for pair in pairs]
            return largest, [
                replace(p, value=1j * p.value.imag) if 0 < p.growth <= tie else p for p in pairs
            ]

        found = self.scan.all(others, lambda result: result[0])
        return Sample(point, {m: pairs for m, (_, pairs) in found.items()}, crossing)


def _largest(pairs: list[Eigenpair]) -> float:
    return max(pair.growth for pair in pairs)
