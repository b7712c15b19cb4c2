"""The advection u x omega on the grid. Axes are those of `transform`, with z and r flattened.

The gradient that completes -(u . grad) u does no work on solenoidal fields and is left out.
"""

import numpy as np

from vkflow.arrays import Array

_CYCLES = ((0, 1, 2), (1, 2, 0), (2, 0, 1))
# The two components on which each component of a cross product depends, as views.
_OTHERS = (slice(1, 3), slice(0, 3, 2), slice(0, 2))
_SIGNS = np.array([[1.0], [-1.0]])


def cross(velocity: Array, vorticity: Array, out: Array) -> Array:
    """Write u x omega into `out`. Components come first."""
    for i, j, k in _CYCLES:
        np.multiply(velocity[j], vorticity[k], out[i])
        out[i] -= velocity[k] * vorticity[j]
    return out


class LinearAdvection:
    """u x Omega + U x omega, about a real flow with fields [component, kind, ...]."""

    def __init__(self, base: Array) -> None:
        # [component of the force, component, kind, point]
        self.coefficients = np.zeros((3, 3, 2, base[0, 0].size))
        self._rows = [self.coefficients[i, others] for i, others in enumerate(_OTHERS)]
        self.set(base)

    def set(self, base: Array) -> None:
        """Linearise about another flow."""
        swapped = base.reshape(3, 2, -1)[:, ::-1] * _SIGNS
        for i, j, k in _CYCLES:
            self.coefficients[i, j] = swapped[k]
            np.negative(swapped[j], self.coefficients[i, k])

    def __call__(self, fields: Array, force: Array) -> None:
        fields, force = fields.reshape(len(fields), 3, 2, -1), force.reshape(len(force), 3, -1)
        for i, others in enumerate(_OTHERS):
            np.einsum("abp,cabp->cp", self._rows[i], fields[:, others], out=force[:, i])

    def transpose(self, velocity: Array, fields: Array) -> None:
        """Write into `fields` what multiplies u and omega in velocity . (the force)."""
        np.einsum(
            "iabp,cip->cabp",
            self.coefficients,
            velocity.reshape(len(velocity), 3, -1),
            out=fields.reshape(len(fields), 3, 2, -1),
        )
