"""A secondary flow at the case's parameters, from a bifurcation or from a stored flow."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from vkflow.bifurcation.branching.switch import NEAR
from vkflow.bifurcation.continuation.corrector import ALONG_PARAMETER
from vkflow.bifurcation.continuation.waves import STILL
from vkflow.bifurcation.system import is_costly
from vkflow.errors import ComputationError, ConvergenceError, InputError
from vkflow.fields.field import Field
from vkflow.flows import births, lingering, recognition, records
from vkflow.flows.base_flow import differences
from vkflow.flows.births import Birth
from vkflow.flows.follower import Follower, Position
from vkflow.flows.kinds import instants
from vkflow.flows.kinds.choice import stored_kind
from vkflow.flows.kinds.flow import Flow, Kind, Motion
from vkflow.flows.search_range import SearchRange, secondary_start
from vkflow.jobs.job import Job
from vkflow.physics.model import Model
from vkflow.physics.parameters import Parameter
from vkflow.results import Parent, Start
from vkflow.results.branch import merger_words, parent_at
from vkflow.results.text import with_error

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    # A branch that goes this much further from its start than the goal is, in q, will not come
    # back.
    furthest: float = 1.0
    # A branch that is not known to be subcritical is given up after this much less.
    unknown_side: float = 0.3
    # No branch takes more steps to a goal: this one is a closed loop.
    most_steps: int = 500
    # A new branch is a parabola for about this length.
    first_costly_step: float = 0.06


_LIMITS = _Limits()


@dataclass(frozen=True)
class Reached:
    """A flow on a first grid, whose q is in `parameter`. Near the end of its branch it is as far
    from that end as the goal is from the true one, and so not quite at the goal."""

    flow: Flow
    parameter: Parameter
    parent: Parent | None = None


def free_harmonics(job: Job) -> Job:
    return replace(job, case=job.case.replace({"resolution.azimuthal": 1}))


def secondary_flow(job: Job, start: Start | None) -> Reached:
    """A stored threshold, like a basic flow, stands for the flow that is born of it."""
    if start is None or job.case.switch.is_chosen:
        return _born(job, births.searched_for(job, start))
    start = replace(start, bifurcation=start.bifurcation or start.threshold)
    if start.bifurcation is None:
        if start.frame.solved == "basic" and not secondary_start(job, SearchRange.of(job), start):
            return _born(job, births.searched_for(job, None))
        if key := job.case.switch.needs_birth:
            raise InputError(f"{key} needs a bifurcation, and time.start gives a flow")
        return replace(stored_flow(job, start), parent=start.frame.parent)
    births.check_bears_branch(start.bifurcation)
    model = births.stored_model(job, start)
    if not (changed := differences(model, job.model)):
        raise InputError(
            f"{start.parameter} = {start.bifurcation.value:g} is the bifurcation itself, where the "
            "new flow has no amplitude; set a value beyond it"
        )
    parameter = next((p for p in changed if p.name == start.parameter), changed[0])
    reached = _born(job, births.stored(job, start, parameter))
    moved = _continued(job, model.varied(**{parameter.name: job.model[parameter.name]}), reached)
    return replace(moved, parent=reached.parent)


def stored_flow(job: Job, start: Start) -> Reached:
    """Solve for a file's flow at its own parameters, and continue it to the case's."""
    frame, model = start.frame, births.stored_model(job, start)
    if frame.solved:
        found = stored_kind(job, frame)
        return _continued(job, model, _settled(job, model, frame.flow, *found))
    try:
        return _continued(job, job.model, _recognised(job, frame.flow))
    except ComputationError:
        if not differences(model, job.model):
            raise
    return _continued(job, model, _recognised(replace(job, model=model), frame.flow))


def _recognised(job: Job, flow: Field) -> Reached:
    """Return the solution on which a simulation was settling."""
    *likelier, last = recognition.guesses(job, flow)
    for guess in likelier:
        with suppress(ComputationError):
            return _settled(job, job.model, *guess)
    return _settled(job, job.model, *last)


def _born(job: Job, birth: Birth) -> Reached:
    parameter, bifurcation = birth.parameter, birth.bifurcation
    origin, goal = parameter.q(bifurcation.value), parameter.q(job.model[parameter.name])
    follower = Follower(job, birth.model, parameter)
    log.info("switching to the new branch of m = %d", bifurcation.m)
    near, half = min(NEAR, abs(goal - origin) / 3), job.case.switch.half
    position, own = follower.switch(bifurcation, near, half, job.case.switch.standing)
    side = position.point.q - own
    if side * (goal - origin) < 0 < side * birth.slope:
        other = f"try switch.half = {3 - half}, " if bifurcation.transcritical else ""
        raise ComputationError(
            f"the bifurcation at {parameter.describe(origin)} is supercritical, so it bears no "
            f"flow at {parameter.describe(goal)}; raise that, {other}or give time.start a file"
        )
    if is_costly(position.point.system) and side * (goal - origin) > 0:
        # Each step is dear, so the first goes as far along the branch's parabola as may serve.
        length = position.heading.step * (np.sqrt((goal - origin) / side) - 1)
        step = float(np.clip(length, position.heading.step, _LIMITS.first_costly_step))
        position = replace(position, heading=replace(position.heading, step=step))
    behind = _LIMITS.furthest if birth.slope else _LIMITS.unknown_side
    name = f"the branch born at {parameter.describe(origin)}"
    # The same distance from this grid's own threshold gives the amplitude of the true flow.
    reached = reach(follower, position, goal, name, own - origin, behind)
    values = {p.name: birth.model[p.name] for p in birth.model.independent}
    return replace(reached, parent=parent_at(bifurcation, values))


def _continued(job: Job, model: Model, reached: Reached) -> Reached:
    """Take a flow of some model to the job's, one parameter at a time."""
    for parameter in differences(model, job.model):
        name = parameter.name
        origin, goal = parameter.q(model[name]), parameter.q(job.model[name])
        follower = Follower(job, model, parameter)
        position = follower.set_out(
            reached.flow.kind, [replace(reached.flow.point, q=origin)], goal
        )
        reached = reach(follower, position, goal, f"the branch from {parameter.describe(origin)}")
        model = model.varied(**{name: job.model[name]})
    return reached


def reach(
    follower: Follower,
    position: Position,
    goal: float,
    name: str,
    shift: float = 0.0,
    behind: float = _LIMITS.unknown_side,
    exactly: bool = False,
) -> Reached:
    """Follow a branch to q = `goal` + `shift`, or say where and how it ends. Unless `exactly`, a
    goal near the end is moved as far as this grid moves that end."""
    parameter, start, aim, checked = follower.parameter, position.point.q, goal + shift, exactly
    far = start - float(np.copysign(abs(aim - start) + behind, aim - start))
    follower = replace(follower, bounds=(min(aim, far), max(aim, far)))
    missed = f"{name} does not reach {parameter.describe(goal)}"
    for _ in range(_LIMITS.most_steps):
        if (q := position.point.q) == aim:
            return Reached(position.flow, parameter)
        if q == far:
            raise ComputationError(
                f"{missed}: it leads the other way, past {parameter.describe(q)}"
            )
        if not checked and (merger := follower.merger(position)):
            end, rough = records.located(follower, *merger, 0, "merge"), merger[1].q
            if (goal - parameter.q(end.value)) * (rough - q) >= 0 or (aim - q) * (rough - q) < 0:
                raise ComputationError(
                    f"{missed}: it ends at {parameter.symbol or parameter.name} = "
                    f"{with_error(end.value, end.error)}, where it {merger_words(end)}. "
                    "`vkflow diagram` shows the other branches."
                )
            aim, checked = rough + goal - parameter.q(end.value), True
            if (aim - q) * (rough - q) <= 0:
                return Reached(position.flow, parameter)
            follower = replace(follower, bounds=(min(aim, far), max(aim, far)))
        if (
            exactly
            and (arrival := position.approach.arrival())
            and (aim - arrival[1]) * (arrival[1] - q) > 0
        ):
            raise ComputationError(f"{missed}: it ends near {parameter.describe(arrival[1])}")
        if limit := lingering.ending(
            replace(follower, bounds=(min(q, aim), max(q, aim))), position
        ):
            near = " and the ".join(lingering.names(follower, position.flow))
            where = parameter.describe(limit.q - shift, 5)
            raise ComputationError(
                f"{missed}: its period grows without bound near {where}, "
                f"as it lingers by the {near}. `vkflow simulate` shows what lies beyond."
            )
        log.info("following the flow from %s", parameter.describe(q))
        try:
            position = follower.step(position)
        except ConvergenceError as error:
            raise ConvergenceError(
                f"{missed}: it was lost at {parameter.describe(q)}, as {error}. A simulation's "
                "file as time.start may reach it."
            ) from None
    raise ComputationError(f"{missed}: it has not ended after {_LIMITS.most_steps} steps")


def _settled(job: Job, model: Model, flow: Field, kind: Kind, motion: Motion) -> Reached:
    """Return the solution near a flow, unless that is the basic one."""
    parameter = model.driving
    follower = Follower(job, model, parameter)
    level = follower.level_at(kind, q := parameter.q(model[parameter.name]))
    guess = kind.guess(job, follower.steadies(level)(q), q, flow, motion)
    try:
        point = follower.curve(kind, level, guess).correct(q, guess.x, ALONG_PARAMETER)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"no secondary flow was found near time.start ({error}). If that is a simulation, run "
            "it until it has settled."
        ) from None
    swing = next(iter(follower.amplitudes(kind, point).values())) if kind.has_phase else np.inf
    if kind.has_period:
        samples = kind.samples(point)
        swing = min(swing, instants.size(*(instants.difference(s, samples[0]) for s in samples)))
    beyond_basic = follower.energies(Flow(kind, point)).perturbation_energy
    if swing < STILL or (beyond_basic is not None and model.is_negligible(beyond_basic)):
        raise ComputationError(
            "Newton's method returned to the basic steady flow, so no secondary flow was found "
            "near this start"
        )
    return Reached(Flow(kind, point), parameter)
