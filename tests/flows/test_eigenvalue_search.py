"""The engine's Krylov-Schur finds the eigenvalues, whatever the coarse model sees.

The thresholds at delta = 0.02 are the independent ones of `tests/studies/test_threshold.py`.
"""

from dataclasses import replace

import numpy as np
import pytest

import vkflow
from analysis.dense import dense_spectrum
from vkflow import Case
from vkflow.bifurcation.eigen import estimates, search
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.eigen.vectors import random_vector
from vkflow.dynamics.coarse import storage
from vkflow.dynamics.linearised import ModePencil
from vkflow.errors import ConvergenceError
from vkflow.flows import base_flow
from vkflow.jobs.grids import Level, Size
from vkflow.jobs.job import Job
from vkflow.krylov.choice import get_engine

COUNTER = Case.load("counter-rotating", {"corner.delta": 0.02})
CROWDED = Case(
    delta=0.02,
    flow={"aspect": 1.4, "top": 1.2, "sidewall": 1.1, "reynolds": 3000},
    stability={"modes": 1, "count": 1},
)
PROPAGATOR = {"stability.search": "propagator"}


def values(result):
    return [complex(e.growth_rate, e.frequency) for e in result.eigenvalues]


def test_a_crowded_spectrum_has_the_reference_leaders(engine):
    """The values are from a dense Galerkin solver with no potentials."""
    exact = [-0.031319 + 0.839384j, -0.034027 + 0.975409j, -0.036722 - 1.098362j]
    assert values(vkflow.spectrum(CROWDED, engine=engine.name)) == pytest.approx(
        exact[:1], abs=2e-6
    )
    if engine.name == "petsc":
        three = vkflow.spectrum(CROWDED.replace({"stability.count": 3}))
        assert values(three) == pytest.approx(exact, abs=2e-6)


@pytest.mark.slow
def test_time_steps_alone_find_the_same(monkeypatch):
    monkeypatch.delattr(ModePencil, "coarse_model")
    monkeypatch.delattr(search, "by_shift_invert")
    found = vkflow.spectrum(CROWDED.replace(PROPAGATOR))
    assert values(found) == pytest.approx([-0.031319 + 0.839384j], abs=2e-6)
    threshold = vkflow.threshold(COUNTER.replace(PROPAGATOR | {"stability.modes": [0, 1, 2]}))
    assert abs(threshold.reynolds - 351.6055) <= threshold.reynolds_error


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_eigenpair_is_refined_with_its_own_grids_factors_if_the_coarse_ones_fail(monkeypatch):
    def useless(self, shift):
        return honest(self, shift) if self.real else np.zeros_like

    case, honest = (
        COUNTER.replace(Re=400, stability={"modes": 2, "count": 1}),
        ModePencil.preconditioner,
    )
    usual = values(vkflow.spectrum(case))
    monkeypatch.setattr(ModePencil, "preconditioner", useless)
    monkeypatch.setattr("vkflow.studies.spectrum.certify", refine)
    assert values(vkflow.spectrum(case)) == pytest.approx(usual, abs=1e-8)


def test_a_high_mode_keeps_its_radial_functions_and_is_its_own_coarse_model(monkeypatch):
    case = Case(h=2, Re=1000, stability={"modes": 22, "count": 1})
    job = Job.of(case.replace({"stability.modes": None}), get_engine("auto"))
    usual = job.grids.for_mode(job.model, 0)
    for m in range(80):
        own = job.grids.for_mode(job.model, m)
        assert own.axial == usual.axial and own.radial - m // 2 >= usual.radial // 3

    grids = job.systems.steady(job.model, job.grids.for_search(job.model)).grids
    assert grids.is_own_model(2 * usual.radial - 6) and not grids.is_own_model(1)
    on_coarse_grid = values(vkflow.spectrum(case))
    monkeypatch.setattr(type(grids), "is_own_model", lambda _, m: m > 0)
    assert values(vkflow.spectrum(case)) == pytest.approx(on_coarse_grid, abs=1e-6)


def test_time_steps_are_the_last_resort(monkeypatch):
    def fail(*_):
        raise ConvergenceError("no")

    case = COUNTER.replace(Re=400, stability={"modes": [0, 1], "count": 2})
    usual = values(vkflow.spectrum(case))
    monkeypatch.setattr(search, "by_shift_invert", fail)
    assert values(vkflow.spectrum(case)) == pytest.approx(usual, abs=1e-5)


@pytest.mark.parametrize(
    "flow",
    [
        {"aspect": 1.0, "top": 1, "sidewall": 0.7, "reynolds": 3500},
        {"aspect": 1.5, "top": -1, "reynolds": 500},
        {"aspect": 0.8, "top": 0.5, "sidewall": 0.9, "reynolds": 4000},
    ],
    ids=["mirror symmetry", "counter-rotation", "rapid"],
)
@pytest.mark.parametrize("m", [0, 2])
def test_the_leaders_are_those_of_the_dense_matrix(flow, m):
    keys = {"modes": m, "count": 3, "estimate_error": False}
    found = vkflow.spectrum(Case(flow=flow, resolution={"radial": 13, "axial": 22}, stability=keys))
    assert values(found) == pytest.approx(dense_spectrum(found, m)[:3], abs=1e-7)


@pytest.fixture
def hidden(monkeypatch):
    """The coarse model never reports the leading eigenvalue of m = 1."""
    honest = estimates.coarse_eigenpairs

    def blind(pencil, model, m, count, margin):
        return honest(pencil, model, m, count + (m == 1), margin)[m == 1 :]

    monkeypatch.setattr(estimates, "coarse_eigenpairs", blind)


def test_a_mode_that_the_coarse_model_hides_is_found(hidden):
    spectrum = vkflow.spectrum(COUNTER.replace(Re=351.6055, stability={"count": 1}))
    assert spectrum.eigenvalues[1].growth_rate == pytest.approx(0, abs=1e-6)
    found = vkflow.threshold(COUNTER)
    assert found.m == 1 and abs(found.reynolds - 351.6055) <= found.reynolds_error


def test_a_flow_is_not_called_stable_on_the_coarse_models_word(hidden):
    found = vkflow.threshold(COUNTER.replace(stability={"modes": 1, "max_reynolds": 400}))
    assert abs(found.reynolds - 351.6055) <= found.reynolds_error


@pytest.mark.slow
def test_a_neutral_curve_finds_it_too(hidden):
    case = COUNTER.replace(h=1.9, sweep={"parameter": "aspect", "to": 2, "points": 2})
    last = vkflow.neutral(case.replace({"stability.modes": [1, 2]})).points[-1]
    assert last.m == 1 and abs(last.reynolds - 351.6055) <= last.reynolds_error


def test_slepc_searches_every_mode_of_every_verb(petsc, monkeypatch):
    solves, dominant = [], type(petsc).dominant

    def counted(self, operator, start, count, basis, rtol, merit=None):
        solves.append(merit is not None and basis >= 20)
        return dominant(self, operator, start, count, basis, rtol, merit)

    def count(verb, case):
        """Return the result, and the numbers of wide searches and of final solves."""
        solves.clear()
        result = getattr(vkflow, verb)(case)
        return result, solves.count(True), solves.count(False)

    monkeypatch.setattr(type(petsc), "dominant", counted)
    case = COUNTER.replace(Re=400, stability={"modes": [0, 1, 2], "count": 2})
    for verb in ("threshold", "landau", "sensitivity"):
        _, wide, final = count(verb, case)
        assert 3 <= wide <= 6 and final >= 1
    _, wide, final = count("spectrum", case)
    assert wide >= 3 and final >= 6
    curve, wide, _ = count(
        "neutral", case.replace(sweep={"parameter": "aspect", "to": 2.1, "points": 2})
    )
    assert wide >= 3 * len(curve.points)


@pytest.mark.parametrize("banded", [False, True])
def test_only_double_precision_stands_in_for_the_operator_in_a_slow_mode(banded, monkeypatch):
    searched, honest = set(), search.by_shift_invert

    def noted(engine, pencil, m, *others, **keys):
        searched.add(m)
        return honest(engine, pencil, m, *others, **keys)

    monkeypatch.setattr(search, "by_shift_invert", noted)
    monkeypatch.setattr(ModePencil, "is_slow", True)
    monkeypatch.setattr(storage, "_MANY_ROWS", 0 if banded else np.inf)
    found = vkflow.threshold(COUNTER.replace(modes=[1, 2], tolerance=1e-2), cores=1)
    assert found.m == 1 and abs(found.reynolds - 351.6055) < found.reynolds_error
    assert (1 in searched) != banded


def test_relaxing_the_later_solves_saves_work_and_keeps_the_accuracy(monkeypatch):
    def found(early):
        monkeypatch.setattr(search, "_LIMITS", search._Limits(early=early))
        steps.clear()
        return search.by_shift_invert(job.engine, pencil, 1, 3, accuracy), len(steps)

    job, steps, honest = Job.of(CROWDED.replace(Re=800), get_engine("auto")), [], ModePencil.shifted
    pencil = base_flow.from_rest(job, job.model).point.pencils(1)
    accuracy = estimates.ACCURACY * pencil.scale
    monkeypatch.setattr(ModePencil, "strong_preconditioner", lambda *_: None)
    monkeypatch.setattr(ModePencil, "shifted", lambda *given: steps.append(1) or honest(*given))
    (close, dear), (relaxed, cheap) = found(100), found(search._Limits.early)
    assert cheap < 0.9 * dear
    assert [p.value for p in relaxed] == pytest.approx([p.value for p in close], abs=accuracy)


def test_leading_is_the_spectrum_at_the_threshold():
    found = vkflow.threshold(Case(h=1.2, s=-0.5))
    keys = {"modes": found.modes_scanned, "count": 1}
    spectrum = vkflow.spectrum(found.case.replace(Re=found.reynolds, stability=keys))
    assert [e.m for e in found.leading] == list(found.modes_scanned)
    leading = [complex(e.growth_rate, e.frequency) for e in found.leading]
    assert leading == pytest.approx(values(spectrum), abs=3e-5)


@pytest.mark.slow
def test_an_even_and_an_odd_mode_that_nearly_tie():
    corner = {"profile": "sidewall", "delta": 0.002}
    found = vkflow.threshold(Case(h=4, s=1, corner=corner, stability={"tolerance": 1e-3}))
    assert (found.m, found.reynolds) == (4, pytest.approx(1923, abs=2))
    above, below = (found.mode.amplitudes(4, 0.6, z)[1, 0] for z in (0.7, -0.7))
    assert np.isclose(above, below) or np.isclose(above, -below)


def test_a_failure_is_mended_where_it_happens(monkeypatch, caplog):
    honest, failures = estimates.coarse_eigenpairs, [True]

    def failing(pencil, model, m, count, margin):
        pairs = honest(pencil, model, m, count, margin)
        if pairs[0].growth > 0 and failures:
            failures.clear()
            raise ConvergenceError("lost")
        return pairs

    def fail(*_):
        raise ConvergenceError("lost again")

    monkeypatch.setattr(estimates, "coarse_eigenpairs", failing)
    monkeypatch.setattr(estimates, "searched", fail)
    with caplog.at_level("INFO", "vkflow"):
        found = vkflow.threshold(COUNTER)
    assert abs(found.reynolds - 351.6055) <= found.reynolds_error
    assert "trying finer grids" in caplog.text and caplog.text.count("scanning at Re = 147") == 1


@pytest.mark.slow
def test_a_threshold_in_rapid_rotation_lies_beyond_a_dip_in_m():
    """No independent value is known, so time steps alone must confirm that the mode is neutral."""
    flow, keys = (
        {"aspect": 1, "top": 0.6, "sidewall": 0.6},
        {"tolerance": 1e-3, "max_reynolds": 1e5},
    )
    found = vkflow.threshold(Case(delta=0.02, flow=flow, stability=keys))
    growth = {e.m: e.growth_rate for e in found.leading}
    assert found.m > 25 and growth[18] < growth[0] < 0
    keys = {"modes": found.m, "count": 1, "search": "propagator", "estimate_error": False}
    (leader,) = vkflow.spectrum(found.case.replace(Re=found.reynolds, stability=keys)).eigenvalues
    assert complex(leader.growth_rate, leader.frequency) == pytest.approx(
        1j * found.frequency, abs=1e-3
    )


@pytest.mark.slow
def test_a_flow_near_solid_rotation_is_stable_up_to_the_limit():
    """From sidewall = 0.5 to 0.7 the threshold rises faster than (1 - sidewall)^-3, to 26813."""
    case = Case(
        delta=0.02,
        flow={"aspect": 2, "top": 1, "sidewall": 0.8},
        stability={"tolerance": 1e-3, "max_reynolds": 1e5},
    )
    with pytest.raises(vkflow.errors.Stable, match="100000"):
        vkflow.threshold(case)


def test_a_hidden_island_gives_its_lower_end(monkeypatch):
    """At h = 3.5, m = 2 grows from Re = 2238 to 2688, and is recovering at the search's limit."""
    honest = estimates.coarse_eigenpairs

    def pessimistic(*arguments):
        return [replace(pair, value=pair.value - 0.02) for pair in honest(*arguments)]

    case = Case(delta=0.02, h=3.5, stability={"modes": 2, "max_reynolds": 2650})
    usual = vkflow.threshold(case)
    monkeypatch.setattr(estimates, "coarse_eigenpairs", pessimistic)
    assert vkflow.threshold(case).reynolds == pytest.approx(usual.reynolds, rel=1e-4)


def test_a_point_that_was_not_confirmed_is_checked_on_a_resume(monkeypatch, tmp_path):
    def fail(*_):
        raise ConvergenceError("no")

    sweep = {"parameter": "aspect", "to": 2.05, "points": 2}
    case, path = COUNTER.replace(sweep=sweep, stability={"modes": 1}), tmp_path / "n.h5"
    monkeypatch.setattr("vkflow.studies.neutral.points.leading_pairs", fail)
    for resume in (False, True):
        with pytest.raises(vkflow.Incomplete, match="could not be confirmed"):
            vkflow.neutral(case, output=path, resume=resume)


def test_factors_of_a_grid_without_dealiasing_are_not_taken_for_a_coarse_grids():
    job = Job.of(Case(h=2, Re=100, resolution={"dealias": False}), get_engine("auto"))
    for working, coarse in ((12, 16), (10, 12)), ((16, 20), (12, 16)):
        system = job.systems.steady(job.model, Level(Size(*working), Size(*coarse)))
        pencil = system.linearise(system.initial_guess())(18)
        v = random_vector(pencil.size, False)
        rhs = pencil.shifted(pencil.apply_b(v), 1 + 1j)
        defect = pencil.shifted(pencil.preconditioner(1 + 1j)(rhs), 1 + 1j) - rhs
        assert np.linalg.norm(defect) < np.linalg.norm(rhs)


def test_a_search_that_fails_both_ways_names_its_mode_and_gives_advice(monkeypatch):
    def fail(*_):
        raise ConvergenceError("the iteration did not converge")

    monkeypatch.setattr(search, "_dominant", fail)
    with pytest.raises(
        ConvergenceError, match=r"m = 2 .* did not converge.* Lower stability\.count"
    ):
        vkflow.spectrum(COUNTER.replace(stability={"modes": 2}))


def test_estimates_that_prove_to_be_no_eigenvalues_are_called_ill_conditioned(monkeypatch):
    def displaced(*arguments):
        return [replace(pair, value=pair.value + 0.05) for pair in honest(*arguments)]

    honest = search.by_inverse
    monkeypatch.setattr(search, "by_inverse", displaced)
    with pytest.raises(ConvergenceError, match=r"m = 2 are too ill-conditioned.* lower") as error:
        vkflow.spectrum(COUNTER.replace(stability={"modes": 2}))
    assert "tie" not in str(error.value)


def test_the_crowded_modes_of_a_long_cylinder_are_the_known_ones_of_stokes_flow():
    """Swirl decays at (j^2 + (n pi / h)^2) / Re, where J1(j) = 0."""
    found = vkflow.spectrum(vkflow.Case(h=100, Re=0.01, modes=0, count=3, estimate_error=False))
    exact = -(3.8317059702**2 + (np.arange(1, 4) * np.pi / 100) ** 2) / 0.01
    assert values(found) == pytest.approx(exact, rel=1e-6)


def test_time_steps_are_tried_before_solves_that_need_too_many_iterations(monkeypatch, caplog):
    def poor(pencil, _):
        return lambda v: np.geomspace(1, 300, pencil.size) * v

    def fail(*_):
        raise ConvergenceError("no multiplier converged")

    case = COUNTER.replace(Re=400, stability={"modes": 1, "count": 1, "estimate_error": False})
    with caplog.at_level("INFO", "vkflow"):
        usual = values(vkflow.spectrum(case))
        assert "by time steps" not in caplog.text
        monkeypatch.setattr(ModePencil, "strong_preconditioner", poor)
        monkeypatch.setattr(ModePencil, "matrix_inverse", lambda _: None)
        assert values(vkflow.spectrum(case)) == pytest.approx(usual, abs=1e-8)
        assert "iterations of GMRES; searching m = 1 by time steps" in caplog.text
        assert "after all" not in caplog.text
        monkeypatch.setattr(search, "by_propagator", fail)
        assert values(vkflow.spectrum(case)) == pytest.approx(usual, abs=1e-8)
        assert "by the slow solves after all" in caplog.text
