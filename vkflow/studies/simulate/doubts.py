"""Warnings that a simulation's given step, or its samples, may be too far apart."""

import numpy as np

from vkflow.case import Case
from vkflow.dynamics.equations import Equations
from vkflow.studies.simulate.clock import may_be_unstable

# With fewer, the square of an oscillation and its first harmonic would alias into their mean.
_SAMPLES_IN_A_PERIOD = 5


def about_step(case: Case, equations: Equations, largest_cfl: float) -> list[str]:
    if not (dt := case.time.dt) or not may_be_unstable(equations, dt, largest_cfl):
        return []
    return [
        f"time.dt = {dt:g} may be unstable, and the result wrong: the CFL number reached "
        f"{largest_cfl:.3g}, and the flow turns by {dt * equations.model.rate:.2g} in a step. "
        "Lower it, or leave it out."
    ]


def about_samples(case: Case, dt: float) -> list[str]:
    turn = case.modulation.frequency * case.time.sample_steps * dt
    if case.time.average_from is None or turn <= 2 * np.pi / _SAMPLES_IN_A_PERIOD:
        return []
    return [
        f"a period of the modulation has only {2 * np.pi / turn:.2g} samples, so the averages "
        "may be wrong; lower time.sample_steps"
    ]
