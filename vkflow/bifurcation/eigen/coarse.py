"""Estimates of the eigenvalues of largest growth rate, by shift-invert Arnoldi on a coarse model.

They guide the searches in a parameter. No reported eigenvalue rests on them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.eigen.vectors import (
    in_sector,
    places,
    random_vector,
    real_if_possible,
    spread,
    unit,
)
from vkflow.bifurcation.system import CoarseModel, Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.arnoldi import Arnoldi


@dataclass(frozen=True)
class _Limits:
    # Finding Ritz values costs as much as a dozen steps, so they are taken in batches.
    more_steps: int = 16
    # After this many steps an eigenvalue that stands out from a crowd has converged. The crowd's
    # own Ritz values then serve as they are, to say that the mode decays.
    trend_steps: int = 150
    # Beyond this, orthogonalising costs more than a search on the operator itself would.
    most_steps: int = 600
    # The error of a lone Ritz value, as a share of its growth rate: enough for its sign and trend.
    of_growth: float = 0.02
    # The same for several, which must be told apart where damped ones crowd together.
    apart: float = 5e-4
    # What single precision can resolve, as a share of the pencil's scale. A smaller error is not
    # asked for, and a smaller frequency counts as zero.
    rounding: float = 2e-4
    # A Ritz value of the inverse below this stands for the fast viscous end of the spectrum.
    stiff: float = 1e-4


_LIMITS = _Limits()


def plausible(pencil: Pencil, theta: Any) -> Array:
    """Tell which Ritz values of the inverse at the pole may be slow eigenvalues. Those near zero
    stand for the stiff end of the spectrum, and may come out anywhere."""
    limit = (pencil.reach + 10 * pencil.scale) * abs(theta) ** 2
    return np.asarray(
        (abs(theta.imag) < limit)
        & (theta.real < limit)
        & (abs(theta) * pencil.scale > _LIMITS.stiff)
    )


def coarse_eigenpairs(
    pencil: Pencil, model: CoarseModel, m: int, count: int, margin: float = 0.0
) -> list[Eigenpair]:
    """Estimate every eigenpair that decays slower than `margin`, and `count` more.

    They come in order of growth rate, a conjugate pair once.
    """
    found = []
    for sector in model.sectors:
        own = places(sector)
        invert = in_sector(model.invert, own, model.size)
        start = invert(random_vector(model.size, pencil.real)[own])
        start = start.astype(np.float32 if pencil.real else np.complex64)
        pairs = _rightmost(pencil, Arnoldi(invert, start, _LIMITS.most_steps), count, margin)
        found += [(value, spread(vector, own, model.size)) for value, vector in pairs]
    found.sort(key=lambda pair: -pair[0].real)
    found = found[: count + sum(value.real > -margin for value, _ in found)]
    return [Eigenpair(m, value, unit(model.lift(vector))) for value, vector in found]


def _rightmost(
    pencil: Pencil, arnoldi: Arnoldi, count: int, margin: float
) -> list[tuple[complex, Array]]:
    """Extend the Krylov space until its Ritz values of largest growth have converged."""
    arnoldi.extend(pencil.krylov_size + 4 * count)
    while (found := _converged(pencil, arnoldi, count, margin)) is None:
        if arnoldi.size >= arnoldi.limit:
            raise ConvergenceError("the coarse search for the leading eigenvalues did not converge")
        arnoldi.extend(max(_LIMITS.more_steps, arnoldi.size // 3))
    return [(value, real_if_possible(pencil, value, arnoldi.vectors(own))) for value, own in found]


def _converged(
    pencil: Pencil, arnoldi: Arnoldi, count: int, margin: float
) -> list[tuple[complex, Array]] | None:
    """Return those Ritz values with their coordinates, unless one has not converged. When no more
    steps can be taken, such a one is passed over if it may decay."""
    share, scale = _LIMITS.apart if count > 1 else _LIMITS.of_growth, pencil.scale
    thetas, exhausted = arnoldi.ritz_values(), arnoldi.size >= arnoldi.limit
    trend = count == 1 and arnoldi.size >= _LIMITS.trend_steps and margin > 0
    found, decaying = [], 0
    for theta in sorted(thetas[plausible(pencil, thetas)], key=lambda theta: -(1 / theta).real):
        value, (coordinates, residual) = (
            complex(pencil.pole + 1 / theta),
            arnoldi.ritz_vector(theta),
        )
        error = residual / abs(theta) ** 2
        if pencil.paired and abs(value.imag) <= _LIMITS.rounding * scale + error * (
            not pencil.real
        ):
            value = complex(value.real)
        if pencil.paired and value.imag < 0:
            continue
        allowed = max(share * abs(value.real), min(share, _LIMITS.rounding) * scale)
        if error <= allowed or (trend and value.real < -2 * margin):
            found.append((value, coordinates))
            if (decaying := decaying + (value.real <= -margin)) == count:
                return found
        elif not exhausted or value.real > error:
            return None
    return found if found and (exhausted or len(found) >= count) else None
