"""The oscillation at h = 2, Re = 2800.

The paper's settings: `tau`, `euler-ab2`, dt = 0.01, 140 x 70, no dealiasing, and the side wall
smoothed over delta = 0.006, which the paper misprints as 0.06. To save the 300,000 steps of the
transient, that run lasts until t = 330 and starts from a saturated one by `galerkin` at 48 x 24.
The first panel is that coarse run, from rest. The probe is u_theta at r = 0.5, z = 0.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import periodogram

import vkflow
from analysis.validation.figures import new_figure, save
from analysis.validation.rows import Row, below, near

_OTHERS = {
    "Daube, velocity and vorticity": 25.52,
    "Daube, streamfunction and vorticity": 25.84,
    "Speetjens": 26.61,
    "Gelfgat et al., approximate": 26.7,
}


def draw(coarse: vkflow.Simulation, fine: vkflow.Simulation) -> None:
    figure = new_figure(10, 6)
    axes = figure.subplot_mosaic([["transient", "transient"], ["saturated", "power"]])
    for name, run, title in (("transient", coarse, "galerkin"), ("saturated", fine, "tau")):
        axes[name].plot(run.series.time, run.series.probes[:, 0, 1], linewidth=0.8)
        size = f"{run.resolution.axial} x {run.resolution.radial}"
        axes[name].set(title=f"{title}, {size}", xlabel="t", ylabel=r"$u_\theta$")
    time, signal = fine.series.time, fine.series.probes[:, 0, 1]
    cycles, power = periodogram(signal, 1 / (time[1] - time[0]), "blackman", 8 * len(time))
    axes["power"].semilogy(2 * np.pi * cycles, power / power.max(), linewidth=0.8)
    axes["power"].axvline(2 * np.pi / 26.55, color="grey", linestyle=":", label="period 26.55")
    axes["power"].set(xlim=(0, 1.3), ylim=(1e-10, 2), xlabel="angular frequency", ylabel="power")
    axes["power"].legend()
    save(figure, "oscillation")


def run() -> list[Row]:
    case = vkflow.Case.load("hopf")
    quick = case.replace(resolution={"axial": 48, "radial": 24}, time={"end": 3000, "dt": 0.04})
    with TemporaryDirectory() as folder:
        start = Path(folder) / "coarse.h5"
        coarse = vkflow.simulate(quick, output=start)
        fine = vkflow.simulate(
            case.replace(
                resolution={"formulation": "tau", "axial": 140, "radial": 70, "dealias": False},
                time={"end": 330, "dt": 0.01, "scheme": "euler-ab2", "start": str(start)},
            )
        )
    draw(coarse, fine)
    period, time, signal = _period(fine), fine.series.time, fine.series.probes[:, 0, 1]
    earlier, later = (np.ptp(signal[abs(time - t) <= 30]) for t in (200, 300))
    as_printed = _period(vkflow.simulate(quick.replace({"corner.delta": 0.06})))
    return [
        near("Period (the paper)", 26.55, period, 0.005, relative=True, cause="Not known"),
        *(near(f"Period ({who})", value, period, relative=True) for who, value in _OTHERS.items()),
        below("Relative change in amplitude, t = 200 to 300", "", abs(later / earlier - 1), 0.01),
        near("Period of the coarse run", 26.55, _period(coarse), relative=True),
        near("The same with delta = 0.06", 26.55, as_printed, relative=True, cause="The misprint"),
    ]


def _period(run: vkflow.Simulation) -> float:
    return run.probes[0].period or np.nan
