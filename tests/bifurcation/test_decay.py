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
