"""Every verb answers about the flow that was asked for.

The values near imperfect pitchforks are from a dense Galerkin solver that shares no code with
vkflow, with the disk smoothed over 0.02.
"""

import pytest

import vkflow
from analysis import agreement
from vkflow import Case
from vkflow.errors import Stable
from vkflow.physics.convection.heat_flux import nusselt_numbers

SMOOTH = Case(h=1, delta=0.02)


@pytest.mark.parametrize("limit", [3000, 1e7])
def test_a_mode_that_grows_only_in_a_narrow_band_is_the_threshold(limit):
    found = vkflow.threshold(SMOOTH.replace(h=0.62, Re=4.8, Pr=0.7, max_rayleigh=limit))
    assert abs(found.rayleigh - 1894.638) < found.rayleigh_error
    assert (found.m, found.frequency) == (1, pytest.approx(-0.373043, abs=1e-5))
    assert any("stable again by Ra = 20" in warning for warning in found.warnings)


def test_the_threshold_of_a_slowly_stirred_cell_is_that_of_its_roll():
    found = vkflow.threshold(SMOOTH.replace(Re=3, Pr=1))
    assert abs(found.rayleigh - 3025.567) < found.rayleigh_error
    assert (found.m, found.frequency) == (2, pytest.approx(-0.275735, abs=1e-5))


def test_steady_and_spectrum_stay_on_the_connected_branch():
    case = SMOOTH.replace(Re=5, Ra=3500, modes=0, count=1)
    steady, (leader,) = vkflow.steady(case), vkflow.spectrum(case).eigenvalues
    assert abs(steady.nusselt - 1.322327) < steady.nusselt_error + 5e-7
    assert leader.growth_rate == pytest.approx(-2.08536, abs=leader.error + 1e-5)
    swirl = SMOOTH.replace(h=0.5, top=-0.999, Re=1300, modes=0, count=1)
    assert vkflow.spectrum(swirl).eigenvalues[0].growth_rate == pytest.approx(-0.0435, abs=1e-4)


@pytest.mark.parametrize("reynolds", [0.1, 1e-3, 1e-6])
def test_however_slowly_a_disk_turns_its_roll_sinks_on_the_axis(reynolds):
    """The disk throws fluid outwards. The roll's own threshold is 3003.60."""
    case = SMOOTH.replace(Re=reynolds, Pr=1, tolerance=1e-3)
    found = vkflow.threshold(case)
    assert (found.m, found.rayleigh) == (2, pytest.approx(3003.6, abs=0.1))
    sweep = {"parameter": "rayleigh", "to": 2500, "points": 2}
    branch = vkflow.branch(case.replace(Ra=2000, modes=0, sweep=sweep))
    assert not branch.bifurcations
    for flow in (found.flow, branch.points[-1].flow, vkflow.steady(case.replace(Ra=2500)).flow):
        assert flow.velocity(0, 0, 0)[2] * reynolds < -5


def test_a_flow_within_a_grids_error_of_its_knee_is_the_connected_one():
    """The pitchfork is at Re = 789.13, and the coarsest grids put it elsewhere."""
    case = SMOOTH.replace(h=0.5, top=-1 + 1e-6, Re=789.4, modes=0, count=1)
    (leader,) = vkflow.spectrum(case).eigenvalues
    assert -1e-3 < leader.growth_rate < 0


def test_a_branch_that_folds_back_on_to_a_very_sharp_knee_is_followed_round_it():
    """The roll folds at Ra = 9850, and comes back to all but meet conduction at 3471."""
    case = Case(agreement.random_flow(192), Ra=11190, tolerance=1e-3)
    found = vkflow.steady(case)
    assert found.nusselt == pytest.approx(1.333988, abs=1e-5)
    assert any("folds near Ra = 9850" in warning for warning in found.warnings)


def test_a_pair_of_close_folds_is_found_by_branch_and_by_threshold():
    sweep = {"parameter": "top", "to": -1.1, "points": 2}
    case = SMOOTH.replace(h=0.5, top=-0.9, Re=790, modes=0, tolerance=1e-3, sweep=sweep)
    first, second = vkflow.branch(case).bifurcations
    assert (first.kind, second.kind) == ("fold", "fold")
    # Turning the cylinder over makes one fold of the other, at a Re that differs by only 1e-5.
    assert -1 - first.value == pytest.approx(second.value + 1, rel=0.05) and first.value < -1
    found = vkflow.threshold(case.replace(stability={"parameter": "top"}))
    assert found.top == pytest.approx(first.value, abs=1e-6)


@pytest.mark.parametrize(
    "number",
    [
        4,
        14,
        17,
        *(pytest.param(n, marks=pytest.mark.slow) for n in (164, 168, 178, 185, 192, 264, 442)),
    ],
)
def test_the_verbs_agree_on_random_flows(number):
    assert list(agreement.disagreements(number)) == []


def test_a_search_goes_back_where_a_long_step_has_passed_over_a_fold():
    """The fold is the first bifurcation of a `branch` with short steps, as flow 442 above holds."""
    found = vkflow.threshold(Case(h=0.709, modes=0, flow={"top": -1, "sidewall": 0.000816}))
    assert found.fold and found.reynolds == pytest.approx(1154.02, abs=0.05)


def test_a_loosely_solved_weak_flow_is_still_a_steady_state():
    """A step ends just short of a knee, where the flow is a hundredth of the free-fall speed."""
    case = Case(h=0.743, Pr=0.429, Re=14.5, top=-0.56, tolerance=1e-3)
    case = case.replace({"heat.sidewall": "conducting"})
    weak, strong = (vkflow.steady(case.replace(Ra=ra)) for ra in (500, 10500))
    carried = vkflow.steady(strong.case, start=weak)
    assert carried.nusselt == pytest.approx(strong.nusselt, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "aspect"),
    [
        # The search grid puts this threshold more than a percent too high.
        ({"h": 1.25, "lid": "free", "flow.sidewall": -0.26, "modes": 3}, 1.225),
        # This curve has a corner, where it passes from conduction on to a roll.
        pytest.param(agreement.random_flow(88) | {"modes": [0, 1]}, 1.1074, marks=pytest.mark.slow),
    ],
)
def test_a_neutral_curve_joins_the_thresholds_at_its_ends(keys, aspect):
    case = Case(keys, tolerance=1e-3)
    sweep = {"parameter": "aspect", "to": aspect, "points": 2, "ceiling": 1.01}
    first, *_, last = vkflow.neutral(case.replace(sweep=sweep)).points
    for point in (first, last):
        own = vkflow.threshold(case.replace(aspect=point.value))
        assert point.critical == pytest.approx(
            own.value, abs=own.value_error + point.critical_error
        )
    assert (first.value, last.value) == pytest.approx((keys["h"], aspect))


def test_spectrum_tries_finer_grids_where_newtons_method_fails():
    class Underrated(vkflow.physics.swirl.model.Swirl):
        def first_resolution(self):
            return tuple(0.4 * n for n in super().first_resolution())

    case = Case(h=2, Re=2500, modes=0, count=1, tolerance=1e-3)
    (ours,), (usual,) = (
        vkflow.spectrum(case, model=model).eigenvalues for model in (Underrated.from_case, None)
    )
    assert ours.growth_rate == pytest.approx(usual.growth_rate, abs=ours.error + usual.error)


# Branches


def test_both_halves_of_a_transcritical_branch_are_followed():
    keys = {"h": 1, "bottom": 0, "lid": "free", "modes": 0, "count": 1, "tolerance": 1e-3}
    diagram = vkflow.diagram(Case(keys, Ra=1000, sweep={"to": 6000, "depth": 1, "points": 4}))
    ends = {branch.half: branch.points[-1] for branch in diagram.branches[1:]}
    rolls = {bool(p.flow.velocity(0, 0, 0)[2] > 0): p.nusselt for p in ends.values()}
    assert rolls == pytest.approx({True: 1.970, False: 2.056}, abs=1e-3)
    for half, end in ends.items():
        own = vkflow.secondary(Case(keys, Ra=6000, half=half))
        assert own.nusselt == pytest.approx(end.nusselt, abs=1e-3)


@pytest.mark.slow
def test_a_closed_branch_stops_after_one_lap(tmp_path):
    keys = {"delta": 0.02, "modes": 0, "count": 1, "tolerance": 1e-3}
    roll = vkflow.secondary(Case(keys, h=0.71, Ra=1940, bottom=0))
    sweep = {"parameter": "aspect", "to": 1, "points": 4}
    case, path = Case(keys, h=0.71, Ra=1940, bottom=2, Re=1, sweep=sweep), tmp_path / "loop.h5"
    loop = vkflow.branch(case, start=roll, output=path)
    assert loop.closed and loop.finished and "is closed" in str(loop)
    assert [b.kind for b in loop.bifurcations] == ["fold", "fold"]
    assert loop.points[-1].nusselt == pytest.approx(loop.points[0].nusselt, rel=1e-5)
    assert len(vkflow.branch(case, output=path, resume=True).points) == len(loop.points)


def test_a_branch_ends_where_it_merges_with_a_flow_that_is_not_the_basic_one(tmp_path):
    """The two-storey roll keeps the reflection in z = 0, and bears a flow that breaks it."""
    case = Case(h=3, bottom=0, Pr=1, modes=0, count=1, tolerance=1e-3, sweep={"points": 2})
    own = {"mode": 0, "crossing": 2, "half": 2}
    vkflow.branch(case.replace(switch=own, sweep={"to": 90000}), output=tmp_path / "two.h5")
    (birth,) = vkflow.load(tmp_path / "two.h5").bifurcations
    lopsided = vkflow.secondary(
        Case.load(tmp_path / "two.h5", {"start_bifurcation": 0, "Ra": 89000})
    )
    back = vkflow.branch(case.replace(Ra=89000, sweep={"to": 80000}), start=lopsided)
    (merger,) = back.bifurcations
    assert (merger.kind, merger.value) == ("merge", pytest.approx(birth.value, rel=1e-4))
    assert merger.perturbation_energy == pytest.approx(birth.perturbation_energy, rel=0.01)


@pytest.mark.parametrize("sidewall", ["insulating", "conducting"])
def test_a_nusselt_number_on_a_coarse_grid_is_the_wall_flux_of_a_fine_one(sidewall):
    case = Case(h=1.5, Re=20, Ra=20000, delta=0.02, heat={"sidewall": sidewall})
    sweep = {"parameter": "rayleigh", "to": 19000, "points": 2}
    coarse = vkflow.branch(case.replace(modes=0, sweep=sweep)).points[0]
    fine = vkflow.steady(case.replace(radial=60, axial=90, estimate_error=False)).flow
    wall = nusselt_numbers(1.5, fine.potentials[0][fine.layout.potential("temperature")])[0]
    assert coarse.nusselt == pytest.approx(wall, rel=1e-4) and wall > 1.5


def test_the_upper_limit_only_ends_a_search():
    with pytest.raises(Stable):
        vkflow.threshold(SMOOTH.replace(Re=0.1, Pr=1, max_rayleigh=3000))
