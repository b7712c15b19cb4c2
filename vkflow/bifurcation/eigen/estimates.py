"""Estimates of the leading eigenpairs of any pencil, by the cheapest means that it offers."""

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.eigen import coarse
from vkflow.bifurcation.eigen.refinement import shifted_solver
from vkflow.bifurcation.eigen.vectors import overlap, random_vector, real_if_possible, unit
from vkflow.bifurcation.system import Eigenpair, Pencil, Propagator
from vkflow.errors import ConvergenceError
from vkflow.krylov import stacking
from vkflow.krylov.engine import Engine

# The phase mode is known but for the error of the time step, so its cosine is near 1.
_PHASE_MODE = 0.9
# Multipliers are reported to five digits, and the recorded trajectory holds no more than seven.
_MULTIPLIER_RTOL = 1e-5


def estimates(
    engine: Engine, pencil: Pencil, m: int, count: int, steps: int = 0, margin: float = 0.0
) -> list[Eigenpair]:
    """Return every eigenpair that decays slower than `margin`, and `count` more.

    They come in order of growth rate, a conjugate pair once, and without the phase mode.
    """
    count += pencil.phase_mode is not None
    if model := pencil.coarse_model():
        pairs = coarse.coarse_eigenpairs(pencil, model, m, count, steps, margin)
    elif propagator := pencil.propagator():
        pairs = _by_propagator(engine, pencil, propagator, m, count, margin)
    else:
        pairs = by_shift_invert(engine, pencil, m, count, margin=margin)
    if (phase_mode := pencil.phase_mode) is None:
        return pairs
    cosines = [overlap(pair.vector, phase_mode) for pair in pairs]
    if max(cosines) < _PHASE_MODE:
        raise ConvergenceError("the neutral mode that shifts the flow's phase was not found")
    return [pair for i, pair in enumerate(pairs) if i != np.argmax(cosines)]


def by_shift_invert(
    engine: Engine,
    pencil: Pencil,
    m: int,
    count: int,
    share: float = coarse.LIMITS.apart,
    margin: float = 0.0,
) -> list[Eigenpair]:
    """Search on the operator itself, with a GMRES solve for each product."""
    solve = shifted_solver(engine, pencil, pencil.pole, share / 10)

    def invert(v: Array) -> Array:
        return solve(pencil.apply_b(v))

    start = invert(invert(random_vector(pencil.size, pencil.real)))
    found = coarse.rightmost(pencil, invert, start, count, share, margin=margin)
    return [Eigenpair(m, value, unit(v)) for value, v in found]


def _by_propagator(
    engine: Engine, pencil: Pencil, propagator: Propagator, m: int, count: int, margin: float
) -> list[Eigenpair]:
    """Return the logarithms of the largest multipliers, over the duration."""
    advance, duration = propagator
    start = advance(random_vector(pencil.size, pencil.real))
    wanted = (2 if pencil.paired else 1) * count
    while True:
        multipliers, vectors = stacking.dominant(
            engine, advance, start, wanted, 2 * wanted + 6, _MULTIPLIER_RTOL
        )
        if abs(multipliers[-1]) < np.exp(-margin * duration) or wanted >= pencil.size:
            break
        wanted *= 2
    pairs = []
    for multiplier, vector in zip(multipliers, vectors, strict=True):
        if pencil.paired and abs(multiplier.imag) <= 10 * _MULTIPLIER_RTOL * abs(multiplier):
            multiplier = complex(multiplier.real)
        if multiplier and (multiplier.imag >= 0 or not pencil.paired):
            value = complex(np.log(multiplier) / duration)
            pairs.append(Eigenpair(m, value, unit(real_if_possible(pencil, value, vector))))
    return sorted(pairs, key=lambda pair: -pair.growth)


def growing_or_first(pairs: list[Eigenpair], count: int) -> list[Eigenpair]:
    """Cut a list in order of growth rate to `count`, but keep all that grow."""
    return pairs[: max(count, sum(pair.growth > 0 for pair in pairs))]
