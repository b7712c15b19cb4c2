"""The oscillation at h = 2, Re = 2800.

The paper's settings: `tau`, `euler-ab2`, dt = 0.01, 140 x 70, no dealiasing, and the side wall
smoothed over delta = 0.006, which the paper misprints as 0.06. To save the 300,000 steps of the
transient, that run lasts until t = 330 and starts from a saturated one by `galerkin` at 48 x 24.
The first panel is that coarse run, from rest. The probe is u_theta at r = 0.5, z = 0.

The last rows vary delta in the coarse run, and read the period from the peak of its spectrum. The
width 0.0085, which gives the paper's threshold at h = 3.5, comes close to its period too, so its
wall may have been a little smoother than 0.006. With 0.06 a different oscillation takes over.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import periodogram

import vkflow
from analysis.validation.figures import new_figure, save
from analysis.validation.rows import Row, below, near
from vkflow.arrays import Array

_HIGHEST_FREQUENCY = 1.3
_OTHERS = {
    "Daube, velocity and vorticity": 25.52,
    "Daube, streamfunction and vorticity": 25.84,
    "Speetjens": 26.61,
    "Gelfgat et al., approximate": 26.7,
}


def power_spectrum(run: vkflow.Simulation, since: float) -> tuple[Array, Array]:
    """Return angular frequencies, and the probe's power at each over the largest."""
    time, signal = run.series.time, run.series.probes[:, 0, 1]
    cycles, power = periodogram(signal[time >= since], 1 / (time[1] - time[0]), "blackman", 2**20)
    shown = 2 * np.pi * cycles < _HIGHEST_FREQUENCY
    return 2 * np.pi * cycles[shown], power[shown] / power.max()


def strongest_period(run: vkflow.Simulation) -> float:
    frequencies, power = power_spectrum(run, 2 / 3 * run.time)
    return float(2 * np.pi / frequencies[power.argmax()])


def draw(coarse: vkflow.Simulation, fine: vkflow.Simulation) -> None:
    figure = new_figure(10, 6)
    axes = figure.subplot_mosaic([["transient", "transient"], ["saturated", "power"]])
    for name, run, title in (("transient", coarse, "galerkin"), ("saturated", fine, "tau")):
        axes[name].plot(run.series.time, run.series.probes[:, 0, 1], linewidth=0.8)
        size = f"{run.resolution.axial} x {run.resolution.radial}"
        axes[name].set(title=f"{title}, {size}", xlabel="t", ylabel=r"$u_\theta$")
    axes["power"].semilogy(*power_spectrum(fine, 0), linewidth=0.8)
    axes["power"].axvline(2 * np.pi / 26.55, color="grey", linestyle=":", label="period 26.55")
    axes["power"].set(ylim=(1e-10, 2), xlabel="angular frequency", ylabel="power")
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
    period, time, signal = (
        fine.probes[0].period or np.nan,
        fine.series.time,
        fine.series.probes[:, 0, 1],
    )
    earlier, later = (np.ptp(signal[abs(time - t) <= 30]) for t in (200, 300))
    runs = {0.006: coarse}
    runs |= {d: vkflow.simulate(quick.replace({"corner.delta": d})) for d in (0.0085, 0.06)}
    return [
        near("Period (the paper)", 26.55, period, 0.005, relative=True, cause="Perhaps delta"),
        *(near(f"Period ({who})", value, period, relative=True) for who, value in _OTHERS.items()),
        below("Relative change in amplitude, t = 200 to 300", "", abs(later / earlier - 1), 0.01),
        *(
            near(f"Coarse period, delta = {delta}", 26.55, strongest_period(run), relative=True)
            for delta, run in runs.items()
        ),
    ]
