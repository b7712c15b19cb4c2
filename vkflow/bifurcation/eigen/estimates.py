"""Estimates of the leading eigenpairs of any pencil, cheap or thorough.

Each function returns `count` eigenpairs and all that decay slower than `margin`. They come in order
of growth rate, a conjugate pair once, and without the phase mode.
"""

import logging
from contextlib import suppress

import numpy as np

from vkflow.bifurcation.eigen import search
from vkflow.bifurcation.eigen.coarse import coarse_eigenpairs
from vkflow.bifurcation.eigen.vectors import overlap
from vkflow.bifurcation.system import Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

log = logging.getLogger(__name__)

# The phase mode is known but for the error of the time step, so its cosine is near 1.
_PHASE_MODE = 0.9
# The accuracy of a search, as a share of the pencil's scale. It puts growth rates in order to 1e-4
# of the walls' rotation, and starts Newton's method well inside the spacing of a crowded spectrum.
ACCURACY = 5e-4
# A cycle's multipliers are reported as the search leaves them, to five digits.
_CYCLE_ACCURACY = 1e-5


def estimates(
    engine: Engine, pencil: Pencil, m: int, count: int, margin: float = 0.0
) -> list[Eigenpair]:
    """Use the coarse model, if the pencil has one that serves."""
    if not pencil.by_time_steps:
        with suppress(ConvergenceError):
            if model := pencil.coarse_model():
                wanted = count + (pencil.phase_mode is not None)
                return _without_phase_mode(
                    pencil, coarse_eigenpairs(pencil, model, m, wanted, margin)
                )
    return searched(engine, pencil, m, count, margin)


def searched(
    engine: Engine,
    pencil: Pencil,
    m: int,
    count: int,
    margin: float = 0.0,
    accuracy: float = ACCURACY,
) -> list[Eigenpair]:
    """Search on the operator itself: by shift-invert, or else by time steps."""
    wanted, propagator = count + (pencil.phase_mode is not None), pencil.propagator
    if not pencil.by_time_steps:
        try:
            pairs = search.by_shift_invert(
                engine, pencil, m, wanted, accuracy * pencil.scale, margin
            )
            return _without_phase_mode(pencil, pairs)
        except ConvergenceError as error:
            if propagator() is None:
                raise
            log.info("%s; searching m = %d by time steps", error, m)
    if (usual := propagator()) and usual.periodic:
        accuracy = _CYCLE_ACCURACY
    pairs = search.by_propagator(engine, pencil, m, wanted, accuracy * pencil.scale, margin)
    return _without_phase_mode(pencil, pairs)


def _without_phase_mode(pencil: Pencil, pairs: list[Eigenpair]) -> list[Eigenpair]:
    if (phase_mode := pencil.phase_mode) is None:
        return pairs
    cosines = [overlap(pair.vector, phase_mode) for pair in pairs]
    if max(cosines) < _PHASE_MODE:
        raise ConvergenceError("the neutral mode that shifts the flow's phase was not found")
    return [pair for i, pair in enumerate(pairs) if i != np.argmax(cosines)]


def growing_or_first(pairs: list[Eigenpair], count: int) -> list[Eigenpair]:
    """Cut a list in order of growth rate to `count`, but keep all that grow."""
    return pairs[: max(count, sum(pair.growth > 0 for pair in pairs))]
