"""The radial functions of each family of one mode. Tables are [derivative, point, j].

A velocity is written with two radial functions, psi and b, and one axial one, f or g:

    toroidal   r u_r = psi f    u_theta = i (psi' + b) f / m
    poloidal   r u_r = psi g'   u_theta = i (psi' + b) g' / m   r u_z = b g

Both are solenoidal, where a toroidal one has b = 0. For m = 0 the factor i / m is left out, and
then a toroidal one has psi = 0, and a poloidal one b = -psi'. Each is zero on the side wall by
itself. Unlike the potentials, these need no condition that joins the two families.
"""

from typing import NamedTuple

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.space import Space
from vkflow.spectral import radial, splines

# The polynomials of mode m die away inside r = m / 2N. Splines inside this share of that are left
# out.
_EVANESCENT = 0.7


class Velocity(NamedTuple):
    psi: Array
    b: Array


class RadialFunctions(NamedTuple):
    toroidal: Velocity
    poloidal: Velocity
    scalars: list[Array]


def _families(
    m: int, psi: Array, b: Array, poloidal: Velocity, scalars: list[Array]
) -> RadialFunctions:
    if m:
        return RadialFunctions(Velocity(psi, 0 * b), poloidal, scalars)
    return RadialFunctions(Velocity(0 * psi, b), Velocity(psi, -psi[1:]), scalars)


def of_polynomials(space: Space, radii: Array, weights: Array) -> RadialFunctions:
    """Return as many polynomials as a space has."""
    m, count, r = space.m, space.shape[-1], radii[:, None]
    order = m or 2  # an axisymmetric streamfunction starts with r^2
    clamped = radial.inverse_laplacian(order, count + 1)[:, 1:]
    value, slope, _ = radial.tables(order, count + 2, radii)
    curvature = value @ radial.laplacian(order, count + 2) - slope / r + order**2 * value / r**2
    psi = np.array([value, slope, curvature]) @ clamped
    tables = np.array(radial.tables(m, count + 2, radii)[:2])
    w, slope = np.diff(tables[..., :-1])
    b = np.array([r * w, w + r * slope])
    # A poloidal function takes the psi that leaves it least horizontal velocity. Without that it
    # is nearly a toroidal one, and single precision loses their difference.
    roots = np.sqrt(np.tile(weights, 2))[:, None]
    horizontal, swirl = np.r_[m * psi[0] / r, psi[1]], np.r_[0 * w, b[0]]
    mixed = psi @ np.linalg.lstsq(roots * horizontal, -roots * swirl)[0]
    scalars = [tables @ own for own in space.radial[space.layout.of_scalars]]
    return _families(m, psi, b, Velocity(mixed, b), scalars)


def of_splines(space: Space, breaks: Array, degree: int, radii: Array) -> RadialFunctions:
    """Return splines that are regular on the axis, and meet the same conditions on the wall."""
    m, (values, unit, slopes) = space.m, splines.tables(breaks, degree, radii)
    j, smooth = np.arange(values.shape[1]), np.array([values, -np.diff(unit), -np.diff(slopes)])
    ends, turning = np.pad(breaks, degree, "edge")[degree + 1 :], m / (2 * space.shape[-1] + m)
    needed = ends > _EVANESCENT * turning

    def within(first: int, on_wall: int = 2) -> Array:
        return needed & (j >= first) & (j <= j[-1] - on_wall)

    psi, b = smooth * within(2 - (m == 1)), np.array([unit, slopes])[..., 1:] * within(2 - (m == 0))
    # A poloidal function may have no u_r, or no u_theta. The first is nearly a toroidal one where
    # the splines are narrower than r / m, and the second where they are wider.
    outer = (ends > min(2 * turning, (1 + turning) / 2)) & (j > max(2, int(needed.argmax())))
    poloidal = Velocity(psi * outer, np.where(outer, -psi[1:], b))
    scalars = [smooth[:2] * within(int(m > 0), not own.insulated) for own in space.unknowns.walls]
    return _families(m, psi, b, poloidal, scalars)
