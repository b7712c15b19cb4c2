"""The equations of a simulation, and what a resumed one must keep."""

from collections.abc import Callable
from typing import Any

from vkflow.case.limits import MIN_RADIAL_FUNCTIONS, check_memory
from vkflow.dynamics.driven import Driven, WallSchedule
from vkflow.dynamics.equations import Equations
from vkflow.errors import InputError
from vkflow.fields.discretisation import Discretisation
from vkflow.jobs.control import PROBLEM_TABLES, resume
from vkflow.jobs.grids import Size, potentials
from vkflow.jobs.job import Job
from vkflow.results import Simulation

Force = Callable[..., Any]

_FIXED_KEYS = (*PROBLEM_TABLES, "modulation.", "time.scheme", "time.probes")


def name_of(force: Force | None) -> str | None:
    return None if force is None else getattr(force, "__qualname__", type(force).__qualname__)


def equations_of(job: Job, size: Size, highest: int, force: Force | None) -> Equations:
    """They hold the modes up to `highest`, and more radial functions if those need them."""
    case, model, keys = job.case.resolution, job.model, job.case.modulation
    modes = range(0, highest + 1, case.sector)
    radial = max(size.radial, highest // 2 + MIN_RADIAL_FUNCTIONS)
    ranks = job.ranks.size if job.ranks.by_mpi else 1
    check_memory(radial, size.axial, len(modes), potentials(model), ranks=ranks)
    d = Discretisation(
        model.aspect, radial, size.axial, case.formulation, case.dealias, model.unknowns
    )
    equations = Equations.of_modes(model, d, modes, job.ranks, case.dealias)
    modulation = (
        WallSchedule(keys.walls, keys.amplitude, keys.frequency, keys.ramp, keys.libration)
        if keys.walls
        else None
    )
    return Driven(equations, modulation, force) if modulation or force else equations


def resumed(job: Job, previous: Simulation, force: Force | None) -> Job:
    """Refuse to go on under other equations, or to lose averages."""
    if (previous.force is None) != (force is None):
        raise InputError(
            "cannot resume: the run had no force. To add one, start a new file from this one."
            if force
            else f"cannot resume: the run depends on the function `{previous.force}`, its force. "
            "Resume from Python, and pass that function as `force`."
        )
    if previous.force != name_of(force):
        job.warnings.add(
            f"the force was `{previous.force}` up to t = {previous.time:g}, and then "
            f"`{name_of(force)}`"
        )
    new, old = job.case.time.average_from, previous.case.time.average_from
    if new != old and previous.averages is not None:
        raise InputError(
            f"cannot resume: time.average_from is {new} here but {old} in the file, whose averages "
            "would be lost. Keep it, or start a new file with time.start set to this one."
        )
    if new != old and new is not None and new < previous.time:
        raise InputError(
            f"cannot resume: time.average_from = {new:g} is before the file's time, "
            f"{previous.time:g}, and the file has no averages"
        )
    free = tuple(
        key
        for key in ("resolution.radial", "resolution.axial")
        if job.case[key] in (None, getattr(previous.resolution, key.partition(".")[2]))
    )
    return resume(job, previous, _FIXED_KEYS, free)
