"""Limits, warnings and conventions that the manual states, and that no other test meets."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import vkflow
from vkflow import Case, InputError
from vkflow.parallel.workers import chosen_cores

SLOW_FLOW = Case(h=1, Re=50, tolerance=1e-2)


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def test_a_search_starts_higher_where_a_weakly_stirred_cell_is_unstable():
    found = vkflow.threshold(Case(h=1, top=-1, Ra=4500, Pr=1, modes=1, tolerance=1e-2))
    assert found.parameter == "reynolds" and warns(found, "search starts at Re = 85")


def test_interaction_gives_the_point_of_a_steady_axisymmetric_mode_and_no_normal_form():
    sweep = {"parameter": "aspect", "to": 1.3}
    with pytest.raises(vkflow.ComputationError, match=r"1\.112"):
        vkflow.interaction(Case(h=1, bottom=0, Pr=1, modes=[0, 1], tolerance=1e-2, sweep=sweep))


def test_a_verb_for_steady_walls_says_that_it_leaves_out_an_amplitude():
    modulation = {"walls": "bottom", "amplitude": 0.2, "frequency": 2}
    found = vkflow.steady(SLOW_FLOW.replace(modulation=modulation))
    assert warns(found, "does not take this modulation")
    assert found.kinetic_energy == pytest.approx(vkflow.steady(SLOW_FLOW).kinetic_energy)


def test_the_two_parts_of_a_patterns_complex_mode_share_a_unit_of_energy():
    grid = {"radial": 10, "axial": 16, "azimuthal": 8, "estimate_error": False}
    found = vkflow.secondary(Case(grid, h=2, top=-1, mu=4, Re=480, modes=1, count=6))
    own = next(e for e in found.eigenvalues if e.frequency)
    assert own.mode.kinetic_energy() + own.mode_imaginary.kinetic_energy() == pytest.approx(1)


def test_a_dynamo_in_a_run_that_has_no_mean_says_so(tmp_path):
    vkflow.simulate(SLOW_FLOW.replace(end=0.1, dt=0.05), output=tmp_path / "run.h5")
    keys = {"magnetic.velocity": tmp_path / "run.h5", "outside": "ferromagnet", "Rm": 5}
    assert warns(vkflow.spectrum(Case(keys, h=1, modes=1, count=1, tolerance=1e-2)), "last instant")


def test_a_call_from_another_thread_takes_one_core(monkeypatch):
    monkeypatch.setenv("VKFLOW_CORES", "2")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(chosen_cores).result() == 1


@pytest.mark.parametrize(
    ("rows", "padding", "words"), [(100001, 0, "100000"), (90000, 200, "16 MiB")]
)
def test_too_large_a_file_of_points_is_refused(rows, padding, words, tmp_path):
    (path := tmp_path / "points.csv").write_text("r,z\n" + ("0.5,0" + " " * padding + "\n") * rows)
    with pytest.raises(InputError, match=words):
        vkflow.sample(vkflow.steady(SLOW_FLOW), at=path)


def test_too_large_a_scan_is_refused():
    with pytest.raises(InputError, match="100400 cases"):
        vkflow.scan("steady", SLOW_FLOW, over={"Re": "1:2:400", "h": "1:2:251"})


def test_the_environment_chooses_the_engine(monkeypatch):
    monkeypatch.setenv("VKFLOW_ENGINE", "scipy")
    assert vkflow.steady(SLOW_FLOW).engine == "scipy"
