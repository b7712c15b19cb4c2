"""Whole commands on one core and on two, and a threshold's cost against its Reynolds number."""

from functools import partial

import numpy as np

from analysis.benchmarks import runs

# A verb, any bundled case, and keys.
COMMANDS = (
    "threshold hopf",
    "spectrum helical",
    "threshold h=0.1 max_reynolds=40000",
    "threshold h=2 top=1 sidewall=0.65 tolerance=1e-3 max_reynolds=1e5",
    "secondary helical count=2",
    "diagram counter-rotating Re=300 sweep.to=425",
    "simulate counter-rotating azimuthal=32 axial=96 radial=48 dt=0.005 end=3",
)
# The thresholds of these rotor-stator flows range over a decade.
_ASPECTS = 1, 0.5, 0.25, 0.15, 0.1, 0.08


def on_cores() -> None:
    runs.header("Command", "One core", "Two cores", "Speed-up", "Memory on one")
    for line in COMMANDS:
        arguments = [f"--set={word}" if "=" in word else word for word in line.split()]
        one, two = runs.interleaved([partial(runs.command, arguments, n) for n in (1, 2)])
        cells = f"{one.seconds:.1f} s", f"{two.seconds:.1f} s", f"{one.seconds / two.seconds:.2f}"
        runs.row(f"`{line}`", *cells, f"{one.memory / 1e6:.0f} MB")


def against_reynolds() -> None:
    runs.header("h", "Re_c", "Modes", "Finest N x K", "Time", "Memory")
    measured = []
    for aspect in _ASPECTS:
        found, memory = runs.measured("threshold", {"h": aspect, "max_reynolds": 1e5})
        size = "{radial} x {axial}".format(**found["resolution"])
        cells = f"{found['reynolds']:.0f}", len(found["modes_scanned"]), size
        runs.row(aspect, *cells, f"{found['seconds']:.1f} s", f"{memory / 1e6:.0f} MB")
        measured.append((found["reynolds"], found["seconds"]))
    reynolds, seconds = np.log(measured).T
    print(f"\ntime ~ Re^{np.polyfit(reynolds, seconds, 1)[0]:.2f}")
