"""Every verb with the tau formulation, against `galerkin` or a reference.

The thresholds at delta = 0.02 are the independent ones of `tests/studies/test_threshold.py`.
"""

import numpy as np
import pytest
from commands import run_json

import vkflow

TAU = {"resolution.formulation": "tau"}
SMOOTH_TAU = TAU | {"corner.delta": 0.02}
GRID = {"resolution.radial": 20, "resolution.axial": 32, "stability.estimate_error": False}
# Every wall moves, so that the force has values and slopes on all of them.
FLOW = {"flow.aspect": 1.5, "flow.reynolds": 200, "flow.top": -0.6, "flow.sidewall": 0.2}
CASE = vkflow.Case(FLOW | GRID | {"corner.delta": 0.1})
RUN = {"resolution.azimuthal": 8, "time.end": 1, "time.dt": 0.02, "time.noise": 1e-3}


def distance(first, second):
    return ((first + -1 * second).kinetic_energy() / second.kinetic_energy()) ** 0.5


@pytest.mark.parametrize("profile", ["exponential", "polynomial", "sidewall"])
@pytest.mark.parametrize("dealias", [True, False])
def test_the_steady_flow_is_galerkins(profile, dealias):
    case = CASE.replace({"corner.profile": profile})
    tau = vkflow.steady(case.replace(TAU | {"resolution.dealias": dealias}))
    assert tau.formulation == "tau"
    assert 0 < distance(tau.flow, vkflow.steady(case).flow) < 2e-4


def test_the_spectrum_is_galerkins(engine):
    case = CASE.replace({"stability.modes": [0, 1, 2, 5], "stability.count": 2})
    tau, galerkin = (
        sorted((e.m, e.growth_rate, e.frequency) for e in spectrum.eigenvalues)
        for spectrum in (vkflow.spectrum(c, engine=engine.name) for c in (case.replace(TAU), case))
    )
    np.testing.assert_allclose(tau, galerkin, atol=1e-5)


def test_the_counter_rotating_threshold_is_the_reference_within_its_error_bar():
    found = vkflow.threshold(vkflow.Case({"flow.aspect": 2, "flow.top": -1} | SMOOTH_TAU))
    assert (found.m, found.kind, found.formulation) == (1, "steady", "tau")
    assert abs(found.reynolds - 351.6055) <= found.reynolds_error + 5e-5 < 0.04


@pytest.mark.parametrize(("aspect", "m", "reynolds"), [(2, 0, 2586.903748), (3.5, 3, 2145.727759)])
@pytest.mark.slow
def test_the_rotor_stator_thresholds_are_the_references(aspect, m, reynolds):
    found = vkflow.threshold(vkflow.Case({"flow.aspect": aspect} | SMOOTH_TAU))
    assert found.m == m
    assert abs(found.reynolds - reynolds) <= found.reynolds_error < 1e-4 * reynolds


@pytest.mark.parametrize(("first", "second"), [("tau", "galerkin"), ("galerkin", "tau")])
def test_a_three_dimensional_run_goes_on_alike_in_the_other_formulation(first, second, tmp_path):
    case, path = CASE.replace(RUN | {"resolution.formulation": first}), tmp_path / "first.h5"
    vkflow.simulate(case, output=path)
    unbroken = vkflow.simulate(case.replace({"time.end": 2}))
    changes = {"resolution.formulation": second, "time.start": str(path), "time.noise": 0}
    restarted = vkflow.simulate(case.replace(changes))
    assert distance(restarted.flow, unbroken.flow) < 2e-4
    np.testing.assert_allclose(restarted.mode_energy, unbroken.mode_energy, rtol=2e-4)


def test_a_resumed_run_is_the_unbroken_one(tmp_path):
    case, path = CASE.replace(RUN | TAU | {"time.scheme": "euler-ab2"}), tmp_path / "run.h5"
    vkflow.simulate(case.replace({"time.end": 0.5}), output=path)
    resumed = vkflow.simulate(case, output=path, resume=True)
    assert distance(resumed.flow, vkflow.simulate(case).flow) < 1e-11


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_time_step_is_chosen_on_a_grid_that_includes_the_walls():
    run = vkflow.simulate(CASE.replace(RUN | TAU | {"time.dt": None}))
    assert run.finished
    assert 0 < run.series.cfl.max() < 1


def test_two_ranks_simulate_what_one_does(mpi):
    keys = FLOW | GRID | RUN | TAU | {"corner.delta": 0.1}
    two = run_json("simulate", "counter-rotating", ranks=2, keys=keys)
    one = vkflow.simulate(vkflow.Case(keys))
    np.testing.assert_allclose(two["mode_energy"], one.mode_energy, rtol=1e-10)


def test_two_ranks_find_the_threshold(mpi):
    keys = SMOOTH_TAU | {"stability.modes": [1, 2], "stability.estimate_error": "false"}
    found = run_json("threshold", "counter-rotating", ranks=2, keys=keys)
    assert (found["m"], found["reynolds"]) == (1, pytest.approx(351.6055, rel=1e-3))


def test_sweeps_take_it_as_far_as_the_basic_flow_goes():
    rough = {"modes": 1, "count": 1, "tolerance": 1e-2, "estimate_error": False}
    case = vkflow.Case(TAU | rough, h=2, top=-1, mu=4, Re=400)
    usual = vkflow.threshold(case.replace(formulation="galerkin")).reynolds
    sweep = {"to": 480, "points": 2}
    (event,) = vkflow.branch(case.replace(sweep=sweep)).bifurcations
    curve = vkflow.neutral(case.replace(sweep=sweep | {"parameter": "aspect", "to": 2.02}))
    assert [event.value, curve.points[0].reynolds] == pytest.approx([usual, usual], rel=1e-2)
    for verb, keys in ((vkflow.diagram, {}), (vkflow.branch, {"switch.mode": 1})):
        with pytest.raises(vkflow.InputError, match="cannot continue the three-dimensional"):
            verb(case.replace(keys, sweep=sweep))


def test_modes_beyond_the_radial_resolution_keep_enough_functions():
    case = vkflow.Case(
        h=0.3,
        delta=0.02,
        Re=100,
        resolution={"radial": 6, "formulation": "tau"},
        stability={"count": 1, "estimate_error": False},
    )
    found = vkflow.spectrum(case)
    assert max(e.m for e in found.eigenvalues) >= 10
    assert all(e.growth_rate < 0 for e in found.eigenvalues) and found.warnings
