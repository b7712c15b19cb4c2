import os
import signal

from vkflow.process import default_to_one_thread

default_to_one_thread()
# The tests themselves fill the cores. Those of workers ask for them.
os.environ.setdefault("VKFLOW_CORES", "1")
# A shell's background job ignores this signal, and so would the runs that the tests stop with it.
signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest  # noqa: E402

from vkflow.krylov.choice import get_engine  # noqa: E402


def _need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture
def petsc():
    """The PETSc engine. Its absence is a failure in CI, and a skip elsewhere."""
    _need(get_engine("auto").name == "petsc", "PETSc")
    return get_engine("petsc")


@pytest.fixture(params=["petsc", "scipy"])
def engine(request):
    return request.getfixturevalue("petsc") if request.param == "petsc" else get_engine("scipy")


@pytest.fixture
def mpi():
    """Require mpiexec and mpi4py, as `petsc` requires PETSc."""
    from importlib.util import find_spec

    from commands import MPIEXEC

    _need(MPIEXEC and find_spec("mpi4py"), "MPI")
