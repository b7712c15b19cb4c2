"""The cost of the radial solves against N: `python -m analysis.benchmarks.banded`.

Each size solves as many problems as a step at K = 96 does. Compare times only within one run.
"""

from functools import partial
from timeit import timeit

import numpy as np
from threadpoolctl import threadpool_limits

from vkflow.spectral.banded import RadialSolver

SIZES = (25, 50, 100, 200, 400, 800)
_SHIFTS = -np.geomspace(1, 1e7, 188)
_ROUNDS, _CALLS = 15, 5


def seconds(m: int = 3) -> np.ndarray:
    """Return the best time of one call at each size. Sizes take turns, to share any other load."""
    random = np.random.default_rng(0)
    calls = [
        partial(RadialSolver(m, n, _SHIFTS), random.standard_normal((1, len(_SHIFTS), n - 1)))
        for n in SIZES
    ]
    with threadpool_limits(1):
        rounds = [[timeit(call, number=_CALLS) for call in calls] for _ in range(_ROUNDS)]
    return np.min(rounds, axis=0) / _CALLS


def exponent(times: np.ndarray) -> float:
    """Return the p that best fits time ~ N^p."""
    return float(np.polyfit(np.log(SIZES), np.log(times), 1)[0])


def main() -> None:
    times = seconds()
    print(f"{'N':>5} {'ms':>8} {'time / first':>13} {'N / first':>10}")
    for n, time in zip(SIZES, times, strict=True):
        print(f"{n:5} {1e3 * time:8.3f} {time / times[0]:13.1f} {n / SIZES[0]:10.0f}")
    print(f"time ~ N^{exponent(times):.2f}")


if __name__ == "__main__":
    main()
