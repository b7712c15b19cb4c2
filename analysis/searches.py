"""Does the search miss eigenvalues? Seeded random flows, against two independent answers.

`spectra`: the leading eigenvalue against the dense spectrum of the same operator, for 200 flows,
half of them in rapid rotation. `heated`: the same for 60 with heat, `magnetic` for 60 with a field,
and `banded` for 40 on grids whose matrices are banded. `thresholds`: 30 by both searches.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from vkflow.process import default_to_one_thread

default_to_one_thread()

import numpy as np  # noqa: E402

import vkflow  # noqa: E402
from analysis.dense import dense_spectrum  # noqa: E402
from analysis.error_bars import heated_flows  # noqa: E402

# Small enough for a dense eigenvalue solve in a second. The operator need not be converged.
_GRID = {"radial": 16, "axial": 26}
_FINER = {"radial": 24, "axial": 38}  # for a flow that has no steady state on that


def spectrum(seed: int) -> tuple[bool, str]:
    rng = np.random.default_rng([12, seed])
    aspect, m = float(np.exp(rng.uniform(np.log(0.5), np.log(2.5)))), int(rng.integers(0, 7))
    if seed % 2:
        sidewall, top, reynolds = rng.uniform([0.3, 0.3, 3000], [1.2, 1.3, 8000])
    else:
        sidewall, top, reynolds = rng.uniform([-0.1, -1, 300], [0.2, 1, 2500])
        reynolds /= 1 + 2 * max(-top, 0)
    flow = {"aspect": aspect, "top": top, "sidewall": sidewall, "reynolds": reynolds}
    keys = {"modes": m, "count": 1, "estimate_error": False}
    try:
        found = vkflow.spectrum(vkflow.Case(flow=flow, resolution=_GRID, stability=keys))
    except vkflow.ComputationError as error:
        if "no steady state" not in str(error):
            raise
        found = vkflow.spectrum(vkflow.Case(flow=flow, resolution=_FINER, stability=keys))
    ours, dense = found.eigenvalues[0], dense_spectrum(found, m)[0]
    value = complex(ours.growth_rate, ours.frequency)
    return abs(value - dense) < 1e-6, f"{_words(flow)}, m = {m}: {value:.6f}, dense {dense:.6f}"


def heated(seed: int) -> tuple[bool, str]:
    rng, keys = np.random.default_rng([14, seed]), heated_flows(1, seed + 4)[seed]
    drawn = {"Re": 1 if keys.get("flow.bottom") == 0 else rng.uniform(100, 600)}
    drawn["Ra"] = rng.choice([1, 1, -1]) * 10 ** rng.uniform(3, 4.3)
    m, grid = int(rng.integers(0, 7)), {"radial": 16, "axial": 18}
    stability = {"modes": m, "count": 1, "estimate_error": False}
    case = vkflow.Case(drawn | keys, corner={"delta": 0.1}, resolution=grid, stability=stability)
    return _against_dense(case, keys, m)


def magnetic(seed: int) -> tuple[bool, str]:
    """A third are inductionless, a third carry Alfven waves, and a third have no imposed field."""
    rng = np.random.default_rng([15, seed])
    aspect, top, reynolds = rng.uniform([0.6, -1, 100], [2.2, 1, 700]).round(2).tolist()
    keys: dict[str, object] = {"h": aspect, "Re": reynolds, "top": top}
    keys |= {"top": 0, "lid": "free"} if rng.random() < 0.2 else {}
    keys |= {"Ra": round(rng.uniform(-5e3, 5e3))} if rng.random() < 0.2 else {}
    keys |= {"Ha": round(10 ** rng.uniform(0, 2), 2)} if seed % 3 < 2 else {}
    if seed % 3:
        outside = rng.choice(["vacuum", "ferromagnet", "conductor"][: 1 + seed % 3])
        keys |= {"Pm": round(10 ** rng.uniform(-2, 0.4), 3), "outside": str(outside)}
    m, grid = int(rng.integers(0, 5)), {"radial": 16, "axial": 20}
    stability = {"modes": m, "count": 1, "estimate_error": False}
    case = vkflow.Case(keys, corner={"delta": 0.1}, resolution=grid, stability=stability)
    return _against_dense(case, keys, m)


def banded(seed: int) -> tuple[bool, str]:
    """Half are flat and half tall. A third turn rapidly, and some have heat or a free top."""
    rng, flat = np.random.default_rng([16, seed]), seed % 2
    keys: dict[str, object] = {"h": round(rng.uniform(0.2, 0.5) if flat else rng.uniform(2, 6), 2)}
    if seed % 3:
        top = float(rng.choice([-1, round(rng.uniform(-1, 1), 2)]))
        keys |= {"top": top, "Re": round(rng.uniform(300, 2500) / (1 + 2 * max(-top, 0)))}
        keys |= {"top": 0, "lid": "free"} if rng.random() < 0.25 else {}
    else:
        drawn = rng.uniform([0.3, 0.3, 3000], [1.2, 1.3, 8000]).round(2).tolist()
        keys |= dict(zip(("sidewall", "top", "Re"), drawn, strict=True))
    keys |= {"Ra": round(rng.uniform(-3e3, 1e3))} if rng.random() < 0.2 else {}
    m, grid = int(rng.integers(0, 7)), (34, 18) if flat else (18, 36)
    stability = {"modes": m, "count": 1, "estimate_error": False}
    case = vkflow.Case(keys, delta=0.1, radial=grid[0], axial=grid[1], stability=stability)
    return _against_dense(case, keys, m)


def _against_dense(case: vkflow.Case, keys: dict[str, object], m: int) -> tuple[bool, str]:
    found = vkflow.spectrum(case)
    ours, dense = found.eigenvalues[0], dense_spectrum(found, m)[0]
    value = complex(ours.growth_rate, ours.frequency)
    words = f"{keys}, m = {m}: {value:.6f}, dense {dense:.6f}"
    return abs(value - dense) < 1e-6 * (1 + abs(dense)), words


def threshold(seed: int) -> tuple[bool, str]:
    rng = np.random.default_rng([13, seed])
    aspect, top, sidewall = rng.uniform([0.6, -1, -0.25], [2.5, 0.3, 0.05])
    flow = {"aspect": aspect, "top": top, "sidewall": sidewall}
    a, b = (
        vkflow.threshold(vkflow.Case(flow=flow, stability={"search": search}))
        for search in ("auto", "propagator")
    )
    errors = (a.reynolds_error or 0) + (b.reynolds_error or 0)
    agree = a.m == b.m and abs(a.value - b.value) <= errors
    return agree, f"{_words(flow)}: m = {a.m}, {b.m} at Re = {a.value:.4f}, {b.value:.4f}"


def _words(flow: dict[str, float]) -> str:
    return ", ".join(f"{key} = {value:.5g}" for key, value in flow.items())


CHECKS: dict[str, tuple[Callable[[int], tuple[bool, str]], int]] = {
    "spectra": (spectrum, 200),
    "heated": (heated, 60),
    "magnetic": (magnetic, 60),
    "banded": (banded, 40),
    "thresholds": (threshold, 30),
}


def _outcome(name: str, seed: int) -> tuple[bool, str]:
    try:
        return CHECKS[name][0](seed)
    except vkflow.VkflowError as error:
        return False, str(error)


def main() -> int:
    failures = 0
    for name in sys.argv[1:] or CHECKS:
        count, passed = CHECKS[name][1], 0
        with ProcessPoolExecutor(2) as pool:
            for seed, (good, words) in enumerate(pool.map(_outcome, [name] * count, range(count))):
                print(f"{seed:3d} {'ok ' if good else 'BAD'} {words}", flush=True)
                passed += good
        print(f"{name}: {passed} of {count} agree")
        failures += count - passed
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
