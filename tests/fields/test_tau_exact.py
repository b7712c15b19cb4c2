"""The tau formulation against symbolic algebra."""

import numpy as np
import pytest
import sympy as sp

from analysis.validation.exact import (
    coefficients,
    derived_solution,
    lap,
    lap_h,
    papers_solution,
    r,
    z,
)
from analysis.validation.stokes import polynomial_errors
from vkflow.fields.space import to_parts
from vkflow.fields.tau.formulation import Tau


def curl(vector, m):
    a, b, c = vector
    return (
        sp.I * m * c / r - sp.diff(b, z),
        sp.diff(a, z) - sp.diff(c, r),
        (sp.diff(r * b, r) - sp.I * m * a) / r,
    )


def test_the_papers_right_hand_sides_are_right_but_for_the_sign_of_the_first():
    psi = (
        -z * (33 * z**4 - 690 * z**2 + 185) * r**6
        + 3 * z * (1609 * z**4 - 1970 * z**2 + 425) * r**4 / 4
        - 60 * z * (z**2 - 1) * (5 * z**2 - 1) * r**2
        - 40 * z**3
        + 2 * z**5
    )
    phi = -72 * z * (5 * z**2 - 33) * r**4 - 96 * z * (3 * z**4 - 131 * z**2 + 108) * r**2
    phi += 1248 * z**5 - 6456 * z**3 + 4344 * z
    ours = papers_solution().right_hand_sides()
    assert (sp.expand(ours[0] + psi), sp.expand(ours[1] - phi)) == (0, 0)


@pytest.mark.parametrize("m", [1, 4])
def test_the_derived_solutions_meet_the_papers_conditions_and_not_trivially(m):
    _, psi, phi = derived_solution(m)
    toroidal, poloidal = curl((0, 0, psi), m), curl(curl((0, 0, phi), m), m)
    velocity = [sp.expand(a + b) for a, b in zip(toroidal, poloidal, strict=True)]
    for wall in ({r: 1}, {z: 1}, {z: -1}):
        assert [sp.expand(u.subs(wall)) for u in velocity] == [0, 0, 0]
    f, g = lap_h(psi, m), lap(lap_h(phi, m), m)
    assert sp.expand((sp.diff(f, r, z) - sp.I * m * g).subs(r, 1)) == 0
    assert 0 not in [sp.expand(sigma) for sigma in (f.subs(r, 1), g.subs(r, 1), g.subs(z, 1))]


@pytest.mark.parametrize("m", range(6))
def test_polynomial_solutions_and_their_wall_conditions_are_reproduced(m):
    solution = derived_solution(m) if m else papers_solution()
    assert max(polynomial_errors(solution, Tau(2.0, 32, 64))) < 1e-12


@pytest.mark.parametrize("m", [0, 1, 2, 5])
def test_the_forcing_is_the_curls_of_the_force_truncated_last(m):
    """The force has degrees that the grid holds and the basis does not, and moves on the walls."""
    unit, tau = sp.I if m else 1, Tau(3.0, 5 + m // 2, 6)
    x, n = 2 * z / 3, m + 8
    plus = r ** (m + 1) * (1 + x**7 * r**8 - 2 * x**2 * r**2) * (2 + unit)
    minus = r ** abs(m - 1) * (x**8 + x * r**8) * (1 - 3 * unit)
    force = (plus + minus, (plus - minus) / unit, r**n * x**7 * (r**2 + x) + unit * r**m * x)
    wanted = [-curl(force, m)[2], curl(curl(force, m), m)[2]]
    exact = [coefficients(f.subs(z, 3 * z / 2), m, (9, 6)) for f in wanted]

    grid = tau.grid
    heights = 1.5 * np.r_[grid.heights, -grid.heights][:, None]
    values = np.array([sp.lambdify((r, z), f)(grid.radii, heights) for f in force])
    values[2, len(grid.heights) :] *= -1
    found = tau.mode(m).forcing(to_parts(values))()
    np.testing.assert_allclose(found, tau.right_hand_side(m, np.array(exact)), atol=1e-9)
