"""Polynomial solutions of (1 - Lap) Lap_h psi = rhs_psi and (1 - Lap) Lap Lap_h phi = rhs_phi.

They hold for h = 2 and dt / Re = 1, and are kept in rational arithmetic until their coefficients
are asked for.
"""

from typing import NamedTuple

import numpy as np
import sympy as sp

from vkflow.arrays import Array

r, z = sp.symbols("r z", real=True)


class Solution(NamedTuple):
    """The factors of exp(i m theta) in psi and phi."""

    m: int
    psi: sp.Expr
    phi: sp.Expr

    def potentials(self) -> Array:
        return np.array([coefficients(f, self.m) for f in (self.psi, self.phi)])

    def right_hand_sides(self) -> tuple[sp.Expr, sp.Expr]:
        f, g = lap_h(self.psi, self.m), lap(lap_h(self.phi, self.m), self.m)
        return f - lap(f, self.m), g - lap(g, self.m)


def lap_h(f: sp.Expr, m: int) -> sp.Expr:
    return sp.expand(sp.diff(f, r, 2) + sp.diff(f, r) / r - m * m * f / r**2)


def lap(f: sp.Expr, m: int) -> sp.Expr:
    return lap_h(f, m) + sp.expand(sp.diff(f, z, 2))


def papers_solution() -> Solution:
    """Return the paper's m = 0 solution, whose disks move with u_theta = +- r (1 - r^6)."""
    psi = (
        z * (33 * z**4 - 30 * z**2 + 5) * r**8 / 64
        - 5 * z * (z**2 - 1) * (5 * z**2 - 1) * r**6 / 48
        - z**5 * r**2 / 2
    )
    return Solution(0, psi, -((r**2 - 1) ** 3) * (z**2 - 1) ** 2 * z / 2)


def derived_solution(m: int) -> Solution:
    """Return a solution for m > 0 at rest on the walls, with both parities and no sigma zero.

    With psi = i A(r) Z'(z) and phi = B(r) Z(z) + C(r) Z''(z), a fourfold zero of Z settles the
    disks, and each condition on the side wall becomes one on A, B and C.
    """
    unknowns = sp.symbols("a1 b0:4 c0:4")
    a1, b0, b1, b2, b3, *c_terms = unknowns
    a = r**m * (1 + a1 * r**2 + r**4)
    b = r**m * (b0 + b1 * r**2 + b2 * r**4 + b3 * r**6)
    c = r**m * sum(term * r ** (2 * j) for j, term in enumerate(c_terms))
    conditions = [
        *(sp.diff(a, r), b, lap_h(b, m), c, lap_h(c, m)),  # u_theta = u_z = 0, and the gauge
        *(sp.diff(b, r) - m * a, sp.diff(c, r)),  # u_r = 0
        lap_h(lap_h(b, m), m),  # with the next, d_rz Lap_h psi = i m Lap Lap_h phi
        sp.diff(lap_h(a, m), r) - m * lap_h(lap_h(c, m), m),
    ]
    (values,) = sp.solve([f.subs(r, 1) for f in conditions], unknowns, dict=True)
    a, b, c = (f.subs(values) for f in (a, b, c))
    height = (1 - z**2) ** 4 * (1 + z)
    return Solution(m, sp.I * a * sp.diff(height, z), b * height + c * sp.diff(height, z, 2))


def coefficients(f: sp.Expr, m: int, shape: tuple[int, int] = (10, 5)) -> Array:
    """Return [k, j]: the coefficients of T_k(z) r^m P_j^(0,m)(2 r^2 - 1)."""
    heights = [sp.chebyshevt(k, z) for k in range(shape[0])]
    radii = [sp.jacobi(j, 0, m, 2 * r**2 - 1) for j in range(shape[1])]
    monomials = sp.zeros(*shape)
    for (k, n), value in sp.Poly(sp.expand(f / r**m), z, r).terms():
        monomials[k, n // 2] = value
    exact = _powers(heights, z, 1).inv() * monomials * _powers(radii, r, 2).inv().T
    return np.array(exact.tolist(), complex if m else float)


def _powers(polynomials: list[sp.Expr], x: sp.Symbol, step: int) -> sp.Matrix:
    """Return [power / step, polynomial]: their monomial coefficients."""
    expanded = [sp.Poly(p, x) for p in polynomials]
    return sp.Matrix(len(expanded), len(expanded), lambda i, j: expanded[j].nth(step * i))
