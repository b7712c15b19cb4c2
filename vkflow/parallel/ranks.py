"""The processes that share a job: MPI ranks, or workers on the cores of this machine."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from vkflow.errors import InputError
from vkflow.launch import launched_by_slurm, launched_rank, launched_size, may_have_ranks
from vkflow.parallel.errors import packed, unpacked
from vkflow.parallel.tasks import TaskSharing
from vkflow.parallel.team import Team
from vkflow.process import signals_kept

T = TypeVar("T")
U = TypeVar("U")


class Ranks:
    """Collective operations. Every rank must make the same calls in the same order.

    `comm` is an MPI communicator or a `Team`. Without one, tasks are shared among so many `cores`.
    """

    def __init__(self, comm: Any = None, cores: int = 1) -> None:
        self.comm, self.cores, self._tasks = comm, cores, TaskSharing(cores)
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    @property
    def by_mpi(self) -> bool:
        return self.comm is not None and not isinstance(self.comm, Team)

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
        value, failure = None, None
        try:
            value = work()
        except Exception as error:
            failure = error
        outcomes: list[Any] = self.everyone((value, failure and packed(failure, self.rank)))
        for rank, (_, content) in enumerate(outcomes):
            if content is not None:
                raise failure if failure and rank == self.rank else unpacked(content)
        return [value for value, _ in outcomes]

    def each(self, work: Callable[[], T]) -> T:
        """Return this rank's own result. An error on one rank is raised on all."""
        own: list[T] = []
        self.together(lambda: own.append(work()))
        return own[0]

    @property
    def is_whole_job(self) -> bool:
        """Whether every process that MPI connects to this one takes part."""
        mpi = sys.modules.get("mpi4py.MPI")
        return mpi is None or bool(mpi.COMM_WORLD.size == self.size)

    def add(self, array: Any) -> None:
        """Replace a NumPy array with the sum of those of all ranks."""
        if isinstance(self.comm, Team):
            self.comm.add(array)
        elif self.comm is not None:
            self.comm.Allreduce(sys.modules["mpi4py.MPI"].IN_PLACE, array)

    def on_first(self, work: Callable[[], T]) -> T:
        """Do the work on the first rank, and give all ranks its result or its error."""
        result: Any = self.together(lambda: work() if self.rank == 0 else None)[0]
        return result

    def agree(self, arguments: dict[str, Any]) -> None:
        """Refuse a collective call whose arguments differ from rank to rank."""
        first, *others = self.everyone(arguments)
        for rank, other in enumerate(others, 1):
            for name in first | other:
                if first.get(name) != other.get(name):
                    raise InputError(
                        f"{name} is {first.get(name)!r} on rank 0 but {other.get(name)!r} on rank "
                        f"{rank}. The ranks of one call share its work, so they must agree; to "
                        "give each its own, pass comm=MPI.COMM_SELF."
                    )

    def share(self, work: Callable[[T], U], items: Sequence[T]) -> list[U]:
        """Deal the items to the ranks, and give all ranks all results in order."""
        if self.cores > 1:
            return self._tasks.results(work, items)
        shares = self.together(lambda: [work(item) for item in items[self.rank :: self.size]])
        return [shares[i % self.size][i // self.size] for i in range(len(items))]


ALONE = Ranks()


def world(comm: Any = None) -> Ranks:
    """Return the ranks of an mpi4py communicator, or else of this job. Copies that an mpiexec has
    started, but that cannot talk to each other, are refused."""
    if comm is not None:
        mpi = sys.modules.get("mpi4py.MPI")
        if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
            raise InputError(
                f"comm must be an mpi4py communicator that holds this rank, not {comm!r}"
            )
        return Ranks(comm) if comm.size > 1 else ALONE
    copies = launched_size()
    if "mpi4py.MPI" not in sys.modules and not may_have_ranks():
        return ALONE
    try:
        with signals_kept():
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if launched_by_slurm() or copies == 1:
            return ALONE
        raise InputError(
            f"{copies} ranks were launched, but mpi4py cannot be loaded ({error}). "
            "Install mpi4py for this MPI, or run without mpiexec."
        ) from None
    if MPI.COMM_WORLD.size < copies and may_have_ranks() and not launched_by_slurm():
        raise InputError(
            f"{copies} ranks were launched, but mpi4py sees {MPI.COMM_WORLD.size}: it was built "
            "for another MPI. Use the mpiexec that belongs to it; `vkflow doctor` names that MPI."
        )
    return Ranks(MPI.COMM_WORLD) if MPI.COMM_WORLD.size > 1 else ALONE


def speaks() -> bool:
    """Tell whether this process prints for its job: it is the first rank, or it is alone."""
    try:
        return world().rank == 0
    except InputError:
        return launched_rank() == 0


def notes_on_launch() -> list[str]:
    """Say when one of several Slurm tasks is running by itself."""
    if not launched_by_slurm() or world().size > 1:
        return []
    return [
        f"Slurm started {launched_size()} tasks, but MPI does not connect this process to any "
        "other, so it runs alone. If they were to share the work, see `vkflow doctor` and srun's "
        "--mpi option."
    ]
