"""Estimates of the leading eigenpairs of any pencil, cheap or thorough.

Each function returns `count` eigenpairs and all that decay slower than `margin`. They come in order
of growth rate, and a conjugate pair once.
"""

import logging
from contextlib import suppress

from vkflow.bifurcation.eigen import search
from vkflow.bifurcation.eigen.coarse import coarse_eigenpairs
from vkflow.bifurcation.system import Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

log = logging.getLogger(__name__)

# The accuracy of a search, as a share of the pencil's scale. It puts growth rates in order to 1e-4
# of the walls' rotation, and starts Newton's method well inside the spacing of a crowded spectrum.
ACCURACY = 5e-4
# A very non-normal operator has false eigenvalues at that accuracy, and in single precision.
_FINE_ACCURACY = 1e-9


def estimates(
    engine: Engine, pencil: Pencil, m: int, count: int, margin: float = 0.0
) -> list[Eigenpair]:
    """Use the coarse model, if the pencil has one that serves."""
    if not pencil.by_time_steps:
        with suppress(ConvergenceError):
            if model := pencil.coarse_model():
                return coarse_eigenpairs(pencil, model, m, count, margin)
    return searched(engine, pencil, m, count, margin)


def ranked(
    engine: Engine, pencil: Pencil, m: int, count: int, margin: float = 0.0
) -> list[Eigenpair] | None:
    """Search as thoroughly as on the operator, but on a stored matrix, if the pencil has one."""
    with suppress(ConvergenceError):
        if inverse := pencil.matrix_inverse():
            accuracy = (_FINE_ACCURACY if pencil.is_slow else ACCURACY) * pencil.scale
            return search.by_inverse(engine, pencil, m, count, accuracy, margin, inverse)
    return None


def searched(
    engine: Engine,
    pencil: Pencil,
    m: int,
    count: int,
    margin: float = 0.0,
    accuracy: float = ACCURACY,
) -> list[Eigenpair]:
    """Search on the operator itself: by shift-invert, or else by time steps."""
    engine, accuracy = engine.on(pencil.ranks), accuracy * pencil.scale
    arguments, slow = (engine, pencil, m, count, accuracy, margin), False
    if not pencil.by_time_steps:
        try:
            return search.by_shift_invert(*arguments)
        except ConvergenceError as error:
            if pencil.propagator() is None:
                raise
            slow = isinstance(error, search.SlowSolves)
            log.info("%s; searching m = %d by time steps", error, m)
    try:
        return search.by_propagator(*arguments)
    except ConvergenceError as error:
        if not slow:
            raise
        log.info("%s; searching m = %d by the slow solves after all", error, m)
    return search.by_shift_invert(*arguments, allow_slow=True)


def growing_or_first(pairs: list[Eigenpair], count: int) -> list[Eigenpair]:
    """Cut a list in order of growth rate to `count`, but keep all that grow."""
    return pairs[: max(count, sum(pair.growth > 0 for pair in pairs))]
