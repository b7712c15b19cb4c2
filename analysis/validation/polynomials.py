"""Polynomial solutions.

One implicit Stokes step of `tau`, with h = 2 and dt / Re = 1, at the paper's 64 x 32. The m = 0
solution is the paper's, with its disks turning at +- (1 - r^6). The paper does not print those for
m = 1 to 5, so `analysis/validation/exact.py` derives some, which have both axial parities and use
every part of the influence matrix. Errors are maxima, relative to the largest exact value.
"""

from analysis.validation.exact import derived_solution, papers_solution
from analysis.validation.rows import Row, below
from analysis.validation.stokes import ASPECT, polynomial_errors
from vkflow.fields.tau.formulation import Tau


def run() -> list[Row]:
    tau, rows = Tau(ASPECT, 32, 64), []
    for solution in (papers_solution(), *map(derived_solution, range(1, 6))):
        errors = polynomial_errors(solution, tau)
        for what, error in zip(("psi and phi", "velocity on the walls"), errors, strict=True):
            rows.append(below(f"m = {solution.m}, error of {what}", "1e-14 to 1e-12", error, 1e-12))
    return rows
