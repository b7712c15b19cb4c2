"""The leading eigenpairs of one class, each exact and each once."""

from contextlib import suppress
from dataclasses import dataclass

from vkflow.bifurcation.eigen.estimates import by_shift_invert, estimates, growing_or_first
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.eigen.vectors import overlap
from vkflow.bifurcation.system import Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine


@dataclass(frozen=True)
class _Limits:
    # This many estimates beyond the last one wanted are refined too, in case they overtake it.
    spare: int = 2
    # Arnoldi steps: twice the usual, so that fast oscillations show.
    steps: int = 80
    # An estimate that moves by more than this share of the pole's distance, plus this share of its
    # own decay rate, came from a coarse model that may have missed others altogether.
    misplaced: float = 0.03
    # Deeply damped eigenvalues can be so ill-conditioned that Newton needs to start this near.
    crowded: float = 1e-9
    # Distinct eigenvectors of a non-normal operator can be close to parallel, but not this close.
    identical: float = 1 - 1e-4


_LIMITS = _Limits()


def leading(engine: Engine, pencil: Pencil, m: int, count: int, atol: float) -> list[Eigenpair]:
    """Return `count` eigenpairs, all that grow and a few spare ones, in order of growth rate."""
    wanted = count + _LIMITS.spare

    def exact(guesses: list[Eigenpair]) -> list[Eigenpair]:
        return followed(engine, pencil, growing_or_first(guesses, wanted), atol)

    with suppress(ConvergenceError):
        return exact(estimates(engine, pencil, m, wanted, _LIMITS.steps))
    with suppress(ConvergenceError):
        return exact(by_shift_invert(engine, pencil, m, wanted))
    return exact(by_shift_invert(engine, pencil, m, wanted, _LIMITS.crowded))


def followed(
    engine: Engine, pencil: Pencil, guesses: list[Eigenpair], atol: float
) -> list[Eigenpair]:
    """Refine estimates, and refuse them unless each stays near and apart from the others."""
    pairs = [refine(engine, pencil, guess, atol) for guess in guesses]
    for pair, guess in zip(pairs, guesses, strict=True):
        if abs(pair.value - guess.value) > _LIMITS.misplaced * (
            pencil.pole.real + abs(pair.growth)
        ):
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
