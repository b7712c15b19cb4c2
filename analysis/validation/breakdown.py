"""Vortex breakdown at h = 2, Re = 1850.

The steady flow by `tau` at 96 x 48, with the side wall smoothed over delta = 0.006. The paper finds
a large bubble near z = 1/2 and a much smaller one near z = 0, and prints no other number. So the
zeros of u_z on the axis are held to those of Nek5000's `vortex` example, which is at Re = 1854 and
has nearly this corner. They are measured from the resting disk.
"""

import numpy as np

import vkflow
from analysis.validation.figures import new_figure, save
from analysis.validation.rows import Row, equal, near
from vkflow.spectral import axial, radial

_NEK5000 = (0.420, 0.775, 0.955, 1.117)


def draw(flow: vkflow.Field) -> None:
    r, z = np.linspace(0, 1, 201), np.linspace(-1, 1, 401)
    _, k, n = flow.potentials[0].shape
    sigma, eta = -r * (axial.table(k, z) @ flow.potentials[0] @ radial.tables(0, n, r).slope.T)
    figure = new_figure(9.5, 5.6)
    left, middle, right = figure.subplots(1, 3, sharey=True)
    for extreme, colour in ((eta.min(), "C0"), (eta.max(), "C3")):
        levels = np.sort(extreme * np.linspace(0.1, 0.97, 10 if colour == "C0" else 4) ** 3)
        left.contour(r, z, eta, levels, colors=colour, linewidths=0.8, linestyles="solid")
    middle.contour(r, z, sigma, np.linspace(0.08, 0.95, 16) ** 2, colors="C0", linewidths=0.8)
    left.set(title=r"$\eta = -r\,\partial_r \phi$", xlabel="r", ylabel="z", aspect=1)
    middle.set(title=r"$\sigma = -r\,\partial_r \psi$", xlabel="r", aspect=1)
    right.plot(flow.velocity(0, 0, z)[2], z)
    right.axvline(0, color="grey", linewidth=0.6)
    right.set(title="On the axis", xlabel="$u_z$", box_aspect=2)
    save(figure, "breakdown")


def run() -> list[Row]:
    grid = {"formulation": "tau", "axial": 96, "radial": 48}
    case = vkflow.Case.load("breakdown").replace(
        resolution=grid, stability={"estimate_error": False}
    )
    steady = vkflow.steady(case)
    draw(steady.flow)
    zeros = steady.axis_stagnation
    rows = [equal("Bubbles", 2, len(zeros) // 2)]
    if len(zeros) == len(_NEK5000):
        small, large = np.reshape(zeros, (2, 2))
        rows += [
            near(
                "Middle of the large bubble, z", 0.5, large.mean(), cause="Published as approximate"
            ),
            near("Middle of the small bubble, z", 0, small.mean()),
        ]
    depths = 1 - np.array(
        vkflow.steady(case.replace({"flow.reynolds": 1854})).axis_stagnation[::-1]
    )
    rows.append(equal("Zeros of u_z at Re = 1854 (Nek5000)", len(_NEK5000), len(depths)))
    pairs = enumerate(zip(_NEK5000, depths, strict=False), 1)
    return rows + [near(f"Zero {i} (Nek5000)", theirs, ours, 0.005) for i, (theirs, ours) in pairs]
