"""The default engine: PETSc's SNES and GMRES and SLEPc's Krylov-Schur, on shell matrices.

Each solver reads options from PETSC_OPTIONS under its own prefix: `linear_`, `newton_` or `eigen_`,
as in PETSC_OPTIONS=-newton_snes_monitor.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import cache, partial
from typing import Any

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import (
    GMRES_LIMIT,
    GMRES_RESTART,
    RESIDUAL_ROUNDING,
    Linearisation,
    Merit,
    diverging,
    finite,
    forcing_term,
)
from vkflow.krylov.petsc_session import PETSc, Shell, SLEPc, opened
from vkflow.krylov.versions import OLDEST_PETSC
from vkflow.parallel.ranks import ALONE, Ranks

# A solve that has not converged by then has too small a basis.
_KRYLOV_SCHUR_RESTARTS = 60


def _configure_gmres(ksp: Any, precondition: Shell) -> None:
    # The flexible variant, because the preconditioner is linear only to single precision.
    ksp.setType("fgmres")
    ksp.setGMRESRestart(GMRES_RESTART)
    ksp.setTolerances(atol=0.0, max_it=GMRES_LIMIT)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(precondition)


def _comparison(merit: Merit, a: complex, b: complex, *_: Any) -> int:
    """SLEPc puts the first eigenvalue first if this is negative."""
    first, second = merit(complex(a.real, abs(a.imag))), merit(complex(b.real, abs(b.imag)))
    return int(first < second) - int(first > second)


def _default_option(name: str, value: str) -> None:
    options = PETSc.Options()
    options.setValue(name, options.getString(name, value))
    options.getString(name)  # PETSc reports an option that was never read, on stdout


class PetscEngine:
    name = "petsc"

    def __init__(self) -> None:
        if np.dtype(PETSc.ScalarType) != np.float64:
            raise ImportError("this PETSc's scalars are not real doubles")
        if PETSc.Sys.getVersion() < OLDEST_PETSC:
            raise ImportError("this PETSc is older than {}.{}".format(*OLDEST_PETSC))
        # Solves near an eigenvalue stall when Gram-Schmidt loses orthogonality.
        _default_option("linear_ksp_gmres_cgs_refinement_type", "refine_ifneeded")
        _default_option("newton_snes_linesearch_type", "basic")
        self._ranks, self.distributed = ALONE, False

    def on(self, ranks: Ranks) -> "PetscEngine":
        """Its vectors and Krylov bases are distributed over MPI ranks. Other workers each keep
        the whole of them."""
        engine = copy(self)
        engine._ranks, engine.distributed = ranks if ranks.by_mpi else ALONE, ranks.by_mpi
        return engine

    @contextmanager
    def solver(
        self, operator: Operator, size: int, precondition: Operator, rtol: float
    ) -> Iterator[Operator]:
        with opened(size, self._ranks) as session:
            ksp = session.own(PETSc.KSP().create(session.comm))
            ksp.setOptionsPrefix("linear_")
            ksp.setOperators(session.matrix(Shell(session, operator)))
            _configure_gmres(ksp, Shell(session, precondition))
            ksp.setTolerances(rtol=rtol)
            ksp.setFromOptions()
            b, x = session.vector(np.zeros(size)), session.vector(np.zeros(size))

            def solve(rhs: Array) -> Array:
                session.write(b, rhs)
                ksp.solve(b, x)
                if session.error is not None:
                    raise session.error
                if ksp.getConvergedReason() <= 0:
                    raise ConvergenceError("GMRES did not converge")
                return session.read(x)

            yield solve

    def solve(self, operator: Operator, rhs: Array, precondition: Operator, rtol: float) -> Array:
        with self.solver(operator, len(rhs), precondition, rtol) as solve:
            solution = solve(rhs)
        # A breakdown on a singular operator is reported as convergence.
        allowed = max(10 * rtol, RESIDUAL_ROUNDING) * np.linalg.norm(rhs)
        if not np.linalg.norm(operator(solution) - rhs) <= allowed:
            raise ConvergenceError("GMRES did not converge")
        return solution

    def newton(
        self, residual: Operator, jacobian: Linearisation, guess: Array, atol: float, steps: int
    ) -> Array:
        norms: list[float] = []
        with opened(len(guess), self._ranks) as session:
            operator, precondition = Shell(session), Shell(session)
            snes = session.own(PETSc.SNES().create(session.comm))

            def linearise(x: Array) -> None:
                operator.operator, precondition.operator = jacobian(x)
                snes.ksp.setTolerances(rtol=forcing_term(norms[-1], atol))

            def converged(_: Any, step: int, sizes: tuple[float, float, float]) -> int:
                norms.append(sizes[2])
                if norms[-1] <= atol:
                    return int(PETSc.SNES.ConvergedReason.CONVERGED_FNORM_ABS)
                stop = session.error is not None or step >= steps or diverging(norms)
                return int(PETSc.SNES.ConvergedReason.DIVERGED_MAX_IT) if stop else 0

            snes.setOptionsPrefix("newton_")
            snes.setFunction(lambda _, x, f: session.apply(residual, x, f), session.vector(guess))
            shell = session.matrix(operator)
            snes.setJacobian(
                lambda _, x, *__: session.call(linearise, session.read(x)), shell, shell
            )
            snes.setConvergenceTest(converged)
            _configure_gmres(snes.ksp, precondition)
            snes.setFromOptions()
            x = session.vector(guess)
            snes.solve(None, x)
            solution, reason = session.read(x), snes.getConvergedReason()
        # A residual of NaN can report a norm of zero.
        if reason <= 0 or not np.linalg.norm(residual(solution)) <= 2 * atol:
            last = norms[-1] if norms else np.nan
            raise ConvergenceError(f"Newton's method stopped at a residual of {last:.1e}")
        return solution

    def largest(self, operator: Operator, start: Array, basis: int, rtol: float) -> Array:
        return np.ascontiguousarray(
            self.dominant(operator, start, 1, basis, rtol, None, True)[1][0].real
        )

    def dominant(
        self,
        operator: Operator,
        start: Array,
        count: int,
        basis: int,
        rtol: float,
        merit: Merit | None = None,
        symmetric: bool = False,
    ) -> tuple[Array, Array]:
        size = len(finite(start))
        values, vectors = [], []
        with opened(size, self._ranks) as session:
            eps = session.own(SLEPc.EPS().create(session.comm))

            def stop(_: Any, restarts: int, limit: int, found: int, wanted: int) -> int:
                if found >= wanted:
                    return int(SLEPc.EPS.ConvergedReason.CONVERGED_TOL)
                failed = session.error is not None or restarts >= limit
                return int(SLEPc.EPS.ConvergedReason.DIVERGED_ITS) if failed else 0

            eps.setOptionsPrefix("eigen_")
            eps.setOperators(session.matrix(Shell(session, lambda v: finite(operator(v)))))
            kinds = SLEPc.EPS.ProblemType
            eps.setProblemType(kinds.HEP if symmetric else kinds.NHEP)
            eps.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
            eps.setDimensions(min(count, size), min(max(basis, count + 1), size))
            eps.setTolerances(rtol, _KRYLOV_SCHUR_RESTARTS)
            eps.setInitialSpace([session.vector(start)])
            eps.setStoppingTest(stop)
            if merit is not None:
                eps.setEigenvalueComparison(partial(_comparison, cache(merit)))
                eps.setWhichEigenpairs(SLEPc.EPS.Which.USER)
            eps.setFromOptions()
            eps.solve()
            real, imaginary = session.vector(start), session.vector(start)
            for i in range(eps.getConverged()):
                values.append(complex(eps.getEigenpair(i, real, imaginary)))
                vectors.append(session.read(real) + 1j * session.read(imaginary))
        if len(values) < min(count, size):
            raise ConvergenceError("the Krylov-Schur iteration did not converge")
        return np.array(values), np.array(vectors)
