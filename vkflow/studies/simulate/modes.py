"""The azimuthal modes of a simulation, where it chooses them itself.

It begins with those of its start, and takes more whenever the flow comes to fill them. None is ever
dropped. The radial functions stay as they are, and so they limit the modes.
"""

import numpy as np

from vkflow.case.limits import MIN_RADIAL_FUNCTIONS
from vkflow.case.tables import MAX_MODE
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.schemes import States
from vkflow.fields.grid import gauss_grid
from vkflow.fields.sampling import GridSampler
from vkflow.jobs.job import Job
from vkflow.results import Start
from vkflow.studies.simulate.setup import Force

# Modes are added at least this share at a time, since each change costs several steps.
_GROWTH = 0.15
# The radii and heights at which a force is looked at.
_PROBED = 16, 16


def first_highest(job: Job, start: Start | None, force: Force | None) -> int:
    """Return the highest m at the start. An eigenmode comes with its first harmonic. Noise or a
    force can excite any mode, so each that a search for instability would examine is kept."""
    keys, sector = job.case.time, job.case.resolution.sector
    disturbed = start.frame.disturbed if start and keys.perturb_mode is None else keys.perturb_mode
    wanted = [2 * (disturbed or 0), *(start.frame.flow.modes if start else ())]
    if keys.noise or force:
        wanted += [max(job.scan(job.model).modes), 2 * sector]
    if force:
        wanted.append(job.ranks.on_first(lambda: _highest_forced(job, force)))
    return max(wanted)


def _highest_forced(job: Job, force: Force) -> int:
    """Return the highest m that the force has at any of a few times."""
    modes, scalars = range(MAX_MODE), job.model.unknowns.layout.scalars
    sample = GridSampler(gauss_grid(*_PROBED), job.model.aspect, modes, "the force", scalars)
    times = (job.case.time.end or 0.0) * np.sin(np.arange(7)) ** 2
    sizes = np.max([[abs(own).max() for own in sample(force, t).values()] for t in times], axis=0)
    return int(max(np.flatnonzero(sizes > job.case.stability.tolerance * sizes.max()), default=0))


def needed_highest(job: Job, equations: Equations, states: States) -> int:
    """Return the highest m that the flow needs now. Advection by the strongest wave carries each
    mode's energy up by that wave's m. So there must be that much room above every mode that has
    more than the tolerance's share of the r.m.s. velocity."""
    own = {
        m: float(np.square(state * equations.weights(m)).sum())
        for m, state in zip(equations.own, states, strict=True)
    }
    squares = {m: square for share in job.ranks.everyone(own) for m, square in share.items()}
    least, highest = job.case.stability.tolerance**2 * sum(squares.values()), equations.modes[-1]
    waves = [m for m in equations.modes[1:] if squares[m] > least]
    needed = max(waves) + max(waves, key=squares.__getitem__) if waves else 0
    if needed <= highest:
        return highest
    most = min(2 * (equations.discretisation.radial - MIN_RADIAL_FUNCTIONS) + 1, MAX_MODE - 1)
    if needed > most:
        job.warnings.add(
            f"resolution.radial holds no mode above m = {most}, which is too few for "
            "stability.tolerance; raise one of them"
        )
    needed = min(max(needed, round((1 + _GROWTH) * highest)), most)
    return max(needed - needed % job.case.resolution.sector, highest)


def carried_over(history: list[States], old: Equations, new: Equations) -> list[States]:
    """Deal the states of some equations to the ranks of others, whose further modes are at rest."""

    def dealt(states: States) -> States:
        shares = old.ranks.everyone(dict(zip(old.own, states, strict=True)))
        blocks = {m: np.zeros((2, *new.discretisation.mode(m).space.shape)) for m in new.own}
        blocks |= {m: state.copy() for share in shares for m, state in share.items()}
        return [blocks[m] for m in new.own]

    return list(map(dealt, history))
