import numpy as np
import pytest
from numpy.polynomial import chebyshev

from vkflow.spectral import collocation


@pytest.mark.parametrize("count", [2, 5, 60])
def test_the_radau_rule_includes_the_wall_and_is_exact_to_its_degree(count):
    r, weights = collocation.radau(count)
    powers = np.arange(0, 4 * count - 2, 2)
    assert r[-1] == 1
    np.testing.assert_allclose(weights @ r[:, None] ** powers, 1 / (powers + 2), rtol=1e-11)


@pytest.mark.parametrize("parity", [0, 1])
def test_the_wall_slope_is_exact_for_every_power_that_the_points_hold(parity):
    r, _ = collocation.radau(20)
    powers = np.arange(parity, 40, 2)
    slopes = collocation.radau_wall_slope(20, parity) @ r[:, None] ** powers
    np.testing.assert_allclose(slopes, powers, atol=1e-10)


def test_lobatto_values_give_back_their_chebyshev_coefficients():
    coefficients = np.random.default_rng(0).standard_normal(14)
    values = chebyshev.chebval(collocation.lobatto_points(14), coefficients)
    np.testing.assert_allclose(collocation.lobatto_analysis(14) @ values, coefficients, atol=1e-13)


def test_lobatto_weights_give_the_mean():
    powers, x = np.arange(0, 14, 2), collocation.lobatto_points(14)
    means = collocation.lobatto_weights(14) @ x[:, None] ** powers
    np.testing.assert_allclose(means, 1 / (powers + 1))
