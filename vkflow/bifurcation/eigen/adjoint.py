"""Adjoint eigenvectors, and the derivatives of an eigenvalue that they give."""

from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.eigen.refinement import certify, refine, shifted_solver
from vkflow.bifurcation.eigen.vectors import unit
from vkflow.bifurcation.system import Eigenpair, Family, Pencil, Point
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine


@dataclass(frozen=True)
class _Limits:
    """Distances are shares of the pencil's scale."""

    # Inverse iteration from this near the eigenvalue singles out the adjoint from the direct vector
    # in a few steps, whose solves need only steer.
    near: float = 2e-4
    steps: int = 3
    step_rtol: float = 1e-5
    # Derivatives are compared with differences to eight digits.
    rtol: float = 1e-10
    # The adjoint's eigenvalue may differ by that residual times a large condition number.
    same_value: float = 1e-5


_LIMITS = _Limits()


class AdjointPencil(Pencil, Protocol):
    """A pencil with an inner product <u, v>, such as the energy's."""

    def adjoint(self) -> Pencil:
        """Return the pencil whose B^-1 A is the adjoint of this one's."""

    def left(self, vector: Array) -> Array:
        """Return the l with l^H B v = <vector, v> for every v."""


@dataclass(frozen=True, eq=False)
class Biorthogonal:
    """An eigenpair and its adjoint, with <adjoint, vector> = 1."""

    pair: Eigenpair
    adjoint: Array
    left: Array
    condition_number: float

    def project(self, preconditioned: Array) -> complex:
        """Return <adjoint, f>, given B f."""
        return complex(np.vdot(self.left, preconditioned))


def biorthogonal(engine: Engine, point: Point, pair: Eigenpair) -> Biorthogonal:
    """Find the adjoint of an eigenpair, and leave the scale of its vector as it is."""
    pencil = cast(AdjointPencil, point.pencils(pair.m))
    adjoint, value, scale = pencil.adjoint(), pair.value.conjugate(), pencil.scale
    solve, w = (
        shifted_solver(engine, adjoint, value + _LIMITS.near * scale, _LIMITS.step_rtol),
        pair.vector,
    )
    for _ in range(_LIMITS.steps):
        w = unit(solve(adjoint.apply_b(w)))
    found = refine(engine, adjoint, Eigenpair(pair.m, value, w), _LIMITS.rtol * scale)
    found = certify(engine, adjoint, found, _LIMITS.rtol * scale)
    if abs(found.value - value) > _LIMITS.same_value * scale:
        raise ConvergenceError(f"the adjoint of the eigenvalue {pair.value:.6g} was not found")

    def inner(u: Array, v: Array) -> complex:
        return complex(np.vdot(pencil.left(u), pencil.apply_b(v)))

    overlap = inner(found.vector, pair.vector).conjugate()
    w = found.vector / (overlap if np.iscomplexobj(found.vector) else overlap.real)
    norms = inner(w, w) * inner(pair.vector, pair.vector)
    return Biorthogonal(pair, w, pencil.left(w), float(np.sqrt(abs(norms))))


def eigenvalue_derivative(
    engine: Engine, family: Family, point: Point, mode: Biorthogonal, step: float
) -> complex:
    """Return d lambda / dq, with the steady state following the parameter.

    The partial derivatives are central differences over `step`. They are exact, for any step, when
    the residual is quadratic in the state and the parameter, as it is for wall speeds and for Re.
    """
    ahead, behind, pair = family(point.q + step), family(point.q - step), mode.pair
    change = (ahead.residual(point.x) - behind.residual(point.x)) / 2
    shift = -shifted_solver(engine, point.pencils(0), 0.0, _LIMITS.rtol)(change)
    after = ahead.linearise(point.x + shift)(pair.m).shifted(pair.vector, pair.value)
    before = behind.linearise(point.x - shift)(pair.m).shifted(pair.vector, pair.value)
    return mode.project(after - before) / (2 * step)
