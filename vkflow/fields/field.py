"""A velocity field by its potentials, which can be evaluated anywhere."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vkflow.arrays import Array
from vkflow.errors import InputError
from vkflow.fields.discretisation import added
from vkflow.fields.integrals import energy, energy_spectrum
from vkflow.fields.space import Space, from_parts, polynomial_state
from vkflow.fields.transform import PROFILE_POTENTIALS, axial_profiles, radial_terms

# A point may lie this far outside, so that one computed to be on a wall is accepted.
_ROUNDING = 1e-12
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Field:
    """u = curl(psi e_z) + curl curl(phi e_z), as a sum over azimuthal modes.

    `potentials[i]` is [psi or phi, k, j] for `modes[i]`: the coefficients of T_k(2 z / h) and of
    r^m P_j^(0,m)(2 r^2 - 1). Real potentials stand for an axisymmetric flow itself. Complex ones
    stand for their term times exp(i m theta) plus its complex conjugate, for m = 0 too.
    """

    aspect: float
    modes: tuple[int, ...]
    potentials: tuple[Array, ...]

    # NumPy's scalars then leave `number * field` to this class.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        if any(m and not np.iscomplexobj(p) for m, p in self.items()):
            potentials = tuple(p.astype(complex) if m else p for m, p in self.items())
            object.__setattr__(self, "potentials", potentials)

    def __repr__(self) -> str:
        return f"Field(aspect={self.aspect}, modes={self.modes})"

    def __add__(self, other: "Field") -> "Field":
        if not isinstance(other, Field):
            return NotImplemented
        if not math.isclose(self.aspect, other.aspect, rel_tol=_ROUNDING):
            raise InputError(
                f"fields of aspect ratios {self.aspect:.12g} and {other.aspect:.12g} fill "
                "different cylinders, and cannot be added"
            )
        # Only a sum of two axisymmetric oscillations keeps a phase that can still be turned.
        both = self._has_phase() and other._has_phase()
        terms: dict[int, Array] = {}
        for field in (self, other):
            for m, p in (field if both else instant(field)).items():
                terms[m] = added(terms[m], p) if m in terms else p
        return Field(self.aspect, tuple(sorted(terms)), tuple(terms[m] for m in sorted(terms)))

    def __mul__(self, factor: complex) -> "Field":
        if not (np.ndim(factor) == 0 and np.asarray(factor).dtype.kind in "biufc"):
            return NotImplemented
        number = complex(factor)
        if number.imag and not all(map(np.iscomplexobj, self.potentials)):
            raise InputError(
                f"a flow with a real axisymmetric part has no phase, so it cannot be multiplied "
                f"by {factor}; only an eigenmode can"
            )
        scale = number if number.imag else number.real
        return Field(self.aspect, self.modes, tuple(scale * p for p in self.potentials))

    __rmul__ = __mul__

    def _has_phase(self) -> bool:
        return any(m == 0 and np.iscomplexobj(p) for m, p in self.items())

    def items(self) -> list[tuple[int, Array]]:
        """Return each mode with its potentials."""
        return list(zip(self.modes, self.potentials, strict=True))

    def velocity(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [u_r, u_theta, u_z] at points whose coordinates broadcast together."""
        return self._sum(r, theta, z)[:, 0]

    def vorticity(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [omega_r, omega_theta, omega_z], as `velocity` does."""
        return self._sum(r, theta, z)[:, 1]

    def amplitudes(self, m: int, r: ArrayLike, z: ArrayLike) -> Array:
        """Return the factor of exp(i m theta) as [component, velocity or vorticity, ...]."""
        r, z = np.broadcast_arrays(np.asarray(r, float), np.asarray(z, float))
        inside = (r >= 0) & (r <= 1 + _ROUNDING) & (abs(2 * z / self.aspect) <= 1 + _ROUNDING)
        if not inside.all():
            raise InputError(
                f"the point r = {r[~inside][0]:g}, z = {z[~inside][0]:g} is outside the cylinder "
                f"0 <= r <= 1, |z| <= {self.aspect / 2:g}"
            )
        if m not in self.modes:
            return np.zeros((3, 2, *r.shape))
        space, state = polynomial_state(m, self.aspect, self.potentials[self.modes.index(m)])
        pieces = max(1, r.size // _POINTS_AT_ONCE)
        batches = zip(*(np.array_split(x.ravel(), pieces) for x in (r, z)), strict=True)
        values = [Sampler(space, radii, heights)(state) for radii, heights in batches]
        return np.concatenate(values, axis=-1).reshape(3, 2, *r.shape)

    def mode_energy(self) -> list[float]:
        """Return the kinetic energy of each mode; for a complex m = 0, its mean over the phase."""
        return [energy(m, self.aspect, potentials) for m, potentials in self.items()]

    def kinetic_energy(self) -> float:
        """Return half the integral of |u|^2 over the cylinder."""
        return sum(self.mode_energy())

    def _sum(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        r, theta, z = (np.asarray(x, float) for x in (r, theta, z))
        shape = np.broadcast_shapes(r.shape, theta.shape, z.shape)
        r = r.reshape((1,) * (len(shape) - r.ndim) + r.shape)
        total = np.zeros((3, 2, *shape))
        for m in self.modes:
            values = self.amplitudes(m, r, z)
            total += (
                2 * (values * np.exp(1j * m * theta)).real if values.dtype == complex else values
            )
        return total


def instant(field: Field) -> Field:
    """Return the same velocity, with a complex m = 0 added to its conjugate."""
    potentials = (2 * p.real if m == 0 and np.iscomplexobj(p) else p for m, p in field.items())
    return Field(field.aspect, field.modes, tuple(potentials))


class Sampler:
    """Evaluates states of one space at fixed points (r, z)."""

    def __init__(self, space: Space, r: Array, z: Array) -> None:
        radii, self._rows = np.unique(r, return_inverse=True)
        heights, self._columns = np.unique(z, return_inverse=True)
        self._terms = radial_terms(space, radii)
        self._axial = axial_profiles(space, 2 * heights / space.aspect)

    def __call__(self, state: Array) -> Array:
        """Return [component, velocity or vorticity, point], complex if the state is."""
        profiles = (self._axial @ state[:, PROFILE_POTENTIALS]).sum(axis=2)[:, :, self._columns]
        values = np.empty((3, 2, len(self._rows)), float if len(state) == 1 else complex)
        for t in self._terms:
            parts = np.einsum("cdpj,djp->cp", profiles[:, t.profiles], t.matrix[..., self._rows])
            values[t.component, t.kind] = (1j if t.imaginary else 1) * from_parts(parts)
        return values


def spectral_tails(flow: Field) -> dict[str, float]:
    """Return the share of the r.m.s. velocity in the last few functions of each direction."""
    squares = [energy_spectrum(m, flow.aspect, p) for m, p in flow.items()]
    total = sum(s.sum() for s in squares) or 1.0
    tails = {
        "radial": sum(s[:, -3:].sum() for s in squares),
        "axial": sum(s[-4:].sum() for s in squares),
        "azimuthal": squares[-1].sum() if len(squares) > 1 else 0.0,
    }
    return {direction: float(np.sqrt(tail / total)) for direction, tail in tails.items()}
