"""The torques in a steady flow, from its balance of angular momentum.

The stress on a wall converges slowly, since the corners are singular. Testing the azimuthal
equation with r g(z) instead gives

    integral of (nu d_z u_theta g' - f_theta g) r dV = the torques of the walls, weighted by g,

where f is the model's explicit terms. Take a g that is 1 on one disk and 0 on the other, and is
orthogonal to smooth functions and to the x log x of the corners. The side wall then adds next to
nothing. Its own torque follows from g = 1.
"""

import numpy as np
from numpy.polynomial import legendre

from vkflow.arrays import Array
from vkflow.fields.discretisation import grid_fields
from vkflow.fields.field import Field
from vkflow.fields.grid import gauss_grid
from vkflow.fields.variables import GridField
from vkflow.physics.model import Model

# The error is least if g's degree is well below the flow's, but not below what the smoothing needs.
# So beyond this many axial functions it grows only as this power of them.
_DEGREE, _POWER = 60, 0.65


def _test_function(count: int) -> Array:
    """Return the Legendre coefficients of the g for the top disk, from an octave of degrees."""
    highest = min(count - 2, int(_DEGREE * (count / _DEGREE) ** _POWER))
    coefficients = np.zeros(highest + 1)
    for first in (max(highest // 2, 2), max(highest // 2, 2) + 1):
        k = np.arange(first, highest + 1, 2)
        singular = first**4 / ((k - 1.0) * k * (k + 1) * (k + 2))  # the moments of x log x
        conditions = np.array([np.ones(len(k)), singular])[: len(k)]
        taper = np.sin(np.pi * (np.arange(len(k)) + 0.5) / len(k))
        coefficients[k] = taper * np.linalg.lstsq(conditions * taper, [0.5, 0.0][: len(k)])[0]
    return coefficients


def steady_torques(model: Model, flow: Field) -> Array:
    """Return the torques that the bottom, the top and the side wall exert on the fluid."""
    (_, k, n), h, swirl = flow.potentials[0].shape, flow.aspect, model.velocity[1]
    grid = gauss_grid(n + 2, 3 * k // 2 + 2)
    fields, x = grid_fields(0, h, flow.potentials[0], grid)[0], np.r_[grid.heights, -grid.heights]

    def values(field: GridField) -> Array:
        return fields[field.index] * np.where(x < 0, field.mirror_sign, 1)[:, None]

    force = np.zeros(grid.shape)
    for output, coefficient, first, second in model.quadratic_terms:
        force += coefficient * (output == swirl) * values(first) * values(second)
    for output, coefficient, field in model.linear_terms:
        force += coefficient * (output == swirl) * values(field)
    shear = -values(GridField(swirl.variable, 0, curl=True)) / model.reynolds
    moment = 2 * np.pi * h * grid.weights * grid.radii
    stress, source = (moment * shear).sum(axis=1), (moment * force).sum(axis=1)

    top = _test_function(k)
    disks = [
        stress @ legendre.legval(x, 2 / h * legendre.legder(g)) - source @ legendre.legval(x, g)
        for g in (top * (-1) ** np.arange(len(top)), top)
    ]
    return np.array([*disks, -source.sum() - sum(disks)])
