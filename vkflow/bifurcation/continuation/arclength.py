"""Pseudo-arclength steps along a branch of steady states."""

from dataclasses import dataclass

import numpy as np

from vkflow.bifurcation.continuation.corrector import ALONG_PARAMETER, Direction, correct
from vkflow.bifurcation.system import Family, Point
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

SHORTEST_STEP = 1e-5
# The angle in radians between successive tangents that steps aim for, and the largest accepted.
_AIMED_TURN, _LARGEST_TURN = 0.15, 0.35
# A step that lands on another branch shows as a long correction, or as a chord that does not lie
# between the tangents at its ends.
_LARGEST_CORRECTION, _LARGEST_KINK = 0.02, 0.05
_GROWTH = 2.0
# A tangent is the chord of a very short step, whose two ends must be solved far more closely.
_PROBE, _PROBE_RESIDUAL = 1e-4, 1e-9


@dataclass(frozen=True, eq=False)
class Heading:
    """A point of a branch, the unit tangent there, and the length of the next step."""

    point: Point
    tangent: Direction
    step: float


def tangent_at(
    engine: Engine, family: Family, point: Point, forward: Direction, atol: float
) -> Direction:
    """Return the unit tangent that has a positive part along `forward`, from a very short step."""
    x = point.x if forward.x is None else point.x + _PROBE * forward.x
    ahead = correct(
        engine, family, point.q + _PROBE * forward.q, x, forward, min(atol, _PROBE_RESIDUAL)
    )
    return Direction.between(point, ahead).unit()


def set_out(
    engine: Engine, family: Family, point: Point, forward: Direction, step: float, atol: float
) -> Heading:
    """Return the heading from a point of any grid, on this family's."""
    start = point.moved(family(point.q))
    forward = forward.moved(point.system, start.system).unit()
    start = correct(engine, family, start.q, start.x, forward, min(atol, _PROBE_RESIDUAL))
    return Heading(start, tangent_at(engine, family, start, forward, atol), step)


def advance(
    engine: Engine,
    family: Family,
    heading: Heading,
    longest: float,
    bounds: tuple[float, float],
    atol: float,
) -> Heading:
    """Take one step of at most `longest` in the parameter, and stop exactly on a bound."""
    start, tangent = heading.point, heading.tangent
    assert tangent.x is not None
    step = min(heading.step, longest / max(abs(tangent.q), 1e-3))
    while step >= SHORTEST_STEP:
        q = start.q + step * tangent.q
        bound = bounds[int(tangent.q > 0)]
        # A step that would end just short of a bound goes all the way.
        landing = abs(bound - start.q) <= 1.2 * abs(q - start.q)
        length = (bound - start.q) / tangent.q if landing else step
        try:
            normal = ALONG_PARAMETER if landing else tangent
            end = correct(
                engine, family, bound if landing else q, start.x + length * tangent.x, normal, atol
            )
            chord = Direction.between(start, end).unit()
            miss = _angle(chord, tangent)
            near = miss <= _LARGEST_TURN / 2 and miss * length <= _LARGEST_CORRECTION
            if near and bounds[0] <= end.q <= bounds[1]:
                onward = tangent_at(engine, family, end, chord, atol)
                turn = max(_angle(tangent, onward), 1e-9)
                if turn <= _LARGEST_TURN and miss + _angle(chord, onward) - turn <= _LARGEST_KINK:
                    fit = min(_AIMED_TURN / turn, np.sqrt(_LARGEST_CORRECTION / (turn * length)))
                    return Heading(end, onward, step * min(_GROWTH, fit))
        except ConvergenceError:
            pass
        step = min(step, length) / 2
    raise ConvergenceError("no step along the branch converged, however short")


def _angle(first: Direction, second: Direction) -> float:
    return float(np.arccos(np.clip(first.dot(second), -1, 1)))
