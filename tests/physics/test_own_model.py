"""Equations that vkflow has never seen get its verbs. Each expected value is exact, or is that of
the same flow in vkflow's own equations."""

import inspect
from dataclasses import dataclass, make_dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from commands import run
from scipy.special import jn_zeros

import vkflow
from vkflow import Case
from vkflow.fields.lifts.walls import Walls
from vkflow.physics.language import (
    E_Z,
    Convection,
    Parameter,
    Scalar,
    ScalarWalls,
    Swirl,
    cross,
    curl,
)
from vkflow.physics.swirl.model import VELOCITY
from vkflow.physics.terms import Linear


@dataclass(frozen=True)
class Dragged(Swirl):
    """du/dt = u x omega - grad P + Lap u / Re - drag u"""

    drag: float = 0.0
    parameters: ClassVar = {**Swirl.parameters, "drag": Parameter("drag")}

    @property
    def equations(self):
        u = self.velocity
        return {u: cross(u, curl(u)) - self.drag * u}


@dataclass(frozen=True)
class SolidBody(Dragged):
    """The same in the frame of a cylinder that turns as a whole, so that no wall moves."""

    rate = 1.0

    @property
    def equations(self):
        u = self.velocity
        return {u: super().equations[u] - 2 * cross(E_Z, u)}

    def coarse_resolution(self):
        return 10, 14

    first_resolution = coarse_resolution


def dragged(drag):
    return lambda case: Dragged.from_case(case, drag=drag)


def solid_body(drag):
    return lambda case: replace(SolidBody.from_case(case, drag=drag), walls=Walls(bottom=0.0))


COUNTER = Case(h=2, s=-1, Re=420, stability={"modes": [1], "count": 1})
SEARCH = {"stability.parameter": "model.drag", "sweep.parameter": "model.drag", "sweep.to": 0}


def test_the_manual_shows_this_model():
    assert inspect.getsource(Dragged) in (Path(__file__).parents[2] / "docs/code.md").read_text()


def test_a_drag_adds_to_the_exact_viscous_decay():
    case = Case(h=2, Re=0.01, stability={"modes": 0, "count": 1, "tolerance": 1e-6})
    (leader,) = vkflow.spectrum(case, model=dragged(300.0)).eigenvalues
    viscous = (jn_zeros(1, 1)[0] ** 2 + (np.pi / 2) ** 2) / 0.01
    assert leader.growth_rate == pytest.approx(-viscous - 300, rel=1e-6)


def test_a_drag_shifts_the_decay_rates_of_solid_body_rotation():
    case = Case(h=1.5, Re=100, stability={"modes": [0, 1, 2], "count": 2, "tolerance": 1e-6})
    plain = vkflow.spectrum(case.replace(flow={"top": 1, "sidewall": 1})).eigenvalues
    own = vkflow.spectrum(case, model=solid_body(0.1)).eigenvalues
    assert [complex(e.growth_rate, e.frequency) for e in own] == pytest.approx(
        [complex(e.growth_rate - 0.1, e.frequency + e.m) for e in plain], abs=2e-6
    )
    found = vkflow.threshold(case.replace(SEARCH | {"sweep.to": -1}), model=solid_body(0.1))
    assert found.drag == pytest.approx(max(e.growth_rate for e in plain), abs=2e-6)


@pytest.fixture(scope="module")
def critical():
    return vkflow.threshold(COUNTER.replace(SEARCH), model=dragged(0.05))


def test_the_threshold_in_drag_is_the_threshold_in_reynolds_number(critical, tmp_path):
    assert 0 < critical.drag < 0.05 and critical.reynolds == 420
    assert critical.to_dict()["drag_error"] == critical.drag_error <= 1e-4
    assert vkflow.threshold(COUNTER, model=dragged(critical.drag)).reynolds == pytest.approx(
        420, rel=1e-3
    )
    vkflow.save(critical, tmp_path / "t.h5")
    assert str(vkflow.load(tmp_path / "t.h5")).startswith("drag_c = 0.0")
    assert "a model that a program supplied" in run("steady", str(tmp_path / "t.h5")).stderr


def test_a_branch_in_drag_crosses_there_and_ends_at_the_plain_flow(critical):
    branch = vkflow.branch(COUNTER.replace(SEARCH | {"sweep.points": 4}), model=dragged(0.05))
    (crossing,) = branch.bifurcations
    assert crossing.value == pytest.approx(critical.drag, abs=crossing.error + critical.drag_error)
    plain = vkflow.steady(COUNTER).kinetic_energy
    assert branch.points[-1].kinetic_energy == pytest.approx(plain, rel=1e-3)


def test_a_simulation_settles_on_the_steady_flow_whose_power_the_drag_shares(tmp_path):
    case, path = Case(h=1, Re=50, corner={"delta": 0.1}, time={"end": 30}), tmp_path / "s.h5"
    steady = vkflow.steady(case, model=dragged(0.5))
    run = vkflow.simulate(
        case.replace({"resolution.azimuthal": 4}), model=dragged(0.5), output=path
    )
    assert run.kinetic_energy == pytest.approx(steady.kinetic_energy, rel=1e-4)
    assert run.series.dissipation[-1] == pytest.approx(run.series.power[-1], rel=2e-3)
    assert 2 * 0.5 * run.kinetic_energy > 0.1 * run.series.power[-1]  # the drag's share
    with pytest.raises(vkflow.InputError, match="cannot resume: the model"):
        vkflow.simulate(run.case, output=path, resume=True)


def test_a_team_leaves_room_for_the_grids_at_the_end_of_a_sweep_in_drag(monkeypatch):
    class Thinning(Dragged):
        def first_resolution(self):
            return tuple(n * (1 + self.drag) for n in super().first_resolution())

    def noted(size):
        sizes.append(size)
        raise KeyboardInterrupt

    sizes, case = [], Case(h=1, Re=500, sweep={"parameter": "model.drag"})
    monkeypatch.setenv("VKFLOW_MEMORY_GB", "1")
    monkeypatch.setattr("vkflow.call.team", noted)
    for goal in (0.1, 6):
        with pytest.raises(KeyboardInterrupt):
            vkflow.branch(case.replace(sweep={"to": goal}), model=Thinning.from_case, cores=4)
    assert sizes[0] == 4 and sizes[1] < 2


def test_a_parameter_that_the_model_lacks_is_named():
    with pytest.raises(vkflow.InputError, match=r"model\.drag.*parameters are reynolds"):
        vkflow.threshold(COUNTER.replace(SEARCH))


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda u, b: -0.05 * b * E_Z, "names 'b', and its variables are velocity"),
        (lambda u, b: u[0] * u[1] * u, "a term of degree 3"),
        (lambda u, b: E_Z, "a term of degree 0"),
    ],
)
def test_a_term_that_cannot_be_solved_is_refused(term, message):
    class Faulty(Swirl):
        @property
        def equations(self):
            u, b = self.velocity, Scalar("b", 1.0, ScalarWalls(0, 0))
            return {u: cross(u, curl(u)) + term(u, b)}

    with pytest.raises(vkflow.InputError, match=message):
        vkflow.steady(COUNTER, model=Faulty.from_case)


@pytest.mark.parametrize("name", ["mu", "rate", "energy", "frequency"])
def test_a_field_whose_name_is_in_use_is_refused(name):
    parameters = {"parameters": {**Swirl.parameters, name: Parameter(name)}}
    own = make_dataclass(
        "Own", [(name, float, 0.1)], bases=(Swirl,), namespace=parameters, frozen=True
    )
    with pytest.raises(vkflow.InputError, match=repr(name)):
        vkflow.steady(COUNTER, model=own.from_case)


@pytest.mark.parametrize("name", ["r", "u_z", "pressure", "period", "keys", "", "velocity"])
def test_a_scalar_whose_name_is_in_use_is_refused(name):
    class Dyed(Swirl):
        @property
        def equations(self):
            c = Scalar(name, 1.0, ScalarWalls(1, 0))
            return super().equations | {c: c * (1 - c)}

    with pytest.raises(vkflow.InputError, match=repr(name)):
        vkflow.steady(COUNTER, model=Dyed.from_case)


def test_a_model_and_its_case_must_agree_about_heat():
    with pytest.raises(vkflow.InputError, match="rayleigh, which the model would ignore"):
        vkflow.steady(COUNTER.replace(Ra=1000), model=dragged(0.1))
    with pytest.raises(vkflow.InputError, match="heat"):
        vkflow.steady(COUNTER, model=Convection.from_case)


def test_a_search_in_a_large_parameter_takes_large_steps():
    @dataclass(frozen=True)
    class Lighter(Convection):
        extra: float = 300.0
        parameters: ClassVar = {**Convection.parameters, "extra": Parameter("extra")}

        @property
        def buoyancy(self):
            return super().buoyancy * (1 + self.extra / self.rayleigh)

    case = Case(h=1, bottom=0, Ra=500, modes=0)
    search = {"stability.parameter": "model.extra", "sweep.to": 1e4}
    found = vkflow.threshold(case.replace(search), model=Lighter.from_case)
    assert 500 + found.extra == pytest.approx(vkflow.threshold(case).rayleigh, rel=2e-4)


def test_terms_may_be_listed_one_by_one():
    class Listed(Swirl):
        linear_terms = tuple(Linear(u, -0.05, u) for u in VELOCITY)

    listed, written = (vkflow.steady(COUNTER, model=m) for m in (Listed.from_case, dragged(0.05)))
    assert listed.kinetic_energy == pytest.approx(written.kinetic_energy, rel=1e-9)


class Turning(Convection):
    """A heated cylinder that turns as a whole, seen from its own frame."""

    @property
    def equations(self):
        rates, u = super().equations, self.velocity
        return rates | {u: rates[u] - 2 * cross(E_Z, u)}


def test_coriolis_terms_give_the_onset_of_a_heated_cylinder_that_turns():
    """The expected values are those of the same flow in the laboratory's frame."""
    case = Case(h=1, Re=15, Pr=6.7, modes=[1, 2, 3])
    turning = vkflow.threshold(case.replace(flow={"top": 1, "sidewall": 1}))
    own = vkflow.threshold(case.replace(bottom=0), model=Turning.from_case)
    assert own.rayleigh == pytest.approx(turning.rayleigh, rel=2e-4) and own.m == turning.m
    assert own.frequency == pytest.approx(turning.frequency + own.m, abs=1e-4)


def test_the_pressure_and_the_energy_budget_follow_a_models_terms():
    case = Case(h=1.5, Re=80, delta=0.1, modes=1, tolerance=1e-6)
    found = vkflow.sensitivity(case, model=dragged(0.2))
    assert found.energy_budget.forces == pytest.approx(-2 * 0.2)
    assert sum(found.energy_budget.values()) == pytest.approx(2 * found.growth_rate, rel=1e-4)
    # With one disk at rest, and in the frame of the other, p differs by the centrifugal r^2 / 2.
    case = Case(h=1, Re=20, delta=0.1, flow={"bottom": 0, "top": 1, "sidewall": 1})
    fixed = vkflow.steady(case)
    moving = vkflow.steady(
        case.replace(flow={"bottom": -1, "top": 0, "sidewall": 0}),
        model=SolidBody.from_case,
    )
    r, z = np.linspace(0, 0.8, 5), 0.1
    difference = fixed.pressure(r, 0, z) - moving.pressure(r, 0, z)
    np.testing.assert_allclose(difference, r**2 / 2 - 1 / 4, atol=1e-4)
