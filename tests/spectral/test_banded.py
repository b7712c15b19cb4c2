import numpy as np
import pytest
from scipy.special import ive

from vkflow.spectral import radial
from vkflow.spectral.banded import RadialSolver


@pytest.mark.parametrize("m", [0, 1, 7, 64])
@pytest.mark.parametrize("count", [2, 3, 40, 200])
def test_stacked_solves_agree_with_dense_elimination(m, count):
    shifts = -np.array([[0, 1, 1e3], [1e5, 1e7, 1e9]])
    data = np.random.default_rng(0).standard_normal((2, *shifts.shape, count))
    data[..., :-1] *= 1 - shifts[..., None]
    matrices = radial.laplacian(m, count) + shifts[..., None, None] * np.eye(count)
    matrices[..., -1, :] = 1
    scales = abs(matrices).max(axis=-1, keepdims=True)
    dense = np.linalg.solve(matrices / scales, data[..., None] / scales)[..., 0]
    banded = RadialSolver(m, count, shifts)(data[..., :-1], data[..., -1])
    assert (abs(banded - dense).max(axis=-1) <= 1e-12 * abs(dense).max(axis=-1)).all()


@pytest.mark.parametrize("m", [0, 3, 20])
def test_a_wall_value_alone_gives_the_modified_bessel_function(m):
    k, r = np.array([[0.5], [10.0], [60.0]]), np.linspace(0, 1, 30)
    f = RadialSolver(m, 40, -(k[:, 0] ** 2))(np.zeros((1, 3, 39)), 1.0)[0]
    exact = ive(m, k * r) / ive(m, k) * np.exp(k * (r - 1))
    np.testing.assert_allclose(f @ radial.tables(m, 40, r).value.T, exact, atol=1e-13)


@pytest.mark.parametrize("m", [1, 4])
def test_another_boundary_row_gives_the_neumann_solution(m):
    r = np.linspace(0, 1, 9)
    solver = RadialSolver(m, 5, 0.0, radial.wall_slopes(m, 5))
    f = solver(np.array([[4.0 * (m + 1), 0, 0, 0]]))[0]
    exact = r ** (m + 2) - (m + 2) / m * r**m
    np.testing.assert_allclose(radial.tables(m, 5, r).value @ f, exact, atol=1e-14)
