"""Tasks that ranks take as they come free, with each result reported on the first rank.

MPI moves a message only while its target is in MPI. So a thread of the first rank hands out the
tasks, while that rank works on its own. Where MPI allows no threads, that rank only hands out.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from vkflow.parallel.ranks import Ranks
from vkflow.parallel.tasks import as_completed

T = TypeVar("T")

# A rank that waits looks for a message this often, in seconds, and leaves its core free.
_PAUSE = 0.005


class _Desk:
    """The first rank's list of tasks, and the results that have not been reported."""

    def __init__(self, comm: Any, count: int) -> None:
        self._comm, self.working = comm, comm.size - 1
        self.waiting, self.done = deque(range(count)), deque[tuple[int, Any]]()

    def take(self) -> int | None:
        try:
            return self.waiting.popleft()
        except IndexError:
            return None

    def serve(self) -> None:
        """Answer each rank that has come free."""
        while message := self._comm.improbe():
            rank, finished = message.recv()
            self.done.extend(finished)
            self._comm.send(number := self.take(), rank)
            self.working -= number is None

    def serve_until(self, closed: threading.Event) -> None:
        while self.working and not closed.wait(_PAUSE):
            self.serve()


def _lead(
    desk: _Desk, works: bool, work: Callable[[int], T], report: Callable[[int, T], None]
) -> Exception | None:
    """Return the error of a report, after which no task is begun or reported."""
    closed, failure = threading.Event(), None
    server = threading.Thread(target=desk.serve_until if works else bool, args=(closed,))
    server.start()
    try:
        while desk.working or desk.done or desk.waiting:
            if desk.done:
                try:
                    number, result = desk.done.popleft()
                    if failure is None:
                        report(number, result)
                except Exception as error:
                    failure = error
                    desk.waiting.clear()
            elif works and (task := desk.take()) is not None:
                desk.done.append((task, work(task)))
            else:
                time.sleep(_PAUSE)
                if not works:
                    desk.serve()
    finally:
        closed.set()
        server.join()
    return failure


def _follow(comm: Any, work: Callable[[int], T]) -> None:
    finished: list[tuple[int, T]] = []
    while True:
        comm.send((comm.rank, finished), 0)
        while not comm.iprobe(0):
            time.sleep(_PAUSE)
        if (number := comm.recv(source=0)) is None:
            return
        finished = [(number, work(number))]


def work_through(
    ranks: Ranks, count: int, work: Callable[[int], T], report: Callable[[int, T], None]
) -> None:
    """Do the tasks 0 to `count` - 1. The first rank works too, and reports between its own tasks.
    `work` must not raise. If `report` does, no more tasks are begun, and every rank raises."""
    if ranks.comm is None:
        with closing(as_completed(work, count, ranks.cores)) as results:
            for number, result in results:
                report(number, result)
        return
    from mpi4py import MPI

    comm, failure = ranks.comm.Dup(), None
    if ranks.rank == 0:
        failure = _lead(_Desk(comm, count), MPI.Query_thread() == MPI.THREAD_MULTIPLE, work, report)
    else:
        _follow(comm, work)
    finished = comm.Ibarrier()
    while not finished.Test():
        time.sleep(_PAUSE)
    comm.Free()

    def fail() -> None:
        if failure:
            raise failure

    ranks.together(fail)
