"""Other published and independent values.

Each is computed at the default tolerance, with no hint. Where a disk turns against the side wall in
a free-top or heated flow, both codes smooth the corner with `corner.delta = 0.02`.

The tests also hold exact properties of a magnetic field. A flow in a ferromagnet has the spectrum
of its reverse in a conductor, no axisymmetric field grows, a small Pm gives the inductionless flow,
and the energy balances. The field is continuous across the walls, and a potential outside them.
"""

import numpy as np

import vkflow
from analysis.validation.rows import INDEPENDENT, Row, against
from vkflow import Case
from vkflow.arrays import Array

_PAPER, _GELFGAT = "Boronski and Tuckerman (2007)", "Gelfgat and others, quoted there"
_RESTING, _SMOOTH = Case(h=1, bottom=0, Pr=1), Case(h=2, delta=0.02)
_MODEL, _COUNTER = Case.load("dynamo"), Case(h=2, top=-1, Re=300, modes=1)
_OF_MODEL = f"{INDEPENDENT}; the flow of Marie, Normand and Daviaud (2006)"
# The case, and the reference with its uncertainty and source.
_THRESHOLDS: dict[str, tuple[Case, float, float | None, str]] = {
    "h = 2: Re, published as approximate": (Case(h=2), 2600, None, _PAPER),
    "h = 3.5: Re": (Case(h=3.5), 2131, 0.5, _GELFGAT),
    "h = 3.5, side wall smoothed over 0.006: Re": (Case.load("helical"), 2116, None, _PAPER),
    "Free top, h = 2: Re": (_SMOOTH.replace(lid="free"), 1929.16, 0.005, INDEPENDENT),
    "Convection, h = 1: Ra": (_RESTING, 2260.080, 5e-4, INDEPENDENT),
    "The same, conducting side wall": (
        _RESTING.replace(heat={"sidewall": "conducting"}),
        2544.400,
        5e-4,
        INDEPENDENT,
    ),
    "Convection, h = 0.5: Ra": (_RESTING.replace(h=0.5), 1828.382, 5e-4, INDEPENDENT),
    "`rotating-convection`: Ra": (Case.load("rotating-convection"), 7669.619, 5e-4, INDEPENDENT),
    "h = 1, top = -1, Ra = 3000, Pr = 2, conducting: Re": (
        _SMOOTH.replace(h=1, top=-1, Ra=3000, Pr=2, heat={"sidewall": "conducting"}),
        280.3582,
        5e-5,
        INDEPENDENT,
    ),
    "Convection, h = 1, Ha = 10: Ra": (_RESTING.replace(Ha=10), 4159.129, 5e-4, INDEPENDENT),
    "h = 2, Ha = 5: Re": (Case(h=2, Ha=5), 2920.6, 0.2, INDEPENDENT),
    "Analytic dynamo in a vacuum: Rm": (_MODEL, 63.322, 1e-3, _OF_MODEL),
    "The same in a ferromagnet": (_MODEL.replace(outside="ferromagnet"), 40.983, 5e-4, _OF_MODEL),
    "h = 2, top = -1, Re = 300, in a vacuum: Rm": (
        _COUNTER.replace(outside="vacuum"),
        1242.6,
        0.3,
        INDEPENDENT,
    ),
    "The same flow in a ferromagnet": (
        _COUNTER.replace(outside="ferromagnet"),
        729.5,
        0.2,
        INDEPENDENT,
    ),
}
_NEK5000 = 0.42, 0.775, 0.955, 1.117


def _arcsine(r: Array, z: Array) -> tuple[Array, Array, Array]:
    u_r = -np.pi / 2 * r * (1 - r) ** 2 * (1 + 2 * r) * np.cos(np.pi * z)
    u_z = (1 - r) * (1 + r - 5 * r**2) * np.sin(np.pi * z)
    return u_r, 8 / np.pi * r * (1 - r) * np.arcsin(z), u_z


def run() -> list[Row]:
    rows = []
    for name, (case, reference, uncertainty, source) in _THRESHOLDS.items():
        found = vkflow.threshold(case)
        rows.append(against(name, reference, uncertainty, found.value, found.value_error, source))

    cell = Case(h=1 / 1.47, bottom=0, Pr=1, Ra=24000, modes=3)
    waves = vkflow.threshold(cell, start=vkflow.secondary(cell.replace(switch={"mode": 0})))
    source = f"{INDEPENDENT}; the flow of Boronska and Tuckerman (2006)"
    name = "Waves on the roll at h = 1/1.47, Pr = 1: Ra"
    rows.append(against(name, 24734.62, 0.005, waves.value, waves.value_error, source))

    keys = Case(h=2, outside="ferromagnet", Rm=80, modes=1, count=1)
    (mode,) = vkflow.spectrum(keys, velocity=_arcsine).eigenvalues
    source = f"{INDEPENDENT}; test 14 of SFEMaNS, whose coarse mesh gives 0.00471"
    name = "Dynamo with an arcsine swirl, Rm = 80: growth rate"
    rows.append(against(name, 0.00478, 1e-5, mode.growth_rate, mode.error, source))

    cycle = vkflow.secondary(Case(h=2, Re=2800, modes=0, count=1))
    for reference, source in ((26.7, _GELFGAT), (26.55, f"{_PAPER}, with a smoothed corner")):
        name = "h = 2, Re = 2800: period"
        rows.append(against(name, reference, None, cycle.period, cycle.period_error, source))

    steady = vkflow.steady(Case.load("breakdown").replace(Re=1854))
    zeros = zip(
        steady.axis_stagnation[::-1], (steady.axis_stagnation_error or ())[::-1], strict=True
    )
    for number, (theirs, (z, error)) in enumerate(zip(_NEK5000, zeros, strict=True), 1):
        name = f"`breakdown` at Re = 1854: depth of stagnation point {number}"
        rows.append(against(name, theirs, 0.005, 1 - z, error, "Nek5000's `vortex` example"))
    return rows
