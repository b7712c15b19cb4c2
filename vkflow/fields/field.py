"""A flow by its potentials, with any scalars and magnetic field. It can be evaluated anywhere."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vkflow.arrays import Array
from vkflow.case import Case
from vkflow.case.limits import check_memory
from vkflow.errors import InputError
from vkflow.fields import gradient
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.integrals import (
    energy,
    magnetic_product,
    product,
)
from vkflow.fields.layout import (
    MAGNETIC,
    OF_CURRENT,
    OF_FIELD,
    OF_VELOCITY,
    OF_VORTICITY,
    POTENTIALS,
    Layout,
)
from vkflow.fields.lifts.correction import (
    Correction,
    merged,
    stokes_product,
    stokes_swirl,
    without_stokes_flow,
)
from vkflow.fields.magnetic.coulomb import potential_gradient
from vkflow.fields.magnetic.induced import induced
from vkflow.fields.magnetic.vacuum import charges_of
from vkflow.fields.points import ROUNDING, Sampler, inside, is_inside
from vkflow.fields.projection import interpolant, projected
from vkflow.fields.space import added, polynomial_state
from vkflow.fields.variables import Unknowns
from vkflow.presenters import presenter
from vkflow.spectral import axial as axial_polynomials
from vkflow.spectral import radial as radial_polynomials

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_AT_ONCE = 4096
# The places of u_theta, omega_r and omega_z among the grid fields.
_OF_SWIRL = [2, 1, 5]


@dataclass(frozen=True, eq=False)
class Field:
    """u = curl(psi e_z) + curl curl(phi e_z), as a sum over azimuthal modes.

    `potentials[i]` is [psi or phi, k, j] for `modes[i]`: the coefficients of T_k(2 z / h) and of
    r^m P_j^(0,m)(2 r^2 - 1). Real potentials stand for an axisymmetric flow itself. Complex ones
    stand for their term times exp(i m theta) plus its complex conjugate, for m = 0 too. The
    `scalars` of those names follow psi and phi.

    A conducting fluid says what is `outside` the cylinder, and the three potentials of its magnetic
    field come last. An `inductionless` one has none of those, since its velocity gives that field.

    A flow between turning walls has `corrections`, which make its swirl right near the corners. One
    that was computed has the `momentum` equation that gives its pressure, as JSON.
    """

    aspect: float
    modes: tuple[int, ...]
    potentials: tuple[Array, ...]
    corrections: tuple[Correction, ...] = ()
    scalars: tuple[str, ...] = ()
    momentum: str | None = None
    outside: str | None = None
    inductionless: bool = False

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
        same_cylinder(self, other)
        # Only a sum of two axisymmetric oscillations keeps a phase that can still be turned.
        both = self._has_phase() and other._has_phase()
        terms, scalars = dict[int, Array](), tuple(dict.fromkeys(self.scalars + other.scalars))
        layout = Layout(scalars, self.layout.magnetic or other.layout.magnetic)
        like = max((self, other), key=lambda own: (own.layout.magnetic, own.inductionless))
        for field in (self.laid_out(layout), other.laid_out(layout)):
            for m, p in (field if both else instant(field)).items():
                terms[m] = added(terms[m], p) if m in terms else p
        modes, corrections = tuple(sorted(terms)), merged(self.corrections + other.corrections)
        own = None, like.outside, like.inductionless
        return Field(self.aspect, modes, tuple(terms[m] for m in modes), corrections, scalars, *own)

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
        potentials = tuple(scale * p for p in self.potentials)
        corrections = tuple(number.real * c for c in self.corrections)
        return replace(self, potentials=potentials, corrections=corrections, momentum=None)

    __rmul__ = __mul__

    def __neg__(self) -> "Field":
        return -1 * self

    def __sub__(self, other: "Field") -> "Field":
        return self + -other if isinstance(other, Field) else NotImplemented

    def __truediv__(self, divisor: complex) -> "Field":
        if not (np.ndim(divisor) == 0 and np.asarray(divisor).dtype.kind in "biufc"):
            return NotImplemented
        return self * (1 / complex(divisor))

    @staticmethod
    def from_function(
        function: Callable[..., Any],
        aspect: float,
        *,
        radial: int = 32,
        axial: int = 48,
        azimuthal: int = 16,
        lid: str = "rigid",
        scalars: Sequence[str] = ("temperature",),
    ) -> "Field":
        """Return the admissible flow nearest to `function(r, theta, z)`, which gives u_r, u_theta,
        u_z and perhaps the `scalars`. The other keywords are those of a case."""
        size = {"radial": radial, "axial": axial, "azimuthal": azimuthal}
        case = Case(flow={"aspect": aspect, "lid": lid}, resolution=size)
        if not callable(function):
            raise InputError(f"from_function takes a function of r, theta and z, not {function!r}")
        if case.resolution.azimuthal == "auto":
            raise InputError('azimuthal must be a number here: only a simulation takes "auto"')
        own, modes = case.resolution, range(case.resolution.highest_mode + 1)
        check_memory(own.radial or 0, own.axial or 0, len(modes), 2 + len(scalars))
        unknowns = Unknowns(free_top=case.flow.lid == "free")
        d = Discretisation(case.flow.aspect, own.radial or 32, own.axial or 48, unknowns=unknowns)
        found = tuple(projected(function, d, modes, scalars))
        return Field(d.aspect, tuple(modes), found, scalars=tuple(scalars[: len(found[0]) - 2]))

    @staticmethod
    def from_arrays(
        r: ArrayLike,
        theta: ArrayLike | None,
        z: ArrayLike,
        values: ArrayLike,
        aspect: float,
        **keywords: Any,
    ) -> "Field":
        """Do the same for values [component, r, theta, z] at those coordinates, by cubic splines.
        With `theta` None the flow is axisymmetric, and the values are [component, r, z]."""
        spline = interpolant(Case(h=aspect).flow.aspect, r, theta, z, values)
        if theta is None:
            keywords.setdefault("azimuthal", 1)
        return Field.from_function(spline, aspect, **keywords)

    def inner(self, other: "Field", weight: float | Mapping[str, float] = 0.0) -> complex:
        """Return the energy product, which for a field with itself is its kinetic and magnetic
        energy. It is complex, and conjugates this field, if both are modes. Each scalar's product
        is added `weight` times, or by the weight under its name."""
        if not isinstance(other, Field):
            raise InputError(f"inner takes a Field, not {other!r}")
        same_cylinder(self, other)
        modal = all(map(np.iscomplexobj, self.potentials + other.potentials))
        both = modal or (self._has_phase() and other._has_phase())
        pair = self, other.laid_out(self.layout)
        mine, theirs = (dict((f if both else instant(f)).items()) for f in pair)
        weights = np.array(
            [weight.get(s, 0.0) if isinstance(weight, Mapping) else weight for s in self.scalars]
        )
        total, h = 0j, self.aspect
        if 0 in mine and 0 in theirs:
            mine[0] = without_stokes_flow(mine[0], self.corrections)
            theirs[0] = without_stokes_flow(theirs[0], other.corrections)
            total += stokes_product(h, self.corrections, theirs[0], other.corrections)
            total += stokes_product(h, other.corrections, mine[0], ())
        total += sum(product(m, h, mine[m], theirs[m], weights) for m in mine if m in theirs)
        for m in mine.keys() & theirs.keys() if self.layout.magnetic else ():
            total += magnetic_product(m, h, mine[m][MAGNETIC], theirs[m][MAGNETIC], self.outside)
        return total if modal else total.real

    def streamfunction(self, r: ArrayLike, z: ArrayLike) -> Array:
        """Return Stokes's stream function of the axisymmetric part: u_z is its derivative in r over
        r, and u_r minus that in z over r."""
        r, z = inside(self.aspect, r, z)
        phi = dict(instant(self).items()).get(0, np.zeros((2, 1, 1)))[1]
        (radii, rows), (heights, columns) = (
            np.unique(x.ravel(), return_inverse=True) for x in (r, z)
        )
        along = axial_polynomials.table(len(phi), 2 * heights / self.aspect) @ phi
        across = radial_polynomials.tables(0, phi.shape[1], radii).slope
        return -r * np.einsum("pj,pj->p", along[columns], across[rows]).reshape(r.shape)

    def plot(
        self,
        kind: str | None = None,
        ax: "Axes | None" = None,
        *,
        height: float | None = None,
        angle: float | None = None,
        **look: Any,
    ) -> "Axes":
        """Draw one kind of picture, as a result does, and return its axes."""
        axes: Axes = presenter("plot")(self, kind, ax, height, angle, **look)
        return axes

    @property
    def layout(self) -> Layout:
        return Layout(self.scalars, self.outside is not None and not self.inductionless)

    def laid_out(self, layout: Layout) -> "Field":
        """Return this field with other variables. One that it lacks is zero."""
        if layout == (own := self.layout):
            return self
        rows = [own.potential(name) if name in self.scalars else None for name in layout.scalars]
        rows += [*own.of_magnetic.potentials] or [None] * 3 if layout.magnetic else []
        potentials = (
            np.array([*p[POTENTIALS], *(0 * p[0] if row is None else p[row] for row in rows)])
            for p in self.potentials
        )
        outside = self.outside or "vacuum" if layout.magnetic else None
        changes: dict[str, Any] = {"scalars": layout.scalars, "potentials": tuple(potentials)}
        if layout.magnetic != own.magnetic:
            changes |= {"outside": outside, "inductionless": False}
        return replace(self, **changes)

    def _induced(self, outside: str) -> "Field":
        potentials = (induced(m, self.aspect, p, outside) for m, p in self.items())
        return replace(self, potentials=tuple(potentials), outside=outside, inductionless=False)

    @cached_property
    def _with_field(self) -> "Field":
        return self._induced(str(self.outside))

    @cached_property
    def _with_current(self) -> "Field":
        return self._induced("ferromagnet")

    @property
    def with_field(self) -> "Field":
        """This flow with the magnetic potentials that an inductionless one leaves out."""
        return self._with_field if self.inductionless else self

    @property
    def with_current(self) -> "Field":
        """The same for its current alone, which does not depend on what is outside."""
        return self._with_current if self.inductionless else self

    def _has_phase(self) -> bool:
        return any(m == 0 and np.iscomplexobj(p) for m, p in self.items())

    def items(self) -> list[tuple[int, Array]]:
        """Return each mode with its potentials."""
        return list(zip(self.modes, self.potentials, strict=True))

    def velocity(
        self, r: ArrayLike, theta: ArrayLike, z: ArrayLike, *, outside: float | None = None
    ) -> Array:
        """Return [u_r, u_theta, u_z] at points whose coordinates broadcast together. A point
        outside the cylinder is an error, unless `outside` gives the value for it, such as NaN."""
        if outside is None:
            return self._sum(r, theta, z)[OF_VELOCITY]
        within = is_inside(self.aspect, np.asarray(r, float), np.asarray(z, float))
        values = self.velocity(np.where(within, r, 0), theta, np.where(within, z, 0))
        return np.where(within, values, float(outside))

    def velocity_gradient(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the tensor [i, j] of the derivative of u_i along j, for r, theta and z."""
        return gradient.velocity_gradient(self, r, theta, z)

    def shear_rate(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return sqrt(2 S : S), where S is the rate of strain."""
        return np.sqrt(2 * (gradient.strain_rate(self, r, theta, z) ** 2).sum(axis=(0, 1)))

    def wall_stress(
        self, r: ArrayLike, theta: ArrayLike, z: ArrayLike, viscosity: float | None = None
    ) -> Array:
        """Return the viscous force of the fluid on a unit area of wall, at points on the walls. A
        computed flow knows its `viscosity`, which is 1 / Re."""
        if viscosity is None and self.momentum is None:
            raise InputError("this field does not know its viscosity; give 1 / Re as `viscosity`")
        own = json.loads(str(self.momentum))[0] if viscosity is None else viscosity
        return gradient.wall_stress(self, own, r, theta, z)

    def vorticity(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [omega_r, omega_theta, omega_z], as `velocity` does."""
        return self._sum(r, theta, z)[OF_VORTICITY]

    def components(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> dict[str, Array]:
        """Return u_r, u_theta, u_z, each scalar and any b_r, b_theta and b_z by name, as `velocity`
        does."""
        values = self._sum(r, theta, z)[self.layout.values]
        return dict(zip(self.layout.components, values, strict=True))

    def scalar(self, name: str, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the scalar of that name, as `velocity` does."""
        if name not in self.scalars:
            raise InputError(
                f"this flow has no {name}; its scalars are {', '.join(self.scalars) or 'none'}"
            )
        return self.components(r, theta, z)[name]

    def temperature(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        return self.scalar("temperature", r, theta, z)

    def magnetic_field(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [b_r, b_theta, b_z], which leaves out any imposed field. In a vacuum the points
        may lie outside the cylinder."""
        own = self._conducting()
        return _over_modes(own, r, theta, z, 3, magnetic_values)

    def current(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return curl b, as `magnetic_field` does."""
        return _over_modes(self._conducting(), r, theta, z, 3, _current_values)

    def magnetic_components(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> dict[str, Array]:
        """Return those of both by name, from b_r to j_z, or none if the fluid does not conduct."""
        if self.outside is None:
            return {}
        names = (f"{vector}_{axis}" for vector in "bj" for axis in ("r", "theta", "z"))
        values = *self.magnetic_field(r, theta, z), *self.current(r, theta, z)
        return dict(zip(names, values, strict=True))

    def _conducting(self) -> "Field":
        if self.outside is None:
            raise InputError("this flow has no magnetic field: its case had no [magnetic] table")
        return self.with_field

    def amplitudes(self, m: int, r: ArrayLike, z: ArrayLike) -> Array:
        """Return the factor of exp(i m theta), of shape (3, 2, *points): the r, theta or z
        component, the velocity or the vorticity, and the shape to which r and z broadcast."""
        values = mode_values(self, m, r, z)[: OF_VELOCITY.stop]
        return values.reshape(3, 2, *values.shape[1:])

    def mode_energy(self) -> list[float]:
        """Return the kinetic energy of each mode; for a complex m = 0, its mean over the phase."""
        return [energy(m, self.aspect, p, () if m else self.corrections) for m, p in self.items()]

    def kinetic_energy(self) -> float:
        """Return half the integral of |u|^2 over the cylinder."""
        return sum(self.mode_energy())

    def magnetic_mode_energy(self) -> list[float]:
        """Return half the integral of |b|^2 for each mode, with that of a vacuum outside."""
        fields = ((m, p[MAGNETIC]) for m, p in self.items())
        return [
            magnetic_product(m, self.aspect, b, b, self.outside).real
            if self.layout.magnetic
            else 0.0
            for m, b in fields
        ]

    def magnetic_energy(self) -> float:
        return sum(self.magnetic_mode_energy())

    def _sum(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        return _over_modes(self, r, theta, z, self.layout.field_count, mode_values)


def _over_modes(
    field: Field,
    r: ArrayLike,
    theta: ArrayLike,
    z: ArrayLike,
    count: int,
    of_mode: Callable[[Field, int, Array, Array], Array],
) -> Array:
    r, theta, z = (np.asarray(x, float) for x in (r, theta, z))
    shape = np.broadcast_shapes(r.shape, theta.shape, z.shape)
    r = r.reshape((1,) * (len(shape) - r.ndim) + r.shape)
    total = np.zeros((count, *shape))
    for m in field.modes:
        values = of_mode(field, m, r, z)
        total += 2 * (values * np.exp(1j * m * theta)).real if values.dtype == complex else values
    return total


def _within(field: Field, m: int, r: Array, z: Array) -> tuple[Array, Array]:
    """Return a mode's grid fields, which are zero in a vacuum, and which points are not there."""
    r, z = np.broadcast_arrays(r, z)
    beyond = ~is_inside(field.aspect, r, z) & (r >= 0) & np.isfinite(r + z)
    within = ~beyond if field.outside == "vacuum" else np.ones(r.shape, bool)
    return within * mode_values(field, m, within * r, within * z), within


def _current_values(field: Field, m: int, r: Array, z: Array) -> Array:
    return _within(field, m, r, z)[0][OF_CURRENT]


def magnetic_values(field: Field, m: int, r: Array, z: Array) -> Array:
    """Return the factor of exp(i m theta) in b, for a field that holds its potentials."""
    values, within = _within(field, m, r, z)
    own, (r, z) = field.potentials[field.modes.index(m)][MAGNETIC], np.broadcast_arrays(r, z)
    if own.any() and not within.all():
        charges = charges_of(m, field.aspect, own)
        points = r[~within], z[~within]
        outside = -potential_gradient(m, field.aspect, own.shape[1:], charges, *points)
        values[OF_FIELD][:, ~within] = outside
    return values[OF_FIELD]


def same_cylinder(first: Field, second: Field) -> None:
    if not math.isclose(first.aspect, second.aspect, rel_tol=ROUNDING):
        raise InputError(
            f"fields of aspect ratios {first.aspect:.12g} and {second.aspect:.12g} fill "
            "different cylinders, and cannot be added or compared"
        )
    if first.layout.magnetic and second.layout.magnetic and first.outside != second.outside:
        raise InputError(
            f"magnetic fields in a {first.outside} and in a {second.outside} cannot be added or "
            "compared"
        )


def mode_values(field: Field, m: int, r: ArrayLike, z: ArrayLike) -> Array:
    """Return the factor of exp(i m theta) in each grid field, as [field, ...]."""
    r, z = inside(field.aspect, r, z)
    shape = field.layout.field_count, *r.shape
    if m not in field.modes:
        return np.zeros(shape)
    corrections = field.corrections if m == 0 else ()
    potentials = without_stokes_flow(field.potentials[field.modes.index(m)], corrections)
    space, state = polynomial_state(m, field.aspect, potentials, field.layout)
    pieces = max(1, r.size // _POINTS_AT_ONCE)
    batches = zip(*(np.array_split(x.ravel(), pieces) for x in (r, z)), strict=True)
    values = np.hstack([Sampler(space, radii, heights)(state) for radii, heights in batches])
    if corrections:
        walls = (term.walls for term in corrections)
        values[_OF_SWIRL] += stokes_swirl(field.aspect, walls, r.ravel(), z.ravel())
    return values.reshape(shape)


def instant(field: Field) -> Field:
    """Return the same velocity, with a complex m = 0 added to its conjugate."""
    potentials = (2 * p.real if m == 0 and np.iscomplexobj(p) else p for m, p in field.items())
    return replace(field, potentials=tuple(potentials))
