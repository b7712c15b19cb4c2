import numpy as np
import pytest

from vkflow.errors import ConvergenceError
from vkflow.spectral.lu import LU


@pytest.mark.parametrize("n", [1, 2, 5, 16, 17, 63, 150])
def test_rough_factors_solve_a_system_and_its_adjoint_to_three_digits(n, width):
    real, imaginary = np.random.default_rng(n).standard_normal((2, n + 1, n))
    *rows, rhs = (real + 1j * imaginary).astype(np.complex64)
    # The large entries are off the diagonal, so that the factorisation must pivot.
    matrix = (np.array(rows) + 4 * np.sqrt(n) * np.eye(n)[::-1]).astype(np.complex64)
    for rough, error in ((False, 1e-5), (True, 3e-4)):
        factors = LU(matrix.copy(), rough)
        for adjoint, own in enumerate((matrix, matrix.conj().T)):
            exact = np.linalg.solve(own.astype(complex), rhs)
            found = factors.solve(rhs, bool(adjoint))
            assert np.linalg.norm(found - exact) < error * np.linalg.norm(exact)


def test_rough_factors_take_half_the_memory(width):
    matrix = np.eye(32, dtype=np.complex64)
    assert LU(matrix, rough=True).nbytes == matrix.nbytes // (2 if width else 1)


def test_a_singular_matrix_is_an_error():
    with pytest.raises(ConvergenceError, match="singular"):
        LU(np.ones((3, 3), np.complex64))
