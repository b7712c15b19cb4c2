"""Standing waves, modulated waves and three-dimensional cycles.

No independent values of these flows are known. Each is held against a simulation, and against its
normal form. The quick tests take the m = 3 waves on a roll, on a coarse grid.
"""

import numpy as np
import pytest
from commands import run_json

import vkflow
from analysis.benchmarks import repeating
from vkflow import Case
from vkflow.plot import kinds, page

ROLL = Case(h=1 / 1.47, bottom=0, Pr=1, Ra=24000, modes=3, count=2)
COARSE = {"radial": 14, "axial": 14, "azimuthal": 20, "estimate_error": False}


def simulation(flow, laps=1.0, start=None, dt=None):
    size = flow.resolution
    grid = {"radial": size.radial, "axial": size.axial, "azimuthal": size.azimuthal}
    time = {
        "end": laps * flow.period,
        "dt": dt,
        "scheme": "sbdf3",
        "start": "rest",
        "start_bifurcation": None,
    }
    case = flow.case.replace(resolution=grid | {"sector": flow.m}, time=time, tolerance=1e-3)
    return vkflow.simulate(case, start=flow.flow if start is None else start)


def simulated(*arguments, **keys):
    return simulation(*arguments, **keys).flow


def turned(field, angle):
    potentials = tuple(p * np.exp(-1j * m * angle) if m else p for m, p in field.items())
    return vkflow.Field(field.aspect, field.modes, potentials, field.corrections, field.scalars)


def miss_after_a_period(flow):
    """Return how far a simulation ends from the turned start, over the flow's unsteady part."""
    unwound = [turned(flow.at_phase(s).flow, -s * flow.shift) for s in np.arange(8) / 8]
    mean = sum(unwound[1:], unwound[0]) / 8
    unsteady = np.mean([(own - mean).kinetic_energy() for own in unwound])
    return np.sqrt((simulated(flow) - turned(flow.flow, flow.shift)).kinetic_energy() / unsteady)


def simulated_multiplier(flow):
    """A perturbation also moves the two phases. So it is fitted by those, and by the turned
    mode. It is far below the error of the steps, so both runs must take the same ones."""
    leader = max(flow.multipliers, key=lambda mu: mu.modulus)
    assert leader.angle == 0
    size = 1e-4 * flow.parent_energy**0.5
    dt = flow.period / simulation(flow).steps
    after = simulated(flow, start=flow.flow + size * leader.mode, dt=dt) - simulated(flow, dt=dt)
    parts = [
        turned(leader.mode, flow.shift),
        flow.at_phase(1.0001).flow - flow.at_phase(0.9999).flow,
        turned(flow.flow, flow.shift + 1e-4) - turned(flow.flow, flow.shift - 1e-4),
    ]
    products = np.real([[a.inner(b) for b in (*parts, after)] for a in parts])
    return np.linalg.solve(products[:, :3], products[:, 3])[0] / size, leader.modulus


@pytest.fixture(scope="module")
def form():
    roll = vkflow.secondary(ROLL.replace(COARSE, switch={"mode": 0}))
    onset = vkflow.threshold(ROLL.replace(COARSE), start=roll)
    return vkflow.landau(ROLL.replace(COARSE, Ra=1.006 * onset.value), start=roll)


@pytest.fixture(scope="module")
def standing(form):
    return vkflow.secondary(form.case.replace(wave="standing"), start=form)


def test_the_normal_form_selects_the_rotating_wave(form):
    """Boronska and Tuckerman, J. Fluid Mech. 559 (2006), found that too."""
    assert form.selected == "rotating" and 0 < form.landau.real < form.coupling.real
    assert [(p.kind, p.stable) for p in form.predicted] == [
        ("rotating_wave", True),
        ("standing_wave", False),
    ]


def test_both_waves_start_from_the_roll_as_their_normal_form_says(form, standing):
    rotating = vkflow.secondary(form.case, start=form)
    for flow, expected in zip((rotating, standing), form.predicted, strict=True):
        assert (flow.kind, flow.m, not flow.unstable) == (expected.kind, 3, expected.stable)
        assert flow.parent_energy == pytest.approx(expected.energy, rel=0.02)
        assert flow.perturbation_energy > 100 * flow.parent_energy
        changes = 2 * np.pi / np.array([flow.period, expected.period]) - form.frequency
        assert changes[0] == pytest.approx(changes[1], rel=0.03)


def test_a_standing_wave_has_the_multipliers_of_its_normal_form(form, standing):
    growth = form.eigenvalue_slope.real * (form.case.heat.rayleigh - form.value)
    g, h = form.landau.real, form.coupling.real
    exponents = [np.log(mu.modulus) / standing.period for mu in standing.multipliers[:2]]
    assert exponents == pytest.approx([2 * growth * (h - g) / (h + g), -2 * growth], rel=0.03)


def test_a_simulation_returns_to_a_standing_wave_and_leaves_it_at_its_multiplier(standing):
    assert standing.shift == 0 and miss_after_a_period(standing) < 1e-3
    measured, expected = simulated_multiplier(standing)
    assert np.log(measured) == pytest.approx(np.log(expected), rel=0.02)


def test_a_simulation_of_a_standing_wave_is_recognised(standing):
    case = standing.case.replace(wave="rotating", count=1)
    found = vkflow.secondary(case, start=standing.at_phase(0.3).flow)
    assert (found.kind, found.period) == ("standing_wave", pytest.approx(standing.period, rel=1e-5))


def test_a_standing_wave_is_stored_filmed_and_drawn(standing, tmp_path):
    vkflow.save(standing, tmp_path / "wave.h5")
    stored = vkflow.load(tmp_path / "wave.h5")
    half = stored.at_phase(0.5).velocity(0.5, 0.2, 0.1)
    assert half == pytest.approx(standing.velocity(0.5, 0.2 + np.pi / 3, 0.1), abs=1e-3)
    assert vkflow.results.views.series(stored)[0] == 32
    assert {"space-time", "phase-portrait", "multipliers"} <= set(kinds(stored))
    for kind in ("space-time", "phase-portrait"):
        assert page.figure(stored, kind).axes[0].has_data()


@pytest.mark.slow
def test_a_branch_of_standing_waves_resumes_and_is_drawn_from_zero(form, tmp_path):
    class Killed(Exception):
        pass

    def kill(*_):
        raise Killed

    keys = {"wave": "standing", "start": "a file", "start_bifurcation": 0}
    case = form.case.replace(keys, sweep={"to": 1.001 * form.value, "points": 2})
    with pytest.raises(Killed):
        vkflow.branch(case, start=form, output=tmp_path / "b.h5", progress=kill)
    branch = vkflow.branch(case, output=tmp_path / "b.h5", resume=True)
    assert branch.finished and branch.kind == "standing_wave" and len(branch.points) > 2
    slope = form.predicted[1].energy / (form.case.heat.rayleigh - form.value)
    assert branch.points[-1].parent_energy == pytest.approx(slope * 0.001 * form.value, rel=0.03)
    assert page.figure(branch, "branch").axes[0].lines[0].get_ydata()[0] == 0


@pytest.mark.slow
def test_a_standing_wave_is_the_same_on_two_ranks(mpi, standing, tmp_path):
    vkflow.save(standing, tmp_path / "wave.h5")
    keys = {"Ra": standing.case.heat.rayleigh + 20, "modes": "auto", "count": 1}
    one, two = (run_json("secondary", tmp_path / "wave.h5", keys=keys, ranks=n) for n in (1, 2))
    assert two["period"] == pytest.approx(one["period"], rel=1e-7)
    assert [mu["modulus"] for mu in two["multipliers"]] == pytest.approx(
        [mu["modulus"] for mu in one["multipliers"]], rel=1e-3
    )


def test_a_standing_wave_needs_waves_that_travel_both_ways():
    case = Case(h=1, top=-0.9, Re=400, delta=0.1, modes=2, wave="standing", tolerance=1e-2)
    with pytest.raises(vkflow.InputError, match="travel both ways"):
        vkflow.secondary(case)
    with pytest.raises(vkflow.InputError, match=r"switch\.wave needs a bifurcation"):
        vkflow.branch(case.replace(sweep={"to": 500}))


def test_a_flow_that_would_not_fit_in_memory_is_refused(form, monkeypatch):
    monkeypatch.setenv("VKFLOW_MEMORY_GB", "0.1")
    with pytest.raises(vkflow.InputError, match="GB of memory"):
        vkflow.secondary(
            form.case.replace(wave="standing", azimuthal=50, radial=30, axial=30), start=form
        )


def test_the_one_to_two_point_of_counter_rotation_predicts_heteroclinic_cycles():
    """Nore, Tuckerman, Daube and Xin, J. Fluid Mech. 477 (2003), met this sequence as Re rose."""
    sweep = {"parameter": "aspect", "to": 1.7}
    point = vkflow.interaction(
        Case(h=1.6, top=-1, delta=0.02, modes=[1, 2], tolerance=1e-3, sweep=sweep)
    )
    assert point.aspect == pytest.approx(1.6424, abs=1e-4) and point.modes == (1, 2)
    assert point.resonant[0].real > 0 > point.resonant[1].real
    met = (
        p.state
        for reynolds in np.linspace(330, 380, 400)
        for p in point.predict(1.7, reynolds)
        if p.stable
    )
    assert list(dict.fromkeys(met)) == ["basic", "mixed", "travelling", "heteroclinic", "second"]
    assert "heteroclinic cycle" in str(point)


@pytest.mark.slow
@pytest.mark.parametrize("born", [repeating.modulated_cycle, repeating.modulated_wave])
def test_a_simulation_returns_to_a_modulated_wave_and_has_its_multiplier(born):
    case, birth = born()
    found = vkflow.secondary(case, start=birth)
    assert found.kind == "modulated_wave" and miss_after_a_period(found) < 1e-3
    measured, expected = simulated_multiplier(found)
    assert np.log(measured) == pytest.approx(np.log(expected), rel=0.02)


@pytest.mark.slow
def test_the_standing_wave_of_convection_has_an_honest_period():
    roll = vkflow.secondary(ROLL.replace(switch={"mode": 0}))
    case = ROLL.replace(Ra=25500, wave="standing", switch={"mode": 3}, tolerance=1e-3)
    found = vkflow.secondary(case, start=roll)
    finer = vkflow.secondary(
        case.replace(wave="rotating", switch={"mode": None}, tolerance=1e-5), start=found
    )
    assert abs(found.period - finer.period) < found.period_error
    assert miss_after_a_period(found) < 1e-3
