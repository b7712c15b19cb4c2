"""The time step of a simulation, and the time that its steps have reached."""

from dataclasses import dataclass

import numpy as np

from vkflow.case import Case
from vkflow.dynamics.equations import Equations

# The CFL number is dt times the largest |u| . k, where k is the basis's largest local wavenumber.
# All three schemes hold to about 1 without viscosity, so the first two values are safe: a step is
# chosen for the one and reduced past the other. Viscosity often allows several times as much.
AIMED_CFL, LARGEST_CFL = 0.45, 0.6
_UNSTABLE_CFL = 1.0
# Rotation alone makes waves of twice its frequency, whatever the grid. A run starts with a step
# that is accurate for them, and never takes one for which they come near to being unstable.
_FIRST_STEP, _LONGEST_STEP = 0.025, 0.1
# A modulation advances by no more than this angle in a step.
_LONGEST_TURN = 0.05
# Automatic steps divide round times, so that where a run ends does not change how it goes.
_ROUND = np.array([1.0, 1.25, 1.6, 2.0, 2.5, 3.125, 4.0, 5.0, 6.25, 8.0])
# Times that differ by this share of a step are equal but for rounding.
_SLACK = 1e-7


def round_step(rate: float) -> float:
    """Return the longest round step that keeps the aimed CFL number at this advective rate."""
    longest = AIMED_CFL / rate * (1 + _SLACK)
    decade = 10 ** np.floor(np.log10(longest))
    return float(f"{decade * _ROUND[_ROUND * decade <= longest].max():.6g}")


def may_be_unstable(equations: Equations, dt: float, cfl: float) -> bool:
    """Tell whether advection or inertial waves outrun a step. Whatever the grid, implicit diffusion
    holds them back while U^2 dt is below twice the diffusivity."""
    speed = max(equations.model.rate, equations.model.imposed_field)
    return max(cfl, 2 * speed * dt) > _UNSTABLE_CFL and speed**2 * dt > 2 * equations.nu


def expected_rate(equations: Equations, case: Case) -> float:
    """Return the advective rate of the flow that the model will drive, before it is there."""
    d, model = equations.discretisation, equations.model
    meridional = model.meridional_speed() * 2 * (d.radial + d.axial / d.aspect)
    carried = meridional + model.rate * equations.modes[-1] + equations.imposed_rate
    return _with_walls(max(carried, model.rate * AIMED_CFL / _FIRST_STEP), case)


def longest_step(equations: Equations, case: Case) -> float:
    """Return the step that no flow is given, however slowly it changes."""
    return round_step(_with_walls(equations.model.rate * AIMED_CFL / _LONGEST_STEP, case))


def _with_walls(rate: float, case: Case) -> float:
    keys = case.modulation
    return max((1 + abs(keys.amplitude)) * rate, keys.frequency * AIMED_CFL / _LONGEST_TURN)


@dataclass
class Clock:
    """Time is counted from the last change of `dt`, so that rounding errors do not add up."""

    dt: float
    step: int = 0
    epoch_time: float = 0.0
    epoch_step: int = 0

    @property
    def time(self) -> float:
        return self.epoch_time + (self.step - self.epoch_step) * self.dt

    def time_after(self, offset: float) -> float:
        """A whole number of steps gives the very time that the clock has there."""
        return self.epoch_time + (self.step - self.epoch_step + offset / self.dt) * self.dt

    def reached(self, time: float) -> bool:
        return self.time >= time - _SLACK * self.dt

    def has_just_reached(self, time: float) -> bool:
        return self.reached(time) and not self.reached(time + self.dt)

    def change(self, dt: float) -> None:
        self.epoch_time, self.epoch_step, self.dt = self.time, self.step, dt

    def steps_to(self, end: float) -> float:
        """Return the steps that remain, which is a whole number if it is within rounding of one."""
        steps = (end - self.time) / self.dt
        return round(steps) if abs(steps - round(steps)) < _SLACK else steps

    def passed_multiple(self, interval: float) -> bool:
        """Tell whether the last step reached a multiple of the interval, or none has been taken."""
        now, before = (
            np.floor((t + _SLACK * self.dt) / interval) for t in (self.time, self.time - self.dt)
        )
        return bool(now > before)
