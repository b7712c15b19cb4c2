"""The terms in which a model writes its equations. Each adds to the rate of change of `output`."""

from typing import NamedTuple

from vkflow.fields.variables import GridField, Vector


class Quadratic(NamedTuple):
    output: GridField
    coefficient: float
    first: GridField
    second: GridField


class Linear(NamedTuple):
    output: GridField
    coefficient: float
    field: GridField


def cross(output: Vector, a: Vector, b: Vector) -> tuple[Quadratic, ...]:
    """Return the terms of a x b."""
    return tuple(
        term
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
        for term in (Quadratic(output[i], 1, a[j], b[k]), Quadratic(output[i], -1, a[k], b[j]))
    )
