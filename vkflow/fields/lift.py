"""A polynomial swirl that carries the motion of the walls into the cylinder."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from vkflow.arrays import Array
from vkflow.spectral import axial, radial

# Gauss points lie about 1 / n^2 from a wall, so this many over sqrt(delta) integrate a layer of
# width delta to rounding error.
_POINTS_PER_LAYER = 6


class WallMotion(Protocol):
    """The angular velocities of the three walls, and how they are joined at the corners."""

    @property
    def bottom(self) -> float: ...

    @property
    def top(self) -> float: ...

    @property
    def sidewall(self) -> float: ...

    @property
    def width(self) -> float:
        """The width of the thinnest layer in the two profiles."""

    @property
    def kinks(self) -> tuple[float, ...]:
        """If `disk_slip` is made of straight pieces, the radii at which they end."""

    def disk_slip(self, r: Array) -> Array:
        """Return the share of the side wall's angular velocity in a disk's."""

    def side_speed(self, height: Array) -> Array:
        """Return u_theta on the side wall at 2 z / h."""


def swirl_potentials(walls: WallMotion, slip: Array, side: Array) -> Array:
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
    psi = psi_of_swirl(speed)
    return np.array([psi, 0 * psi])


def psi_of_swirl(speed: Array) -> Array:
    """Return psi, given u_theta as [k, j] in the radial polynomials of mode 1."""
    # u_theta = -d_r psi, and Q_j of mode 1 is d_r (Q_{j+1} - Q_j) / (4 j + 4) of mode 0.
    rises = -speed / (4 * np.arange(1, speed.shape[1] + 1))
    psi = np.pad(rises, ((0, 0), (1, 0)))
    psi[:, 1:-1] -= rises[:, 1:]
    return psi


def moment_swirl(walls: WallMotion, radial_count: int, axial_count: int) -> Array:
    """Return the swirl whose wall profiles share their corners and low moments with the true ones.

    The error is then orthogonal to a smooth wall stress, so that eigenvalues converge well before
    the profiles themselves are resolved.
    """
    layer = int(_POINTS_PER_LAYER / np.sqrt(walls.width))
    slip = _radial_moments(walls, radial_count, radial_count + layer)
    side = _axial_moments(walls.side_speed, axial_count, axial_count + layer)
    return swirl_potentials(walls, slip, side)


def _radial_moments(walls: WallMotion, count: int, points: int) -> Array:
    (r, weights), share = radial.quadrature(points), walls.disk_slip
    if walls.kinks:
        edges, (x, means) = np.array([0, *walls.kinks])[:, None], axial.quadrature(count + 2)
        widths = np.diff(edges, axis=0)
        r = (edges[:-1] + widths * (x + 1) / 2).ravel()
        weights = r * (widths * means).ravel()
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
