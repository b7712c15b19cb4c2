"""Whole commands beside the last release, and a three-dimensional steady state on two ranks."""

from functools import partial
from statistics import median

from analysis.benchmarks import runs

# Each job with its target, and the most rounds that its length allows.
JOBS = [
    ("threshold hopf", 1.0, 5),
    ("threshold breakdown --set h=0.1 --set stability.max_reynolds=40000", 0.4, 1),
    ("spectrum helical", 0.4, 3),
    ("secondary breakdown --set h=3.5 --set Re=2200", 0.4, 1),
]
# The release needs a case, and `breakdown` has another corner than the default.
_DEFAULT_CORNER = " --set corner.profile=exponential --set corner.delta=0.02"
PATTERN = "secondary counter-rotating --set Re=400 --set resolution.azimuthal=26"
_IDLE = "steady counter-rotating --set Re=1 --set corner.delta=0.3"
# Aspect ratios and speeds of the top whose thresholds range over two decades.
_FLOWS = [(2, -1), (2, -0.5), (2, 0), (0.5, 0), (0.25, 0)]


def against_release(rounds: int) -> None:
    runs.header("Command", "Now", "Release", "Ratio", "Target")
    for job, target, most in JOBS:
        line = job + _DEFAULT_CORNER * ("breakdown" in job)
        both = [partial(runs.command, line), partial(runs.command, line, release=True)]
        ours, theirs = (t.seconds for t in runs.interleaved(both, min(rounds, most)))
        cells = f"{ours:.3g} s", f"{theirs:.3g} s", f"{ours / theirs:.2f}"
        runs.row(f"`{job.replace(' breakdown', '')}`", *cells, runs.verdict(ours / theirs, target))


def on_ranks(rounds: int) -> None:
    table = [[runs.command(PATTERN, ranks) for ranks in (1, 2)] for _ in range(min(rounds, 3))]
    one, two = (median(t.seconds for t in own) for own in zip(*table, strict=True))
    whole, each = (t.memory - runs.command(_IDLE, i).memory for i, t in enumerate(table[0], 1))
    runs.header("A pattern with 12 harmonics", "1 rank", "2 ranks", "Ratio", "Target")
    verdict = runs.verdict(one / two, 1.5, at_least=True)
    runs.row("Time, and speed-up", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}", verdict)
    cells = f"{whole / 1e6:.0f} MB", f"{each / 1e6:.0f} MB", f"{each / whole:.2f}"
    runs.row("A rank's memory, less an idle one's", *cells, runs.verdict(each / whole, 0.65))


def against_reynolds() -> None:
    runs.header("h", "`top`", "Re_c", "Modes", "Finest N x K", "Time")
    for aspect, top in _FLOWS:
        found = runs.vkflow("threshold", {"h": aspect, "top": top, "stability.max_reynolds": 1e5})
        size = "{radial} x {axial}".format(**found["resolution"])
        cells = f"{found['reynolds']:.0f}", len(found["modes_scanned"]), size
        runs.row(aspect, top, *cells, f"{found['seconds']:.1f} s")
