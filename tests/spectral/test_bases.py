import numpy as np
import pytest
import sympy
from numpy.polynomial import chebyshev, legendre

from vkflow.parallel.transpose import deal
from vkflow.spectral import axial, fourier, radial
from vkflow.spectral.program import Program

R = sympy.Symbol("r")


def symbolic(m, j):
    return sympy.expand(R**m * sympy.jacobi(j, 0, m, 2 * R**2 - 1))


def sampled(expression, radii):
    return np.array([float(sympy.expand(expression).subs(R, r)) for r in radii])


@pytest.mark.parametrize("m", [0, 1, 4])
def test_radial_tables_and_laplacian_match_symbolic_ones(m):
    radii, q = np.array([0, 0.3, 0.8, 1]), symbolic(m, 5)
    tables = radial.tables(m, 6, radii)
    laplacian = q.diff(R, 2) + q.diff(R) / R - m * m * q / R**2
    assert tables.value[:, 5] == pytest.approx(sampled(q, radii), abs=1e-11)
    assert tables.slope[:, 5] == pytest.approx(sampled(q.diff(R), radii), abs=1e-9)
    assert tables.turn[:, 5] == pytest.approx(sampled(m * q / R, radii), abs=1e-10)
    assert tables.value @ radial.laplacian(m, 6)[:, 5] == pytest.approx(sampled(laplacian, radii))


@pytest.mark.parametrize("m", [0, 1, 7])
def test_the_inverse_laplacian_inverts_and_vanishes_on_the_wall(m):
    inverse = radial.inverse_laplacian(m, 30)
    assert np.allclose(radial.laplacian(m, 31) @ inverse, np.eye(31, 30), atol=1e-10)
    assert np.allclose(inverse.sum(axis=0), 0)


def test_gram_factors_give_the_integral_of_the_gradients():
    m, a, b = 2, symbolic(2, 2), symbolic(2, 3)
    exact = sympy.integrate(
        sympy.expand((a.diff(R) * b.diff(R) + m * m * a * b / R**2) * R), (R, 0, 1)
    )
    gradient = radial.gram_factors(m, np.eye(4))[0]
    assert gradient[:, 2] @ gradient[:, 3] == pytest.approx(float(exact))


def test_axial_matrices_agree_with_numpy():
    c, x = np.random.default_rng(1).standard_normal(12), np.linspace(-1, 1, 7)
    assert axial.table(12, x) @ axial.from_legendre(12) @ c == pytest.approx(legendre.legval(x, c))
    assert (axial.derivative(12) @ c)[:-1] == pytest.approx(chebyshev.chebder(c))


@pytest.mark.parametrize("modes", [[0, 2, 4], [0, 3, 1, 2], [0, 5]])
def test_a_padded_fourier_product_is_the_convolution_of_the_modes(modes):
    rng, top = np.random.default_rng(0), max(modes)
    given = {m: complex(*rng.standard_normal(2)) if m else 0.7 + 0j for m in modes}
    series = np.array([given.get(m, 0j) for m in range(top + 1)])
    square = np.convolve(*[np.r_[series[:0:-1].conj(), series]] * 2)[2 * top :]

    def rows(values):
        return np.array([x for m in modes for x in (values[m].imag, values[m].real)][1:])

    transform, program = fourier.FoldedTransform(modes, dealias=True), Program()
    by_row, values = rows(given)[None, :, None], np.zeros((1, transform.count, 1))
    transform.to_angles(program, by_row, values)
    program.product(values, values, values)
    transform.to_rows(program, values, by_row)
    program.bound()()
    assert by_row.ravel() == pytest.approx(rows(square), abs=1e-13)


def test_dealing_balances_the_load_and_loses_no_mode():
    hands = deal(range(16), lambda m: 40 - m, 3)
    loads = [sum(40 - m for m in hand) for hand in hands]
    assert sorted(m for hand in hands for m in hand) == list(range(16))
    assert max(loads) - min(loads) <= 25
    assert deal([0], float, 3) == [[0], [], []]
