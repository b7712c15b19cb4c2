"""Normal forms, branch switching and cycles on systems whose answers are known."""

from dataclasses import dataclass

import numpy as np
import pytest
import toys
from vkflow.bifurcation.continuation.switch import NewBranch

from vkflow.bifurcation.continuation import corrector, cycles, waves
from vkflow.bifurcation.eigen.adjoint import biorthogonal, eigenvalue_derivative
from vkflow.bifurcation.eigen.estimates import estimates
from vkflow.bifurcation.eigen.leading import Leaders
from vkflow.bifurcation.normal_forms.cubic import Resonance, normal_form
from vkflow.bifurcation.system import Point
from vkflow.errors import ComputationError


def expand(engine, family):
    point = Point(0.0, family(0.0), family(0.0).initial_guess())
    mode = biorthogonal(engine, point, Leaders.search(engine, point, 0, 1, 1e-12).pairs[0])
    return normal_form(engine, point, mode, eigenvalue_derivative(engine, family, point, mode, 0.1))


@pytest.mark.parametrize("feedback", [1.0, -3.0])
def test_the_landau_coefficient_of_a_hopf_point_is_exact(engine, feedback):
    # With a unit eigenvector z = sqrt(2) A, so w = |A|^2.
    form = expand(engine, lambda q: toys.hopf(q, feedback))
    assert (form.landau, form.slope) == pytest.approx((feedback * (1 + 0.5j), 1))


def test_the_landau_coefficient_of_a_pitchfork_is_exact(engine):
    # x = 2 A, so w = 2 A^2.
    assert expand(engine, toys.pitchfork).landau == pytest.approx(2)


def test_the_condition_number_is_that_of_the_matrix(engine):
    point = Point(0.0, toys.Toy(lambda x: np.array([3 * x[1], -4 * x[1]]), [0, 0]), np.zeros(2))
    pair = Leaders.search(engine, point, 0, 1, 1e-12).pairs[0]
    assert biorthogonal(engine, point, pair).condition_number == pytest.approx(1.25)


def test_a_resonance_is_refused(engine):
    def family(q):
        matrix = np.array([[q, -1, 0, 0], [1, q, 0, 0], [0, 0, -1e-3, -2], [0, 0, 2, -1e-3]])
        return toys.Toy(lambda x: matrix @ x + np.array([0, 0, x[0] ** 2, 0]), [0] * 4)

    with pytest.raises(Resonance, match="resonance"):
        expand(engine, family)


def test_a_transcritical_crossing_has_no_cubic_form(engine):
    with pytest.raises(Resonance, match="quadratic"):
        expand(
            engine, lambda q: toys.Toy(lambda x: np.array([q * x[0] - x[0] ** 2, -x[1]]), [0, 0])
        )


def subcritical(q):
    """q = u^4 - u^2 / 2 with u = 10 x: the branch turns at q = -1/16."""
    return toys.Toy(
        lambda x: np.array([x[0] * (q + 50 * x[0] ** 2 - 1e4 * x[0] ** 4), -x[1]]), [0, 0]
    )


@pytest.mark.parametrize(
    ("goal", "root"), [(-0.04, -1), (0.2, 1)], ids=["unstable", "past the fold"]
)
def test_a_switch_follows_a_subcritical_branch(engine, goal, root):
    switch = NewBranch(
        engine, subcritical, lambda a: (-50 * a * a, np.array([a, 0])), lambda q, x: abs(x[0])
    )
    exact = np.sqrt(0.25 + root * np.sqrt(1 / 16 + goal)) / 10
    assert switch.reach(goal, 0.01).x[0] == pytest.approx(exact, rel=5e-3)


def test_a_switch_never_returns_the_old_branch(engine):
    switch = NewBranch(
        engine,
        toys.pitchfork,
        lambda a: (a * a / 2, np.array([a, a * a / 2])),
        lambda q, x: abs(x[0]),
    )
    with pytest.raises(ComputationError):
        switch.reach(-0.1, 0.05)


@pytest.mark.parametrize(("q", "feedback"), [(0.1, 1.0), (-0.1, -1.0)], ids=["stable", "unstable"])
def test_shooting_finds_a_cycle_and_its_multipliers(engine, q, feedback):
    guess = np.array([0.42, 0, 0.11])
    cycle = cycles.Cycle(toys.hopf(q, feedback), guess, np.array([0, 1.0, 0]), cycles.Memory())
    y = corrector.solve(engine, cycle, cycles.Cycle.unknowns(guess, 6.4), 1e-10)
    x, period = cycles.Cycle.parts(y)
    assert (x[0] ** 2, period) == pytest.approx((0.2, 2 * np.pi / (1 - q / 2)))
    exponents = sorted(np.roots([1, 2, 4 * q]), reverse=True)
    found = estimates(engine, cycle.linearise(y)(0), 0, 2)
    assert [np.exp(period * pair.value) for pair in found] == pytest.approx(
        np.exp(period * np.array(exponents)), rel=1e-4
    )


@dataclass
class Turning:
    """The Hopf toy, whose cycle is a wave that turns in the plane (x, y)."""

    toy: toys.Toy

    def turned(self, x):
        return np.array([-x[1], x[0], *(0 * x[2:])])

    def residual(self, x, speed):
        return self.toy.f(x) + speed * self.turned(x)

    def linearise(self, x, speed):
        pencil = toys.Dense(toys.derivative(lambda state: self.residual(state, speed), x))
        pencil.phase_mode = self.turned(x)
        return lambda group: pencil

    def receive(self, source, vector, m=None):
        return vector


def test_a_wave_has_its_exact_speed_and_loses_its_phase_mode(engine):
    system, guess = Turning(toys.hopf(0.1)), np.array([0.42, 0.1, 0.11])
    y = waves.Wave.unknowns(guess, waves.likely_speed(system, guess))
    x, speed = waves.Wave.parts(corrector.solve(engine, waves.held_at(system, guess), y, 1e-12))
    assert speed == pytest.approx(-0.95)
    pairs = estimates(engine, system.linearise(x, speed)(0), 0, 2)
    assert [pair.value for pair in pairs] == pytest.approx(
        sorted(np.roots([1, 2, 0.4]), reverse=True)
    )


def modulated(q):
    """The Hopf toy, with a second oscillator that its cycle, w = q, destabilises at q = 0.2."""

    def f(state):
        (u, v), growth = state[3:], state[2] - 0.2
        return np.array([*toys.hopf(q).f(state[:3]), growth * u - 0.3 * v, 0.3 * u + growth * v])

    return toys.Toy(f, None)


@pytest.mark.parametrize("kind", ["wave", "cycle"])
def test_waves_and_cycles_are_followed_to_their_own_bifurcations(engine, kind):
    x, gauge = np.array([np.sqrt(0.2), 0, 0.1, 0, 0]), np.eye(5)[1]
    if kind == "wave":
        guess, family = (
            waves.Wave.unknowns(x, -0.95),
            lambda q: waves.Wave(Turning(modulated(q)), gauge),
        )
    else:
        guess = cycles.Cycle.unknowns(x, 2 * np.pi / 0.95)

        def family(q):
            return cycles.Cycle(modulated(q), x, gauge, cycles.Memory())

    points, (crossing,) = toys.trace(engine, family, [0], 0.1, (0, 0.27), 0.1, guess)
    assert points[-1].x[0] ** 2 == pytest.approx(0.54)
    assert (crossing.q, crossing.frequency) == pytest.approx((0.2, 0.3), abs=1e-4)
