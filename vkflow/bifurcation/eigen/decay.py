"""Shows that every eigenvalue of a mode decays, without converging any.

Where hundreds decay at nearly the same rate, that takes far fewer solves than to find the slowest.

Arnoldi's method on C = (A - pole B)^-1 B, from a random vector v, ends with a unit vector p(C) v.
The zeros of the polynomial p are the Ritz values. If theta is an eigenvalue of C, with the unit
left eigenvector y, then

    |y^H v| <= 1 / |p(theta)|

The left side is a Gaussian variable of variance one. So wherever the right side is small, an
eigenvalue is unlikely.

That holds for C with the errors of its solves, which can move the eigenvalues of a non-normal
operator far. So decay is not shown if errors of that size could make a Ritz value neutral.
"""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.eigen.coarse import plausible
from vkflow.bifurcation.eigen.estimates import ACCURACY
from vkflow.bifurcation.eigen.search import shift_invert, solve_tolerance
from vkflow.bifurcation.eigen.vectors import in_sector, places, random_vector
from vkflow.bifurcation.system import Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.arnoldi import Arnoldi
from vkflow.krylov.engine import Engine


@dataclass(frozen=True)
class _Limits:
    # The chance of missing an eigenvalue that is just neutral, at the worst frequency. It falls
    # exponentially with the growth rate.
    chance: float = 1e-3
    # An eigenvalue this many times a search's accuracy from neutral is left to a search.
    margin: float = 2.0
    # The steps, as multiples of the pencil's estimate for a search. Until the first, a Ritz value
    # that grows may only be the transient growth of a stable flow.
    transient: int = 3
    most_steps: int = 8
    # The effect of the solves' errors is measured at the frequencies of this many of the leading
    # Ritz values, and at as many others across the band.
    frequencies: int = 12


_LIMITS = _Limits()


def slowest_decay(engine: Engine, pencil: Pencil) -> float | None:
    """Return a rough value of the largest growth rate if every eigenvalue clearly decays, and
    None if that could not be shown."""
    if pencil.by_time_steps:
        return None
    accuracy, rates = ACCURACY * pencil.scale, []
    try:
        stored = pencil.matrix_inverse()
        with (
            nullcontext(stored)
            if stored
            else shift_invert(engine.on(pencil.ranks), pencil, accuracy) as invert
        ):
            for sector in pencil.sectors():
                rate = _of_sector(pencil, invert, sector, accuracy)
                if rate is None:
                    return None
                rates.append(rate)
    except ConvergenceError:
        return None
    return max(rates)


def _of_sector(
    pencil: Pencil, invert: Operator, sector: Array | float, accuracy: float
) -> float | None:
    own, random = places(sector), random_vector(pencil.size, pencil.real)
    operator = in_sector(invert, own, pencil.size)
    # The first product removes what the constraints forbid, and is one more factor of p.
    start = operator(random[own] / (1.0 if pencil.real else np.sqrt(2)))
    goal = np.log(_LIMITS.chance) / (1 if pencil.real else 2) - np.log(np.linalg.norm(start))
    single = start.astype(np.float32 if pencil.real else np.complex64)
    arnoldi = Arnoldi(operator, single, _LIMITS.most_steps * pencil.krylov_size)
    steps, last, margin = pencil.krylov_size, np.inf, _LIMITS.margin * accuracy
    while arnoldi.size < arnoldi.limit:
        arnoldi.extend(steps)
        zeros, log_divisor = arnoldi.polynomial()
        values = pencil.pole + 1 / zeros[plausible(pencil, zeros)]
        excess = log_divisor - _least_log_product(pencil, zeros, values, margin) - goal
        if excess <= 0:
            error = solve_tolerance(pencil, accuracy) + np.finfo(np.float32).eps
            if error * arnoldi.sensitivity(_neutral_points(pencil, values)) >= 1:
                break
            return float(values.real.max(initial=-pencil.reach))
        if excess == np.inf and arnoldi.size >= _LIMITS.transient * pencil.krylov_size:
            break
        # Ritz values cost as much as a hundred steps, so go on for as long as the trend suggests.
        needed = steps * excess / (last - excess) if excess < last < np.inf else np.inf
        steps, last = 4 + int(min(0.8 * needed, arnoldi.size / 2)), excess
    return None


def _neutral_points(pencil: Pencil, values: Array) -> Array:
    """Return theta for the neutral eigenvalues that an error is most likely to hide."""
    pole, count = pencil.pole, _LIMITS.frequencies
    leading = values[np.argsort(-values.real)[:count]].imag - pole.imag
    across = pole.real * np.tan(np.arctan(pencil.reach / pole.real) * np.linspace(-1, 1, count))
    return 1 / (1j * np.r_[leading, across] - pole.real)


def _least_log_product(pencil: Pencil, zeros: Array, values: Array, margin: float) -> float:
    """Return the least log |theta prod(theta - zeros)| for any eigenvalue that decays slower than
    `margin`, within the pencil's reach. With no zero in that rectangle, it is taken on its edge."""
    pole, far = pencil.pole, pencil.reach + 10 * pencil.scale
    if (values.real >= -margin).any():
        return -np.inf
    # Points that are evenly spaced as seen from the pole, and those that face a Ritz value.
    gap = pole.real + margin
    spread = np.tan(np.arctan(far / gap) * np.linspace(-1, 1, 2 * len(zeros) + 1))
    near = -gap + 1j * np.r_[gap * spread, values.imag - pole.imag]
    along = np.linspace(-gap, far, 33)
    edge = np.r_[near, along + 1j * far, along - 1j * far, far + 1j * np.linspace(-far, far, 33)]
    return float(np.log(abs(1 / edge[:, None] - np.r_[0, zeros])).sum(axis=1).min())
