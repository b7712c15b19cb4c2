"""The wall stresses and the dissipation of a flow at any instant."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.integrals import enstrophy
from vkflow.spectral import axial, radial


@dataclass(frozen=True)
class Torque:
    """What each wall exerts on the fluid, in units of rho Omega^2 R^5."""

    bottom: float
    top: float
    sidewall: float


class WallStress:
    """The walls' action on the fluid, from the axisymmetric psi [k, j] alone, times Re."""

    def __init__(self, aspect: float, shape: tuple[int, ...]) -> None:
        k, n = shape
        r, dr = radial.quadrature(n + 1)
        x, dx = axial.quadrature(k)
        ends = axial.table(k, np.array([-1.0, 1.0]))
        outward = np.array([[-1.0], [1.0]]) * 2 / aspect
        self._r, self._disk_area, self._side_area = r, 2 * np.pi * dr, 2 * np.pi * aspect * dx
        self._disks = np.array([ends, outward * ends @ axial.derivative(k)])
        self._swirl = -radial.tables(0, n, r).slope.T
        self._along = axial.table(k, x)
        # At r = 1, u_theta = -d_r psi and r d_r (u_theta / r) = -Lap_h psi + 2 d_r psi.
        slopes = radial.wall_slopes(0, n)
        self._side = np.array([-slopes, 2 * slopes - radial.laplacian(0, n).sum(axis=0)]).T

    def __call__(self, psi: Array) -> tuple[Array, float, float]:
        """Return the torques of bottom, top and side wall on the fluid, their power, and the
        dissipation less the integral of |omega|^2."""
        speed, stress = self._disks @ psi @ self._swirl
        side_speed, side_stress = (self._along @ (psi @ self._side)).T
        disks, side = stress * self._disk_area, side_stress * self._side_area
        power = np.vdot(disks, speed) + side @ side_speed
        excess = -2 * self._side_area @ side_speed**2
        return np.append(disks @ self._r, side.sum()), float(power), float(excess)


_wall_stress = lru_cache(maxsize=4)(WallStress)


def power_balance(m: int, aspect: float, potentials: Array, reynolds: float) -> dict[str, Array]:
    """Return one mode's share of the walls' torques and power, and of the dissipation."""
    torque, power, excess = np.zeros(3), 0.0, 0.0
    if m == 0:
        torque, power, excess = _wall_stress(aspect, potentials[0].shape)(potentials[0])
    shares = {
        "torque": torque,
        "power": power,
        "dissipation": enstrophy(m, aspect, potentials) + excess,
    }
    return {name: np.asarray(value) / reynolds for name, value in shares.items()}
