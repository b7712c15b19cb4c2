"""Is the error bar honest? Thresholds of varied flows against runs on much finer grids.

Each flow's threshold is found at the default tolerance, and again at a fixed resolution 1.8 times
as fine in both directions. It fails if a true error exceeds the reported one.
`isothermal` or `heated` as an argument takes those flows alone.
"""

import sys

import numpy as np

import vkflow
from vkflow.case.parameters import symbol

FINER = 1.8
FLOWS: list[dict[str, object]] = [
    {"h": 0.25, "s": -1},
    {"h": 0.25, "s": -0.4},
    {"h": 0.5, "s": 0},
    {"h": 0.7, "s": -0.6, "corner.profile": "sidewall", "corner.delta": 0.02},
    {"h": 1, "s": 0},
    {"h": 1, "s": 0.9},
    {"h": 1.5, "s": -0.2, "corner.profile": "polynomial"},
    {"h": 1.7, "s": 0},
    {"h": 2, "s": 0.5},
    {"h": 2.5, "s": 0, "corner.delta": 0.01},
    {"h": 2.5, "s": 0.2, "flow.sidewall": -0.1},
    {"h": 3, "s": -0.8},
    {"h": 3.1, "s": 0},
    {"h": 4, "s": 0.9},
    {"h": 5, "s": -1},
    {"h": 5, "s": 0},
]


def heated_flows(seed: int = 0, count: int = 20) -> list[dict[str, object]]:
    """Return random flows with Pr from 0.025 to 10, both side walls and both lids. Half turn as one
    body at up to Re = 2000. The others rest, or have a disk that turns."""
    rng, flows = np.random.default_rng(seed), []

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    for number in range(count):
        free, kind = rng.random() < 0.3, number % 6
        keys: dict[str, object] = {"h": between(0.5, 2), "Pr": between(0.025, 10)}
        keys["heat.sidewall"] = str(rng.choice(["insulating", "conducting"]))
        keys |= {"flow.lid": "free"} if free else {}
        if kind % 2 == 0:
            keys |= {"Re": between(50, 2000), "flow.sidewall": 1} | ({} if free else {"s": 1})
        elif kind == 1:
            keys["flow.bottom"] = 0
        elif kind == 3:
            keys["Re"] = between(10, 300)
        else:
            keys |= {"Ra": -between(1e2, 1e5)} | ({} if free else {"s": -between(0.3, 1)})
        flows.append(keys)
    # The ends of the ranges, which chance would miss.
    for keys, prandtl in zip(flows[:4:2], (0.025, 10), strict=True):
        keys.update(Pr=prandtl, Re=2000)
    return flows


def faults(keys: dict[str, object]) -> int:
    """Print one flow's row, and return 1 if its error bar does not hold."""
    case = vkflow.Case(keys)
    found = vkflow.threshold(case)
    size = found.resolution
    finer = {"radial": round(FINER * size.radial), "axial": round(FINER * size.axial)}
    settings = {"tolerance": 1e-7, "estimate_error": False, "modes": found.m}
    truth = vkflow.threshold(case.replace(resolution=finer, stability=settings))
    error, reported = abs(found.value - truth.value), found.value_error or 0.0
    name = ", ".join(f"{key.removeprefix('flow.')} = {value}" for key, value in keys.items())
    print(
        f"| {name} | {found.m} | {symbol(found.parameter)} = {found.value:.3f} | {reported:.1e} "
        f"| {error:.1e} | {size.radial} x {size.axial} | {found.seconds:.1f} |",
        flush=True,
    )
    return not error <= reported <= case.stability.tolerance * abs(found.value)


def main() -> int:
    flows = {"isothermal": FLOWS, "heated": heated_flows()}
    print(
        "| flow | m | threshold | reported error | true error | N x K | seconds |\n|" + "---|" * 7
    )
    return sum(faults(keys) for name in sys.argv[1:] or flows for keys in flows[name])


if __name__ == "__main__":
    sys.exit(main())
