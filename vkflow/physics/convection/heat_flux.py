"""The heat that crosses each wall, over what conduction alone carries through a disk. Only the
axisymmetric mode has a share in it."""

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.variables import SCALAR_POTENTIAL
from vkflow.spectral import axial, radial


def nusselt_numbers(aspect: float, potentials: Array) -> Array:
    """Return the flux in through the bottom, out through the top, and out through the side wall."""
    temperature = potentials[SCALAR_POTENTIAL]
    k, n = temperature.shape
    # The first radial polynomial is the mean over a disk.
    slopes = axial.table(k, np.array([-1.0, 1.0])) @ axial.derivative(k) @ temperature[:, 0]
    side = axial.to_orthonormal(k)[0] @ temperature @ radial.wall_slopes(0, n)
    return np.append(-2 * slopes, -2 * aspect**2 * side)


def balance(m: int, aspect: float, potentials: Array, insulated: bool) -> dict[str, Array]:
    """Return one mode's share of the terms of

    Re Pr h^2 d(mean_temperature)/dt = nusselt - nusselt_top - nusselt_sidewall.
    """
    values = np.zeros(4)
    if m == 0:
        values[:3] = nusselt_numbers(aspect, potentials) * [1, 1, not insulated]
        temperature = potentials[SCALAR_POTENTIAL]
        values[3] = axial.to_orthonormal(len(temperature))[0] @ temperature[:, 0]
    names = "nusselt", "nusselt_top", "nusselt_sidewall", "mean_temperature"
    return dict(zip(names, map(np.asarray, values), strict=True))
