"""The motion of the walls, and a polynomial swirl that carries it into the cylinder."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from vkflow.arrays import Array
from vkflow.spectral import axial, radial

# Gauss points lie about 1 / n^2 from a wall, so this many over sqrt(delta) integrate a layer of
# width delta to rounding error.
_POINTS_PER_LAYER = 6


@dataclass(frozen=True)
class Walls:
    """Angular velocities, smoothed at the corners. The bottom disk's is the unit."""

    top: float = 0.0
    sidewall: float = 0.0
    profile: str = "exponential"
    delta: float = 0.02
    mu: int = 10
    bottom: float = 1.0

    @property
    def fastest(self) -> float:
        return max(abs(self.bottom), abs(self.top), abs(self.sidewall))

    @property
    def width(self) -> float:
        """The e-folding width of the smoothing, in r or in 2 z / h."""
        return 1 / self.mu if self.profile == "polynomial" else self.delta

    def disk_slip(self, r: Array) -> Array:
        """Return the share of the side wall's angular velocity in a disk's."""
        if self.profile == "exponential":
            return np.exp((r - 1) / self.delta)
        return r**self.mu if self.profile == "polynomial" else 0 * r

    def side_speed(self, height: Array) -> Array:
        """Return u_theta on the side wall at 2 z / h."""
        if self.profile != "sidewall":
            return self.sidewall + 0 * height

        def layer(distance: Array) -> Array:
            """exp(-distance / delta), corrected to vanish at the far corner."""
            far = np.expm1(2 * (distance - 2) / self.delta) / np.expm1(-4 / self.delta)
            return np.exp(-distance / self.delta) * far

        w = self.sidewall
        return w + (self.bottom - w) * layer(1 + height) + (self.top - w) * layer(1 - height)


def swirl_potentials(walls: Walls, slip: Array, side: Array) -> Array:
    """Return the potentials of a swirl with the given polynomial wall profiles.

    `slip` holds the m = 1 radial coefficients of r disk_slip(r), and `side` the Chebyshev
    coefficients of side_speed. Both must be exact at the corners.
    """
    inner = slip.copy()
    inner[0] -= slip.sum()
    bottom, top = walls.sidewall - walls.bottom, walls.sidewall - walls.top
    speed = np.zeros((len(side), len(slip)))
    speed[:, 0] = side
    speed[0] += (top + bottom) / 2 * inner
    speed[1] += (top - bottom) / 2 * inner
    # u_theta = -d_r psi, and Q_j of mode 1 is d_r (Q_{j+1} - Q_j) / (4 j + 4) of mode 0.
    rises = -speed / (4 * np.arange(1, len(slip) + 1))
    potentials = np.zeros((2, len(side), len(slip) + 1))
    potentials[0, :, 1:] = rises
    potentials[0, :, 1:-1] -= rises[:, 1:]
    return potentials


def moment_swirl(walls: Walls, radial_count: int, axial_count: int) -> Array:
    """Return the swirl whose wall profiles share their corners and low moments with the true ones.

    The error is then orthogonal to a smooth wall stress, so that eigenvalues converge well before
    the profiles themselves are resolved.
    """
    layer = int(_POINTS_PER_LAYER / np.sqrt(walls.width))
    slip = _radial_moments(walls.disk_slip, radial_count, radial_count + layer)
    side = _axial_moments(walls.side_speed, axial_count, axial_count + layer)
    return swirl_potentials(walls, slip, side)


def _radial_moments(share: Callable[[Array], Array], count: int, points: int) -> Array:
    r, weights = radial.quadrature(points)
    moments = (weights * r * share(r)) @ radial.tables(1, count, r).value
    coefficients = moments / radial.squared_norms(1, count)
    coefficients[-1] += share(np.ones(1))[0] - coefficients.sum()
    return coefficients


def _axial_moments(speed: Callable[[Array], Array], count: int, points: int) -> Array:
    x, weights = axial.quadrature(points)
    k = np.arange(count)
    coefficients = (2 * k + 1) * ((weights * speed(x)) @ legendre.legvander(x, count - 1))
    top, bottom = speed(np.array([1.0, -1.0]))
    for last in (count - 1, count - 2):
        corner = (top + (-1) ** last * bottom) / 2
        coefficients[last] += corner - coefficients[last % 2 :: 2].sum()
    return axial.from_legendre(count) @ coefficients
