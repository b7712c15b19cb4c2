"""The all-to-all exchange between ranks that hold some modes and ranks that hold some points."""

from collections.abc import Callable, Sequence
from copy import copy
from itertools import pairwise

import numpy as np

from vkflow.parallel.ranks import Ranks
from vkflow.parallel.shared_memory import shared_zeros


def deal(modes: Sequence[int], cost: Callable[[int], float], ranks: int) -> list[list[int]]:
    """Give each mode, the dearest first, to the rank that has least. A rank may get none."""
    hands: list[list[int]] = [[] for _ in range(ranks)]
    loads = [0.0] * ranks
    for m in sorted(modes, key=cost, reverse=True):
        poorest = loads.index(min(loads))
        hands[poorest].append(m)
        loads[poorest] += cost(m)
    return [sorted(hand) for hand in hands]


class Transpose:
    """Holds `by_mode`, [own row, field, point], and `by_point`, [row, field, own point].

    The rows of `by_point` are in the order of the ranks, which must all make it together. On one
    rank the two are one array. On one machine they are parts of one, and an exchange only waits for
    the other ranks.
    """

    def __init__(self, ranks: Ranks, rows: Sequence[int], fields: int, points: int) -> None:
        edges = np.arange(ranks.size + 1) * points // ranks.size
        self.points = slice(int(edges[ranks.rank]), int(edges[ranks.rank + 1]))
        self.by_point = self.by_mode = np.zeros((rows[ranks.rank], fields, points))
        self._comm, self._shared, self._sizes = ranks.comm, False, (ranks, rows, points)
        if self._comm is None:
            return
        own, starts = self.points.stop - self.points.start, np.cumsum([0, *rows])
        if (whole := shared_zeros(ranks, (sum(rows), fields, points))) is not None:
            self.by_mode = whole[starts[ranks.rank] : starts[ranks.rank + 1]]
            self.by_point, self._shared = whole[..., self.points], True
            return
        # Blocks are packed here: MPI's own packing of strided types is several times slower.
        self.by_point = np.zeros((sum(rows), fields, own))
        blocks = [self.by_mode[..., first:last] for first, last in pairwise(edges)]
        others = np.arange(ranks.size) != ranks.rank
        sizes = others * [block.size for block in blocks]
        packed, offsets = np.zeros(sizes.sum()), np.cumsum(sizes) - sizes
        self._pairs = [
            (block, packed[offset : offset + block.size].reshape(block.shape))
            for block, offset, other in zip(blocks, offsets, others, strict=True)
            if other
        ]
        self._pairs.append(
            (blocks[ranks.rank], self.by_point[starts[ranks.rank] : starts[ranks.rank + 1]])
        )
        self._modes = [packed, (sizes, offsets)]
        self._points = [self.by_point, (others * rows * fields * own, starts[:-1] * fields * own)]

    def reply(self, spent: slice) -> "Transpose":
        """Return the exchange of as many fields as are `spent`. It takes their memory if it can,
        which is then still in the cache."""
        if self._comm is not None and not self._shared:
            ranks, rows, points = self._sizes
            return Transpose(ranks, rows, self.by_mode[:, spent].shape[1], points)
        reply = copy(self)
        reply.by_mode, reply.by_point = self.by_mode[:, spent], self.by_point[:, spent]
        return reply

    def wait_for_readers(self) -> None:
        """Call this before writing, if another rank may still be reading the last exchange."""
        if self._shared:
            self._comm.Barrier()

    def to_points(self) -> None:
        if self._shared:
            self._comm.Barrier()
        elif self._comm is not None:
            for block, packed in self._pairs:
                packed[...] = block
            self._comm.Alltoallv(self._modes, self._points)

    def to_modes(self) -> None:
        if self._shared:
            self._comm.Barrier()
        elif self._comm is not None:
            self._comm.Alltoallv(self._points, self._modes)
            for block, packed in self._pairs:
                block[...] = packed
