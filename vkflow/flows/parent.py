"""The flow on which a secondary one was born, at that one's parameters."""

from dataclasses import replace

import numpy as np

from vkflow.bifurcation.continuation import corrector
from vkflow.bifurcation.continuation.waves import STILL
from vkflow.bifurcation.system import Point
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.flows.base_flow import differences
from vkflow.flows.fields import system_of
from vkflow.flows.kinds import instants
from vkflow.flows.kinds.choice import stored_kind
from vkflow.flows.kinds.flow import AT_STANDSTILL, Flow
from vkflow.jobs.grids import Level
from vkflow.jobs.job import Job
from vkflow.physics.model import Model
from vkflow.results import Named, Parent

# The parent is taken at most this far in q at once. It has ended where the second length fails.
_LONGEST, _SHORTEST = 0.1, 4e-3
# A step keeps this share of each of its amplitudes, or it has reached another flow.
_KEPT = 0.25


def solved_near(job: Job, model: Model, level: Level, flow: Parent) -> Flow:
    """Return the solution that is near a flow and has its symmetries."""
    (kind, motion), steady = stored_kind(job, flow), job.systems.steady(model, level)
    guess = kind.guess(job, steady, 0.0, replace(flow.flow, aspect=model.aspect), motion)
    system = kind.family(job, lambda _: steady, guess)(0.0)
    point = Point(0.0, system, corrector.solve(job.engine, system, guess.x, kind.residual))
    before, after = (kind.amplitudes(own, lambda _: steady) for own in (guess, point))
    if np.isnan(motion.speed or 0.0):  # a speed that was only guessed may well be none
        before.pop(AT_STANDSTILL, None)
    if any(size > STILL and after[key] < _KEPT * size for key, size in before.items()):
        raise ConvergenceError("it fell on a more symmetric flow")
    return Flow(kind, point)


class ParentFlow:
    """It follows the flows that it is asked about, from where it was `last`, until it ends."""

    def __init__(self, last: Parent | None = None) -> None:
        self.last, self._ended = last, False

    def energy(self, job: Job, flow: Flow) -> float | None:
        """Return the mean energy of a flow less its parent, at the turn and the phase that bring
        them nearest."""
        if (parent := self._like(job, flow)) is None:
            return None
        steady, own, motion = system_of(flow.point), flow.motion, parent.motion
        laps = round((own.period or 0.0) / (motion.period or np.inf)) * parent.kind.has_period
        samples = (f.kind.samples(f.point) for f in (flow, parent))
        energies = [
            flow.model.energy(
                flow.model.perturbation(gap, [steady.potentials(v, m) for m, v in gap.items()])
            )
            for gap in instants.differences(next(samples), next(samples), motion.shift or 0.0, laps)
        ]
        return float(np.mean(energies))

    def _like(self, job: Job, flow: Flow) -> Flow | None:
        goal, step = flow.model, _LONGEST
        while self.last is not None and step >= _SHORTEST:
            here = goal.with_values(self.last.parameters)
            ways = {p: (p.q(here[p.name]), p.q(goal[p.name])) for p in differences(here, goal)}
            length = max((abs(b - a) for a, b in ways.values()), default=0.0)
            if self._ended and length > _SHORTEST:
                break
            share = step / max(length, step)
            values = {p.name: p.exact_value(a + share * (b - a)) for p, (a, b) in ways.items()}
            model = goal.varied(**values) if share < 1 else goal
            try:
                found = solved_near(job, model, flow.level, self.last)
            except ComputationError:
                step = min(step, length) / 2
                continue
            _, _, period, speed, shift = found.motion
            parameters = Named((p.name, model[p.name]) for p in model.independent)
            self.last, self._ended = Parent(found.field, parameters, period, speed, shift), False
            if share == 1:
                return found
        self._ended = True
        return None
