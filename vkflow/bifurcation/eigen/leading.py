"""The leading eigenpairs of one class, each exact and each once, and carried from grid to grid."""

import logging
from dataclasses import dataclass

import numpy as np

from vkflow.bifurcation.eigen.estimates import ACCURACY, growing_or_first, ranked, searched
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.eigen.vectors import overlap
from vkflow.bifurcation.system import Eigenpair, Pencil, Point, System
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    """Distances between eigenvalues are shares of the pencil's scale, plus the decay rate."""

    # An estimate that moves further than this came from a search that may have missed others.
    misplaced: float = 0.03
    # Deeply damped eigenvalues can be so ill-conditioned that a search must be this much tighter.
    tighter: tuple[float, ...] = (1.0, 1e-2, 1e-5)
    # Distinct eigenvectors of a non-normal operator can be close to parallel, but not this close.
    identical: float = 1 - 1e-4
    # From grid to grid, an eigenvalue that is not followed may move this many times as far as
    # those that are.
    unseen: float = 2.0
    # Rounding errors leave no digits of a multiplier below this share of the largest.
    faintest: float = 1e-5


_LIMITS = _Limits()


class IllConditioned(ConvergenceError):
    """However closely a search converges, what it finds are not eigenvalues."""


@dataclass(frozen=True, eq=False)
class LeadingEigenpairs:
    """The leading eigenpairs at a point. Every other eigenvalue has a growth rate below `rest`.
    If they were ranked on a stored matrix, it misplaced no growth rate by more than
    `matrix_error`, and `precise` says whether it was in double precision."""

    pairs: list[Eigenpair]
    rest: float
    matrix_error: float | None = None
    precise: bool = False

    @staticmethod
    def on_matrix(engine: Engine, point: Point, m: int, count: int) -> "LeadingEigenpairs | None":
        """Rank them on a stored matrix, if one serves. They are estimates until they are
        `carried`."""
        pencil = point.pencils(m)
        if not (found := ranked(engine, pencil, m, count + 1)):
            return None
        first, rest = _split(found, count, ACCURACY * pencil.scale)
        return LeadingEigenpairs(first, rest, 0.0, pencil.has_precise_matrix)

    @staticmethod
    def search(
        engine: Engine, point: Point, m: int, count: int, residual: float
    ) -> "LeadingEigenpairs":
        """Find `count` eigenpairs, and all that grow. `residual` is a share of the scale."""
        pencil = point.pencils(m)
        for factor in _LIMITS.tighter:
            accuracy = factor * ACCURACY
            found = searched(engine, pencil, m, count + 1, accuracy=accuracy)
            if pencil.period:
                least = found[0].growth + np.log(_LIMITS.faintest) / pencil.period
                found = [pair for pair in found if pair.growth > least]
            first, rest = _split(found, count, accuracy * pencil.scale)
            try:
                return LeadingEigenpairs(_exact(engine, pencil, first, residual), rest)
            except ConvergenceError as error:
                cause = error
                log.info("%s; searching m = %d more closely", error, m)
        raise IllConditioned(
            f"{cause}. The eigenvalues of m = {m} are too ill-conditioned there to be computed in "
            "double precision"
        )

    def carried(
        self,
        engine: Engine,
        source: System,
        point: Point,
        count: int,
        residual: float,
        slack: float = 0.0,
    ) -> "LeadingEigenpairs | None":
        """Return these leaders of `source` on another grid, unless they are lost there, or move so
        far that another eigenvalue may have overtaken the first `count`. It may do so by `slack`, a
        share of the scale, but by no more than the slowest decay rate."""
        guesses = [pair.moved(source, point.system) for pair in self.pairs]
        pencil = point.pencils(guesses[0].m)
        try:
            pairs = _exact(engine, pencil, guesses, residual)
        except ConvergenceError:
            return None
        drift = max(abs(a.growth - b.growth) for a, b in zip(pairs, guesses, strict=False))
        rest = self.rest + _LIMITS.unseen * drift
        decay = max(-max(rest, pairs[0].growth), 0.0)
        bar = rest - min(slack * pencil.scale, decay)
        sure = len(pairs) >= count and bar <= growing_or_first(pairs, count)[-1].growth
        error = None if self.matrix_error is None else self.matrix_error + drift
        return LeadingEigenpairs(pairs, rest, error, self.precise) if sure else None


def _split(found: list[Eigenpair], count: int, accuracy: float) -> tuple[list[Eigenpair], float]:
    """Return the estimates that may be among the first `count`, and the next one's growth rate. One
    within the accuracy of the last may overtake it."""
    bar = growing_or_first(found, count)[-1].growth - accuracy
    first = [pair for pair in found if pair.growth >= bar]
    return first, found[min(len(first), len(found) - 1)].growth


def _exact(
    engine: Engine, pencil: Pencil, guesses: list[Eigenpair], residual: float
) -> list[Eigenpair]:
    """Refine estimates, and refuse them unless each stays near and apart from the others."""
    pairs = [refine(engine, pencil, guess, residual * pencil.scale) for guess in guesses]
    for pair, guess in zip(pairs, guesses, strict=True):
        if abs(pair.value - guess.value) > _LIMITS.misplaced * (pencil.scale + abs(pair.growth)):
            raise ConvergenceError(f"the eigenvalue {pair.value:.4g} is far from its estimate")
    return _ordered(_without_conjugates(pairs) if pencil.paired else pairs)


def _without_conjugates(pairs: list[Eigenpair]) -> list[Eigenpair]:
    """Two estimates that looked real may turn out to be a conjugate pair, which counts once."""

    def doubled(value: complex) -> bool:
        return any(abs(other.value - value.conjugate()) < -value.imag / 10 for other in pairs)

    return [pair for pair in pairs if not doubled(pair.value)]


def _ordered(pairs: list[Eigenpair]) -> list[Eigenpair]:
    for i, pair in enumerate(pairs):
        if any(overlap(pair.vector, other.vector) > _LIMITS.identical for other in pairs[:i]):
            raise ConvergenceError(f"two estimates led to the eigenvalue {pair.value:.4g}")
    return sorted(pairs, key=lambda pair: -pair.growth)
