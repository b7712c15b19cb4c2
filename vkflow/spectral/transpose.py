"""The all-to-all exchange between ranks that hold some modes and ranks that hold some points."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vkflow.spectral.ranks import Ranks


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

    The rows of `by_point` are in the order of the ranks. On one rank the two are one array.
    """

    def __init__(self, ranks: Ranks, rows: Sequence[int], fields: int, points: int) -> None:
        edges = np.arange(ranks.size + 1) * points // ranks.size
        self.points = slice(int(edges[ranks.rank]), int(edges[ranks.rank + 1]))
        self.by_point = self.by_mode = np.zeros((rows[ranks.rank], fields, points))
        self._comm = ranks.comm
        if self._comm is None:
            return
        from mpi4py import MPI

        own = self.points.stop - self.points.start
        self.by_point = np.zeros((sum(rows), fields, own))
        strided = [
            MPI.DOUBLE.Create_vector(rows[ranks.rank] * fields, width, points).Commit()
            for width in np.diff(edges).tolist()
        ]
        weakref.finalize(self, _free, strided).atexit = False
        blocks = [n * fields * own for n in rows]
        offsets = 8 * np.cumsum([0, *blocks[:-1]])
        self._modes = [self.by_mode, [1] * ranks.size, (8 * edges[:-1]).tolist(), strided]
        self._points = [self.by_point, blocks, offsets.tolist(), [MPI.DOUBLE] * ranks.size]

    def to_points(self) -> None:
        if self._comm is not None:
            self._comm.Alltoallw(self._modes, self._points)

    def to_modes(self) -> None:
        if self._comm is not None:
            self._comm.Alltoallw(self._points, self._modes)


def _free(datatypes: list[Any]) -> None:
    for datatype in datatypes:
        datatype.free()
