"""Copies of this process on the machine's other cores, and how many there should be.

A worker is forked, so it has the caller's model and functions without importing or pickling any.
It runs none of the caller's clean-up, and leaves signals and messages to its parent. Linux kills it
if that dies. Other systems cannot fork safely, and use several cores only under mpiexec.
"""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from numbers import Integral

from vkflow.errors import ComputationError, InputError
from vkflow.launch import is_a_rank
from vkflow.machine import memory_limit, usable_cores
from vkflow.process import STOPPING_SIGNALS, chosen_threads, one_blas_thread

CAN_FORK = sys.platform == "linux"
# The hardest jobs need about this much for each process.
_BYTES_PER_CORE = 1e9
_SET_PARENT_DEATH_SIGNAL = 1
# Whether this process is a worker, or has some. It then starts no more.
_busy = threading.Event()


def worker_lost() -> ComputationError:
    return ComputationError(
        "a worker process was killed, as happens when memory runs out; try fewer --cores"
    )


def chosen_cores(given: object = None, ranks: int = 1) -> int:
    """Return the cores of a call on so many MPI ranks. Unless they are `given`, a call takes one
    wherever its caller already works in parallel: under a launcher, in a pool, or in a thread."""
    alone = ranks == 1 and not is_a_rank()
    if given is not None:
        if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 1:
            raise InputError(f"cores must be a whole number, 1 or more, not {given!r}")
        if int(given) > 1 and not (alone and CAN_FORK):
            why = "each rank takes one core" if CAN_FORK else "only Linux can start workers"
            raise InputError(
                f"cores = {given} cannot be used, since {why}; use more ranks of mpiexec"
            )
        return int(given)
    wanted = os.environ.get("VKFLOW_CORES", "").strip()
    if wanted and not (wanted.isdecimal() and int(wanted)):
        raise InputError(f"VKFLOW_CORES must be a whole number, 1 or more, not {wanted!r}")
    pooled = (
        multiprocessing.parent_process()
        or threading.current_thread() is not threading.main_thread()
    )
    if pooled or not (alone and CAN_FORK):
        return 1
    free = min(usable_cores() // (chosen_threads() or 1), memory_limit() // _BYTES_PER_CORE)
    return int(wanted or max(free, 1))


def can_start() -> bool:
    return not _busy.is_set()


@contextmanager
def forked(count: int) -> Iterator[tuple[int, list[Connection]]]:
    """Run the block in this process and in up to `count` workers, which end with it. Give each its
    number, from 0 here, and its lines: from here to every worker, or from a worker to here."""
    lines: list[Connection] = []
    workers: list[int] = []
    parent, number = os.getpid(), 0
    _busy.set()
    try:
        while len(workers) < count and not number:
            mine, theirs = multiprocessing.Pipe()
            try:
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                    worker = os.fork()
            except OSError:  # the system allows no more, and fewer do the same work
                break
            if worker:
                workers.append(worker)
                lines.append(mine)
                theirs.close()
            else:
                number, workers, lines = len(workers) + 1, [], [theirs]
                _become_worker(parent)
        yield number, lines
    finally:
        if os.getpid() != parent:
            os._exit(0)
        _busy.clear()
        for worker in workers:
            with suppress(OSError):
                os.kill(worker, signal.SIGKILL)
        for worker in workers:
            with suppress(OSError):
                os.waitpid(worker, 0)


def _become_worker(parent: int) -> None:
    for name in STOPPING_SIGNALS:
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(0)
    logging.disable()
    if (chosen_threads() or 1) > 1:  # a pool of threads does not survive a fork
        one_blas_thread()
