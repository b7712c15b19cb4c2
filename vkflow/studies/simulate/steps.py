"""The automatic time step, which heeds the CFL number and an estimate of its own error.

A scheme of order p errs in one step by about the (p + 1)th difference of the last states. That is
held to the tolerance times the step's own change. It is measured apart for the axisymmetric flow
and for the rest, so that a weak three-dimensional disturbance is as accurate as the flow under it.

A run starts with a step whose CFL number is safe without viscosity. It then tries longer ones, as
far as the error allows. An unstable step shows in that error while its effect is still within the
tolerance, and the CFL number is then held below the one at which that happened.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb
from typing import Self

import numpy as np

from vkflow.dynamics.equations import Equations
from vkflow.dynamics.schemes import SCHEMES, Integrator, States
from vkflow.jobs.job import Job
from vkflow.results import Checkpoint
from vkflow.studies.simulate.clock import (
    AIMED_CFL,
    LARGEST_CFL,
    Clock,
    expected_rate,
    longest_step,
    round_step,
)


@dataclass(frozen=True)
class _Limits:
    # The estimate costs up to half a step, and is made once in this many.
    every: int = 20
    # A step may rise after this many, if it could have been longer throughout. In the first
    # thousand it may do so at every estimate, to recover from a sudden start.
    patience: int = 200
    early: int = 1000
    # A step is chosen to make this share of the error that is allowed.
    aimed: float = 0.5
    # A step may also err by the tolerance times this share of the part of the flow that is
    # changing. Without that, no step would be short enough for a sudden start.
    of_the_flow: float = 0.01
    # The slowest transients decay at about: advective rate + (viscous + (pi / h)^2) nu.
    advective: float = 0.2
    viscous: float = 20.0
    # Rounding errors, as shares of a part's own size and of the model's rate.
    rounding: tuple[float, float] = (1e-12, 1e-15)
    # No step is shorter than this share of the first guess, or of the time of those transients.
    shortest: float = 2.0**-12
    # While the CFL number is what holds the step back, its limit is eased by the first factor at
    # each chance to rise. Once a step has failed, it is by the second.
    easing: tuple[float, float] = (1.3, 1.005)
    # After that failure, the limit is this share of the CFL number there, and a step beyond the
    # safe one must serve for this many before it rises.
    caution: float = 0.9
    rest: int = 2000
    # A step beyond the safe one is at most this many times the last, and its error is estimated
    # with every CFL number for this many steps.
    rise: float = 1.6
    watched: int = 100


_LIMITS = _Limits()


class AutomaticStep:
    """The step falls at once, and rises slowly. Up to the `safe` one it is halved or doubled for
    its error, so that it goes on dividing round times. A `forced` run goes no further, since a
    longer step could miss what the force does. Its memory is that of a `Checkpoint`."""

    def __init__(
        self, job: Job, equations: Equations, forced: bool, saved: Checkpoint | Self | None = None
    ) -> None:
        self._job, self._equations = job, equations
        self.cfl: float = saved.cfl if saved else 0.0
        self.leeway: float = saved.leeway if saved else 1.0
        self.has_failed: bool = saved.has_failed if saved else False
        self._order = order = SCHEMES[job.case.time.scheme].order
        self.safe = round_step(expected_rate(equations, job.case))
        apart = job.case.time.snapshot_interval or np.inf
        self._longest = self.safe if forced else min(longest_step(equations, job.case), apart)
        viscous = (_LIMITS.viscous + (np.pi / job.model.aspect) ** 2) * equations.nu
        self._decay = _LIMITS.advective * job.model.rate + viscous
        self._shortest = _LIMITS.shortest * min(self.safe, 1 / self._decay)
        self.states_needed = count = order + 2
        # From the last states, these give the latest, its change and its error.
        self._differences = np.array(
            [[(-1) ** i * comb(n, i) for i in range(count)] for n in (0, 1, order + 1)]
        ) * np.array([[1], [1], [order / (order + 1)]])

    def _excess(self, history: Sequence[States], dt: float) -> float:
        """Return the error of the last step, over the one that is allowed."""
        equations, squares = self._equations, np.zeros((2, 3))
        for block, m in enumerate(equations.own):
            states = np.array([earlier[block] for earlier in history])
            parts = self._differences @ (states * equations.weights(m)).reshape(len(history), -1)
            squares[min(m, 1)] += np.einsum("ij,ij->i", parts, parts)
        size, change, error = np.sqrt(sum(self._job.ranks.everyone(squares))).T
        changing = _LIMITS.of_the_flow * np.minimum(size, change / (self._decay * dt))
        noise = _LIMITS.rounding[0] * size + _LIMITS.rounding[1] * self._job.model.rate
        allowed = self._job.case.stability.tolerance * (change + changing) + noise
        return float(np.nan_to_num((error / allowed).max(), nan=2.0))

    def _shortened(self, dt: float, excess: float) -> float:
        halvings = np.ceil(np.log2(excess / _LIMITS.aimed) / (self._order + 1))
        room = np.floor(np.log2(dt / self._shortest))
        return dt / 2.0 ** max(min(halvings, room), 0)

    def _landing(self, time: float, dt: float) -> float:
        """Shorten a step so that a whole number of them reach the end of any ramp."""
        left = self._job.case.modulation.ramp - time
        count = Clock(dt).steps_to(left)
        return dt if count <= 0 or count == round(count) else float(left / np.ceil(count))

    def first(self, states: States) -> float:
        """Return the first step, which trial steps from the starting flow have shown to serve."""
        dt, scheme = self._landing(0.0, self.safe), self._job.case.time.scheme
        while True:
            clock = Clock(dt)

            def move(offset: float, clock: Clock = clock) -> None:
                self._equations.set_time(clock.time_after(offset))

            trial = Integrator(self._equations, scheme, dt, [states], move, self.states_needed)
            for clock.step in range(self.states_needed):
                trial.step()
            excess = self._excess(trial.history, dt)
            if excess <= 1 or (dt := self._shortened(dt, excess)) == clock.dt:
                return dt

    def after(self, clock: Clock, history: Sequence[States], cfl: float | None) -> float:
        """Return the step with which to go on, given any CFL number that was just measured."""
        dt = self._wanted(clock, history, cfl)
        return dt if dt == clock.dt else self._landing(clock.time, dt)

    def _wanted(self, clock: Clock, history: Sequence[States], cfl: float | None) -> float:
        dt, taken, number = clock.dt, clock.step - clock.epoch_step, round(clock.time / clock.dt)
        if cfl is None:
            return dt
        own = cfl / self.leeway
        self.cfl = max(self.cfl, own)
        if own > LARGEST_CFL:
            self.cfl = 0.0
            return round_step(own / dt)
        due = number % _LIMITS.every == 0 or (cfl > LARGEST_CFL and taken < _LIMITS.watched)
        # The steps that start a scheme leave a kink in its history.
        if not due or taken <= self.states_needed or len(history) < self.states_needed:
            return dt
        if (excess := self._excess(history, dt)) > 1:
            return self._after_failure(clock, excess, cfl)
        self.cfl = max(self.cfl, AIMED_CFL * (excess / _LIMITS.aimed) ** (1 / (self._order + 1)))
        patient = number % _LIMITS.patience == 0 and 2 * taken >= _LIMITS.patience
        if not patient and (clock.step > _LIMITS.early or dt >= self.safe):
            return dt
        demand, self.cfl = self.cfl, 0.0
        if patient and self._longest > self.safe and 2 * own > AIMED_CFL:
            self.leeway *= _LIMITS.easing[self.has_failed]
        resting = self.has_failed and dt >= self.safe and taken < _LIMITS.rest
        return dt if resting else self._risen(clock, demand)

    def _after_failure(self, clock: Clock, excess: float, cfl: float) -> float:
        self.cfl = 0.0
        if cfl > LARGEST_CFL or clock.dt > self.safe:
            self.leeway = max(_LIMITS.caution * cfl / LARGEST_CFL, 1.0)
            self.has_failed = True
        shorter = self._shortened(clock.dt, excess)
        if shorter == clock.dt and clock.step > _LIMITS.early:
            self._job.warnings.add(
                f"even a time step of {clock.dt:.2g} misses stability.tolerance, as it does under "
                "a force that is not smooth in time; set time.dt"
            )
        return shorter

    def _risen(self, clock: Clock, demand: float) -> float:
        dt = clock.dt
        if dt < self.safe and np.log2(self.safe / dt) % 1 == 0:
            return 2 * dt if 2 * demand <= AIMED_CFL else dt
        most = self.safe if dt < self.safe else min(self._longest, _LIMITS.rise * dt)
        allowed = round_step(max(demand / dt, AIMED_CFL / most))
        # What was a whole number of steps is to stay one.
        spans = [clock.time, self._job.case.time.snapshot_interval or 0.0]
        spans = [span for span in spans if dt >= self.safe and _divides(dt, span)]
        while allowed > dt and not all(_divides(allowed, span) for span in spans):
            allowed = round_step(1.1 * AIMED_CFL / allowed)
        # A step that was shortened to land on a ramp's end would only be shortened again.
        return allowed if self._landing(clock.time, allowed) > 1.001 * dt else dt


def _divides(dt: float, span: float) -> bool:
    return (count := Clock(dt).steps_to(span)) == round(count)
