"""What grows at one point of a branch: estimates for every mode, exact where a sign is in doubt."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from vkflow.bifurcation.continuation import corrector
from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.eigen.estimates import ACCURACY, estimates, ranked, searched
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.eigen.search import first_pairs
from vkflow.bifurcation.eigen.vectors import SAME_MODE, overlap
from vkflow.bifurcation.system import Eigenpair, Pencil, Point, System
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
    # After a direct search, a growth rate within the first of these multiples of its accuracy is
    # refined to the second.
    direct: tuple[float, float] = (4.0, 0.01)
    # The loosely solved state of a sample can move a growth rate by this. One that is nearer to
    # zero is taken from a state with the second residual.
    loose: float = 2e-4
    tight: float = 1e-9


_LIMITS = _Limits()


class Unresolved(ConvergenceError):
    """The coarse model and the operator disagree, so the search needs finer grids."""


class _Missed(Unresolved):
    """A search has not found an eigenvalue that is known."""


@dataclass(frozen=True, eq=False)
class StabilitySample:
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

    def moved(self, target: System) -> "StabilitySample":
        """Return this sample in the vectors of another grid."""
        source = self.point.system
        pairs = {
            m: [replace(pair, vector=pair.moved(source, target).vector) for pair in found]
            for m, found in self.pairs.items()
        }
        return StabilitySample(self.point.moved(target), pairs)


@dataclass(frozen=True)
class StabilityAnalysis:
    """Makes samples. Each holds the growing pairs, those near neutral, and `count` more. With no
    coarse model, they are searched for `directly`, and few need refining."""

    engine: Engine
    scan: ModeScan
    count: int = 1
    directly: bool = False
    _grew: dict[int, int] = field(default_factory=dict)  # at the last direct search of each mode

    def sample(self, point: Point, modes: list[int] | None = None) -> StabilitySample:
        """Examine the given modes, or else those of the scan, which may widen."""
        if modes is not None:
            return StabilitySample(point, self.scan.each(lambda m: self.leading(point, m), modes))
        return StabilitySample(point, self.scan.all(lambda m: self.leading(point, m), _largest))

    def leading(self, point: Point, m: int, search: bool = True) -> list[Eigenpair]:
        """Where the coarse model proves wrong, `search` that one mode on the operator itself, or
        else leave out the estimate that has no counterpart."""
        margin, pencil = _LIMITS.margin * self.scan.scale, point.pencils(m)
        if self.directly:
            near, atol = (share * ACCURACY * pencil.scale for share in _LIMITS.direct)
            pairs = self._searched(pencil, m, margin)
            return [
                refine(self.engine, pencil, p, atol) if abs(p.growth) < near else p for p in pairs
            ]

        def settled(pairs: list[Eigenpair]) -> list[Eigenpair]:
            """The fastest that truly grows will steer the search, so it is made exact too.
            Where several are followed, every one that grows is counted, and is made exact."""
            found: list[Eigenpair] = []
            for pair in pairs:
                steers = self.count > 1 or _largest(found) <= 0
                needed = pair.growth > -margin and (pair.growth < margin or steers)
                try:
                    own = self.exact(point, pair) if needed else pair
                    found.append(self._with_certain_sign(point, own) if search else own)
                except Unresolved:
                    if search or pair is pairs[-1]:
                        raise
            return found

        try:
            return settled(estimates(self.engine, pencil, m, self.count, margin))
        except Unresolved:
            arguments = self.engine, pencil, m, self.count, margin
            precise = ranked(*arguments) if pencil.has_precise_matrix else None
            return settled(
                first_pairs(precise, self.count, margin) if precise else searched(*arguments)
            )

    def _searched(self, pencil: Pencil, m: int, margin: float) -> list[Eigenpair]:
        """A search that finds only growing eigenvalues starts again for more. So ask at once for as
        many as grew at the last point."""
        pairs = searched(self.engine, pencil, m, max(self.count, self._grew.get(m, 0)), margin)
        growing = [pair for pair in pairs if pair.growth >= -margin]
        members = len(growing) + pencil.paired * sum(bool(pair.value.imag) for pair in growing)
        self._grew[m] = members // 2 + 2 if pencil.paired and members else members + 1
        return pairs[: max(self.count, len(growing) + 1)]

    def exact(self, point: Point, pair: Eigenpair) -> Eigenpair:
        if pair.residual is not None:
            return pair
        scale = self.scan.scale
        try:
            refined = refine(self.engine, point.pencils(pair.m), pair, _LIMITS.residual * scale)
        except ConvergenceError as error:
            raise Unresolved(str(error)) from None
        # Too coarse a grid makes thin layers look unstable. That is harmless once it is found out.
        spurious = refined.growth < 0 < pair.growth
        allowed = _LIMITS.mismatch * scale + abs(pair.growth) / 4
        if abs(refined.value - pair.value) > allowed and not spurious:
            raise Unresolved(f"the coarse grid misplaces the eigenvalue {refined.value:.4g}")
        return refined

    def _with_certain_sign(self, point: Point, pair: Eigenpair) -> Eigenpair:
        """A real eigenvalue of m = 0 is left alone, as it makes Newton's method singular."""
        scale = self.scan.scale
        if abs(pair.growth) < _LIMITS.loose * scale and (pair.m or pair.value.imag):
            with suppress(ConvergenceError):
                x = corrector.solve(self.engine, point.system, point.x, _LIMITS.tight)
                pencil = point.system.linearise(x)(pair.m)
                return refine(self.engine, pencil, pair, 100 * _LIMITS.tight * scale)
        return pair

    def at_crossing(self, crossing: Crossing, modes: list[int]) -> StabilitySample:
        """Examine some modes at a crossing, for whatever else grows there. The caller is to have
        the eigensolver search there, so a wrong estimate need not be replaced now."""

        def examine(m: int) -> list[Eigenpair]:
            point = crossing.point
            try:
                return others(crossing, self.leading(point, m, search=False))
            except _Missed:  # in a crowded spectrum the estimates may stop short of it
                thorough = ranked(self.engine, point.pencils(m), m, 2)
                if thorough is None:
                    raise
                near = _LIMITS.margin * self.scan.scale
                return others(
                    crossing, [self.exact(point, p) if p.growth > -near else p for p in thorough]
                )

        return StabilitySample(crossing.point, self.scan.each(examine, modes), crossing)


def others(crossing: Crossing, pairs: list[Eigenpair]) -> list[Eigenpair]:
    """Return one mode's leading eigenpairs at a crossing, without the crossing's own. One that
    crosses within the accuracy of that one counts as just neutral."""
    own, tie = (
        crossing.pair,
        abs(crossing.slope.real) * max(crossing.error, 2 * abs(crossing.remaining)),
    )
    if pairs[0].m == own.m:
        # In a mirror-symmetric flow, modes of the two parities can have all but equal eigenvalues.
        alike = [pair for pair in pairs if overlap(pair.vector, own.vector) >= SAME_MODE]
        twin = min(alike, key=lambda pair: abs(pair.value - own.value), default=None)
        if twin is None and pairs[0].growth < -tie:
            raise _Missed(f"the search misses the eigenvalue {own.value:.4g} of m = {own.m}")
        pairs = [pair for pair in pairs if pair is not twin]
    return [replace(p, value=1j * p.value.imag) if 0 < p.growth <= tie else p for p in pairs]


def _largest(pairs: list[Eigenpair]) -> float:
    return max((pair.growth for pair in pairs), default=-1.0)
