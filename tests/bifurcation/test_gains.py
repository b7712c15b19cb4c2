"""Gains of small matrices, whose answers are known exactly."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from scipy.optimize import minimize_scalar

from vkflow.bifurcation.nonmodal import surveys
from vkflow.bifurcation.nonmodal.gains import Amplifier, Map


def mapped(matrix):
    return Map(lambda v: matrix @ v, lambda v: matrix.conj().T @ v, np.isrealobj(matrix))


@dataclass
class Matrix:
    matrix: np.ndarray

    def __post_init__(self):
        self.size, self.real = len(self.matrix), np.isrealobj(self.matrix)

    def generator(self):
        return mapped(self.matrix)

    def propagator(self, duration, fineness=1.0):
        return mapped(expm(duration * self.matrix))

    def history(self, vector, duration, count):
        return np.array(
            [expm(duration * (i + 1) / count * self.matrix) @ vector for i in range(count)]
        )

    def resolvent(self, shift, rtol):
        shift = shift if shift.imag else shift.real
        return mapped(np.linalg.inv(shift * np.eye(self.size) - self.matrix))


def shear(decay, coupling, frequency=0.0):
    """A Jordan block, and a few modes that only decay."""
    block = np.array([[-decay, coupling], [0, -decay]])
    return block_diag(
        block + 1j * frequency * np.eye(2) if frequency else block, -np.diag([1, 2, 3, 4, 5])
    )


def jordan_gain(x):
    """The square of the norm of [[1, x], [0, 1]]."""
    return (abs(x) / 2 + np.hypot(1, x / 2)) ** 2


@pytest.mark.parametrize("frequency", [0.0, 0.7])
def test_a_jordan_block_grows_most_at_its_exact_time(engine, frequency):
    linear = Matrix(shear(0.05, 2.0, frequency))
    found = Amplifier.in_time(linear).search(engine, 3.0, 1e-7, None)
    assert found.gain == pytest.approx(np.exp(-0.3) * jordan_gain(6), rel=1e-10)
    time = np.sqrt(1 / 0.05**2 - 4 / 2.0**2)
    optimum = surveys.over_time(engine, linear, 1.0, -0.05).optimum
    assert optimum.at == pytest.approx(time, rel=0.02)
    assert optimum.gain == pytest.approx(np.exp(-0.1 * time) * jordan_gain(2 * time), rel=1e-4)


def test_a_normal_system_has_no_optimum_but_at_the_start(engine):
    assert surveys.over_time(engine, Matrix(shear(0.05, 0.0)), 1.0, -0.05).optimum is None


def test_the_higher_of_two_beats_is_found(engine):
    matrix = block_diag([[-0.02, 3], [-0.05, -0.02]], shear(0.01, 0.22))
    times = np.linspace(0, 200, 2001)
    gains = [np.linalg.norm(expm(t * matrix), 2) ** 2 for t in times]
    optimum = surveys.over_time(engine, Matrix(matrix), 1.0, -0.01).optimum
    assert optimum.gain == pytest.approx(max(gains), rel=2e-4)


def test_a_resonance_between_the_surveyed_frequencies_is_found(engine):
    matrix = shear(1e-3, 0.5, frequency=0.3217)
    optimum = surveys.over_frequency(engine, Matrix(matrix), (-2, 2), [0.32j], False).optimum
    assert optimum.gain == pytest.approx(1e6 * jordan_gain(500), rel=1e-4)
    assert optimum.at == pytest.approx(0.3217, abs=2e-5)


def test_a_real_system_peaks_at_a_positive_frequency(engine):
    matrix = block_diag([[-0.1, 4], [-0.25, -0.1]], -np.diag([1, 2, 3, 4]))
    exact = minimize_scalar(lambda f: np.linalg.svd(1j * f * np.eye(6) - matrix)[1][-1], (0.9, 1.1))
    optimum = surveys.over_frequency(engine, Matrix(matrix), (-2, 2), [], True).optimum
    assert optimum.gain == pytest.approx(exact.fun**-2, rel=1e-4) and optimum.at > 0
