"""A banded matrix of splines against the dense one that it stands for."""

import numpy as np
import pytest

import vkflow
from analysis.dense import dense_spectrum
from vkflow import Case
from vkflow.dynamics.coarse import storage
from vkflow.dynamics.coarse.banded import BandedFactors
from vkflow.dynamics.grids import Grids
from vkflow.dynamics.steady import SteadySystem
from vkflow.fields.discretisation import Discretisation
from vkflow.physics.choice import model_of

FLAT, TALL = {"h": 0.4, "radial": 22, "axial": 14}, {"h": 3, "radial": 12, "axial": 30}
FLOWS = {
    "flat": FLAT | {"Re": 300},
    "tall": TALL | {"Re": 150},
    "flat, mirrored": FLAT | {"Re": 100, "top": -1},
    "tall, with parities": TALL | {"Re": 150, "top": 1},
    "flat, free top": FLAT | {"Re": 200, "lid": "free"},
    "tall, heated": TALL | {"Re": 50, "Ra": 2e4},
    "flat, heated, with parities": FLAT | {"Re": 1, "bottom": 0, "Ra": 1500},
}


@pytest.mark.parametrize("m", [0, 1, 4])
@pytest.mark.parametrize("name", FLOWS)
def test_a_banded_solve_and_its_adjoint_are_the_dense_ones(name, m, monkeypatch):
    case = Case(FLOWS[name], delta=0.2, estimate_error=False)
    model, size = model_of(case), case.resolution
    grid = Discretisation(model.aspect, size.radial, size.axial, unknowns=model.unknowns)
    system = SteadySystem(Grids(grid, grid), model)
    base = system.linearise(system.state(vkflow.steady(case).flow))(m)._base.coarse
    shift = model.rate * (0.5 - 0.2j * m)
    monkeypatch.setattr(storage, "_MANY_ROWS", np.inf)
    dense = base.factors(m, shift)
    monkeypatch.setattr(storage, "_MANY_ROWS", 0)
    banded, space = base.factors(m, shift), grid.mode(m).space
    assert isinstance(banded, BandedFactors) and not isinstance(dense, BandedFactors)
    for adjoint in (False, True):
        smooth = np.random.default_rng(m).standard_normal((2 if m else 1, *space.shape))
        for _ in range(3):
            smooth = dense.of_state(smooth, adjoint)
        ours, theirs = (space.weights * own.of_state(smooth, adjoint) for own in (banded, dense))
        assert np.linalg.norm(ours - theirs) < 5e-3 * np.linalg.norm(theirs)


def test_modes_ranked_on_a_band_are_those_of_the_whole_spectrum():
    case = Case(h=0.4, Re=2000, delta=0.1, radial=30, axial=18, modes=3, estimate_error=False)
    assert storage.storage(model_of(case).unknowns, 29, 18).along == "r"
    found = vkflow.spectrum(case)
    ours = [complex(e.growth_rate, e.frequency) for e in found.eigenvalues]
    assert ours == pytest.approx(dense_spectrum(found, 3)[:6], abs=1e-7)
