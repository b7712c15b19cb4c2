"""Secondary branches of real flows: switching, continuing, and the whole diagram.

The thresholds at delta = 0.02 are the independent ones of `tests/studies/test_threshold.py`. The
Landau coefficient is from a dense Galerkin solver that shares no code with vkflow. Any other figure
has no recorded source outside vkflow, and guards against change.
"""

import shutil

import numpy as np
import pytest
from commands import run_json
from io_helpers import same

import vkflow
from vkflow import Case
from vkflow.errors import ConvergenceError, Incomplete
from vkflow.studies.branch.tracer import BranchTracer

COUNTER = Case.load("counter-rotating", {"corner.delta": 0.02, "stability.count": 1})
ROUGH = {"count": 1, "estimate_error": False}
SMALL = Case(
    h=2,
    s=-1,
    corner={"profile": "polynomial", "mu": 4},
    resolution={"radial": 7, "axial": 14},
    stability=ROUGH,
)
FLAT = Case(
    delta=0.02,
    h=0.5,
    s=-1,
    Re=750,
    stability={"modes": 0, "count": 1},
    sweep={"to": 850, "points": 2},
)


def events(branch):
    return [(b.kind, b.m, b.value) for b in branch.bifurcations]


def near(*listed, within=0.2):
    return [(kind, m, pytest.approx(value, abs=within)) for kind, m, value in listed]


@pytest.fixture(scope="module")
def at_410(tmp_path_factory):
    path = tmp_path_factory.mktemp("pattern") / "410.h5"
    vkflow.secondary(COUNTER.replace(Re=410), output=path)
    return path


@pytest.fixture(scope="module")
def drift(at_410):
    path = at_410.with_name("drift.h5")
    keys = {"sweep.to": 416, "sweep.points": 2, "stability.tolerance": 1e-3}
    vkflow.branch(Case.load(at_410, keys), output=path)
    return path


@pytest.fixture(scope="module")
def wave(drift):
    keys = {"time.start_bifurcation": 0, "Re": 418, "stability.tolerance": 1e-4}
    return vkflow.secondary(Case.load(drift, keys), output=drift.with_name("wave.h5"))


def test_a_branch_from_a_secondary_file_follows_that_flow_to_its_drift(at_410, drift):
    branch = vkflow.load(drift)
    assert (branch.kind, branch.m, branch.basic) == ("steady", 1, False)
    first = vkflow.load(at_410).perturbation_energy
    assert branch.points[0].perturbation_energy == pytest.approx(first, rel=2e-3)
    assert events(branch) == near(("drift", 1, 414.4))
    assert (branch.points[0].unstable, branch.points[-1].unstable) == (0, 1)


def test_the_drifting_wave_has_the_reference_period_within_its_error_bar(wave):
    assert (wave.kind, wave.m, wave.unstable) == ("rotating_wave", 1, 0)
    assert abs(wave.period - 3816.95) < wave.period_error < 0.5


def test_the_error_bar_counts_harmonics_that_the_case_fixes(wave, drift):
    few = vkflow.secondary(Case.load(drift.with_name("wave.h5"), {"resolution.azimuthal": 14}))
    assert few.flow.modes[-1] == 6 and any("azimuthal is too small" in w for w in few.warnings)
    assert 5 < abs(few.period - 3816.95) < few.period_error < 12


def test_a_wave_at_a_later_phase_is_where_a_simulation_takes_it(wave, drift):
    time = {"end": 10, "dt": 0.04, "scheme": "sbdf3"}
    _, k, n = wave.flow.potentials[0].shape  # the stored flow is refined beyond `resolution`
    own = Case.load(drift.with_name("wave.h5")).replace(time=time, radial=n - 2, axial=k - 1)
    run = vkflow.simulate(own)
    later, start = wave.at_phase(10 / wave.period).flow, wave.flow
    assert (run.flow + -1 * later).kinetic_energy() < 1e-4 * (start + -1 * later).kinetic_energy()


def test_a_stored_eigenmode_starts_a_simulation_and_decays_at_its_rate(tmp_path):
    found = vkflow.secondary(SMALL.replace(Re=480), output=tmp_path / "flow.h5")
    (leader,) = found.eigenvalues
    time = {"end": 40, "dt": 0.1, "perturb_mode": leader.m, "perturb_energy": 1e-10}
    run = vkflow.simulate(Case.load(tmp_path / "flow.h5").replace(time=time))
    energy = (run.flow + -1 * found.flow).kinetic_energy()
    assert np.log(energy / 1e-10) / 80 == pytest.approx(leader.growth_rate, rel=0.01)
    other = time | {"end": 0.2, "perturb_mode": 5}
    run = vkflow.simulate(Case.load(tmp_path / "flow.h5").replace(time=other))
    assert any("steady axisymmetric flow's mode of m = 5" in w for w in run.warnings)
    assert "not of time.start" in vkflow.steady(Case.load(tmp_path / "flow.h5")).warnings[0]


def test_secondary_says_which_modes_it_examined():
    case = COUNTER.replace(Re=410, stability=ROUGH)
    even = vkflow.secondary(case.replace(stability={"modes": 2}))
    assert not even.unstable and not any(m % 2 for m in even.modes_scanned)
    assert "examined m = 0, 2, 4" in str(even) and "switch.mode = 2" in even.warnings[0]
    every = vkflow.secondary(case.replace(switch={"mode": 2}))
    assert (every.m, [e.m for e in every.eigenvalues if e.growth_rate > 0]) == (2, [1, 1])
    assert every.modes_scanned[:4] == (0, 1, 2, 3) and not every.warnings


@pytest.mark.slow
def test_a_stored_flow_is_continued_to_the_case(at_410):
    changes = {"Re": 370, "h": 2.05, "stability.estimate_error": False}
    moved, direct = (
        vkflow.secondary(c) for c in (Case.load(at_410, changes), COUNTER.replace(changes))
    )
    assert moved.perturbation_energy == pytest.approx(direct.perturbation_energy, rel=1e-3)


@pytest.mark.parametrize(
    ("reynolds", "end"),
    [(440, r"420\.79.*merges with a steady flow of m = 2"), (340, r"351\.60.*axisymmetric")],
)
@pytest.mark.slow
def test_secondary_says_where_and_how_a_branch_ends(at_410, reynolds, end):
    with pytest.raises(vkflow.ComputationError, match=f"ends at Re = {end}"):
        vkflow.secondary(Case.load(at_410, {"Re": reynolds}))


@pytest.mark.slow
def test_a_flow_is_found_a_hundred_thousandth_above_its_threshold():
    """This is 0.0025 above the threshold, which is 351.6055."""
    found = vkflow.secondary(COUNTER.replace(Re=351.608, stability={"tolerance": 1e-2}))
    assert found.perturbation_energy == pytest.approx(3.1286e-4 * 0.0025 / 10.540, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time.start_bifurcation": 0}, "the bifurcation itself"),
        ({"time.start_bifurcation": 3}, "has 1 bifurcations"),
        ({"time.start_bifurcation": 0, "time.start_point": 1}, "cannot both"),
    ],
)
def test_a_bad_choice_of_bifurcation_is_explained(drift, changes, words):
    with pytest.raises(vkflow.InputError, match=words):
        vkflow.secondary(Case.load(drift, changes))


def test_switch_takes_a_later_crossing_of_a_mode():
    case = Case(h=2, stability=ROUGH | {"modes": 0, "tolerance": 1e-3}, switch={"crossing": 2})
    found = vkflow.landau(case)
    assert 2650 < found.reynolds < 2750 and found.frequency == pytest.approx(0.158, abs=0.002)
    assert found.leading[0].growth_rate > 0 and "already grows" in found.warnings[0]
    with pytest.raises(vkflow.ComputationError, match=r"crosses 1 time"):
        vkflow.landau(
            SMALL.replace(switch={"mode": 1, "crossing": 2}, stability={"max_reynolds": 520})
        )


def test_a_pitchfork_of_the_basic_flow_bears_an_axisymmetric_branch():
    basic, born = vkflow.diagram(FLAT).branches
    assert events(basic) == near(("steady", 0, 789.13))
    assert (born.kind, born.m, born.parent, born.birth) == ("steady", 0, 0, 0)
    assert born.points[-1].value == 850 and not any(point.unstable for point in born.points)
    direct = vkflow.secondary(FLAT.replace(Re=850))
    assert born.points[-1].perturbation_energy == pytest.approx(direct.perturbation_energy, 1e-3)
    assert len(vkflow.diagram(FLAT.replace(sweep={"depth": 0})).branches) == 1


@pytest.mark.parametrize("saves", [2, 5, 7])
def test_an_interrupted_diagram_resumes(tmp_path, saves):
    def stop(*_):
        nonlocal saves
        if not (saves := saves - 1):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vkflow.diagram(FLAT, output=tmp_path / "d.h5", progress=stop)
    assert "Not finished" in str(vkflow.load(tmp_path / "d.h5"))
    resumed = vkflow.diagram(FLAT, output=tmp_path / "d.h5", resume=True)
    assert resumed.finished and same(vkflow.load(tmp_path / "d.h5"), resumed)
    assert [events(b) for b in resumed.branches] == [near(("steady", 0, 789.13)), []]
    values = [point.value for point in resumed.branches[1].points]
    assert values == sorted(set(values)) and values[-1] == 850


def test_a_branch_that_fails_spares_the_others_and_is_tried_again(tmp_path, monkeypatch):
    def born(self, birth, *others):
        if birth.m == 1:
            raise ConvergenceError("it was lost")
        return honest(self, birth, *others)

    case = SMALL.replace(h=1.65, Re=420, modes=[1, 2], sweep={"to": 490, "points": 2, "depth": 1})
    path, honest = tmp_path / "d.h5", BranchTracer.born
    with monkeypatch.context() as patch, pytest.raises(Incomplete, match="it was lost") as error:
        patch.setattr(BranchTracer, "born", born)
        vkflow.diagram(case, output=path)
    assert [branch.m for branch in error.value.result.branches] == [0, 2]
    resumed = vkflow.diagram(case, output=path, resume=True)
    assert resumed.finished and sorted(branch.m for branch in resumed.branches) == [0, 1, 2]


@pytest.mark.slow
def test_a_fold_that_falls_on_a_point_is_a_fold():
    sweep = {"parameter": "aspect", "to": 0.8, "points": 3}
    _, born = vkflow.diagram(FLAT.replace(Re=1000, h=0.35, sweep=sweep)).branches
    assert [b.kind for b in born.bifurcations] == ["fold", "merge"]


@pytest.mark.slow
def test_a_pitchfork_branch_is_followed_where_the_symmetry_is_broken(tmp_path):
    vkflow.secondary(FLAT.replace(Re=1000), output=tmp_path / "flow.h5")
    found = [
        vkflow.branch(Case.load(tmp_path / "flow.h5", {"sweep.parameter": "top", "sweep.to": top}))
        for top in (-0.95, -1.05)
    ]
    assert sorted(len(branch.bifurcations) for branch in found) == [0, 2]


def test_a_branch_is_born_just_before_the_end_of_its_sweep():
    branch = vkflow.branch(FLAT.replace(sweep={"to": 789.2}, switch={"mode": 0}))
    assert branch.finished and branch.points[-1].value == 789.2


@pytest.mark.slow
def test_a_secondary_branch_resumes_further(drift, tmp_path):
    path = shutil.copy(drift, tmp_path)
    stored = vkflow.load(path)
    longer = vkflow.branch(stored.case.replace(sweep={"to": 417}), output=path, resume=True)
    assert (longer.m, longer.points[-1].value, events(longer)) == (1, 417, events(stored))
    assert 0.9 < longer.points[-1].perturbation_energy / stored.points[-1].perturbation_energy < 1


@pytest.mark.slow
def test_the_diagram_of_exact_counter_rotation(tmp_path):
    keys = "--set", "Re=300", "--set", "sweep.to=470", "--set", "delta=0.02"
    found = run_json("diagram", "counter-rotating", *keys, ranks=2)["branches"]
    listed = [
        (b["kind"], b["m"], b["parent"], [(e["kind"], e["reynolds"]) for e in b["bifurcations"]])
        for b in found
    ]

    def at(*pairs):
        return [(kind, pytest.approx(value, abs=0.2)) for kind, value in pairs]

    assert listed == [
        ("steady", 0, None, at(("steady", 351.6055), ("steady", 405.1903))),
        ("steady", 1, 0, at(("drift", 414.4), ("fold", 420.8), ("merge", 420.8))),
        ("steady", 2, 0, at(("steady", 420.8), ("steady", 455.3))),
        ("rotating_wave", 1, 1, at(("hopf", 430))),
        ("steady", 1, 2, []),
    ]
    assert found[1]["joins"] == [2, 0]


@pytest.mark.slow
def test_the_wave_is_found_a_thousandth_above_its_threshold():
    """The next term of the expansion is already 3% here, so it is extrapolated away."""
    case = Case(delta=0.02, h=3.5, stability={"modes": 3, "count": 1})
    landau, shares = vkflow.landau(case), []
    for distance in (2148 - landau.reynolds) * np.array([1, 0.5]):
        found = vkflow.secondary(case.replace(Re=landau.reynolds + distance))
        assert (found.kind, found.m) == ("rotating_wave", 3)
        energy = landau.eigenvalue_slope.real * distance / landau.landau.real
        shares.append(found.perturbation_energy / energy)
    assert 2 * shares[1] - shares[0] == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_the_cycle_of_period_29_goes_unstable_to_m_6():
    keys = {"stability.modes": 6, "stability.tolerance": 1e-3, "sweep.to": 3450, "sweep.points": 2}
    branch = vkflow.branch(Case(keys, delta=0.02, h=2.5, switch={"mode": 0, "crossing": 3}))
    assert branch.points[0].period == pytest.approx(29, abs=0.5)
    assert events(branch) == near(("torus", 6, 3400), within=5)


@pytest.mark.slow
def test_a_subcritical_wave_turns_stable_at_its_fold():
    keys = {"stability.modes": 4, "stability.tolerance": 1e-3, "sweep.to": 1936, "sweep.points": 2}
    branch = vkflow.branch(Case(keys, delta=0.02, h=4, s=1, switch={"mode": 4}))
    (fold,) = branch.bifurcations
    assert fold.kind == "fold" and fold.value + fold.error < branch.birth.value
    assert (branch.points[0].unstable, branch.points[-1].unstable) == (1, 0)
