"""Block-banded factors against NumPy's dense solve, and splines against SciPy's."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from vkflow.errors import ConvergenceError
from vkflow.spectral import splines
from vkflow.spectral.block_band import BandedLU


def random_band(count, size, reach, kind):
    """Return a matrix that needs rows exchanged within its blocks, and its band."""
    rng, rows = np.random.default_rng([count, size, reach]), count * size
    block = np.arange(rows) // size
    matrix = rng.standard_normal((rows, rows, 2)) @ [1, 1j if kind is np.complex64 else 0]
    matrix *= abs(block[:, None] - block) <= reach
    matrix += 4 * (reach + 1) * size**0.5 * np.kron(np.eye(count), np.eye(size)[::-1])
    padded = np.pad(matrix, ((0, 0), (reach * size,) * 2))
    width = (2 * reach + 1) * size
    band = [padded[i : i + size, i : i + width] for i in range(0, rows, size)]
    return matrix, np.array(band, kind)


@pytest.mark.parametrize("kind", [np.float32, np.complex64])
@pytest.mark.parametrize("shape", [(1, 5, 4), (3, 1, 4), (9, 7, 1), (12, 16, 4), (7, 37, 4)])
def test_a_solve_and_its_adjoint_are_the_dense_ones(shape, kind, width):
    matrix, band = random_band(*shape, kind)
    rhs = (matrix @ np.arange(len(matrix)) ** 0.5).astype(kind)
    factors = BandedLU(band)
    for adjoint, own in ((False, matrix), (True, matrix.conj().T)):
        exact = np.linalg.solve(own, rhs)
        assert abs(factors.solve(rhs, adjoint) - exact).max() <= 2e-5 * abs(exact).max()


def test_a_singular_block_is_an_error():
    band = np.zeros((2, 2, 6), np.float32)
    band[:, :, 2:4] = 1
    with pytest.raises(ConvergenceError, match="singular"):
        BandedLU(band)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_the_splines_and_their_derivatives_are_scipys(degree):
    breaks = np.sin(np.linspace(0, np.pi / 2, 8))
    points, weights = splines.quadrature(breaks, degree + 1)
    values, unit, slopes = splines.tables(breaks, degree, points)
    theirs = BSpline(np.pad(breaks, degree, "edge"), np.eye(values.shape[1]), degree)
    assert values == pytest.approx(theirs(points), abs=1e-13)
    assert -np.diff(unit) == pytest.approx(theirs(points, 1), abs=1e-10)
    assert -np.diff(slopes) == pytest.approx(theirs(points, 2), abs=1e-8)
    assert weights @ unit[:, 1:-1] == pytest.approx(1)
