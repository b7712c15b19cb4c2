from itertools import product

import numpy as np
import pytest

import vkflow
from vkflow.spectral import program as programs
from vkflow.spectral.program import Program


@pytest.fixture
def program(width):
    return Program()


def test_a_simulation_is_the_same_on_vectors_of_every_width(program, monkeypatch):
    grid = {"radial": 13, "axial": 18, "azimuthal": 7}
    case = vkflow.Case(h=1.5, Re=300, delta=0.1, end=0.2, dt=0.02, noise=1e-2, resolution=grid)
    ours = vkflow.simulate(case).flow
    monkeypatch.setattr(programs, "extension", None)
    theirs = vkflow.simulate(case).flow
    assert (ours - theirs).kinetic_energy() < 1e-24 * theirs.kinetic_energy()


def test_vectors_that_the_processor_lacks_are_refused(monkeypatch):
    pytest.importorskip("vkflow.spectral._program")
    monkeypatch.setattr(programs, "lanes", 2 * programs.lanes)
    with pytest.raises(ValueError, match="no vectors"):
        Program().bound()


def test_products_of_every_shape_match_numpy_and_stay_in_bounds(program):
    rng, checks = np.random.default_rng(0), []
    for m in (1, 2, 3, 4, 5, 11, 15, 23, 41):
        for n in (*range(1, 58), 65, 70):
            a, b = rng.standard_normal((2, 7, m)).mT, rng.standard_normal((7, n))
            frame = np.ones((2, m + 2, n + 2))
            out = frame[::-1, 1:-1, 1:-1]
            program.matmul(a, b, out)
            program.matmul(a, b, out, add=True)
            checks.append(
                (frame, np.pad((2 * a @ b)[::-1], [(0, 0), (1, 1), (1, 1)], constant_values=1))
            )
    program.bound()()
    assert all(np.allclose(frame, expected, atol=1e-13) for frame, expected in checks)


def test_butterflies_give_sums_and_differences_and_stay_in_bounds(program):
    rng, checks = np.random.default_rng(2), []
    for m, n in product((1, 2, 3, 5, 11, 41), (*range(1, 30), 70)):
        a, b, c = (rng.standard_normal(shape) for shape in ((m, 7), (7, n), (m, n)))
        frame = np.ones((2, m + 2, n + 2))
        minus, plus = frame[:, 1:-1, 1:-1]
        plus[...] = c
        program.matmul_butterfly(a, b, plus, minus)
        program.butterfly(plus, minus, plus, minus)
        expected = np.pad([2 * a @ b, 2 * c], [(0, 0), (1, 1), (1, 1)], constant_values=1)
        checks.append((frame, expected))
    program.bound()()
    assert all(np.allclose(frame, expected, atol=1e-13) for frame, expected in checks)


def test_pointwise_steps_broadcast_and_accumulate(program):
    a, b, c = np.random.default_rng(1).standard_normal((3, 2, 3, 9))
    d, out = c[0, :1], np.zeros((2, 3, 9))
    program.sum(a, b, out)
    program.difference(out, c, out)
    program.product(a, d, out, add=True)
    program.determinant(a, b, c, d, out, add=True)
    program.bound()()
    assert np.allclose(out, a + b - c + a * d + a * b - c * d)


def test_shapes_that_disagree_are_refused(program):
    program.matmul(np.ones((3, 4)), np.ones((5, 6)), np.ones((3, 6)))
    with pytest.raises(ValueError, match=r"shapes|mismatch"):
        program.bound()()
