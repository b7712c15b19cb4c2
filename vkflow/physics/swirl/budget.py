"""Where a perturbation to an axisymmetric flow gets its energy: the Reynolds-Orr equation."""

import numpy as np

from vkflow.fields.discretisation import grid_fields
from vkflow.fields.field import Field
from vkflow.fields.grid import gauss_grid
from vkflow.fields.space import from_parts
from vkflow.fields.variables import VECTOR_FIELDS
from vkflow.spectral import axial


def _split(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return fields[0:VECTOR_FIELDS:2], fields[1:VECTOR_FIELDS:2]


def energy_budget(flow: Field, mode: Field, reynolds: float) -> dict[str, float]:
    """Return the terms of (dE/dt) / E = 2 (-Re conj(u) . (u . grad) U - nu |omega|^2) / |u|^2."""
    base, h = flow.potentials[0], flow.aspect
    (m, potentials), (_, k, n) = mode.items()[0], base.shape
    grid = gauss_grid(3 * n // 2 + 2, 3 * k // 2 + 2)
    u, omega = _split(from_parts(grid_fields(m, h, potentials, grid)))
    speed, vorticity = _split(grid_fields(0, h, base, grid)[0])
    dz = grid_fields(0, h, 2 / h * axial.derivative(k) @ base, grid)[0, 0:VECTOR_FIELDS:2]
    dz[:, len(grid.heights) :] *= -1  # the mirror image of a z derivative changes sign
    hoop = speed[0] / grid.radii

    def stress(i: int, j: int) -> np.ndarray:
        return -(u[i].conj() * u[j]).real

    densities = {
        "swirl_radial": stress(0, 1) * (vorticity[2] - 2 * speed[1] / grid.radii),
        "swirl_axial": stress(1, 2) * dz[1],
        "axial_flow_radial": stress(0, 2) * (dz[0] - vorticity[1]),
        "radial_flow_axial": stress(0, 2) * dz[0],
        "stretching": -stress(0, 0) * (hoop + dz[2]) + stress(1, 1) * hoop + stress(2, 2) * dz[2],
        "dissipation": -(abs(omega) ** 2).sum(axis=0) / reynolds,
    }
    square = np.sum(grid.weights * abs(u) ** 2) or 1.0
    return {name: float(2 * np.sum(grid.weights * d) / square) for name, d in densities.items()}
