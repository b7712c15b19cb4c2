"""What heat adds to the energy budget of a perturbation to an axisymmetric flow."""

import numpy as np

from vkflow.fields.discretisation import grid_fields
from vkflow.fields.field import Field
from vkflow.fields.grid import gauss_grid
from vkflow.fields.space import from_parts
from vkflow.fields.variables import VECTOR_FIELDS, Scalar


def thermal_budget(flow: Field, mode: Field, buoyancy: float, scalar: Scalar) -> dict[str, float]:
    """Return the terms of (dE/dt) / E that hold the temperature, where E is the model's norm."""
    base, h = flow.potentials[0], flow.aspect
    (m, potentials), (_, k, n) = mode.items()[0], base.shape
    grid = gauss_grid(3 * n // 2 + m + 2, 3 * k // 2 + 2)
    fields = from_parts(grid_fields(m, h, potentials, grid))
    u, own, own_gradient = fields[:VECTOR_FIELDS:2], fields[VECTOR_FIELDS], fields[-3:]
    gradient = grid_fields(0, h, base, grid)[0, -3:]
    densities = {
        "buoyancy": buoyancy * (u[2].conj() * own).real,
        "thermal_production": -scalar.weight * (own.conj() * (u * gradient).sum(axis=0)).real,
        "thermal_dissipation": -scalar.weight
        * scalar.diffusivity
        * (abs(own_gradient) ** 2).sum(axis=0),
    }
    square = np.sum(grid.weights * ((abs(u) ** 2).sum(axis=0) + scalar.weight * abs(own) ** 2))
    return {name: float(2 * np.sum(grid.weights * d) / square) for name, d in densities.items()}
