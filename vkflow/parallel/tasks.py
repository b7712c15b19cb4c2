"""Separate tasks on the cores of this machine. Each process takes the next as it comes free."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from typing import Any, TypeVar, cast

from vkflow.machine import room_for_copies
from vkflow.parallel.errors import packed, unpacked
from vkflow.parallel.workers import can_start, forked, worker_lost

T = TypeVar("T")
U = TypeVar("U")

# Workers are started for tasks that should take this many seconds in all. They cost about a fifth
# of it, in the pages that they copy and the operators that they build again.
_WORTH_WORKERS = 0.2
_WORD = 8


class _Counter:
    """The number of the next task. It lives in a pipe, from which one process at a time takes
    it."""

    def __init__(self, count: int) -> None:
        self._count, (self._out, self._in) = count, os.pipe()
        os.write(self._in, bytes(_WORD))

    def take(self, last: bool = False) -> int | None:
        number = int.from_bytes(os.read(self._out, _WORD))
        os.write(self._in, (self._count if last else number + 1).to_bytes(_WORD))
        return number if number < self._count else None

    def close(self) -> None:
        os.close(self._out)
        os.close(self._in)


def _attempt(work: Callable[[int], Any], number: int, counter: _Counter) -> tuple[int, Any, Any]:
    try:
        return number, work(number), None
    except Exception as error:
        counter.take(last=True)
        return number, None, error


def _listen(lines: list[Connection], inbox: SimpleQueue[bytes | None]) -> None:
    """Keep the lines empty while this process works. An empty message ends a worker's results, and
    None stands for a line that broke before that."""
    while lines:
        for line in cast(list[Connection], wait(lines)):
            message = None
            with suppress(EOFError, OSError):
                message = line.recv_bytes()
            inbox.put(message)
            if not message:
                lines.remove(line)


def as_completed(work: Callable[[int], T], count: int, cores: int) -> Generator[tuple[int, T]]:
    """Yield the number and the result of each of `count` tasks. After an error none is begun, and
    that of the earliest task is raised, as in a plain loop."""
    if min(cores, count) < 2 or not can_start():
        yield from ((number, work(number)) for number in range(count))
        return
    inbox, errors = SimpleQueue[bytes | None](), {}
    with closing(_Counter(count)) as counter, forked(min(cores, count) - 1) as (worker, lines):
        while worker and (task := counter.take()) is not None:
            number, result, error = _attempt(work, task, counter)
            lines[0].send((number, result, error and packed(error, worker)))
        if worker:
            lines[0].send_bytes(b"")
            return
        threading.Thread(target=_listen, args=(list(lines), inbox), daemon=True).start()
        working, task = len(lines), 0
        while working or task is not None:
            if inbox.empty() and (task := counter.take()) is not None:
                number, result, error = _attempt(work, task, counter)
            elif not working:
                break
            elif message := inbox.get():
                number, result, error = pickle.loads(message)
                error = error and unpacked(error)
            elif message is None:
                raise worker_lost()
            else:
                working -= 1
                continue
            if error is None:
                yield number, result
            else:
                errors[number] = error
    if errors:
        raise errors[min(errors)]


class TaskSharing:
    """Shares lists of tasks, once they have shown that they are long enough to pay for workers."""

    def __init__(self, cores: int) -> None:
        self._cores, self._seconds = cores, 0.0

    def results(self, work: Callable[[T], U], items: Sequence[T]) -> list[U]:
        def task(first: int, number: int) -> U:
            return work(items[first + number])

        done: list[U] = []
        while len(done) < len(items):
            rest, began = items[len(done) :], time.perf_counter()
            worth = self._seconds * len(rest) > _WORTH_WORKERS
            # A worker may come to need as much as this process has.
            cores = min(self._cores, len(rest), max(room_for_copies(), 1)) if worth else 1
            count = len(rest) if cores > 1 else 1
            found = dict(as_completed(partial(task, len(done)), count, cores))
            done += [found[i] for i in range(count)]
            self._seconds = (time.perf_counter() - began) * cores / count
        return done
