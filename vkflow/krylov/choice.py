"""Which engine runs."""

import os
from functools import cache
from importlib.util import find_spec

from vkflow.errors import InputError
from vkflow.krylov.engine import Engine
from vkflow.process import signals_kept


def get_engine(name: str | None = None) -> Engine:
    """Return the named engine, or that of VKFLOW_ENGINE, or PETSc wherever it is installed."""
    return _engine((name or os.environ.get("VKFLOW_ENGINE") or "auto").lower())


@cache
def _engine(name: str) -> Engine:
    if name not in ("auto", "petsc", "scipy"):
        raise InputError(f"the engine must be auto, petsc or scipy, not {name!r}")
    if name == "petsc" or (name == "auto" and find_spec("petsc4py") and find_spec("slepc4py")):
        try:
            with signals_kept():
                from vkflow.krylov.petsc_engine import PetscEngine

            return PetscEngine()
        except Exception as error:  # a mismatched build can fail to load in any way
            if name == "petsc":
                raise InputError(
                    f"the petsc engine cannot be loaded ({error}); `vkflow doctor` says what to do"
                ) from None
    from vkflow.krylov.scipy_engine import ScipyEngine

    return ScipyEngine()
