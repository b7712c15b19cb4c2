"""A critical point of one flow: found by a climb, refined by the ladder, and confirmed."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from vkflow.bifurcation.continuation.crossing import Crossing, locate, tolerances
from vkflow.bifurcation.continuation.onset import Climb
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.eigen.refinement import certify
from vkflow.bifurcation.eigen.stability import Inspector, Unresolved
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.studies.common.job import (
    BOOST,
    CREEPING,
    REYNOLDS,
    Level,
    Parameter,
    Physics,
    Setting,
)
from vkflow.studies.common.refinement import Converged, Ladder

log = logging.getLogger(__name__)

# The iterations may use up this share of the tolerance.
ITERATION_SHARE = 0.04
_FINEST_ITERATION = 1e-5
_MOST_BOOSTS = 4
_SEARCH_ERROR, _LEAD = 1e-3, 5.0
FIRST_RUNG = 0.7
# The search grid may be wrong in a growth rate by this share of the scale of growth rates.
_NEAR_MISS = 1.5e-3
_MOST_TAKEOVERS = 6


class Lost(ConvergenceError):
    """A crossing was not found again on another grid."""


def search(setting: Setting, physics: Physics, scan: ModeScan, limit: float) -> Crossing | None:
    """Return the first crossing up to a Reynolds number, on grids as fine as the search needs."""
    start = REYNOLDS.q(min(CREEPING / physics.walls.fastest, limit))

    def attempt() -> tuple[Crossing | None, Climb]:
        inspector, families = Inspector(setting.engine, scan), setting.search_families(physics)
        for _ in range(_MOST_BOOSTS):
            climb = Climb(inspector, families, REYNOLDS.describe)
            try:
                return climb.first_crossing(start, REYNOLDS.q(limit)), climb
            except ConvergenceError as error:
                log.info("%s; searching again on finer grids", error)
                setting.boost, cause = BOOST * setting.boost, error
        raise ConvergenceError(
            f"the search for a threshold failed on every grid tried: {cause}. Lower "
            "stability.max_reynolds, name fewer stability.modes, or widen corner.delta."
        )

    crossing, climb = attempt()
    if climb.near_misses(_NEAR_MISS * scan.scale):
        log.info("a mode comes close to growing and recovers; searching again on finer grids")
        setting.boost *= BOOST**2
        crossing, climb = attempt()
        setting.warnings += [
            f"m = {m} comes within {-growth:.0e} of growing near {REYNOLDS.describe(q)}, so a "
            "slightly different flow may have its threshold there"
            for m, q, growth in climb.near_misses(_NEAR_MISS * scan.scale)
        ]
    return crossing


def accuracy(setting: Setting) -> float:
    """Return the error that the iterations may leave. A ladder needs its differences clean."""
    stability = setting.case.stability
    if not stability.estimate_error:
        return min(5 * ITERATION_SHARE * stability.tolerance, 2 * _FINEST_ITERATION)
    return min(ITERATION_SHARE * stability.tolerance, _FINEST_ITERATION)


def refined(
    setting: Setting, physics: Physics, parameter: Parameter, guess: Crossing
) -> Converged[Crossing]:
    """Locate a crossing in a parameter on finer grids, until the tolerance is met."""

    def compute(level: Level, last: Crossing) -> Crossing:
        try:
            return locate(
                setting.engine, setting.family(physics, parameter, level), last, accuracy(setting)
            )
        except ConvergenceError as error:
            raise Lost(
                f"the crossing of m = {last.pair.m} near {parameter.describe(last.q)} was lost on "
                f"{level.working} ({error}). That resolution may be too coarse for this flow."
            ) from None

    ladder = Ladder[Crossing](
        setting,
        parameter.at(physics, guess.q),
        compute,
        lambda crossing: np.array([crossing.q]),
        f"the crossing of m = {guess.pair.m} near {parameter.describe(guess.q)}",
        floor=2 * accuracy(setting),
        first_rung=FIRST_RUNG,
    )
    return ladder.climb(guess)


def certified(setting: Setting, crossing: Crossing) -> Crossing:
    """Replace the crossing's eigenpair with the one that the engine's eigensolver finds."""
    _, atol = tolerances(accuracy(setting) * abs(crossing.slope.real))
    pencil = crossing.point.pencils(crossing.pair.m)
    return replace(crossing, pair=certify(setting.engine, pencil, crossing.pair, atol))


@dataclass(frozen=True)
class Critical:
    """The first crossing of a flow, with its relative error and its ladder."""

    physics: Physics
    crossing: Crossing
    error: float | None
    ladder: Converged[Crossing]
    modes: tuple[int, ...]


def critical(setting: Setting, physics: Physics, guess: Crossing | None = None) -> Critical:
    """Return the threshold of a flow. A guess must be the first crossing of a flow close by."""
    scan, limit = setting.scan(physics), setting.case.stability.max_reynolds
    crossing, retries = guess, 2 * (guess is None and not setting.fixed)
    for _ in range(_MOST_TAKEOVERS):
        crossing = crossing or search(setting, physics, scan, limit)
        if crossing is None:
            raise ComputationError(
                f"the flow is stable up to stability.max_reynolds = {limit:g} for m = "
                f"{', '.join(map(str, scan.modes))}; raise that key to search further"
            )
        try:
            ladder = refined(setting, physics, REYNOLDS, crossing)
        except Lost:
            if not retries:
                raise
            # Only the search grid had that crossing.
            crossing, retries, setting.boost = None, retries - 1, BOOST**2 * setting.boost
            continue
        finest = ladder.rungs[-1][1]
        # The search's confirmation stands unless refining could have used up the others' lead.
        moved = (abs(finest.q - crossing.q) + _SEARCH_ERROR) * abs(crossing.slope.real)
        confirmed = guess is None and crossing.lead > _LEAD * moved
        rival = None if confirmed else _rival(setting, scan, finest)
        if rival is None:
            error = None if ladder.errors is None else float(ladder.errors[0])
            return Critical(
                physics, certified(setting, ladder.result), error, ladder, tuple(scan.modes)
            )
        crossing = guess = rival
    raise ConvergenceError(
        "modes keep overtaking each other at the threshold; raise the resolution"
    )


def _rival(setting: Setting, scan: ModeScan, crossing: Crossing) -> Crossing | None:
    """Return a guess of the crossing of another mode that already grows at this one."""
    try:
        growing = Inspector(setting.engine, scan).confirm(crossing).unstable
    except Unresolved as error:
        raise ConvergenceError(f"the threshold could not be confirmed: {error}") from None
    if not growing:
        return None
    return Crossing(
        crossing.point, max(growing, key=lambda p: p.growth), complex(abs(crossing.slope.real))
    )
