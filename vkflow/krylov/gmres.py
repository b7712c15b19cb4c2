"""Flexible GMRES in complex arithmetic, which a real build of PETSc does not have.

On stacked real and imaginary parts, GMRES is held to polynomials with real coefficients, and so
must deal with the spectrum's mirror image too. Near an eigenvalue of a rotating flow that takes
1.2 to 2.5 times the steps. SciPy's GMRES is complex, but is not flexible, and orthogonalises
against one vector at a time in Python.
"""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from vkflow.arrays import Array, Operator
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import GMRES_LIMIT, GMRES_RESTART, RESIDUAL_ROUNDING

# One pass of Gram-Schmidt loses orthogonality as the square of the residual's reduction. It is
# repeated once that passes this, and in any step that cancels this much.
_ONE_PASS, _CANCELLED = 1e-5, 1e-3
# Most solves end within this many steps, so the basis is made no longer at first.
_FIRST_BASIS = 64
_gemv, _norm = get_blas_funcs(("gemv", "nrm2"), dtype=complex)
_least_squares = get_lapack_funcs("gels", dtype=complex)


def solve(operator: Operator, rhs: Array, precondition: Operator, rtol: float) -> Array:
    """Solve with the preconditioner on the right."""
    x, defect, size = np.zeros_like(rhs), rhs, float(_norm(rhs))
    for _ in range(GMRES_LIMIT // GMRES_RESTART):
        change, reached = _cycle(operator, defect, precondition, rtol * size)
        x += change
        defect = rhs - operator(x)
        # On a singular operator the estimate falls, but the residual does not.
        allowed = max(10 * rtol, RESIDUAL_ROUNDING) if reached else rtol
        if _norm(defect) <= allowed * size:
            return x
        if reached:
            break
    raise ConvergenceError("GMRES did not converge")


def _cycle(
    operator: Operator, rhs: Array, precondition: Operator, goal: float
) -> tuple[Array, bool]:
    """Return the best solution in one Krylov space, and whether its residual is within `goal`."""
    basis, directions = np.empty((2, _FIRST_BASIS + 1, len(rhs)), complex)
    columns, first = [], float(_norm(rhs))
    basis[0], residual = rhs / first, first
    # This row annihilates the Hessenberg matrix, and the residual is `first` over its length.
    null, squares = np.ones(GMRES_RESTART + 1, complex), 1.0
    for k in range(1, GMRES_RESTART + 1):
        if k == len(basis):
            basis, directions = (np.r_[rows, np.empty_like(rows)] for rows in (basis, directions))
        directions[k - 1] = precondition(basis[k - 1])
        basis[k] = operator(directions[k - 1])
        before = _norm(new := basis[k])
        if not 0 < before < np.inf:
            raise ConvergenceError("GMRES met a value that is zero or not finite")
        overlaps = _project_out(basis[:k], new)
        if (after := _norm(new)) < _CANCELLED * before or residual < _ONE_PASS * first:
            overlaps += _project_out(basis[:k], new)
            after = _norm(new)
        columns.append((overlaps, after))
        if after <= 1e-15 * before:  # the space is invariant
            residual = 0.0
            break
        new *= 1 / after
        null[k] = last = -complex(null[:k] @ overlaps) / after
        squares += abs(last) ** 2
        if (residual := first / squares**0.5) <= goal:
            break
    return _coefficients(columns, first) @ directions[: len(columns)], residual <= goal


def _project_out(basis: Array, vector: Array) -> Array:
    """Remove from a vector, in place, its parts along orthonormal rows, and return them."""
    overlaps: Array = _gemv(1.0, basis.T, vector, trans=2)
    _gemv(-1.0, basis.T, overlaps, 1.0, vector, overwrite_y=True)
    return overlaps


def _coefficients(columns: list[tuple[Array, float]], first: float) -> Array:
    """Minimise |H y - first e_1|, given each column of H to its diagonal, and what is below."""
    count = len(columns)
    hessenberg, target = np.zeros((count + 1, count), complex, "F"), np.zeros(count + 1, complex)
    for j, (overlaps, below) in enumerate(columns):
        hessenberg[: j + 1, j], hessenberg[j + 1, j] = overlaps, below
    target[0] = first
    _, y, singular = _least_squares(hessenberg, target)
    if singular:
        raise ConvergenceError("GMRES did not converge")
    return np.asarray(y[:count])
