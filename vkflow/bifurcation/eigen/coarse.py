"""The eigenvalues of largest growth rate, with no guess, by shift-invert Arnoldi."""

from dataclasses import dataclass

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.eigen.vectors import random_vector, real_if_possible, unit
from vkflow.bifurcation.system import CoarseModel, Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.arnoldi import Arnoldi


@dataclass(frozen=True)
class _Limits:
    # Finding Ritz values costs as much as a dozen steps, so they are taken in batches.
    first_steps: int = 36
    more_steps: int = 16
    # Beyond this, orthogonalising costs more than a finer coarse model would.
    most_steps: int = 400
    # The error of a lone Ritz value, as a share of its growth rate: enough for its sign and trend.
    of_growth: float = 0.02
    # The same for several, which must be told apart where damped ones crowd together.
    apart: float = 5e-4
    # What single precision can resolve, as a share of the pole's distance from the imaginary axis.
    # A smaller error is not asked for, and a smaller frequency counts as zero.
    rounding: float = 2e-4
    # A Ritz value of the inverse below this stands for the fast viscous end of the spectrum.
    stiff: float = 1e-4


LIMITS = _Limits()


def coarse_eigenpairs(
    pencil: Pencil, model: CoarseModel, m: int, count: int, steps: int = 0, margin: float = 0.0
) -> list[Eigenpair]:
    """Estimate every eigenpair that decays slower than `margin`, and `count` more.

    They come in order of growth rate, a conjugate pair once. At least `steps` Arnoldi steps are
    taken: fast oscillations take the most to show.
    """
    start = model.invert(random_vector(model.size, pencil.real))
    start = start.astype(np.float32 if pencil.real else np.complex64)
    share = LIMITS.apart if count > 1 else LIMITS.of_growth
    found = rightmost(pencil, model.invert, start, count, share, steps, margin)
    return [Eigenpair(m, value, unit(model.lift(vector))) for value, vector in found]


def rightmost(
    pencil: Pencil,
    invert: Operator,
    start: Array,
    count: int,
    share: float,
    steps: int = 0,
    margin: float = 0.0,
) -> list[tuple[complex, Array]]:
    """Run Arnoldi on (A - pole B)^-1 B until its Ritz values of largest growth have converged.

    That is when their residuals are below this `share` of their decay rates.
    """
    pole, arnoldi = pencil.pole, Arnoldi(invert, start, LIMITS.most_steps)
    arnoldi.extend(max(steps, min(LIMITS.first_steps, 10 + len(start) // 12) + 4 * count))
    while True:
        theta, residuals, coordinates = arnoldi.ritz()
        # Ritz values near zero stand for the stiff end of the spectrum, and may come out anywhere.
        limit = (pencil.reach + 10 * pole.real) * abs(theta) ** 2
        near = (
            (abs(theta.imag) < limit)
            & (theta.real < limit)
            & (abs(theta) * pole.real > LIMITS.stiff)
        )
        theta, residuals, coordinates = (
            theta[near].astype(complex),
            residuals[near],
            coordinates[near],
        )
        values, errors = pole + 1 / theta, residuals / abs(theta) ** 2
        good = errors <= np.maximum(
            share * abs(values.real), min(share, LIMITS.rounding) * pole.real
        )
        order = np.argsort(-values.real)
        if pencil.paired:
            values.imag[
                abs(values.imag) <= LIMITS.rounding * pole.real + errors * (not pencil.real)
            ] = 0
            order = order[values.imag[order] >= 0]
        exhausted = arnoldi.size >= arnoldi.limit
        if exhausted:
            order = order[good[order] | (values.real[order] > errors[order])]
        chosen = order[: count + np.count_nonzero(values.real[order] > -margin)]
        if len(chosen) and good[chosen].all() and (exhausted or len(order) >= count):
            vectors = arnoldi.vectors(coordinates[chosen])
            return [
                (complex(value), real_if_possible(pencil, value, vector))
                for value, vector in zip(values[chosen], vectors, strict=True)
            ]
        if exhausted:
            raise ConvergenceError("the search for the leading eigenvalues did not converge")
        arnoldi.extend(max(LIMITS.more_steps, arnoldi.size // 3))
