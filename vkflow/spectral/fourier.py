"""Real Fourier transforms in theta as matrices, for any set of modes in any order.

A real field is f_0 + the sum over m > 0 of f_m exp(i m theta) + c.c. Its *rows* are f_0 and the
real and imaginary part of each f_m. At the sizes met here, and with the padding and the ordering
folded in, a matrix product is faster than an FFT.
"""

from collections.abc import Sequence
from math import gcd

import numpy as np

from vkflow.arrays import Array


def rows(m: int) -> int:
    return 2 if m else 1


def waves(modes: Sequence[int], angles: Array) -> Array:
    """Return [row, angle]: the real part of what each row multiplies."""
    return np.array(
        [f(m * angles) for m in modes for f in (np.cos, lambda a: -np.sin(a))[: rows(m)]]
    )


def matrices(
    modes: Sequence[int], dealias: bool = True, companions: Sequence[int] = ()
) -> tuple[Array, Array]:
    """Return the maps from rows to angles and back.

    The angles span one period of the modes and of any companions that will multiply them.
    """
    symmetry = gcd(*modes, *companions) or 1
    count = (3 if dealias else 2) * (max(0, *modes, *companions) // symmetry) + 1
    angles = 2 * np.pi / symmetry * np.arange(count) / count
    table = waves(modes, angles)
    doubling = np.array([float(rows(m)) for m in modes for _ in range(rows(m))])
    return np.ascontiguousarray(table.T * doubling), table / count
