"""Complex problems on a real engine, mostly by stacking the real and imaginary parts."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.krylov import gmres
from vkflow.krylov.engine import Engine, Merit

# A stacked eigenvector gives either a complex one of norm sqrt(2), or zero, or for an eigenvalue
# whose conjugate is one too, anything between. Below this norm it is the mirror image, and below
# the second it is too inexact to use.
_MIRROR, _FAINT = 0.5, 0.03
# Two eigenpairs are one when their vectors are this near to parallel, and their values within this
# many times the tolerance.
_PARALLEL, _EQUAL = 1e-3, 3.0


def _stacked(operator: Operator) -> Operator:
    return lambda x: _real(operator(x.view(complex)))


def _real(vector: Array) -> Array:
    return np.ascontiguousarray(vector, complex).view(float)


def solve(
    engine: Engine, operator: Operator, rhs: Array, precondition: Operator, rtol: float
) -> Array:
    """Solve a real or a complex system. A complex one is stacked only to be distributed."""
    if not rhs.any():
        return np.zeros_like(rhs)
    if not np.iscomplexobj(rhs):
        return engine.solve(operator, rhs, precondition, rtol)
    if not engine.distributed:
        return gmres.solve(operator, rhs, precondition, rtol)
    return engine.solve(_stacked(operator), _real(rhs), _stacked(precondition), rtol).view(complex)


@contextmanager
def solver(
    engine: Engine, operator: Operator, like: Array, precondition: Operator, rtol: float
) -> Iterator[Operator]:
    """Give that solve for many right-hand sides of the size and type of `like`."""
    if not np.iscomplexobj(like):
        with engine.solver(operator, len(like), precondition, rtol) as solve:
            yield solve
    else:
        with engine.solver(
            _stacked(operator), 2 * len(like), _stacked(precondition), rtol
        ) as solve:
            yield lambda rhs: solve(_real(rhs)).view(complex)


def largest(engine: Engine, operator: Operator, start: Array, basis: int, rtol: float) -> Array:
    """Return the eigenvector of the largest eigenvalue of a Hermitian operator."""
    if not np.iscomplexobj(start):
        return engine.largest(operator, start, basis, rtol)
    return engine.largest(_stacked(operator), _real(start), basis, rtol).view(complex)


def dominant(
    engine: Engine,
    operator: Operator,
    start: Array,
    count: int,
    basis: int,
    rtol: float,
    merit: Merit | None = None,
    paired: bool = False,
) -> tuple[Array, Array]:
    """Return the best eigenpairs of an operator that is complex if `start` is. `basis` counts real
    vectors, and `paired` says that the spectrum is its own conjugate.

    Stacking doubles the spectrum with its mirror image, and makes a real eigenvalue double. Each
    eigenpair comes back once.
    """
    stacked = np.iscomplexobj(start)
    if stacked:
        operator, start = _stacked(operator), _real(start)
    wanted = 2 * count - 1 if stacked and not paired else count
    found = engine.dominant(operator, start, wanted, max(basis, wanted + 2), rtol, merit)
    values: list[complex] = []
    vectors: list[Array] = []
    for value, pair in zip(*found, strict=True):
        # An engine may return only one of a conjugate pair, so both are tried.
        for theta, w in ((value, pair), (value.conjugate(), pair.conj())):
            vector = (w[0::2] + 1j * w[1::2] if stacked else w) / np.linalg.norm(w)
            norm = np.linalg.norm(vector)
            known = any(
                abs(theta - other) <= _EQUAL * rtol * abs(theta)
                and abs(np.vdot(v, vector)) >= (1 - _PARALLEL) * norm
                for other, v in zip(values, vectors, strict=True)
            )
            if norm > (_FAINT if paired else _MIRROR) and not known:
                values.append(theta)
                vectors.append(vector / norm)
    return np.array(values), np.array(vectors)
