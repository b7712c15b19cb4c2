"""Ending a failed job with one message, whether all of its ranks have failed or only some."""

import sys
import time

from vkflow.parallel.ranks import speaks

# Ranks that fail together say so within this many seconds. Any others are waiting in vain.
_PATIENCE = 3.0
_TAG = 7411


def fail(message: str, status: int) -> int:
    """Print the message on the first rank that has failed, and end those that have not."""
    first, mpi = speaks(), sys.modules.get("mpi4py.MPI")
    if mpi is None or mpi.COMM_WORLD.size == 1:
        if first:
            print(f"vkflow: {message}", file=sys.stderr, flush=True)
        return status

    world = mpi.COMM_WORLD
    others = [rank for rank in range(world.size) if rank != world.rank]
    notes = [world.isend(None, rank, _TAG) for rank in others]
    failed, deadline = {world.rank}, time.monotonic() + _PATIENCE
    while len(failed) < world.size and time.monotonic() < deadline:
        for rank in others:
            if world.iprobe(rank, _TAG):
                world.recv(source=rank, tag=_TAG)
                failed.add(rank)
        time.sleep(0.005)
    if world.rank == min(failed):
        print(f"vkflow: {message}", file=sys.stderr, flush=True)
    if len(failed) < world.size:
        time.sleep(0.2 if world.rank == min(failed) else _PATIENCE)  # the message leaves first
        world.Abort(status)
    mpi.Request.waitall(notes)
    return status
