"""The decay of the spectral coefficients.

The disks turn in opposite directions at Re = 750 and h = 2, the swirl starts linear in z, and `tau`
takes 100 steps of `euler-ab2` with dt = 0.01 at 64 x 32, without dealiasing. The paper does not say
which profile it used. This is its 1 - r^6. The floor is the median size of the coefficients in the
upper quarter of both degrees. A limit is ten times the published order.

The paper's floor of 1e-12 holds for phi. That of psi is higher, and the Stokes equations do not
lower it to the paper's 1e-22, because the exact flow is itself singular in the corner: the last row
computes the same coefficients with `galerkin` at twice the resolution.
"""

import numpy as np

from analysis.validation.figures import new_figure, save
from analysis.validation.rows import Row, below
from analysis.validation.stokes import ASPECT, PAPERS_WALLS, Step, evolved
from vkflow.arrays import Array
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.schemes import Integrator
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.tau.formulation import Tau
from vkflow.physics.swirl.model import Swirl

_N, _K, _REYNOLDS, _DT, _STEPS = 32, 64, 750.0, 0.01, 100


def navier_stokes(formulation: str, refinement: int) -> Array:
    """Return the sizes of the coefficients below 64 x 32. Both potentials are odd in z."""
    discretisation = Discretisation(ASPECT, refinement * _N, refinement * _K, formulation, False)
    equation = Equations.of_modes(Swirl(ASPECT, _REYNOLDS, PAPERS_WALLS), discretisation)
    swirl_alone = [np.zeros((1, *discretisation.mode(0).space.shape))]
    integrator = Integrator(equation, "euler-ab2", _DT, [swirl_alone])
    for _ in range(_STEPS):
        integrator.step()
    return abs(equation.potentials(integrator.states)[0][:, 1:_K:2, :_N])


def stokes() -> Array:
    tau = Tau(ASPECT, _N, _K)
    step, potentials = Step(tau, 0, _DT / _REYNOLDS, PAPERS_WALLS), tau.swirl(PAPERS_WALLS)
    for _ in range(_STEPS):
        potentials = step(evolved(0, potentials))
    return potentials


def floor(sizes: Array) -> float:
    k, n = sizes.shape
    return float(np.median(sizes[-k // 4 :, -n // 4 :]))


def run() -> list[Row]:
    (psi, phi), (converged, _) = navier_stokes("tau", 1), navier_stokes("galerkin", 2)
    linear = abs(stokes()[0, 1::2, :_N])
    figure = new_figure(10, 3.6)
    titles = (r"$\psi$", r"$\phi$", r"$\psi$, Stokes equations")
    for axes, title, sizes in zip(figure.subplots(1, 3), titles, (psi, phi, linear), strict=True):
        decades = np.log10(sizes.clip(1e-16))
        image = axes.pcolormesh(range(0, 2 * _N, 2), range(1, _K, 2), decades, vmin=-16, vmax=0)
        axes.set(title=title, xlabel="radial degree n", ylabel="axial degree k")
    figure.colorbar(image, ax=figure.axes, label=r"$\log_{10}$ |coefficient|")
    save(figure, "coefficients")
    excess = floor(psi) / floor(converged)
    return [
        below("Floor of phi", "1e-12", floor(phi), 1e-11),
        below("Floor of psi", "1e-12", floor(psi), None, "The corner"),
        below("Floor of psi, Stokes equations", "1e-22", floor(linear), None, "The corner"),
        below("Floor of psi, over that of the converged flow", "", excess, 10),
    ]
