"""The automatic time step, and the period of a probe."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import vkflow
from vkflow import Case
from vkflow.studies.simulate.period import period

SUDDEN = Case(h=1, Re=10, delta=0.02, spin_up=0, end=0.1)


@pytest.mark.parametrize("scheme", ["euler-ab2", "sbdf2", "sbdf3"])
def test_a_sudden_start_has_the_energy_of_far_shorter_steps(scheme):
    truth = vkflow.simulate(SUDDEN.replace(dt=2e-5, scheme="sbdf3")).kinetic_energy
    run = vkflow.simulate(SUDDEN.replace(scheme=scheme))
    assert run.kinetic_energy == pytest.approx(truth, rel=3e-4)


def decay_error(m, tolerance):
    keys = {"h": 0.1, "Re": 100, "delta": 0.02, "radial": 24, "axial": 10, "tolerance": tolerance}
    case = Case(keys, modes=m, count=1, estimate_error=False)
    spectrum = vkflow.spectrum(case)
    time = {"end": 0.5, "start": "steady", "perturb_mode": m, "perturb_energy": 1e-8}
    run = vkflow.simulate(case.replace(time=time, azimuthal=4))
    expected = 1e-8 * np.exp(2 * spectrum.eigenvalues[0].growth_rate * 0.5)
    return abs((run.flow - spectrum.flow).kinetic_energy() / expected - 1), run.steps


@pytest.mark.parametrize("m", [0, 1])
def test_a_weak_disturbance_decays_at_its_eigenvalue_as_closely_as_the_tolerance_asks(m):
    (error, steps), (looser, fewer) = decay_error(m, 1e-4), decay_error(m, 1e-2)
    assert error < 2e-3 and looser > 5 * error and fewer < steps / 3


def test_the_step_recovers_and_goes_on_dividing_round_times():
    run = vkflow.simulate(SUDDEN.replace(end=20, snapshot_interval=5))
    assert run.series.dt[0] < 1e-4 and run.dt > 0.025 and run.steps < 5000
    assert [snapshot.time for snapshot in run.snapshots] == pytest.approx(
        [0, 5, 10, 15, 20], abs=1e-9
    )


def landau_signal(first, end, shift=-0.05):
    """A cycle that settles at amplitude 1, where its frequency is 0.3 plus the shift."""

    def rates(_, y):
        return [0.004 * y[0] * (1 - y[0] ** 2), 0.3 + shift * y[0] ** 2]

    t = np.arange(0, end, 0.2)
    size, phase = solve_ivp(rates, (0, end), [first, 0], t_eval=t, rtol=1e-10, atol=1e-12).y
    return t, (size * np.sin(phase))[:, None]


@pytest.mark.parametrize("first", [1e-3, 0.3, 1.5])
@pytest.mark.parametrize("end", [150, 400, 800, 1500, 2200])
def test_a_period_is_within_its_error_of_the_final_one_or_is_not_given(first, end):
    found = period(*landau_signal(first, end, shift=-0.003), 0.01, 2)
    assert found is None or abs(found[0] - 2 * np.pi / 0.297) < found[1]
    if end == 2200 and first > 0.1:
        assert found[1] < 1e-4 * found[0]


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (lambda t: 1 + np.exp(0.004 * t) * np.sin(0.3 * t), None),
        (lambda t: 1 + np.exp(-0.004 * t) * np.sin(0.3 * t), 2 * np.pi / 0.3),
        (lambda t: np.sin(0.3 * t) + 0.8 * np.sin(0.6 * t + 1), 2 * np.pi / 0.3),
        (lambda t: np.sin(0.3 * t) + np.sin(0.3 * 1.371 * t), None),
        (lambda t: np.sin(0.3 * t) + 0.01 * np.exp(-t / 300) * np.sin(0.203 * t), 2 * np.pi / 0.3),
        (lambda t: 1 - np.exp(-t / 50), None),
        (lambda t: 1 + 1e-15 * np.sin(t), None),
    ],
    ids=["growing", "decaying", "two peaks", "quasi-periodic", "settling", "relaxing", "rounding"],
)
def test_only_a_signal_that_settles_has_a_period(signal, expected):
    t = np.arange(0, 400, 0.2)
    found = period(t, signal(t)[:, None], 0.01, 2)
    assert (found and found[0]) == (expected and pytest.approx(expected, rel=1e-4))
    assert not found or abs(found[0] - expected) < found[1]


@pytest.mark.parametrize("ramp", [0.73, 1 / 3, 0.004])
def test_the_step_lands_on_the_end_of_a_ramp(ramp):
    case = Case(h=1, Re=200, delta=0.1, end=1.5, modulation={"walls": "bottom", "ramp": ramp})
    truth = vkflow.simulate(case.replace(dt=ramp / np.ceil(ramp / 5e-4), scheme="sbdf3"))
    assert vkflow.simulate(case).kinetic_energy == pytest.approx(truth.kinetic_energy, rel=1e-4)


def test_viscosity_lets_the_step_pass_the_inviscid_limit_and_it_resumes_so(tmp_path):
    case = Case(h=2, top=-1, Re=420, delta=0.1, radial=14, axial=24, azimuthal=16, end=80)
    case = case.replace(start="steady", perturb_mode=1, perturb_energy=1e-3)
    run, truth = vkflow.simulate(case), vkflow.simulate(case.replace(dt=0.04, scheme="sbdf3"))
    assert run.series.cfl.max() > 0.8 and not run.warnings
    assert (run.flow - truth.flow).kinetic_energy() < 1e-10 * truth.kinetic_energy
    vkflow.simulate(case.replace(end=45.01), output=tmp_path / "run.h5")
    resumed = vkflow.simulate(case, output=tmp_path / "run.h5", resume=True)
    assert resumed.steps == run.steps
    assert resumed.kinetic_energy == pytest.approx(run.kinetic_energy, rel=1e-12)


def test_a_step_that_proves_unstable_is_given_up_before_it_does_harm():
    case = Case(h=1, Re=2000, delta=0.1, radial=40, axial=48, start="steady", end=100)
    run = vkflow.simulate(case)
    assert run.checkpoint.has_failed and 1 < run.series.cfl[-1] < run.series.cfl.max()
    assert np.ptp(run.series.dissipation) < 1e-9 * run.series.dissipation[0]
    with pytest.raises(vkflow.ComputationError, match="blew up"):
        vkflow.simulate(case.replace(dt=run.series.dt.max()))
