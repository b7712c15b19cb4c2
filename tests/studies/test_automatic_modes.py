"""A simulation that chooses its own azimuthal modes."""

import numpy as np
import pytest
from commands import run_json

import vkflow
from vkflow import Case

KEYS = {"h": 2, "top": -1, "Re": 400, "delta": 0.1, "radial": 14, "axial": 24, "dt": 0.04}
KEYS |= {"start": "steady", "perturb_mode": 1, "perturb_energy": 1e-3, "azimuthal": "auto"}
GROWING = Case(KEYS, end=20, average_from=0, probes=[0.5, 0, 0.2])


@pytest.fixture(scope="module")
def truth():
    return vkflow.simulate(GROWING.replace(azimuthal=32))


@pytest.fixture(scope="module")
def run():
    return vkflow.simulate(GROWING)


def test_the_modes_grow_until_the_flow_is_within_the_tolerance(run, truth):
    loose = vkflow.simulate(GROWING.replace(tolerance=1e-2))
    assert loose.resolution.azimuthal < run.resolution.azimuthal < 20
    for own, tolerance in ((run, 1e-4), (loose, 1e-2)):
        assert (own.flow - truth.flow).kinetic_energy() < tolerance**2 * truth.kinetic_energy


def test_the_series_and_the_averages_carry_over_to_more_modes(run, truth):
    energies = run.series.mode_energy
    assert energies[0, -1] == 0 < energies[-1, -1]
    assert energies[:, :3] == pytest.approx(truth.series.mode_energy[:, :3], rel=1e-2)
    at = np.array([[0.3, 0.7, 0.9], [0.0, 1.0, 4.0], [0.1, -0.4, 0.8]])
    assert run.averages.rms(*at) == pytest.approx(truth.averages.rms(*at), abs=2e-5)


def test_a_file_widens_with_them_and_resumes_as_if_unbroken(run, tmp_path):
    path = tmp_path / "run.h5"
    early = vkflow.simulate(GROWING.replace(end=0.2), output=path).resolution.azimuthal
    resumed = vkflow.simulate(GROWING, output=path, resume=True)
    assert early < resumed.resolution.azimuthal == run.resolution.azimuthal
    assert resumed.series.mode_energy == pytest.approx(run.series.mode_energy, rel=1e-8)


def test_two_cores_add_the_same_modes(run):
    found = run_json("simulate", "--cores=2", keys=KEYS | {"end": 20})
    assert found["mode_energy"] == pytest.approx(run.mode_energy, rel=1e-8)


def test_a_symmetric_flow_gets_its_harmonics_past_the_empty_modes():
    energies = vkflow.simulate(GROWING.replace(perturb_mode=3, end=4)).mode_energy
    assert energies[9] > 1e6 * max(energies[7:9])


def test_a_flow_stays_axisymmetric_unless_something_disturbs_it():
    case = Case(h=1, Re=50, delta=0.1, azimuthal="Auto", end=0.1)
    assert vkflow.simulate(case).resolution.azimuthal == 1
    assert min(vkflow.simulate(case.replace(noise=1e-8)).mode_energy[:6]) > 0


def test_a_force_gets_the_modes_that_it_has_later_on():
    def force(r, theta, z, t):
        return 0, 0, t * r**9 * np.cos(9 * theta)

    case = Case(h=1, Re=50, delta=0.1, azimuthal="auto", end=0.1, dt=0.01)
    assert np.argmax(vkflow.simulate(case, force=force).mode_energy[1:]) + 1 == 9


def test_too_few_radial_functions_for_the_modes_bring_a_warning():
    found = vkflow.simulate(GROWING.replace(radial=6, end=8, perturb_mode=4))
    assert any("holds no mode above m = 9" in warning for warning in found.warnings)


@pytest.mark.parametrize("value", ["many", 0, 1.5])
def test_any_other_word_or_number_is_refused_by_name(value):
    with pytest.raises(vkflow.InputError, match=r"resolution\.azimuthal"):
        Case(h=1, azimuthal=value)
