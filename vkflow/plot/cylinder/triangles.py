"""A level surface of values on a structured grid, by marching tetrahedra."""

from itertools import permutations

import numpy as np

from vkflow.arrays import Array

# The six tetrahedra of a cell, each a path along its edges from one corner to the opposite one.
# Neighbouring cells then cut their common face along the same diagonal.
_TETRAHEDRA = np.array(
    [np.cumsum([(0, 0, 0), *steps], axis=0) for steps in permutations(np.eye(3, dtype=int))]
)
# With a tetrahedron's vertices in ascending order of value: for each number of them that lie below
# the level, the triangles, by the edges that carry their corners.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


def level_surface(values: Array, level: float, carried: Array) -> Array:
    """Return `carried`, which is [i, j, k, quantity], as [triangle, corner, quantity]."""
    cells = np.lib.stride_tricks.sliding_window_view(values < level, (2, 2, 2))
    crossed = np.argwhere(cells.any(axis=(3, 4, 5)) & ~cells.all(axis=(3, 4, 5)))
    vertices = (crossed[:, None, None] + _TETRAHEDRA).reshape(-1, 4, 3)
    numbers = np.ravel_multi_index(tuple(np.moveaxis(vertices, -1, 0)), values.shape)
    excess, carried = values.ravel() - level, carried.reshape(values.size, -1)
    numbers = np.take_along_axis(numbers, np.argsort(excess[numbers], axis=1), axis=1)
    below = (excess[numbers] < 0).sum(axis=1)
    triangles = []
    for count, cuts in _CUTS.items():
        low, high = np.moveaxis(numbers[below == count][:, cuts].reshape(-1, 3, 2), -1, 0)
        share = (excess[low] / (excess[low] - excess[high]))[..., None]
        triangles.append((1 - share) * carried[low] + share * carried[high])
    return np.concatenate(triangles)
