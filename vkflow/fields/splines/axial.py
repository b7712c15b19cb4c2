"""The axial functions of each family, as [derivative, sector, point, k].

A flow that is its own mirror image has two sectors, one for each parity, on the upper half alone.
Any other has one, on the whole height. Heights are values of 2 z / h.
"""

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.space import Space
from vkflow.spectral import axial, splines

# What rounding leaves of a spline less its own mirror image.
_CANCELLED = 1e-9


def of_polynomials(space: Space, heights: Array, sectors: int) -> list[Array]:
    """Return those of a polynomial space."""
    count = space.axial.shape[2]
    d = 2 / space.aspect * axial.derivative(count)
    functions = space.axial.swapaxes(1, 2).reshape(len(space.axial), count, sectors, -1)
    table = axial.table(count, heights)
    return [
        np.array([table @ own, table @ d @ own, table @ d @ d @ own])
        for own in functions.swapaxes(1, 2)
    ]


def of_splines(
    space: Space, breaks: Array, degree: int, heights: Array, sectors: int
) -> list[Array]:
    """Return splines that meet the same conditions on the disks. The slope of a poloidal one is a
    difference of two toroidal ones."""
    families = _on_whole_height(space, breaks, degree, heights)
    if sectors == 1:
        return [own[:, None] for own in families]
    images, signs = _on_whole_height(space, breaks, degree, -heights), np.array([1, -1, 1])
    folded = []
    for own, image, odd in zip(families, images, space.layout.odd, strict=True):
        above, below = (own[0] ** 2).sum(axis=0), (image[0] ** 2).sum(axis=0)
        mirrored = (-1) ** odd * signs[:, None, None] * image
        both = np.stack([own + mirrored, own - mirrored], axis=1)
        left = (both[0] ** 2).sum(axis=1, keepdims=True) > _CANCELLED * above
        folded.append(both * left * (above > (1 - _CANCELLED) * below))
    return folded


def _on_whole_height(space: Space, breaks: Array, degree: int, heights: Array) -> list[Array]:
    (values, unit, slopes), stretch = splines.tables(breaks, degree, heights), 2 / space.aspect
    smooth = np.array([values, -stretch * np.diff(unit), -(stretch**2) * np.diff(slopes)])
    toroidal = np.array([unit, stretch * slopes, 0 * unit])[..., 1:]
    k, last = np.arange(values.shape[1]), values.shape[1] - 3 + space.unknowns.free_top
    scalar = smooth * ((k >= 1) & (k < k[-1]))
    velocity = [toroidal * ((k >= 1) & (k <= last)), smooth * ((k >= 2) & (k <= last))]
    return velocity + [scalar] * len(space.layout.scalars)
