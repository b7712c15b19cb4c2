"""The MPI ranks of this job, or the one process when there is no launcher."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from vkflow.errors import InputError

T = TypeVar("T")
U = TypeVar("U")

_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")


def _launcher_value(names: Sequence[str], default: int) -> int:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), default)


def launched_size() -> int:
    """Return the number of copies that a launcher says it started, without starting MPI."""
    return _launcher_value(_SIZE_VARIABLES, 1)


def launched_rank() -> int:
    return _launcher_value(_RANK_VARIABLES, 0) if launched_size() > 1 else 0


class Ranks:
    """Collective operations. Every rank must make the same calls in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    def everyone(self, value: T) -> list[T]:
        """Return the values of all ranks."""
        return [value] if self.comm is None else list(self.comm.allgather(value))

    def gather(self, value: T) -> list[T]:
        """Return the values of all ranks on the first, and an empty list elsewhere."""
        return [value] if self.comm is None else list(self.comm.gather(value) or [])

    def together(self, work: Callable[[], T]) -> list[T]:
        """Return every rank's result. An error on one rank is raised on all."""
        if self.comm is None:
            return [work()]
        try:
            outcome: tuple[Any, Exception | None] = work(), None
        except Exception as error:
            outcome = None, error
        outcomes = self.everyone(outcome)
        for _, failure in outcomes:
            if failure is not None:
                raise failure
        return [value for value, _ in outcomes]

    def on_first(self, work: Callable[[], T]) -> T:
        """Do the work on the first rank, and give all ranks its result or its error."""
        result: Any = self.together(lambda: work() if self.rank == 0 else None)[0]
        return result

    def share(self, work: Callable[[T], U], items: Sequence[T]) -> list[U]:
        """Deal the items to the ranks, and give all ranks all results in order."""
        shares = self.together(lambda: [work(item) for item in items[self.rank :: self.size]])
        return [shares[i % self.size][i // self.size] for i in range(len(items))]


ALONE = Ranks()


def world() -> Ranks:
    """Return the ranks of this job. Copies that cannot talk to each other are refused."""
    copies = launched_size()
    if copies == 1 and "mpi4py.MPI" not in sys.modules:
        return ALONE
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{copies} ranks were launched, but mpi4py cannot be loaded ({error}). "
            "Install mpi4py for this MPI, or run without mpiexec."
        ) from None
    if MPI.COMM_WORLD.size < copies:
        raise InputError(
            f"{copies} ranks were launched, but mpi4py sees {MPI.COMM_WORLD.size}: it was built "
            "for another MPI. Use the mpiexec that belongs to it; `vkflow doctor` names that MPI."
        )
    return Ranks(MPI.COMM_WORLD) if MPI.COMM_WORLD.size > 1 else ALONE
