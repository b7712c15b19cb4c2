"""The check that every eigenvalue decays, on matrices whose eigenvalues are known."""

import numpy as np
import pytest
from toys import Dense

from vkflow.bifurcation.eigen.decay import slowest_decay
from vkflow.krylov.arnoldi import Arnoldi


class Crowded(Dense):
    """Its solves are exact, and its band of frequencies is that of a rotating flow."""

    pole, reach, scale, krylov_size = 2 + 0j, 3.0, 0.2, 60

    def preconditioner(self, shift):
        inverse = np.linalg.inv(self.matrix - shift.real * np.eye(self.size))
        return lambda v: inverse @ v


def crowded(seed, real, growth, skew=0.0):
    """Hundreds of slowly decaying waves, and one at a random frequency with the given growth rate.
    `skew` makes the eigenvectors far from orthogonal."""
    rng, n = np.random.default_rng(seed), 300
    values = -0.03 - rng.exponential(0.2, n) + 1j * rng.uniform(-2, 2, n)
    values[0] = growth + 1j * values[0].imag
    matrix = np.diag(values) + skew * np.triu(rng.standard_normal((n, n)), 1) / np.sqrt(n)
    if real:
        matrix = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    turn, _ = np.linalg.qr(rng.standard_normal(matrix.shape))
    return Crowded(turn @ matrix @ turn.T)


@pytest.mark.parametrize("skew", [0.0, 0.3])
@pytest.mark.parametrize("real", [False, True])
def test_a_crowded_spectrum_is_shown_to_decay(engine, real, skew):
    rate = slowest_decay(engine, crowded(0, real, -0.02, skew))
    assert rate == pytest.approx(-0.02, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("growth", [-1e-5, 1e-5, 0.02])
def test_one_wave_that_grows_or_is_too_close_to_call_is_never_passed(petsc, seed, growth):
    assert slowest_decay(petsc, crowded(seed, seed % 2, growth, 0.15 * (seed // 2))) is None


class Inexact(Dense):
    """Its preconditioner is rough, so each solve is only as exact as was asked."""

    pole, reach, scale, krylov_size = 0.2 + 0j, 3.0, 0.2, 36

    def preconditioner(self, shift):
        identity = np.eye(self.size)
        noise = np.random.default_rng(5).normal(0, 0.3 / np.sqrt(self.size), identity.shape)
        inverse = np.linalg.inv(self.matrix - shift.real * identity) @ (identity + noise)
        return lambda v: inverse @ v


def coupled(seed, growth, coupling):
    """The leading eigenvalue has a condition number of about 50 times the coupling."""
    rng, n = np.random.default_rng(seed), 120
    matrix = np.diag(np.r_[growth, -0.02, -0.1 - rng.exponential(1, n - 2)])
    matrix[0, 1] = coupling
    turn, _ = np.linalg.qr(rng.standard_normal((n, n)))
    return Inexact(turn @ matrix @ turn.T)


@pytest.mark.parametrize(("growth", "coupling"), [(1e-3, 100), (5e-3, 300)])
def test_the_errors_of_the_solves_do_not_hide_a_growing_eigenvalue(petsc, growth, coupling):
    rates = {slowest_decay(petsc, coupled(seed, growth, coupling)) for seed in range(40)}
    assert rates == {None}


def test_inexact_solves_still_show_the_decay_of_a_well_conditioned_eigenvalue(petsc):
    assert slowest_decay(petsc, coupled(0, -5e-3, 0.1)) == pytest.approx(-5e-3, abs=1e-4)


def test_the_sensitivity_is_near_the_norm_of_the_resolvent():
    matrix = np.diag([1.0, 0.9, 0.5, 0.1]) + 10 * np.eye(4, k=1)
    arnoldi = Arnoldi(lambda w: matrix @ w, np.ones(4), 4)
    arnoldi.extend(4)
    exact = np.linalg.norm(matrix, 2) * np.linalg.norm(np.linalg.inv(matrix - 1.2j * np.eye(4)), 2)
    assert exact / 3 < arnoldi.sensitivity(np.array([50, 1.2j])) < 3 * exact


def test_the_last_arnoldi_vector_is_the_polynomial_of_the_first():
    rng = np.random.default_rng(1)
    matrix, v = rng.standard_normal((30, 30)), rng.standard_normal(30)
    arnoldi = Arnoldi(lambda w: matrix @ w, v, 8)
    arnoldi.extend(6)
    zeros, log_divisor = arnoldi.polynomial()
    v = v / np.linalg.norm(v)
    for zero in zeros:
        v = matrix @ v - zero * v
    assert np.log(np.linalg.norm(v)) == pytest.approx(log_divisor)
