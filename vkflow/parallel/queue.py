"""Tasks that ranks take as they come free, with each result reported on the first rank."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from vkflow.parallel.ranks import Ranks

T = TypeVar("T")

# A rank with nothing left to do looks for results this often, in seconds, and leaves its core free.
_PAUSE = 0.02


def work_through(
    ranks: Ranks, count: int, work: Callable[[int], T], report: Callable[[int, T], None]
) -> None:
    """Do the tasks 0 to `count` - 1. The first rank works too, and reports between its own tasks.
    `work` must not raise. If `report` does, no more tasks are begun, and every rank raises."""
    if ranks.comm is None:
        for number in range(count):
            report(number, work(number))
        return
    from mpi4py import MPI

    comm, first = ranks.comm.Dup(), ranks.rank == 0
    counter = MPI.Win.Allocate(8 * first, 8, comm=comm)
    if first:
        counter.Lock(0)
        counter.Put(np.zeros(1, np.int64), 0)
        counter.Unlock(0)
    comm.Barrier()

    def take(tasks: int = 1) -> int:
        number = np.zeros(1, np.int64)
        counter.Lock(0)
        counter.Fetch_and_op(np.full(1, tasks, np.int64), number, 0)
        counter.Unlock(0)
        return int(number[0])

    failures: list[Exception] = []
    working, sent = ranks.size - 1, []

    def accept(message: tuple[int, Any] | None) -> None:
        nonlocal working
        working -= message is None
        if message is not None and not failures:
            try:
                report(*message)
            except Exception as error:
                failures.append(error)
                take(count)

    def collect() -> None:
        while comm.iprobe():
            accept(comm.recv())

    while (number := take()) < count:
        message = number, work(number)
        if first:
            accept(message)
            collect()
        else:
            sent.append(comm.isend(message, 0))
    if not first:
        sent.append(comm.isend(None, 0))
    while (first and working) or not MPI.Request.Testall(sent):
        collect()
        time.sleep(_PAUSE)
    finished = comm.Ibarrier()
    while not finished.Test():
        time.sleep(_PAUSE)
    counter.Free()
    comm.Free()

    def fail() -> None:
        if failures:
            raise failures[0]

    ranks.together(fail)
