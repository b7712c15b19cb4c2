"""Each grid field as a product of axial and radial matrices.

The fields are u_r, omega_r, u_theta, omega_theta, u_z, omega_z. With Lap = Lap_h + d_zz,

    u_r = i m psi / r + d_rz phi          omega_r = d_rz psi - i m Lap phi / r
    u_theta = i m d_z phi / r - d_r psi   omega_theta = i m d_z psi / r + d_r Lap phi
    u_z = -Lap_h phi                      omega_z = -Lap_h psi

A scalar T adds four: T, d_r T, i m T / r and d_z T.

The axial products come first, one parity at a time, and give the *profiles*: chi, d_z phi, phi,
d_zz phi and d_z chi, and then T and d_z T. In that order, each field needs a run of neighbours, and
so one real product.
"""

from typing import NamedTuple

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.space import Space
from vkflow.fields.variables import SCALAR_POTENTIAL
from vkflow.spectral import axial, radial
from vkflow.spectral.program import Program

PROFILE_POTENTIALS = (0, 1, 1, 1, 0, 2, 2)
_PROFILE_DERIVATIVES = (0, 1, 0, 2, 1, 0, 1)
VECTOR_PROFILES = 5
# The profiles of the velocity and of the scalar themselves, against which a force is integrated.
TESTED_PROFILES = (0, 1, 2, 5)


class Term(NamedTuple):
    """One grid field as a radial matrix [profile, j, r] on a run of profiles."""

    profiles: slice
    matrix: Array
    imaginary: bool  # whether the field is i times that product


def radial_tables(space: Space, radii: Array) -> radial.Tables:
    """Evaluate the polynomials that the space's functions are made of."""
    return radial.tables(space.m, space.radial.shape[1], radii)


def radial_terms(space: Space, tables: radial.Tables) -> list[Term]:
    """Return the term of each grid field."""
    m, count, (value, slope, turn) = space.m, space.radial.shape[1], tables
    chi, phi = space.radial[:SCALAR_POTENTIAL]
    lap_chi, lap_phi = radial.laplacian(m, count) @ space.radial[:SCALAR_POTENTIAL]

    def term(first: int, *factors: Array, imaginary: bool = False) -> Term:
        used = [i for i, factor in enumerate(factors) if factor.any()] or [0]
        matrix = np.array([factor.T for factor in factors[used[0] : used[-1] + 1]])
        return Term(slice(first + used[0], first + used[-1] + 1), matrix, imaginary and m > 0)

    terms = [
        term(0, -turn @ chi, slope @ phi),
        term(2, -turn @ lap_phi, -turn @ phi, slope @ chi, imaginary=True),
        term(0, -slope @ chi, turn @ phi, imaginary=True),
        term(2, slope @ lap_phi, slope @ phi, -turn @ chi),
        term(2, -value @ lap_phi),
        term(0, -value @ lap_chi, imaginary=True),
    ]
    for scalar in space.radial[SCALAR_POTENTIAL:]:
        terms += [
            term(5, value @ scalar),
            term(5, slope @ scalar),
            term(5, turn @ scalar, imaginary=True),
            term(6, value @ scalar),
        ]
    return terms


def axial_profiles(space: Space, heights: Array) -> Array:
    """Return the axial matrices [profile, parity, z, k] at the given values of 2 z / h."""
    count = space.axial.shape[2]
    d = 2 / space.aspect * axial.derivative(count)
    slope = d @ space.axial
    derivatives = np.array([space.axial, slope, d @ slope])
    own = slice(None if space.has_scalar else VECTOR_PROFILES)
    chosen = derivatives[_PROFILE_DERIVATIVES[own], PROFILE_POTENTIALS[own]]
    return axial.table(count, heights) @ chosen


def mirrored_profiles(space: Space, heights: Array) -> Array:
    """Return those matrices in the upper half, for the part of a state that is its own mirror image
    and for the rest. In a space with one block, each function has a share in both."""
    upper = axial_profiles(space, heights)
    if space.parities == 2:
        return upper
    own = slice(len(upper))
    odd = np.add(_PROFILE_DERIVATIVES[own], np.array(PROFILE_POTENTIALS[own]) > 0) % 2
    image = (-1.0) ** odd[:, None, None, None] * axial_profiles(space, -heights)
    return np.concatenate([upper + image, upper - image], axis=1) / 2


def to_halves(program: Program, matrices: Array, coefficients: Array, halves: Array) -> None:
    """Append the product of `mirrored_profiles` with coefficients [..., parity, k, j]. It gives
    [..., half, z, j]: the sum of the parities in the upper half, and their difference below."""
    upper, lower = halves[..., 0, :, :], halves[..., 1, :, :]
    program.matmul(matrices[:, 0], coefficients[..., 0, :, :], upper)
    program.matmul_butterfly(matrices[:, 1], coefficients[..., -1, :, :], upper, lower)
