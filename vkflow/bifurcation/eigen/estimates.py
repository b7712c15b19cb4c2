"""The search for the eigenvalues of largest growth rate, with no guess."""

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov.arnoldi import Arnoldi

_FIRST_STEPS, _MORE_STEPS, _MOST_STEPS = 36, 16, 400
# A Ritz value is good enough when its residual, as a distance between eigenvalues, is below a share
# of its distance from the imaginary axis, or below a share of the pole's.
_OF_GROWTH, _OF_POLE = 0.02, 2e-4
# Several eigenvalues must also be told apart, and damped ones crowd together.
APART = 5e-4
# In a spectrum that is its own conjugate, a frequency below this share of the pole's distance is
# the sketch's rounding error.
_REAL = 2e-4
_STIFF = 1e-4


def random_vector(size: int, real: bool) -> Array:
    """Return the same unremarkable vector on every call."""
    parts = np.random.default_rng(0).standard_normal((2, size))
    return parts[0] if real else parts[0] + 1j * parts[1]


def survey(
    pencil: Pencil, m: int, count: int, steps: int = 0, margin: float = 0.0
) -> list[Eigenpair]:
    """Estimate every eigenpair that decays slower than `margin`, and `count` more, from a sketch.

    They come in order of growth rate, a conjugate pair once. At least `steps` Arnoldi steps are
    taken: fast oscillations take the most to show.
    """
    invert, size, lift = pencil.sketch()
    start = invert(random_vector(size, pencil.real))
    start = start.astype(np.float32 if pencil.real else np.complex64)
    found = rightmost(
        pencil, invert, start, count, APART if count > 1 else _OF_GROWTH, steps, margin
    )
    return [Eigenpair(m, value, unit(lift(vector))) for value, vector in found]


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
    pole, arnoldi = pencil.pole, Arnoldi(invert, start, _MOST_STEPS)
    arnoldi.extend(max(steps, min(_FIRST_STEPS, 10 + len(start) // 12) + 4 * count))
    while True:
        theta, residuals, coordinates = arnoldi.ritz()
        # Ritz values near zero stand for the stiff end of the spectrum, and may come out anywhere.
        limit = (pencil.reach + 10 * pole.real) * abs(theta) ** 2
        near = (abs(theta.imag) < limit) & (theta.real < limit) & (abs(theta) * pole.real > _STIFF)
        theta, residuals, coordinates = (
            theta[near].astype(complex),
            residuals[near],
            coordinates[near],
        )
        values, errors = pole + 1 / theta, residuals / abs(theta) ** 2
        good = errors <= np.maximum(share * abs(values.real), min(share, _OF_POLE) * pole.real)
        order = np.argsort(-values.real)
        if pencil.paired:
            values.imag[abs(values.imag) <= _REAL * pole.real + errors * (not pencil.real)] = 0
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
        arnoldi.extend(max(_MORE_STEPS, arnoldi.size // 3))


def unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def real_if_possible(pencil: Pencil, value: complex, vector: Array) -> Array:
    """Return a real eigenvalue's vector in real arithmetic, if the pencil is real."""
    if not pencil.real or value.imag or not np.iscomplexobj(vector):
        return vector
    return np.ascontiguousarray((vector * np.exp(-0.5j * np.angle(vector @ vector))).real)


def overlap(first: Array, second: Array) -> float:
    """Return the cosine of the angle between two eigenvectors."""
    return float(abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second))
