"""A flow seen on the coarse grid, and the factorisations that are kept of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.coarse.banded import BandedFactors, Coefficient, coefficients
from vkflow.dynamics.coarse.dense import DenseFactors
from vkflow.dynamics.coarse.storage import storage
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.terms import mirror_signs
from vkflow.fields.discretisation import Discretisation, grid_fields
from vkflow.fields.layout import Places
from vkflow.fields.space import Space, parity_masks

# Factors are reused while the flow and its parameters stay this close to those they were made for,
# and the shift within this share of its decay rate, or else within a spacing. Past that, GMRES
# costs more than a factorisation.
_STALE_FLOW = 0.08
_STALE_SHIFT = 0.1
# A symmetric flow is so to rounding error, or else to the residual of a loose Newton solve.
_SYMMETRIC = 1e-9
# Enough for every mode of a usual search, and small beside a machine's memory.
_CACHE_BYTES = 128 * 2**20

# Either takes a right-hand side to the state that solves (shift M + nu S - N') x = rhs.
Factors = DenseFactors | BandedFactors


@dataclass(frozen=True, eq=False)
class CoarseFlow:
    """An axisymmetric flow of some equations, seen on the coarse grid."""

    discretisation: Discretisation
    potentials: Array
    equations: Equations
    _on_splines: dict[str, list[Coefficient]] = field(default_factory=dict, init=False)

    @cached_property
    def _fields(self) -> Array:
        d = self.discretisation
        fields = grid_fields(0, d.aspect, self.potentials, d.unknowns.layout, d.grid)
        return fields.reshape(-1, d.grid.weights.size)

    @cached_property
    def _tangent(self) -> Array:
        return self.equations.terms.matrix(self._fields, mirror_signs(self.discretisation.grid))

    @cached_property
    def symmetric(self) -> bool:
        """Whether the linearised equations are their own mirror image in z = 0, so that the two
        parities of a perturbation do not mix."""
        if self.discretisation.unknowns.free_top:
            return False
        upper, lower = np.split(self._tangent, 2, axis=-1)
        # The terms of a velocity and of a scalar can differ in size by many orders.
        units = np.sqrt((terms := self.equations.terms).weights)
        balance = np.outer(units[terms.layout.driven], 1 / units)
        gap, size = ((balance * abs(a).max(axis=-1)).max() for a in (upper - lower, upper))
        return bool(gap <= _SYMMETRIC * size)

    @cached_property
    def groups(self) -> list[Places]:
        """The unknown variables, in groups whose perturbations do not mix. Those of a magnetic
        field and of the flow mix only where there is a field already."""
        unknowns = self.discretisation.unknowns
        layout, flow, magnetic = (
            unknowns.layout,
            unknowns.layout.of_flow,
            unknowns.layout.of_magnetic,
        )
        if unknowns.given_velocity or not layout.magnetic:
            return [magnetic if layout.magnetic else flow]
        sizes = abs(self._tangent).max(axis=-1)
        mixed = max(
            sizes[a.forces][:, b.fields].max() for a, b in ((flow, magnetic), (magnetic, flow))
        )
        return [layout.whole] if mixed > _SYMMETRIC * sizes.max() else [flow, magnetic]

    def sectors(self, space: Space) -> list[Array | float]:
        """Return masks of the parts of a perturbation that do not mix."""
        parities: list[Any] = parity_masks(space) if self.symmetric else [1.0]
        groups = [space.mask(own.potentials) for own in self.groups]
        return [a * b for a in groups for b in parities] if space.layout.magnetic else parities

    def band(self, m: int, exact: bool = False) -> str | None:
        """Return the direction of the band of a mode's matrix, or None if that is dense."""
        d, sectors = self.discretisation, 2 if self.symmetric else 1
        return storage(d.unknowns, d.mode(m).space.shape[-1], d.axial, sectors, exact).along

    def factors(
        self,
        m: int,
        shift: complex,
        rough: bool = False,
        exact: bool = False,
        precise: bool = False,
    ) -> Factors:
        """`rough` ones need hold only four digits. `exact` ones are for many solves on this grid
        itself, by GMRES. `precise` ones are in double precision, if they are banded."""
        d, nu, weights = self.discretisation, self.equations.nu, self.equations.model.scalar_weights
        if (along := self.band(m, exact)) is None:
            return DenseFactors(
                d, m, self._tangent, shift, nu, self.groups, self.symmetric, weights, rough
            )
        grid = d.splines(along == "r", 2 if self.symmetric else 1)
        if along not in self._on_splines:
            self._on_splines[along] = coefficients(grid, self.equations.terms, self.potentials)
        return BandedFactors(d, grid, m, self._on_splines[along], shift, nu, weights, precise)

    @cached_property
    def outline(self) -> "Outline":
        d, equations = self.discretisation, self.equations
        # A unit of a scalar counts as the typical speed, so that every linear term is a rate.
        terms, speed = equations.terms, equations.operators.scale
        units, values = terms.layout.by_field(speed), terms.layout.values
        linear = (t for t in terms.placed if t.second is None)
        rates = [t.coefficient * units[t.driven] / units[t.first] / speed for t in linear]
        logarithms = np.log([equations.nu, d.aspect**4, *d.unknowns.diffusions]) / 2
        rates.append(equations.nu * d.unknowns.hartmann**2 / speed)
        return Outline(
            (d.radial, d.axial, *d.grid.shape, len(rates), self.symmetric, len(self.groups)),
            units[values, None] * self._fields[values] * np.sqrt(d.grid.weights.ravel()),
            np.r_[logarithms, np.arcsinh(2 * np.array(rates))],
        )


@dataclass(frozen=True, eq=False)
class Outline:
    """As much of a flow as tells whether its factors would serve another."""

    sizes: tuple[int, ...]
    values: Array
    parameters: Array  # scaled so that equal changes matter equally

    def resembles(self, other: "Outline") -> bool:
        return (
            self.sizes == other.sizes
            and bool(abs(self.parameters - other.parameters).max() < _STALE_FLOW)
            and bool(
                np.linalg.norm(self.values - other.values)
                <= _STALE_FLOW * np.linalg.norm(self.values)
            )
        )


class FactorCache:
    """The factorisations of one computation, kept for as long as they precondition well. Each of
    several ranks may keep a `share` of them. `slow` holds the modes that the coarse grid's factors
    have served badly."""

    def __init__(self, share: float = 1.0) -> None:
        self._room = share * _CACHE_BYTES
        self._entries: list[tuple[int, complex, Outline, Factors, bool]] = []
        self.slow: frozenset[int] = frozenset()

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Forget afterwards whatever the block adds."""
        entries, slow = list(self._entries), self.slow
        try:
            yield
        finally:
            self._entries, self.slow = entries, slow

    def get(
        self, flow: CoarseFlow, m: int, shift: complex, spacing: float, exact: bool = False
    ) -> Factors:
        """`spacing` is about the distance between neighbouring eigenvalues. `exact` is as in
        `CoarseFlow.factors`."""
        for i, (mode, made_at, made_for, factors, is_exact) in enumerate(self._entries):
            close = abs(shift - made_at) < max(_STALE_SHIFT * abs(shift.real), spacing)
            same_kind = factors.real == (m == 0 and not shift.imag) and is_exact == exact
            if mode == m and close and same_kind and flow.outline.resembles(made_for):
                self._entries.insert(0, self._entries.pop(i))
                return factors
        self._entries.insert(
            0, (m, shift, flow.outline, flow.factors(m, shift, True, exact), exact)
        )
        while len(self._entries) > 3 and sum(e[3].nbytes for e in self._entries) > self._room:
            self._entries.pop()
        return self._entries[0][3]
