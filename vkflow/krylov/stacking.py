"""Complex problems on a real engine, by stacking the real and imaginary parts."""

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.krylov.engine import Engine

# A stacked eigenvector gives either a complex one of norm sqrt(2), or zero, or for a real
# eigenvalue anything between. Below this norm it is the mirror image.
_MIRROR = 0.5
# Two eigenpairs are one when their vectors are this near to parallel and their values this close.
_PARALLEL, _EQUAL = 1e-6, 1e-6


def _stacked(operator: Operator) -> Operator:
    return lambda x: np.ascontiguousarray(operator(x.view(complex)), complex).view(float)


def solve(
    engine: Engine, operator: Operator, rhs: Array, precondition: Operator, rtol: float
) -> Array:
    """Solve a real or a complex system."""
    if not rhs.any():
        return np.zeros_like(rhs)
    if not np.iscomplexobj(rhs):
        return engine.solve(operator, rhs, precondition, rtol)
    stacked = np.ascontiguousarray(rhs).view(float)
    return engine.solve(_stacked(operator), stacked, _stacked(precondition), rtol).view(complex)


def dominant(
    engine: Engine, operator: Operator, start: Array, count: int, basis: int, rtol: float
) -> tuple[Array, Array]:
    """Return eigenpairs of largest modulus of an operator that is complex if `start` is.

    Stacking doubles the spectrum with its mirror image, and makes a real eigenvalue double. Each
    eigenpair comes back once.
    """
    if not np.iscomplexobj(start):
        return engine.dominant(operator, start, count, basis, rtol)
    stacked = np.ascontiguousarray(start).view(float)
    found = engine.dominant(_stacked(operator), stacked, 2 * count - 1, 2 * basis - 1, rtol)
    values: list[complex] = []
    vectors: list[Array] = []
    for value, pair in zip(*found, strict=True):
        # An engine may return only one of a conjugate pair, so both are tried.
        for theta, w in ((value, pair), (value.conjugate(), pair.conj())):
            vector = (w[0::2] + 1j * w[1::2]) / np.linalg.norm(w)
            norm = np.linalg.norm(vector)
            known = any(
                abs(theta - other) <= _EQUAL * abs(theta)
                and abs(np.vdot(v, vector)) >= (1 - _PARALLEL) * norm
                for other, v in zip(values, vectors, strict=True)
            )
            if norm > _MIRROR and not known:
                values.append(theta)
                vectors.append(vector / norm)
    return np.array(values), np.array(vectors)
