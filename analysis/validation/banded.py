"""The banded radial solver.

The dense solver takes the full matrix of Lap_h + lambda, puts the boundary row in place of its last
row, and eliminates with pivoting. Both solve for random data, with lambda = 0 and from -1 to -1e9.
The cost is that of `python -m analysis.benchmarks.banded`, fitted from N = 25 to 800.
"""

import numpy as np

from analysis.benchmarks import banded as benchmark
from analysis.validation.rows import Row, below, near
from vkflow.spectral import radial
from vkflow.spectral.banded import RadialSolver

_SHIFTS = np.r_[0, -np.logspace(0, 9, 10)]


def dense_difference(m: int, count: int) -> float:
    """Return the largest difference in a coefficient, relative to its solution's largest."""
    data = np.random.default_rng([m, count]).standard_normal((len(_SHIFTS), count))
    data[:, :-1] *= 1 - _SHIFTS[:, None]  # so that the source matters as much as the wall
    matrices = radial.laplacian(m, count) + _SHIFTS[:, None, None] * np.eye(count)
    matrices[:, -1] = 1
    scales = abs(matrices).max(axis=2, keepdims=True)
    dense = np.linalg.solve(matrices / scales, data[..., None] / scales)[..., 0]
    banded = RadialSolver(m, count, _SHIFTS)(data[None, :, :-1], data[:, -1])[0]
    return float((abs(banded - dense).max(axis=1) / abs(dense).max(axis=1)).max())


def run() -> list[Row]:
    rows = []
    for count in (8, 50, 200):
        worst = max(dense_difference(m, count) for m in range(65))
        rows.append(below(f"Difference from dense, N = {count}, m = 0 to 64", "", worst, 1e-12))
    cost = benchmark.exponent(benchmark.seconds())
    return [*rows, near("Exponent of N in the cost", 1, cost, 0.25)]
