"""An early word on what a computation will cost, or a refusal."""

import logging

import numpy as np

from vkflow.case import Case
from vkflow.case.limits import estimated_bytes
from vkflow.case.parameters import OWN
from vkflow.dynamics.coarse.storage import storage
from vkflow.errors import InputError
from vkflow.jobs.grids import LARGEST_GRID, GridChoice, Level, matrix_memory, potentials
from vkflow.jobs.job import Job
from vkflow.krylov.engine import GMRES_RESTART
from vkflow.machine import memory_limit
from vkflow.physics.model import Model
from vkflow.verbs import VERBS

log = logging.getLogger(__name__)

# One core does about this many operations a second in a factorisation, and in a time step this
# many are spent for each N K (N + K).
_SPEED, _STEP_OPERATIONS = 8e10, 150.0
# A steady state takes about this many steps and factorisations on each of three grids.
_STEPS, _FACTORISATIONS = 400, 3
# A run that should take longer than this many seconds says so.
_WORTH_A_WORD = 30.0
# A wave has about this many modes to share, and a scan as many.
_LARGEST_TEAM = 8
# Starting workers takes as long as this many time steps of a small flow.
_FEW_STEPS = 20


def _seconds(model: Model, level: Level, modes: float) -> float:
    n, k, coarse = level.working.radial, level.working.axial, level.coarse
    entries = storage(model.unknowns, coarse.radial, coarse.axial).entries
    width = entries / (potentials(model) * coarse.radial * coarse.axial)
    steps, factorisation = _STEPS * _STEP_OPERATIONS * n * k * (n + k), 2 / 3 * entries * width
    return (3 + 6 * modes) * (steps + _FACTORISATIONS * factorisation) / _SPEED


def _room_for_matrices(verb: str, case: Case, model: Model) -> int:
    """Return how many processes can each hold those of the hardest flow that a case states."""
    name, goal = case.sweep.parameter.removeprefix(OWN), case.sweep.to
    swept = VERBS[verb].sweeps and goal and name in model.parameters
    models = [model, model.with_values({name: goal})] if swept and goal else [model]
    stated = [own for own in models if np.isfinite(own.first_resolution()).all()]
    sizes = [GridChoice(case, np.inf).level(own, 2).working for own in stated]
    entries = [storage(model.unknowns, s.radial, s.axial, exact=True).entries for s in sizes]
    return int(min(memory_limit() / matrix_memory(max(entries, default=1)), _LARGEST_TEAM))


def useful_team(verb: str, case: Case, model: Model) -> int:
    """Return the most workers that a verb can keep busy, and has the memory for. A simulation gives
    each a pair of modes, and one that is only a few steps long needs none."""
    if verb != "simulate":
        return _room_for_matrices(verb, case, model)
    keys, size = case.time, case.resolution
    if keys.dt and (keys.end or 0.0) < _FEW_STEPS * keys.dt:
        return 1
    if size.azimuthal == "auto":
        return _LARGEST_TEAM // 2
    return max((size.highest_mode // size.sector + 1) // 2, 1)


def check_room(job: Job, model: Model, modes: int, vectors: int) -> None:
    """Refuse a three-dimensional flow whose refinement would not fit, with so many whole states."""
    size, count = job.grids.level(model, 2).working, potentials(model)
    needed = estimated_bytes(size.radial, size.axial, -(-modes // job.ranks.size), count)
    needed += 8 * vectors * (2 * modes - 1) * count * size.radial * size.axial
    if needed > job.memory:
        raise InputError(
            f"this flow, with {modes} modes on {size}, needs about {needed / 1e9:.1f} GB of memory "
            f"for each rank; the limit is {job.memory / 1e9:.1f} GB. Fix a lower resolution, use "
            "`simulate` or fewer cores, or set VKFLOW_MEMORY_GB if there is more."
        )


def announce(job: Job, model: Model, modes: int = 0) -> None:
    """Refuse a flow whose grids would be too large to refine, and say if it will take long.
    `modes` is the number of eigenproblems that go with it."""
    level, search = job.grids.level(model, 2), job.grids.for_search(model).working
    size = max(level.working, search, key=lambda s: s.radial * s.axial)
    needed = estimated_bytes(size.radial, size.axial, 2, potentials(model), GMRES_RESTART)
    too_fine = size.radial * size.axial > LARGEST_GRID and not job.grids.fixed
    if too_fine or search.radial * search.axial > LARGEST_GRID or needed > job.memory:
        raise InputError(
            f"this flow needs grids of about {size} or more, with {needed / 1e9:.1f} GB of memory, "
            "which is beyond what vkflow can solve. Its boundary layers are too thin for its size: "
            "lower flow.reynolds or flow.aspect."
        )
    # In a long cylinder the slowest modes differ only in their axial wavenumber, and nearly tie.
    crowding = 1 + (model.aspect / 10) ** 2
    seconds = _seconds(model, level, modes * crowding) / min(
        job.ranks.size * job.ranks.cores, modes or 1
    )
    if seconds > _WORTH_A_WORD:
        wait = f"{seconds / 60:.0f} minutes" if seconds >= 90 else "a minute"
        log.warning("this flow needs grids of about %s, and may take %s or more", size, wait)
