import numpy as np
import pytest

from vkflow.errors import ConvergenceError, InputError
from vkflow.krylov import gmres, stacking
from vkflow.krylov.choice import get_engine

RNG = np.random.default_rng(0)
MATRIX = np.eye(60) + (RNG.standard_normal((60, 60)) + 1j * RNG.standard_normal((60, 60))) / 25


def test_a_complex_system_is_solved(engine):
    rhs = MATRIX[:, 0] + 2j
    x = stacking.solve(engine, lambda v: MATRIX @ v, rhs, np.copy, 1e-12)
    assert np.allclose(x, np.linalg.solve(MATRIX, rhs), atol=1e-10)


def test_complex_gmres_needs_a_step_for_each_eigenvalue_and_none_for_their_mirror_images():
    values, products = np.repeat([1, 2j, 1 + 3j, -1 - 1j, 0.3 + 1j], 8), []

    def operator(v):
        products.append(v)
        return values * v

    x = gmres.solve(operator, MATRIX[0, :40], np.copy, 1e-10)
    assert x == pytest.approx(MATRIX[0, :40] / values)
    assert len(products) == 5 + 1  # the last checks the residual


def test_complex_gmres_outgrows_its_basis_restarts_and_takes_a_varying_preconditioner():
    rng, values = np.random.default_rng(1), 1 + 25j * np.linspace(-1, 1, 2000)
    rhs = rng.standard_normal(2000) + 0j
    x = gmres.solve(values.__mul__, rhs, lambda v: rng.uniform(0.5, 2) * v, 1e-9)
    assert np.linalg.norm(values * x - rhs) < 1e-8 * np.linalg.norm(rhs)


@pytest.mark.parametrize("diagonal", [[1, 2, 0], [0, 0, 0], [1, 1, np.nan]])
def test_a_complex_system_without_a_solution_is_an_error(diagonal):
    with pytest.raises(ConvergenceError):
        gmres.solve(lambda v: v * diagonal, np.ones(3, complex), np.copy, 1e-10)


def test_stacking_gives_each_eigenvalue_once_and_no_mirror_image(engine):
    values = np.r_[3.0, 2 + 1j, 1.5 - 1j, np.linspace(0.1, 0.5, 57)]
    matrix = MATRIX @ np.diag(values) @ np.linalg.inv(MATRIX)
    found, vectors = stacking.dominant(
        engine, lambda v: matrix @ v, MATRIX.sum(axis=1), 3, 10, 1e-11
    )
    assert found[:3] == pytest.approx(values[:3])
    assert np.allclose(matrix @ vectors[:3].T, vectors[:3].T * found[:3], atol=1e-8)


def jacobian(x):
    return (lambda v: 2 * x * v), np.copy


def test_newton_converges(engine):
    root = engine.newton(lambda x: x**2 - [2, 3], jacobian, np.ones(2), 1e-13, 10)
    assert root == pytest.approx(np.sqrt([2, 3]))


@pytest.mark.parametrize(
    "residual", [lambda x: x**2 + 1, lambda x: x * np.nan], ids=["rootless", "nan"]
)
def test_newton_never_returns_what_is_not_a_root(engine, residual):
    with pytest.raises(ConvergenceError):
        engine.newton(residual, jacobian, np.array([0.7, 2.0]), 1e-10, 10)


def test_a_singular_system_is_an_error(engine):
    with pytest.raises(ConvergenceError):
        engine.solve(lambda v: v * [1, 1, 0], np.ones(3), np.copy, 1e-10)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_in_a_callback_comes_out_as_itself(engine, error):
    def fail(_):
        raise error

    for call in (
        lambda: engine.solve(fail, np.ones(9), np.copy, 1e-8),
        lambda: engine.newton(fail, jacobian, np.ones(9), 1e-8, 5),
        lambda: engine.newton(lambda x: x, fail, np.ones(9), 1e-8, 5),
        lambda: engine.dominant(fail, np.ones(9), 1, 4, 1e-8),
    ):
        with pytest.raises(error):
            call()


def test_an_unknown_engine_is_named():
    with pytest.raises(InputError, match="trilinos"):
        get_engine("trilinos")
