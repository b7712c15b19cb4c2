"""What an engine does, and which one runs. Engines see only real vectors."""

import os
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Protocol, TypeAlias

from vkflow.arrays import Array, Operator
from vkflow.errors import InputError

# The Jacobian at a point, and an approximate inverse of it.
Linearisation: TypeAlias = Callable[[Array], tuple[Operator, Operator]]

# Restarting throws away what a non-normal operator needs, so a cycle is long.
GMRES_RESTART = 300
GMRES_LIMIT = 900


class Engine(Protocol):
    """Each method raises ConvergenceError rather than return what did not converge."""

    name: str

    def solve(self, operator: Operator, rhs: Array, precondition: Operator, rtol: float) -> Array:
        """Solve by GMRES, preconditioned on the right."""

    def newton(
        self, residual: Operator, jacobian: Linearisation, guess: Array, atol: float, steps: int
    ) -> Array:
        """Find a zero in at most `steps` steps of Newton-GMRES, giving up if they diverge."""

    def dominant(
        self, operator: Operator, start: Array, count: int, basis: int, rtol: float
    ) -> tuple[Array, Array]:
        """Return at least `count` eigenvalues of largest modulus, and their vectors as rows."""


def forcing_term(norm: float, atol: float) -> float:
    """Return the relative tolerance of a Newton step: tight enough to keep the convergence
    quadratic on vectors of order one, and no tighter than the end needs."""
    return min(1e-2, max(30 * norm, 0.2 * atol / norm, 1e-7))


def diverging(norms: list[float]) -> bool:
    """Tell whether Newton's residuals have stopped falling. The first step may overshoot."""
    allowed = 10 * norms[0] if len(norms) < 3 else norms[-2]
    return not norms[-1] <= allowed


def get_engine(name: str | None = None) -> Engine:
    """Return the named engine, or that of VKFLOW_ENGINE, or PETSc wherever it is installed."""
    return _engine((name or os.environ.get("VKFLOW_ENGINE") or "auto").lower())


@cache
def _engine(name: str) -> Engine:
    if name not in ("auto", "petsc", "scipy"):
        raise InputError(f"the engine must be auto, petsc or scipy, not {name!r}")
    if name == "petsc" or (name == "auto" and find_spec("petsc4py") and find_spec("slepc4py")):
        try:
            from vkflow.krylov.petsc_engine import PetscEngine

            return PetscEngine()
        except Exception as error:  # a mismatched build can fail to load in any way
            if name == "petsc":
                raise InputError(
                    f"the petsc engine cannot be loaded ({error}); `vkflow doctor` says what to do"
                ) from None
    from vkflow.krylov.scipy_engine import ScipyEngine

    return ScipyEngine()
