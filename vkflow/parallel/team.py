"""Workers that all run the same code, as MPI ranks do, with the few collectives that they need.

Messages pass through the first process. Arrays are added in memory that all share.
"""

import mmap
import os
import pickle
import select
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from vkflow.parallel.errors import packed, unpacked
from vkflow.parallel.workers import can_start, forked, worker_lost

# To fall asleep and be woken takes as long as a small operator, so a process waits this many
# seconds awake.
_AWAKE = 2e-3
# The bytes of an array that are added at a time.
_SLOT = 2**21
_FAILED = b"!"  # no pickle starts so


class Team:
    """It has the names of an mpi4py communicator."""

    def __init__(self, rank: int, lines: list[Connection], memory: mmap.mmap) -> None:
        self.rank, self._lines, self._memory, self._polls = rank, lines, memory, []
        for line in lines:
            self._polls.append(select.poll())
            self._polls[-1].register(line, select.POLLIN)
        self.size = len(self.allgather(None))

    def _received(self) -> list[bytes]:
        deadline = time.perf_counter() + _AWAKE
        for poll in self._polls:
            while not poll.poll(0) and time.perf_counter() < deadline:
                os.sched_yield()
        try:
            messages = [line.recv_bytes() for line in self._lines]
        except (EOFError, OSError):
            raise worker_lost() from None
        for message in messages:
            if message.startswith(_FAILED):
                raise unpacked(message[1:])
        return messages

    def _send(self, message: bytes) -> None:
        for line in self._lines:
            with suppress(OSError):  # the next message that is awaited tells of the loss
                line.send_bytes(message)

    def gather(self, value: Any) -> list[Any] | None:
        if self.rank:
            self._send(pickle.dumps(value))
            return None
        return [value, *map(pickle.loads, self._received())]

    def allgather(self, value: Any) -> list[Any]:
        if (values := self.gather(value)) is None:
            return list(pickle.loads(self._received()[0]))
        self._send(pickle.dumps(values))
        return values

    def Barrier(self) -> None:
        if self.rank:
            self._send(b"")
        self._received()
        if not self.rank:
            self._send(b"")

    def Alltoallv(self, sent: list[Any], received: list[Any]) -> None:
        """Each is an array, with the size and the offset of each process's block. It serves only
        where the system will not let the processes map one file."""
        (source, blocks), (target, places) = sent, received
        parts = [source.ravel()[at : at + size] for size, at in zip(*blocks, strict=True)]
        for own, size, at in zip(self.allgather(parts), *places, strict=True):
            target.reshape(-1)[at : at + size] = own[self.rank]

    def add(self, array: Any) -> None:
        """Replace a flat NumPy array with the sum of all, rounded alike in every process."""
        import numpy as np

        slots = np.frombuffer(self._memory, array.dtype).reshape(-1, _SLOT // array.itemsize)
        for start in range(0, len(array), slots.shape[1]):
            own = array[start : start + slots.shape[1]]
            slots[self.rank, : len(own)] = own
            self.Barrier()
            slots[: self.size, : len(own)].sum(axis=0, out=own)
            self.Barrier()


@contextmanager
def team(size: int) -> Iterator[Team | None]:
    """Run the block in up to so many processes. Only this one goes on after it."""
    if size < 2 or not can_start():
        yield None
        return
    memory = mmap.mmap(-1, size * _SLOT)
    with forked(size - 1) as (rank, lines):
        try:
            yield Team(rank, lines, memory) if lines else None
        except Exception as error:
            if rank:  # the first may be waiting for this worker, if it has no such error itself
                lines[0].send_bytes(_FAILED + packed(error, rank))
            raise
