"""A model's explicit terms on the grid: themselves, their tangent, its adjoint and its matrix.

Arrays are [field or force, row, point], where the rows are parts or angles. `mirror` is +1 at the
points of the upper half and -1 at those of the lower, where the grid holds the mirror image.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.grid import Grid
from vkflow.fields.variables import SCALAR_COMPONENT, VECTOR_FIELDS, GridField
from vkflow.physics.model import Model
from vkflow.physics.terms import Linear, Quadratic
from vkflow.spectral.program import Program, aligned, workspace


class _Product(NamedTuple):
    """coefficient a b, to be added to one output. `odd` changes its sign in the mirror image."""

    output: int
    coefficient: float
    odd: bool
    a: Array
    b: Array | None


class _Derivative(NamedTuple):
    """One term of the tangent: coefficient * perturbation's `field` * base flow's `other`."""

    output: GridField
    coefficient: float
    odd: bool
    field: int
    other: int | None


def mirror_signs(grid: Grid) -> Array:
    return np.repeat([1.0, -1.0], grid.weights.size // 2)[None]


def _odd(*fields: GridField) -> bool:
    return bool(np.prod([field.mirror_sign for field in fields]) < 0)


@dataclass(frozen=True, eq=False)
class Terms:
    """`weight` is that of a scalar in the norm."""

    quadratic: tuple[Quadratic, ...]
    linear: tuple[Linear, ...]
    weight: float = 1.0

    @cached_property
    def _derivatives(self) -> list[_Derivative]:
        found = [
            _Derivative(t.output, t.coefficient, _odd(t.output, a, b), a.index, b.index)
            for t in self.quadratic
            for a, b in ((t.first, t.second), (t.second, t.first))
        ]
        return found + [
            _Derivative(t.output, t.coefficient, _odd(t.output, t.field), t.field.index, None)
            for t in self.linear
        ]

    def evaluate(self, program: Program, fields: Array, force: Array, mirror: Array) -> None:
        """Append the steps that write the terms of `fields` into `force`."""
        products = [
            _Product(out.force_index, c, _odd(out, a, b), fields[a.index], fields[b.index])
            for out, c, a, b in self.quadratic
        ]
        products += [
            _Product(out.force_index, c, _odd(out, a), fields[a.index], None)
            for out, c, a in self.linear
        ]
        _accumulate(program, products, force, mirror)

    def tangent(
        self, program: Program, base: Array, fields: Array, force: Array, mirror: Array
    ) -> None:
        """Append their derivative at the fields `base`, in the direction of `fields`."""
        products = (
            _Product(out.force_index, c, odd, fields[field], None if other is None else base[other])
            for out, c, odd, field, other in self._derivatives
        )
        _accumulate(program, products, force, mirror)

    def adjoint(
        self, program: Program, base: Array, fields: Array, factors: Array, mirror: Array
    ) -> None:
        """Append what multiplies each field of v in w . tangent(v), given the `fields` of w.
        The product is the norm's."""

        def ratio(out: GridField, field: int) -> float:
            return self.weight ** ((out.index >= VECTOR_FIELDS) - (field >= VECTOR_FIELDS))

        products = (
            _Product(
                field,
                c * ratio(out, field),
                odd,
                fields[out.index],
                None if other is None else base[other],
            )
            for out, c, odd, field, other in self._derivatives
        )
        _accumulate(program, products, factors, mirror)

    def matrix(self, base: Array, mirror: Array, linear: bool = True) -> Array:
        """Return the tangent at `base`, which is [field, point], as [force, field, point]."""
        forces = SCALAR_COMPONENT + (len(base) > VECTOR_FIELDS)
        matrix = np.zeros((forces, *base.shape), base.dtype)
        for out, c, odd, field, other in self._derivatives:
            if other is not None or linear:
                factor = c * (mirror[0] if odd else 1)
                matrix[out.force_index, field] += factor if other is None else factor * base[other]
        return matrix


_terms = lru_cache(maxsize=8)(Terms)


def terms_of(model: Model) -> Terms:
    """Return one object for equal terms, so that programs built for it can be kept."""
    return _terms(tuple(model.quadratic_terms), tuple(model.linear_terms), model.scalar_weight)


def _accumulate(program: Program, products: Iterable[_Product], out: Array, mirror: Array) -> None:
    """Append the steps that make each output the sum of its products."""
    products = list(products)
    for index, target in enumerate(out):
        own = [product for product in products if product.output == index]
        # A coefficient that all share is applied once, to their sum.
        shared = len({p.coefficient for p in own}) == 1 < len(own)
        common = own[0].coefficient if shared else 1
        own = [p._replace(coefficient=1) for p in own] if shared else own
        steps = list(_factors(own, mirror)) or [(workspace(*mirror.shape),) * 2]
        for number, factors in enumerate(steps):
            if len(factors) == 3:
                scaled = workspace(*factors[1].shape)
                program.product(factors[0], factors[1], scaled)
                factors = scaled, factors[2]
            if len(factors) == 4:
                program.determinant(*factors, target, add=number > 0)
            else:
                program.product(factors[0], factors[1], target, add=number > 0)
        if common != 1:
            program.product(aligned(common * abs(mirror)), target, target)


def _factors(products: list[_Product], mirror: Array) -> Iterator[tuple[Array, ...]]:
    """Yield the factors of each product, or the four of a b - c d, which is a single step."""
    plain = [p for p in products if p.b is not None and not p.odd]
    plus, minus = ([p for p in plain if p.coefficient == sign] for sign in (1, -1))
    paired = set()
    for first, second in zip(plus, minus, strict=False):
        assert first.b is not None and second.b is not None
        paired |= {id(first), id(second)}
        yield first.a, first.b, second.a, second.b
    for p in products:
        if id(p) in paired:
            continue
        if p.b is not None and p.coefficient == 1 and not p.odd:
            yield p.a, p.b
        else:
            coefficient = aligned(p.coefficient * (mirror if p.odd else abs(mirror)))
            yield (coefficient, p.a) if p.b is None else (coefficient, p.a, p.b)
