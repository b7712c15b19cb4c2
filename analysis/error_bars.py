"""Is the error bar honest? Thresholds of varied flows against runs on much finer grids.

Each flow's threshold is found at the default tolerance, and again at a fixed resolution 1.8 times
as fine in both directions. It fails if a true error exceeds the reported one. About four minutes.
"""

import sys

import vkflow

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


def main() -> int:
    print("| flow | m | Re_c | reported error | true error | N x K | seconds |\n|" + "---|" * 7)
    failures = 0
    for keys in FLOWS:
        case = vkflow.Case(keys)
        found = vkflow.threshold(case)
        size = found.resolution
        finer = {"radial": round(FINER * size.radial), "axial": round(FINER * size.axial)}
        settings = {"tolerance": 1e-7, "estimate_error": False, "modes": found.m}
        truth = vkflow.threshold(case.replace(resolution=finer, stability=settings))
        error, reported = abs(found.reynolds - truth.reynolds), found.reynolds_error or 0.0
        failures += not error <= reported <= case.stability.tolerance * found.reynolds
        name = ", ".join(f"{key.rpartition('.')[2]} = {value}" for key, value in keys.items())
        print(
            f"| {name} | {found.m} | {found.reynolds:.3f} | {reported:.1e} | {error:.1e} "
            f"| {size.radial} x {size.axial} | {found.seconds:.1f} |",
            flush=True,
        )
    return failures


if __name__ == "__main__":
    sys.exit(main())
