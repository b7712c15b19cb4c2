"""LU factors of a block-banded matrix, usually in single precision, for many solves.

Rows are exchanged only within a block, so the factors fill no more than the band. That is a third
less than LAPACK's banded factors, and all the work is in matrix products. It suits a Galerkin
matrix of local functions, whose leading blocks are the same problem in a part of the domain.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import get_lapack_funcs

from vkflow.arrays import Array
from vkflow.errors import ConvergenceError
from vkflow.spectral import lu, program


def _inverse(block: Array) -> Array:
    """An unknown whose diagonal entry is zero only pads."""
    sizes = abs(block.diagonal())
    scale = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
    scaled = scale[:, None] * block * scale
    scaled.flat[:: len(block) + 1] += sizes == 0
    factorise, invert = get_lapack_funcs(("getrf", "getri"), (block,))
    inverse, singular = invert(*factorise(scaled.T, overwrite_a=True)[:2], overwrite_lu=True)
    if singular:
        raise ConvergenceError("the coarse matrix is singular")
    return np.asarray(scale[:, None] * inverse.T * scale)


class BandedLU:
    """`band` is [block row, row, column], from the first block column in the band to the last. The
    factors take its place: in each block row, that of L, the inverse of the pivot block D, and
    -D^-1 U. L has unit blocks on its diagonal."""

    def __init__(self, band: Array) -> None:
        (count, b, width), (down, row, entry) = band.shape, band.strides
        self._band, self._reach, self.nbytes = band, (width - b) // 2, band.nbytes
        reach, others = self._reach, self._reach // b
        for i in range(count):
            pivot, upper = band[i, :, reach : reach + b], band[i, :, reach + b :]
            inverse = pivot[...] = _inverse(pivot)
            upper[...] = -inverse @ upper
            # The next block rows, from this block's column on.
            shape = min(others, count - 1 - i), b, b + reach
            below = as_strided(band[i + 1 :, :, reach - b :], shape, (down - b * entry, row, entry))
            product = below[..., :b].reshape(-1, b) @ band[i, :, reach:]
            below[..., :b] = 0
            below += product.reshape(shape)

    def solve(self, rhs: Array, adjoint: bool = False) -> Array:
        band, reach, (count, b, width) = self._band, self._reach, self._band.shape
        x = np.zeros(len(rhs) + 2 * reach, band.dtype)
        x[reach:-reach] = rhs.conj() if adjoint else rhs
        if lu.extension is not None and not adjoint and band.real.itemsize == 4:
            lu.extension.solve_banded(program.lanes, b, reach, band.itemsize // 4, band, x)
            return x[reach:-reach]
        windows = [x[i : i + width] for i in range(0, count * b, b)]
        own, rows = slice(reach, reach + b), list(zip(band, windows, strict=True))
        if not adjoint:
            for row, window in rows:
                window[own] -= row[:, :reach] @ window[:reach]
            for row, window in reversed(rows):
                window[own] = row[:, reach:] @ window[reach:]
            return x[reach:-reach]
        for row, window in rows:
            known, window[own] = window[own].copy(), 0
            window[reach:] += known @ row[:, reach:]
        for row, window in reversed(rows):
            window[:reach] -= window[own] @ row[:, :reach]
        return x[reach:-reach].conj()
