"""The default engine: PETSc's SNES and GMRES and SLEPc's Krylov-Schur, on shell matrices.

Each solver lives on COMM_SELF and reads options from PETSC_OPTIONS under its own prefix:
`linear_`, `newton_` or `eigen_`, as in PETSC_OPTIONS=-newton_snes_monitor.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
import petsc4py
import slepc4py

# PETSc's own signal handler would turn a closed pipe or a batch system's SIGTERM into a crash
# report. Starting on one rank lets ranks that run different cases start at different times.
_ARGUMENTS = ["vkflow", "-no_signal_handler"]
petsc4py.init(_ARGUMENTS, comm=getattr(sys.modules.get("mpi4py.MPI"), "COMM_SELF", None))
slepc4py.init(_ARGUMENTS)

from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

from vkflow.arrays import Array, Operator  # noqa: E402
from vkflow.errors import ConvergenceError  # noqa: E402
from vkflow.krylov.engine import (  # noqa: E402
    GMRES_LIMIT,
    GMRES_RESTART,
    Linearisation,
    Merit,
    diverging,
    forcing_term,
)
from vkflow.krylov.versions import OLDEST_PETSC  # noqa: E402

# A solve that has not converged by then has too small a basis.
_KRYLOV_SCHUR_RESTARTS = 60
# The true residual may stay this far above the one that GMRES estimates.
_ROUNDING = 1e-8


class _Session:
    """The PETSc objects of one solve, and the first exception that a callback raised.

    An exception must not cross PETSc, which would leave objects that cannot be destroyed. So a
    callback that fails writes zeros from then on, and the solver's stopping test ends the solve.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.error: BaseException | None = None
        self.objects: list[Any] = []

    def own(self, petsc_object: Any) -> Any:
        self.objects.append(petsc_object)
        return petsc_object

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.error is None:
            try:
                return function(*arguments)
            except BaseException as error:
                self.error = error
        return 0.0

    def apply(self, operator: Operator, x: Any, y: Any) -> None:
        y.array_w[:] = self.call(operator, x.array_r)

    def vector(self, values: Array) -> Any:
        copy: Any = np.array(values, float)
        return self.own(PETSc.Vec().createWithArray(copy, comm=PETSc.COMM_SELF))

    def matrix(self, shell: "_Shell") -> Any:
        sizes = (self.size, self.size)
        return self.own(PETSc.Mat().createPython(sizes, shell, comm=PETSc.COMM_SELF))


class _Shell:
    """The context of a Python Mat or PC."""

    def __init__(self, session: _Session, operator: Operator = np.copy) -> None:
        self.session, self.operator = session, operator

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self.session.apply(self.operator, x, y)

    apply = mult


@contextmanager
def _session(size: int) -> Iterator[_Session]:
    session = _Session(size)
    try:
        yield session
    except (PETSc.Error, SystemError) as error:
        cause: BaseException | None = error
        while cause := cause and (cause.__cause__ or cause.__context__):
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
        if session.error is None:
            raise ConvergenceError(f"PETSc stopped: {str(error).splitlines()[-1]}") from None
    finally:
        for petsc_object in reversed(session.objects):
            petsc_object.destroy()
    if session.error is not None:
        raise session.error


def _configure_gmres(ksp: Any, precondition: _Shell) -> None:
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

    @contextmanager
    def solver(
        self, operator: Operator, size: int, precondition: Operator, rtol: float
    ) -> Iterator[Operator]:
        with _session(size) as session:
            ksp = session.own(PETSc.KSP().create(PETSc.COMM_SELF))
            ksp.setOptionsPrefix("linear_")
            ksp.setOperators(session.matrix(_Shell(session, operator)))
            _configure_gmres(ksp, _Shell(session, precondition))
            ksp.setTolerances(rtol=rtol)
            ksp.setFromOptions()
            b, x = session.vector(np.zeros(size)), session.vector(np.zeros(size))

            def solve(rhs: Array) -> Array:
                b.array_w[:] = rhs
                ksp.solve(b, x)
                if session.error is not None:
                    raise session.error
                if ksp.getConvergedReason() <= 0:
                    raise ConvergenceError("GMRES did not converge")
                return x.array_r.copy()

            yield solve

    def solve(self, operator: Operator, rhs: Array, precondition: Operator, rtol: float) -> Array:
        with self.solver(operator, len(rhs), precondition, rtol) as solve:
            solution = solve(rhs)
        # A breakdown on a singular operator is reported as convergence.
        allowed = max(10 * rtol, _ROUNDING) * np.linalg.norm(rhs)
        if not np.linalg.norm(operator(solution) - rhs) <= allowed:
            raise ConvergenceError("GMRES did not converge")
        return solution

    def newton(
        self, residual: Operator, jacobian: Linearisation, guess: Array, atol: float, steps: int
    ) -> Array:
        norms: list[float] = []
        with _session(len(guess)) as session:
            operator, precondition = _Shell(session), _Shell(session)
            snes = session.own(PETSc.SNES().create(PETSc.COMM_SELF))

            def linearise(x: Array) -> None:
                operator.operator, precondition.operator = jacobian(x.copy())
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
            snes.setJacobian(lambda _, x, *__: session.call(linearise, x.array_r), shell, shell)
            snes.setConvergenceTest(converged)
            _configure_gmres(snes.ksp, precondition)
            snes.setFromOptions()
            x = session.vector(guess)
            snes.solve(None, x)
            solution, reason = x.array_r.copy(), snes.getConvergedReason()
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
        size = len(start)
        values, vectors = [], []
        with _session(size) as session:
            eps = session.own(SLEPc.EPS().create(PETSc.COMM_SELF))

            def stop(_: Any, restarts: int, limit: int, found: int, wanted: int) -> int:
                if found >= wanted:
                    return int(SLEPc.EPS.ConvergedReason.CONVERGED_TOL)
                failed = session.error is not None or restarts >= limit
                return int(SLEPc.EPS.ConvergedReason.DIVERGED_ITS) if failed else 0

            eps.setOptionsPrefix("eigen_")
            eps.setOperators(session.matrix(_Shell(session, operator)))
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
                vectors.append(real.array_r + 1j * imaginary.array_r)
        if len(values) < min(count, size):
            raise ConvergenceError("the Krylov-Schur iteration did not converge")
        return np.array(values), np.array(vectors)
