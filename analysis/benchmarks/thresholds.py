"""Thresholds side by side with NGSolve, and error against time with pyoomph too."""

from functools import cache, partial
from typing import NamedTuple

from matplotlib.figure import Figure

from analysis.benchmarks import runs
from analysis.benchmarks.runs import Timing


class Flow(NamedTuple):
    """`rough` and `fine` hold the settings for 1e-4 and 1e-7: our N and K, and NGSolve's flags."""

    aspect: float
    m: int
    start: int
    rough: tuple[int, int, str]
    fine: tuple[int, int, str] | None = None


FLOWS = [
    Flow(2, 0, 2500, (18, 34, ""), (32, 60, "--tol 3e-8 --order 9 --nr 5 --nz 9")),
    Flow(3.5, 3, 2000, (20, 44, "--nr 5"), (32, 70, "--tol 3e-8 --order 8 --nr 7 --nz 12")),
    Flow(1, 2, 2400, (18, 28, "")),
    Flow(2.5, 0, 2600, (20, 42, "")),
]
_TAU = 1.4  # `tau` needs about this many times the functions for the same error


@cache
def truth(flow: Flow) -> float:
    return runs.threshold(
        {"h": flow.aspect, "stability.modes": flow.m, "stability.tolerance": 5e-9}
    ).reynolds


def fixed(
    flow: Flow, radial: float, axial: float, tolerance: float, formulation: str = "galerkin"
) -> Timing:
    return runs.threshold(
        {
            "h": flow.aspect,
            "Re": flow.start,
            "resolution.radial": round(radial),
            "resolution.axial": 2 * round(axial / 2),
            "resolution.formulation": formulation,
            "stability.modes": flow.m,
            "stability.tolerance": tolerance,
            "stability.estimate_error": False,
        }
    )


def peer(name: str, flow: Flow, flags: str) -> Timing:
    return runs.peer(name, f"--aspect {flow.aspect} --m {flow.m} --re {flow.start} {flags}")


def _cell(flow: Flow, timing: Timing) -> str:
    return f"{timing.seconds:.2f} s, {abs(timing.reynolds / truth(flow) - 1):.0e}"


def table(rounds: int) -> None:
    runs.header("Job", "h", "`galerkin`: time, error", "NGSolve", "Ratio", "Target", "`tau`")
    for flow in FLOWS:
        for tolerance, settings, target in ((1e-4, flow.rough, 1.0), (1e-7, flow.fine, 0.33)):
            if settings is None:
                continue
            n, k, flags = settings
            jobs = {
                f"{tolerance:.0e}, fixed {n} x {k}": (
                    target,
                    partial(fixed, flow, n, k, tolerance),
                    partial(fixed, flow, _TAU * n, _TAU * k, tolerance, "tau"),
                )
            }
            if tolerance == 1e-4:
                galerkin, tau = (
                    partial(runs.threshold, {"h": flow.aspect, "resolution.formulation": name})
                    for name in ("galerkin", "tau")
                )
                jobs["1e-04, all automatic"] = (2.5, galerkin, tau)
            ours = [job for _, *pair in jobs.values() for job in pair]
            theirs, *timings = runs.interleaved(
                [partial(peer, "ngsolve", flow, flags), *ours], rounds
            )
            for (name, (goal, *_)), own, by_tau in zip(
                jobs.items(), timings[::2], timings[1::2], strict=True
            ):
                ratio = own.seconds / theirs.seconds
                cells = _cell(flow, own), _cell(flow, theirs), f"{ratio:.2f}"
                runs.row(
                    name,
                    flow.aspect,
                    *cells,
                    runs.verdict(ratio, goal if flow.fine else None),
                    _cell(flow, by_tau),
                )


def figure() -> None:
    """Draw error against time, one run for each point."""
    page = Figure((8, 3.6), layout="constrained")
    ngsolve = [
        "--order 4",
        "--order 5",
        "--order 6 --tol 1e-6",
        "--order 7 --nz 10 --tol 1e-7",
        "--order 9 --nz 11 --tol 3e-8",
    ]
    for ax, flow in zip(page.subplots(1, 2, sharey=True), FLOWS, strict=False):
        n, k, _ = flow.rough
        scales = ((0.85, 1e-3), (1, 1e-4), (1.3, 1e-5), (1.6, 1e-7), (1.9, 1e-8))
        layers = 16 * round(flow.aspect / 1.5 + 2)
        series = {
            "vkflow, galerkin": [fixed(flow, s * n, s * k, tol) for s, tol in scales],
            "vkflow, tau": [
                fixed(flow, _TAU * s * n, _TAU * s * k, tol, "tau") for s, tol in scales
            ],
            "NGSolve": [peer("ngsolve", flow, flags) for flags in ngsolve],
            "pyoomph": [
                peer("pyoomph", flow, f"--nr {8 * s} --nz {2 * round(layers * s / 6)}")
                for s in (2, 3, 4)
            ],
        }
        for name, timings in series.items():
            errors = [abs(t.reynolds / truth(flow) - 1) for t in timings]
            ax.loglog([t.seconds for t in timings], errors, "o-", label=name)
        ax.set(title=f"h = {flow.aspect}, m = {flow.m}", xlabel="seconds on one core")
        ax.grid(alpha=0.3)
    page.axes[0].set_ylabel("relative error of the threshold")
    page.axes[0].legend()
    page.savefig(runs.ROOT / "docs" / "figures" / "error-against-time.png", dpi=130)
