"""Exact eigenpairs of the Jacobian-free operator, from estimates."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.eigen.vectors import SAME_MODE, overlap, real_if_possible, real_within, unit
from vkflow.bifurcation.system import Eigenpair, Pencil
from vkflow.errors import ConvergenceError
from vkflow.krylov import stacking
from vkflow.krylov.engine import Engine


@dataclass(frozen=True)
class _Limits:
    """Distances between eigenvalues are shares of the pencil's scale."""

    # Newton's method converges in three or four steps, or not at all.
    newton_steps: int = 10
    # The preconditioner is made this far from the eigenvalue, where it would be singular.
    offset: float = 0.02
    # A matrix of the pencil's own grid places eigenvalues well enough to be made this close.
    close_offset: float = 2e-4
    # The first step leaves about this many times the square of its residual.
    first_quadratic: float = 2e-3
    # A Ritz vector's residual lies along the last Krylov direction, whose fine scales A magnifies.
    last_direction: float = 20.0
    # Shift-invert has found the same eigenvalue if it is within this share of the shift's offset.
    same_value: float = 0.02


_LIMITS = _Limits()
# Each attempt is (offset of the shift, slack). The later one serves an eigenvalue with a close
# neighbour, or a very non-normal operator.
_SHIFT_INVERT_ATTEMPTS = ((_LIMITS.offset, 5e-2), (_LIMITS.close_offset, 1e-4))


def _near(pencil: Pencil, value: complex) -> complex:
    return value + _LIMITS.offset * pencil.scale


def _strong(pencil: Pencil, value: complex) -> Operator | None:
    offset = _LIMITS.close_offset if pencil.is_slow else _LIMITS.offset
    return pencil.strong_preconditioner(value + offset * pencil.scale)


def _tidied(pencil: Pencil, m: int, value: complex, vector: Array, residual: float) -> Eigenpair:
    """Make real the eigenvalue that symmetry says is real."""
    value = real_within(pencil, value, max(1e3 * residual, 1e-9 * pencil.scale))
    return Eigenpair(m, value, unit(real_if_possible(pencil, value, vector)), residual)


def refine(engine: Engine, pencil: Pencil, guess: Eigenpair, atol: float) -> Eigenpair:
    """Newton's method on an eigenpair, until |A v - lambda B v| <= atol |B v|."""
    sector = max(pencil.sectors(), key=lambda mask: np.linalg.norm(mask * guess.vector))
    v, value, last = unit(sector * guess.vector), complex(guess.value), np.inf
    atol = max(atol, pencil.precision * pencil.scale)
    strong: Operator | None = None
    for step in range(_LIMITS.newton_steps):
        # A flow is symmetric only to its own residual, and so leaks that much into other sectors.
        bv, defect = pencil.apply_b(v), sector * pencil.shifted(v, value)
        residual = float(np.linalg.norm(defect) / np.linalg.norm(bv))
        if residual <= atol:
            if overlap(v, guess.vector) < SAME_MODE:
                break
            return _tidied(pencil, guess.m, value, v, residual)
        if step > 2 and not residual < last:
            break
        rtol = _forcing(residual / pencil.scale, atol / pencil.scale, step == 0)
        solve = partial(_correction, engine.on(pencil.ranks), pencil, v, bv, value, defect, rtol)
        if pencil.is_slow and not strong:
            strong = _strong(pencil, value)
        try:
            y = solve(strong or pencil.for_one_solve(_near(pencil, value)))
        except ConvergenceError:
            # The coarse grid has few radial functions left for a high mode.
            if strong or not (strong := _strong(pencil, value)):
                raise
            y = solve(strong)
        change = np.vdot(v, y)
        v, value, last = unit(sector * (v + y - change * v)), value + complex(change), residual
    raise ConvergenceError(f"the eigenvalue near {guess.value:.4g} of m = {guess.m} was lost")


def _forcing(residual: float, atol: float, first: bool) -> float:
    """Return the tolerance of a Newton step. GMRES gains little in its first dozen steps, so one
    solve goes as far as the quadratic terms allow."""
    # The first defect is mostly fine scales that the guess lacks, and those are linear.
    quadratic = min(1e-3, _LIMITS.first_quadratic * residual) if first else min(1e-2, 2 * residual)
    return min(0.1, max(0.5 * atol / residual, quadratic, 1e-6))


def _correction(
    engine: Engine,
    pencil: Pencil,
    v: Array,
    bv: Array,
    value: complex,
    defect: Array,
    rtol: float,
    inverse: Operator,
) -> Array:
    """Return Newton's step. Its part along v is the change of the eigenvalue, and the rest that of
    v. `inverse` is a preconditioner of the pencil near that value."""
    response = inverse(bv)
    along, weight = response + v, 1 / np.vdot(v, response)

    def operator(y: Array) -> Array:
        change = np.vdot(v, y)
        return pencil.shifted(y - change * v, value) - change * bv

    def precondition(y: Array) -> Array:
        z = inverse(y)
        return z - weight * np.vdot(v, z) * along

    return stacking.solve(engine, operator, -defect, precondition, rtol)


def shifted_solver(engine: Engine, pencil: Pencil, shift: complex, rtol: float) -> Operator:
    """Return the inverse of A - shift B, by GMRES."""
    precondition = pencil.preconditioner(shift)
    return lambda rhs: stacking.solve(
        engine.on(pencil.ranks), lambda v: pencil.shifted(v, shift), rhs, precondition, rtol
    )


def certify(engine: Engine, pencil: Pencil, guess: Eigenpair, atol: float) -> Eigenpair:
    """Return the eigenpair that the engine's shift-invert Krylov method finds near a guess.
    That does not apply to a multiplier, which the engine has found by time steps already."""
    atol = max(atol, pencil.precision * pencil.scale)
    pair = refine(engine, pencil, guess, atol)
    if pencil.period is not None:
        return pair
    for offset, slack in _SHIFT_INVERT_ATTEMPTS:
        gap = offset * pencil.scale
        try:
            found = _shift_invert(engine.on(pencil.ranks), pencil, pair, gap, slack, atol)
        except ConvergenceError:
            continue
        # Neighbouring eigenvectors can be nearly parallel, so it is the values that must agree.
        if abs(found.value - pair.value) < _LIMITS.same_value * gap:
            return refine(engine, pencil, found, _LIMITS.last_direction * atol)
    raise ConvergenceError(f"shift-invert did not confirm the eigenvalue {pair.value:.4g}")


def _shift_invert(
    engine: Engine, pencil: Pencil, pair: Eigenpair, gap: float, slack: float, atol: float
) -> Eigenpair:
    """The known pair gives each linear solve its first guess. The directions that the Krylov space
    adds to it have a tiny share in the answer, so they need only the relative accuracy `slack`."""
    v, shift = pair.vector, pair.value + gap
    precondition = pencil.preconditioner(_near(pencil, pair.value))
    scale = float(np.linalg.norm(pencil.apply_b(v)))

    def operator(w: Array) -> Array:
        return pencil.shifted(w, shift)

    def invert(u: Array) -> Array:
        share = np.vdot(v, u)
        guess = v * share / -gap
        defect = pencil.apply_b(u) - operator(guess)
        allowed = float(0.1 * atol / gap + slack * np.linalg.norm(u - share * v)) * scale
        size = float(np.linalg.norm(defect))
        if size <= allowed:
            return guess
        return guess + stacking.solve(engine, operator, defect, precondition, allowed / size)

    def merit(theta: complex) -> float:
        """Inexact solves can give a very non-normal operator a larger Ritz value that is false."""
        return -abs(theta + 1 / gap)

    rtol = min(1e-3, 100 * atol / gap)
    thetas, vectors = stacking.dominant(engine, invert, v, 1, 3, rtol, merit)
    best = max(range(len(thetas)), key=lambda i: overlap(vectors[i], v))
    value = shift + 1 / complex(thetas[best])
    if np.isrealobj(v):
        return Eigenpair(pair.m, complex(value.real), real_if_possible(pencil, 0j, vectors[best]))
    return Eigenpair(pair.m, value, vectors[best])
