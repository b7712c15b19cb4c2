"""The advection u x omega on the grid, as steps of a program.

Fields are [component, kind, ...] and forces [component, ...]. The gradient that completes
-(u . grad) u does no work on solenoidal fields and is left out.
"""

import numpy as np

from vkflow.arrays import Array
from vkflow.spectral.program import Program

_CYCLES = ((0, 1, 2), (1, 2, 0), (2, 0, 1))


def _cross(program: Program, a: Array, b: Array, out: Array, add: bool = False) -> None:
    for i, j, k in _CYCLES:
        program.determinant(a[j], b[k], a[k], b[j], out[i], add)


def advect(program: Program, fields: Array, force: Array) -> None:
    """u x omega"""
    _cross(program, fields[:, 0], fields[:, 1], force)


def advect_linear(program: Program, base: Array, fields: Array, force: Array) -> None:
    """u x Omega + U x omega"""
    _cross(program, fields[:, 0], base[:, 1], force)
    _cross(program, base[:, 0], fields[:, 1], force, add=True)


def advect_adjoint(program: Program, base: Array, fields: Array, factors: Array) -> None:
    """What multiplies u and omega in w . (u x Omega + U x omega), given w's fields."""
    _cross(program, base[:, 1], fields[:, 0], factors[:, 0])
    _cross(program, fields[:, 0], base[:, 0], factors[:, 1])


def linear_coefficients(base: Array) -> Array:
    """Return `advect_linear` as a matrix at each point: [force, component, kind, ...]."""
    coefficients = np.zeros((3, *base.shape))
    swapped = np.stack([base[:, 1], -base[:, 0]], axis=1)
    for i, j, k in _CYCLES:
        coefficients[i, j], coefficients[i, k] = swapped[k], -swapped[j]
    return coefficients
