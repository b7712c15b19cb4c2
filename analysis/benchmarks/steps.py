"""The cost of a time step, against the speed of a large DGEMM."""

import subprocess
import sys
from functools import partial
from typing import Any

from analysis.benchmarks import runs
from analysis.benchmarks.runs import Timing

_DGEMM_SIZE = 2000
# Those of the matrix products of an axisymmetric step at 96 x 48.
_AXISYMMETRIC_OPERATIONS = 15.7e6
# M, K and N, with ten times the unknowns in the second.
BASE, LARGE = (32, 96, 48), (70, 208, 104)


def dgemm() -> Timing:
    """Return the time of one operation, with OpenBLAS left to choose its own kernel."""
    source = f"""
import timeit, numpy
a, b = numpy.random.default_rng(0).standard_normal((2, {_DGEMM_SIZE}, {_DGEMM_SIZE}))
print(min(timeit.repeat(lambda: numpy.matmul(a, a, b), repeat=3, number=1)))
"""
    chosen = "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"
    environment = {name: value for name, value in runs.ENVIRONMENT.items() if name not in chosen}
    seconds = subprocess.check_output([sys.executable, "-c", source], env=environment)
    return Timing(float(seconds) / (2 * _DGEMM_SIZE**3))


def _simulation(
    size: tuple[int, int, int], steps: int, cores: int = 1, **more: object
) -> tuple[dict[str, Any], float]:
    keys: dict[str, object] = dict(zip(("azimuthal", "axial", "radial"), size, strict=True))
    keys |= {"h": 2, "Re": 1850, "delta": 0.02, "dt": 1e-3, "end": steps * 1e-3}
    return runs.measured("simulate", keys | {"noise": 1e-6 * (size[0] > 1)} | more, cores)


def step(size: tuple[int, int, int], steps: int, cores: int = 1, **more: object) -> Timing:
    result, memory = _simulation(size, steps, cores, **more)
    return Timing(result["seconds_per_step"], memory=memory)


def operations(size: tuple[int, int, int]) -> float:
    """Count the floating-point operations of a three-dimensional step's matrix products."""
    azimuthal, k, n = size
    modes, heights, radii = azimuthal // 2, 1.5 * k, 1.5 * n
    functions = sum((2 if m else 1) * (n - m // 2) for m in range(modes))
    meridional = functions * (heights * (8 * k + 11 * 2 * radii) + 3 * 2 * k * n)
    return meridional + 9 * (2 * modes - 1) * (3 * modes - 2) * heights * radii


def with_a_field() -> None:
    """Print the cost of a step in a magnetic field, over that in none."""
    fields: dict[str, dict[str, Any]] = {
        "None": {},
        "Inductionless": {"Ha": 5},
        "Induction in a ferromagnet": {"Ha": 5, "Pm": 1, "outside": "ferromagnet"},
        "Induction in a vacuum": {"Ha": 5, "Pm": 1},
    }
    timings = runs.interleaved([partial(step, BASE, 40, **keys) for keys in fields.values()])
    runs.header("Field", "A step", "Over that with none")
    for name, timing in zip(fields, timings, strict=True):
        runs.row(
            name, f"{1e3 * timing.seconds:.3g} ms", f"{timing.seconds / timings[0].seconds:.2f}"
        )


def table() -> None:
    jobs = {
        "1 x 96 x 48": (partial(step, (1, *BASE[1:]), 1500), _AXISYMMETRIC_OPERATIONS),
        "32 x 96 x 48": (partial(step, BASE, 40), operations(BASE)),
        "The same on two cores": (partial(step, BASE, 40, 2), operations(BASE) / 2),
        "The same by `tau`": (partial(step, BASE, 12, formulation="tau"), 0),
        "70 x 208 x 104": (partial(step, LARGE, 8), operations(LARGE)),
    }
    flop, *timings = runs.interleaved([dgemm, *(job for job, _ in jobs.values())])
    share = f"Share of DGEMM's {1e-9 / flop.seconds:.0f} GFlop/s"
    runs.header("M x K x N", "A step", share, "Memory")
    for (name, (_, work)), own in zip(jobs.items(), timings, strict=True):
        speed = f"{work * flop.seconds / own.seconds:.0%}" if work else ""
        runs.row(name, f"{1e3 * own.seconds:.3g} ms", speed, f"{own.memory / 1e6:.0f} MB")
