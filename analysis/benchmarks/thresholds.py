"""Thresholds side by side with NGSolve, and error against time with pyoomph too."""

from functools import cache, partial
from typing import NamedTuple

from matplotlib.figure import Figure

from analysis.benchmarks import runs
from analysis.benchmarks.runs import Timing


class Flow(NamedTuple):
    """`rough` has NGSolve's flags for an error of 1e-4. `fine` has our N and K and its flags for
    1e-7. Each is the quickest setting found that reaches that error."""

    aspect: float
    m: int
    start: int
    rough: str
    fine: tuple[int, int, str] | None = None


_FLAT = "--shift -2.42 --coarse 5 12 3 --order 6 --nr 12 --nz 6 --stretch 2.5 --tol 3e-6"
FLOWS = [
    Flow(2, 0, 2500, "--nr 6", (36, 66, "--order 8 --nr 5 --nz 10 --layers 1 --tol 3e-8")),
    Flow(3.5, 3, 2000, "--nr 5", (32, 72, "--order 8 --nr 5 --nz 11 --layers 1 --tol 3e-8")),
    Flow(0.1, 19, 22000, _FLAT),
]


def _keys(flow: Flow) -> dict[str, object]:
    return {"h": flow.aspect, "max_reynolds": 40000}


@cache
def truth(flow: Flow) -> float:
    told = {"Re": flow.start, "modes": flow.m, "tolerance": 5e-9 if flow.fine else 1e-6}
    return runs.threshold(_keys(flow) | told).reynolds


def fixed(flow: Flow, radial: float, axial: float, tolerance: float) -> Timing:
    grid = {"radial": round(radial), "axial": 2 * round(axial / 2), "estimate_error": False}
    told = {"Re": flow.start, "modes": flow.m, "tolerance": tolerance}
    return runs.threshold(_keys(flow) | grid | told)


def peer(name: str, flow: Flow, flags: str) -> Timing:
    return runs.peer(name, f"--aspect {flow.aspect} --m {flow.m} --re {flow.start} {flags}")


def _row(job: str, flow: Flow, ours: Timing, theirs: Timing) -> None:
    cells = [f"{t.seconds:.2f} s, {abs(t.reynolds / truth(flow) - 1):.0e}" for t in (ours, theirs)]
    runs.row(job, flow.aspect, *cells, f"{ours.seconds / theirs.seconds:.2f}")


def table() -> None:
    runs.header("Job", "h", "vkflow: time, error", "NGSolve", "Ratio")
    for flow in FLOWS:
        modes = " ".join(map(str, runs.measured("threshold", _keys(flow))[0]["modes_scanned"]))
        ours, told, checked = runs.interleaved(
            [
                partial(runs.threshold, _keys(flow)),
                partial(peer, "ngsolve", flow, flow.rough),
                partial(peer, "ngsolve", flow, f"{flow.rough} --check {modes}"),
            ]
        )
        _row("Only the peer is told m", flow, ours, told)
        _row("Both check every mode", flow, ours, checked)
        if flow.fine:
            n, k, flags = flow.fine
            both = [partial(fixed, flow, n, k, 1e-7), partial(peer, "ngsolve", flow, flags)]
            _row("Seven digits, both told m", flow, *runs.interleaved(both))


def figure() -> None:
    """Draw error against time, one run for each point."""
    page = Figure((8, 3.6), layout="constrained")
    ngsolve = [
        "--order 4",
        "--order 5",
        "--order 6 --layers 1 --tol 1e-6",
        "--order 7 --nr 5 --nz 10 --layers 1 --tol 1e-7",
        "--order 8 --nr 5 --nz 11 --layers 1 --tol 3e-8",
    ]
    for ax, flow in zip(page.subplots(1, 2, sharey=True), FLOWS, strict=False):
        assert flow.fine is not None
        n, k, _ = flow.fine
        scales = ((0.45, 1e-3), (0.55, 1e-4), (0.7, 1e-5), (1, 1e-7), (1.2, 1e-8))
        layers = 16 * round(flow.aspect / 1.5 + 2)
        series = {
            "vkflow": [fixed(flow, s * n, s * k, tol) for s, tol in scales],
            "NGSolve": [peer("ngsolve", flow, flags) for flags in ngsolve],
            "pyoomph": [
                peer("pyoomph", flow, f"--nr {8 * s} --nz {2 * round(layers * s / 6)}")
                for s in (3, 4, 5)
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
