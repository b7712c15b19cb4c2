"""The energies and the enstrophy of one mode, exactly, from its potentials."""

from functools import lru_cache

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.space import to_parts
from vkflow.fields.variables import SCALAR_POTENTIAL
from vkflow.spectral import axial, radial


@lru_cache(maxsize=256)
def _radial_factors(m: int, count: int) -> Array:
    return np.array(radial.gram_factors(m, np.eye(count))).mT.copy()


@lru_cache(maxsize=8)
def _axial_factors(count: int, aspect: float) -> Array:
    return np.array(axial.gram_factors(np.eye(count), 2 / aspect))


def _squares(m: int, aspect: float, potentials: Array, vorticity: bool) -> Array:
    """Return [k, j]: the integral of |u|^2 or |omega|^2 over the cylinder, by orthogonal pieces."""
    _, k, n = potentials.shape
    (grad, lap, grad_lap), (value, dz, dzz) = _radial_factors(m, n), _axial_factors(k, aspect)
    psi, phi = to_parts(potentials[:SCALAR_POTENTIAL]).swapaxes(0, 1)
    if vorticity:
        pieces = [value @ psi @ lap, dz @ psi @ grad, value @ phi @ grad_lap + dzz @ phi @ grad]
    else:
        pieces = [value @ psi @ grad, dz @ phi @ grad, value @ phi @ lap]
    # A complex mode comes with its conjugate.
    return 2 * np.pi * aspect * len(psi) * np.square(pieces).sum(axis=(0, 1))


def energy_spectrum(m: int, aspect: float, potentials: Array) -> Array:
    """Return [k, j]: the kinetic energy by axial and radial degree.

    The potentials' own coefficients understate fine scales, which the curls amplify.
    """
    return _squares(m, aspect, potentials, vorticity=False) / 2


def energy(m: int, aspect: float, potentials: Array) -> float:
    return float(energy_spectrum(m, aspect, potentials).sum())


def scalar_spectrum(m: int, aspect: float, potentials: Array) -> Array:
    """Return [k, j]: half the integral of the scalar's square, which is zero if there is none."""
    _, k, n = potentials.shape
    parts = axial.to_orthonormal(k) @ to_parts(potentials[SCALAR_POTENTIAL:])
    return (
        np.pi * aspect * len(parts) * np.square(parts).sum(axis=(0, 1)) * radial.squared_norms(m, n)
    )


def enstrophy(m: int, aspect: float, potentials: Array) -> float:
    """Return the integral of |omega|^2."""
    return float(_squares(m, aspect, potentials, vorticity=True).sum())
