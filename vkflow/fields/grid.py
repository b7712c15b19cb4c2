"""The meridional points at which products are formed.

A field on the grid is [..., z, r]. The first half of the z axis holds the upper half of the
cylinder. The second holds the *mirror image* of the lower half at the same heights, so that there
u_z, omega_r, omega_theta and a scalar have the opposite sign. The equations do not tell a flow from
its mirror image, and this spares the transforms every sign.
"""

from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np

from vkflow.arrays import Array
from vkflow.spectral import axial, radial
from vkflow.spectral.program import workspace


@dataclass(frozen=True, eq=False)
class Grid:
    """Quadrature points, with weights for the integral r dr and for the mean over z."""

    radii: Array
    radial_weights: Array
    heights: Array  # 2 z / h, in the upper half only
    axial_weights: Array
    _scratch: dict[str, Array] = field(default_factory=dict, repr=False)

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * len(self.heights), len(self.radii)

    @cached_property
    def weights(self) -> Array:
        return np.tile(self.axial_weights, 2)[:, None] * self.radial_weights

    def scratch(self, name: str, shape: tuple[int, ...]) -> Array:
        """Return working memory. All modes on this grid share it, so that it stays in cache."""
        size = prod(shape)
        if name not in self._scratch or self._scratch[name].size < size:
            self._scratch[name] = workspace(size)
        return self._scratch[name][:size].reshape(shape)


def gauss_grid(radial_count: int, axial_count: int) -> Grid:
    """Return the Gauss grid with at least these numbers of points."""
    half = (axial_count + 1) // 2
    heights, weights = axial.quadrature(2 * half)
    return Grid(*radial.quadrature(radial_count), heights[half:], weights[half:])
