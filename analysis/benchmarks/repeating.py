"""Flows that repeat, with their stability, and a simulation that settles on one of them."""

import os
import time
from collections.abc import Callable

import vkflow
from analysis.benchmarks import runs
from vkflow import Case, Secondary

_KEYS = {"tolerance": 1e-3, "count": 2}
_PERIODS_AT_ONCE, _SETTLED = 20, 0.01


def standing_wave() -> tuple[Case, vkflow.Result]:
    case = Case(_KEYS, h=1 / 1.47, bottom=0, Pr=1, Ra=24000, modes=3)
    roll = vkflow.secondary(case.replace(switch={"mode": 0}))
    return case.replace(Ra=25500, wave="standing", switch={"mode": 3}), roll


def modulated_cycle() -> tuple[Case, vkflow.Result]:
    case = Case(_KEYS, h=2.5, delta=0.02, Re=3240, modes=[0, 5])
    cycle = vkflow.secondary(case.replace(switch={"mode": 0}))
    branch = vkflow.branch(case.replace(sweep={"to": 3285, "points": 2}), start=cycle)
    return case.replace(Re=3290, modes="auto", start="a file", start_bifurcation=0), branch


def modulated_wave() -> tuple[Case, vkflow.Result]:
    """It exists over only 0.2 in Re, and a change of grid moves it by a quarter of that. So this is
    taken just below its birth, on one grid."""
    grid = {"radial": 14, "axial": 30, "azimuthal": 14, "estimate_error": False}
    case = Case(_KEYS | grid, h=2, top=-1, delta=0.02, Re=400)
    pattern = vkflow.branch(case.replace(sweep={"to": 418}), start=vkflow.secondary(case))
    born = case.replace(start="a file", start_bifurcation=0)
    wave = vkflow.branch(born.replace(sweep={"to": 432}), start=pattern)
    first = vkflow.branch(
        born.replace(sweep={"to": wave.bifurcations[0].value - 0.003, "points": 2}), start=wave
    )
    return case.replace(Re=first.points[-1].value), first


# Each gives the case and the result that holds the flow's birth, or the flow.
FLOWS: dict[str, Callable[[], tuple[Case, vkflow.Result]]] = {
    "The standing wave on a roll": standing_wave,
    "The m = 5 waves on the cycle at h = 2.5": modulated_cycle,
    "The modulated wave of counter-rotation": modulated_wave,
}


def _wave_energy(flow: vkflow.Field) -> float:
    return sum(flow.mode_energy()[1:])


def settling(found: Secondary, birth: vkflow.Result) -> float:
    """Return the seconds in which the waves of a simulation from the birth stop growing. It
    has the birth's grid, which gives the period to the tolerance."""
    size, start = birth.resolution, time.perf_counter()
    grid = {"radial": size.radial, "axial": size.axial, "azimuthal": found.resolution.azimuthal}
    leg = {"end": _PERIODS_AT_ONCE * (found.period or 0), "scheme": "sbdf3"}
    case = found.case.replace(resolution=grid | {"sector": found.m}, time=leg)
    seed = {"perturb_mode": found.m, "perturb_energy": 0.01 * _wave_energy(found.flow)}
    flow = vkflow.simulate(case.replace(time=seed), start=birth).flow
    case, before = case.replace(start="rest", start_bifurcation=None), 0.0
    while (energy := _wave_energy(flow)) > (1 + _SETTLED) * before:
        flow, before = vkflow.simulate(case, start=flow).flow, energy
    return time.perf_counter() - start


def table() -> None:
    os.environ["VKFLOW_CORES"] = "1"
    runs.header("`secondary`", "Period", "Time", "A simulation settles in")
    for name, born in FLOWS.items():
        case, birth = born()
        found = vkflow.secondary(case, start=birth)
        settles = "It is unstable" if found.unstable else f"{settling(found, birth):.0f} s"
        runs.row(name, f"{found.period:.5g}", f"{found.seconds:.0f} s", settles)
