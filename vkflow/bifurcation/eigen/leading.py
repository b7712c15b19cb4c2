"""The leading eigenpairs of one class, each exact and each once."""

from contextlib import suppress

from vkflow.bifurcation.eigen.estimates import overlap, survey
from vkflow.bifurcation.eigen.refinement import refine, search
from vkflow.bifurcation.system import Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

# Estimates beyond the last one wanted are refined too, in case they overtake it.
SPARE = 2
_THOROUGH_STEPS = 80
# An estimate that moves by more than this share of the pole's distance, plus this share of its own
# decay rate, came from a sketch that may have missed others altogether.
_MISPLACED = 0.03
# Deeply damped eigenvalues can be so ill-conditioned that Newton needs to start this near.
_CROWDED = 1e-9
_IDENTICAL = 1 - 1e-4


def leading(engine: Engine, pencil: Pencil, m: int, count: int, atol: float) -> list[Eigenpair]:
    """Return `count` eigenpairs and a few spare ones, in order of growth rate."""
    wanted = count + SPARE
    with suppress(ConvergenceError):
        return followed(engine, pencil, survey(pencil, m, wanted, _THOROUGH_STEPS)[:wanted], atol)
    with suppress(ConvergenceError):
        return followed(engine, pencil, search(engine, pencil, m, wanted)[:wanted], atol)
    return followed(engine, pencil, search(engine, pencil, m, wanted, _CROWDED)[:wanted], atol)


def followed(
    engine: Engine, pencil: Pencil, guesses: list[Eigenpair], atol: float
) -> list[Eigenpair]:
    """Refine estimates, and refuse them unless each stays near and apart from the others."""
    pairs = [refine(engine, pencil, guess, atol) for guess in guesses]
    for pair, guess in zip(pairs, guesses, strict=True):
        if abs(pair.value - guess.value) > _MISPLACED * (pencil.pole.real + abs(pair.growth)):
            raise ConvergenceError(f"the eigenvalue {pair.value:.4g} is far from its estimate")
    return _ordered(_without_conjugates(pairs) if pencil.paired else pairs)


def _without_conjugates(pairs: list[Eigenpair]) -> list[Eigenpair]:
    """Two estimates that looked real may turn out to be a conjugate pair, which counts once."""

    def doubled(value: complex) -> bool:
        return any(abs(other.value - value.conjugate()) < -value.imag / 10 for other in pairs)

    return [pair for pair in pairs if not doubled(pair.value)]


def _ordered(pairs: list[Eigenpair]) -> list[Eigenpair]:
    for i, pair in enumerate(pairs):
        if any(overlap(pair.vector, other.vector) > _IDENTICAL for other in pairs[:i]):
            raise ConvergenceError(f"two estimates led to the eigenvalue {pair.value:.4g}")
    return sorted(pairs, key=lambda pair: -pair.growth)
