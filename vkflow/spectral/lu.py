"""Dense LU factors in single precision, for many solves.

A solve reads the factors once and does little else, so its time is that of the memory. Complex
factors that only precondition can be packed to 16 bits a part, which more than halves it. That
needs a compiled extension, and without one they stay as they are.
"""

from importlib import import_module
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.linalg.lapack import dlaswp

from vkflow.arrays import Array
from vkflow.errors import ConvergenceError
from vkflow.spectral import program

try:
    extension: Any = import_module("vkflow.spectral._lu")
except ImportError:
    extension = None

_PACK, _SOLVE, _SOLVE_TRANSPOSED = range(3)
_PADDING = 16


class LU:
    """The factors of a matrix's transpose, which is how LAPACK sees it. It is overwritten. `rough`
    ones need hold only about four digits."""

    def __init__(self, matrix: Array, rough: bool = False) -> None:
        lu, pivots, info = get_lapack_funcs("getrf", (matrix,))(matrix.T, overwrite_a=True)
        if info:
            raise ConvergenceError("the coarse matrix is singular")
        self._order = dlaswp(np.arange(len(matrix), dtype=float)[:, None], pivots)[:, 0].astype(int)
        packs = rough and extension is not None and lu.dtype == np.complex64
        self._triangles = _Packed(lu) if packs else _Plain(lu)
        self.nbytes = self._triangles.nbytes

    def solve(self, rhs: Array, adjoint: bool = False) -> Array:
        if adjoint:
            return self._triangles.solve(rhs[self._order].conj()).conj()
        x = np.empty_like(rhs)
        x[self._order] = self._triangles.solve_transposed(rhs)
        return x


class _Plain:
    """Two triangular solves by BLAS take a third of the time of LAPACK's complex getrs."""

    def __init__(self, lu: Array) -> None:
        self._lu, self._trsv, self.nbytes = lu, get_blas_funcs("trsv", (lu,)), lu.nbytes

    def solve(self, rhs: Array) -> Array:
        return np.asarray(self._trsv(self._lu, self._trsv(self._lu, rhs, lower=1, diag=1)))

    def solve_transposed(self, rhs: Array) -> Array:
        middle = self._trsv(self._lu, rhs, trans=1)
        return np.asarray(self._trsv(self._lu, middle, lower=1, trans=1, diag=1))


class _Packed:
    def __init__(self, lu: Array) -> None:
        rows = len(lu) + -len(lu) % _PADDING
        words, units = np.zeros((rows, rows), np.int32), np.zeros((2, len(lu)), np.float32)
        self._arrays, self.nbytes = (words, units, 1 / lu.diagonal()), words.nbytes
        self._apply(_PACK, lu.T)

    def _apply(self, task: int, values: Array) -> Array:
        extension.apply(task, program.lanes, *self._arrays, values)
        return values

    def solve(self, rhs: Array) -> Array:
        return self._apply(_SOLVE, rhs.astype(np.complex64))

    def solve_transposed(self, rhs: Array) -> Array:
        return self._apply(_SOLVE_TRANSPOSED, rhs.astype(np.complex64))
