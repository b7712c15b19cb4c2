"""The steady flow of a case, on the branch from Stokes flow or near a given one."""

import numpy as np

from vkflow.bifurcation.continuation import arclength
from vkflow.bifurcation.continuation import corrector as steady
from vkflow.bifurcation.system import Point
from vkflow.errors import ConvergenceError
from vkflow.fields.field import Field
from vkflow.physics.swirl.diagnostics import spectral_tails
from vkflow.studies.common.job import CREEPING, REYNOLDS, Level, Physics, Setting

RESIDUAL = 1e-11
_STRIDE = 0.7
_MOST_STEPS = 400
# With this share of the velocity in the last few functions, a flow is not resolved.
LARGEST_TAIL = 1e-2


def from_rest(setting: Setting, physics: Physics) -> Point:
    """Return the first steady state at this Reynolds number along the branch, on a search grid."""
    families, goal = setting.search_families(physics), REYNOLDS.q(physics.reynolds)
    q = min(goal, REYNOLDS.q(CREEPING / physics.walls.fastest))
    system = families(q)(q)
    path = [Point(q, system, steady.solve(setting.engine, system, system.rest(), steady.LOOSE))]
    try:
        while q < goal:
            q = min(q + _STRIDE, goal)
            path = steady.march(setting.engine, families(q), path, q, steady.LOOSE)
        return path[-1]
    except steady.Stalled as stall:
        return _round_folds(setting, physics, stall.path)


def _round_folds(setting: Setting, physics: Physics, path: list[Point]) -> Point:
    goal, stalled = REYNOLDS.q(physics.reynolds), REYNOLDS.describe(path[-1].q)
    family = setting.search_families(physics)(goal)
    forward = steady.Direction.between(*path) if len(path) > 1 else steady.ALONG_PARAMETER
    try:
        heading = arclength.set_out(setting.engine, family, path[-1], forward, 0.01, 1e-8)
        for _ in range(_MOST_STEPS):
            heading = arclength.advance(setting.engine, family, heading, 0.2, (0.0, goal), 1e-8)
            if heading.point.q == goal:
                setting.warnings.append(
                    f"the branch from Stokes flow may fold near {stalled}, so this steady state "
                    "need not be the only one"
                )
                return heading.point
    except ConvergenceError:
        pass
    raise ConvergenceError(
        f"the steady branch from Stokes flow could not be followed past {stalled}. "
        "`vkflow branch` shows how it ends, and time.start can give another first guess."
    )


def from_field(setting: Setting, physics: Physics, level: Level, flow: Field) -> Point:
    """Return a stored flow's axisymmetric part as a point, not yet made steady."""
    cylinder = setting.cylinder(physics, level)
    return Point(REYNOLDS.q(physics.reynolds), cylinder, cylinder.vector(flow.potentials[0]))


def first_guess(setting: Setting, physics: Physics, start: Field | None) -> Point:
    if start is None:
        return from_rest(setting, physics)
    return from_field(setting, physics, setting.level(physics), start)


def on_level(setting: Setting, physics: Physics, level: Level, guess: Point) -> Point:
    """Return the steady state on these grids that is near a point of any others."""
    cylinder = setting.cylinder(physics, level)
    try:
        x = steady.solve(
            setting.engine, cylinder, cylinder.receive(guess.system, guess.x), RESIDUAL
        )
    except ConvergenceError as error:
        raise ConvergenceError(
            f"no steady state was found at Re = {physics.reynolds:g} on {level.working} ({error}). "
            "That resolution may be too coarse for the flow, or time.start too far from it."
        ) from None
    return Point(guess.q, cylinder, x)


def tail_warnings(flow: Field, largest: float = LARGEST_TAIL) -> list[str]:
    """Name each direction in which the spectrum of a flow has not decayed."""
    return [
        f"the flow is under-resolved: its last {direction} coefficients hold {tail:.1e} of the "
        f"velocity, so resolution.{direction} is too coarse"
        for direction, tail in spectral_tails(flow).items()
        if not np.isfinite(tail) or tail > largest
    ]
