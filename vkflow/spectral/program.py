"""A fixed list of array operations on fixed memory, built once and run many times.

A small compiled extension runs the list in one call. It is built on installation wherever there is
a C compiler; without it NumPy runs the same list, about half as fast.

Arrays are real and have two axes or more. Leading axes broadcast. The last axis must be contiguous,
except in the left factor of a matrix product.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from math import prod
from typing import Any, TypeAlias

import numpy as np

from vkflow.arrays import Array

try:
    extension: Any = import_module("vkflow.spectral._program")
except ImportError:
    extension = None

# The doubles in each of the extension's vectors: 8 with AVX-512, 4 with AVX2, and else 2.
lanes: int = getattr(extension, "most_lanes", 0)

Room: TypeAlias = Callable[..., Array]  # gives working memory of a shape, as `workspace` does

_MATMUL, _MATMUL_BUTTERFLY, _SUM, _DIFFERENCE, _PRODUCT, _DETERMINANT, _BUTTERFLY = range(7)
_ALIGNMENT = 8  # doubles in a cache line


def _determinant(a: Array, b: Array, c: Array, d: Array, out: Array | None = None) -> Array:
    return np.subtract(a * b, c * d, out)


def _butterfly(a: Array, b: Array, minus: Array, plus: Array) -> None:
    plus[...], minus[...] = a + b, a - b


def _matmul_butterfly(a: Array, b: Array, minus: Array, plus: Array) -> None:
    _butterfly(plus, a @ b, minus, plus)


_NUMPY: tuple[Callable[..., Any], ...] = (
    np.matmul,
    _matmul_butterfly,
    np.add,
    np.subtract,
    np.multiply,
    _determinant,
    _butterfly,
)


def workspace(*shape: int) -> Array:
    """Return zeros that start on a cache line."""
    size = prod(shape)
    memory = np.zeros(size + _ALIGNMENT)
    start = -(memory.ctypes.data // 8) % _ALIGNMENT
    return memory[start : start + size].reshape(shape)


def aligned(values: Array) -> Array:
    """Return a contiguous copy that starts on a cache line."""
    copy = workspace(*values.shape)
    copy[...] = values
    return copy


class Program:
    """Each method appends a step that writes its result into `out`, or with `add` adds it."""

    def __init__(self) -> None:
        self._steps: list[tuple[Any, ...]] = []

    def matmul(self, a: Array, b: Array, out: Array, add: bool = False) -> None:
        self._steps.append((_MATMUL, add, out, a, b))

    def matmul_butterfly(self, a: Array, b: Array, plus: Array, minus: Array) -> None:
        """Given c in `plus`, leave c + a b there and c - a b in `minus`, whose rows must be as far
        apart."""
        self._steps.append((_MATMUL_BUTTERFLY, False, plus, a, b, minus))

    def butterfly(self, a: Array, b: Array, plus: Array, minus: Array) -> None:
        """Write a + b and a - b. They may take the places of a and b."""
        self._steps.append((_BUTTERFLY, False, plus, a, b, minus))

    def sum(self, a: Array, b: Array, out: Array) -> None:
        self._steps.append((_SUM, False, out, a, b))

    def difference(self, a: Array, b: Array, out: Array) -> None:
        self._steps.append((_DIFFERENCE, False, out, a, b))

    def product(self, a: Array, b: Array, out: Array, add: bool = False) -> None:
        self._steps.append((_PRODUCT, add, out, a, b))

    def determinant(
        self, a: Array, b: Array, c: Array, d: Array, out: Array, add: bool = False
    ) -> None:
        """a b - c d"""
        self._steps.append((_DETERMINANT, add, out, a, b, c, d))

    def bound(self) -> Callable[[], None]:
        """Return the function that runs the steps."""
        if extension is None:
            return partial(_interpret, list(self._steps))
        return partial(extension.run, extension.bind(self._steps, lanes))


def _interpret(steps: list[tuple[Any, ...]]) -> None:
    for code, add, out, *operands in steps:
        if add:
            out += _NUMPY[code](*operands)
        else:
            _NUMPY[code](*operands, out)


class Kernel:
    """A function of one array, by a program for each length of that array's first axis.

    `build(program, argument)` appends the steps and returns the array that will hold the result.
    `room` gives the argument's memory, which several kernels may share.
    """

    def __init__(self, build: Callable[[Program, Array], Array], room: Room = workspace) -> None:
        self._build, self._room = build, room
        self._bound: dict[int, tuple[Array, Callable[[], None], Array]] = {}

    def __call__(self, x: Array) -> Array:
        if len(x) not in self._bound:
            program, argument = Program(), self._room(*x.shape)
            result = self._build(program, argument)
            self._bound[len(x)] = argument, program.bound(), result
        argument, run, result = self._bound[len(x)]
        argument[...] = x
        run()
        return result.copy()
