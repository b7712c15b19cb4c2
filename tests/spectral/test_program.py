import os
import shutil

import numpy as np
import pytest

from vkflow.spectral import program as programs
from vkflow.spectral.program import Program


@pytest.fixture(params=["compiled", "numpy"])
def program(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(programs, "extension", None)
    elif programs.extension is None:
        expected = os.environ.get("CI") and shutil.which("cc")
        (pytest.fail if expected else pytest.skip)("the extension was not built")
    return Program()


def test_products_of_every_shape_match_numpy_and_stay_in_bounds(program):
    rng, checks = np.random.default_rng(0), []
    for m in (1, 2, 3, 4, 5, 11):
        for n in (*range(1, 30), 65, 70):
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
