"""One step along the curve on which an eigenvalue is neutral, in a plane of two parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import corrector as steady
from vkflow.bifurcation.continuation.crossing import Crossing, locate
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.system import Eigenpair, Point, System
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

# The system at (p, r). All take the same vectors.
Plane: TypeAlias = Callable[[float, float], System]

# A point is corrected in r unless the curve is steeper than this.
_STEEP = 4.0
_LONGEST_RISE = 0.08
_AIMED_TURN, _LARGEST_TURN = 0.2, 0.45
_SHORTEST_STEP = 1e-4
_ACCURACY, _PROBE, _PROBE_RESIDUAL = 5e-5, 1e-3, 2e-8


@dataclass(frozen=True, eq=False)
class Node:
    """A point of a neutral curve, with the gradient of the growth rate there."""

    place: Array  # (p, r)
    gradient: Array
    x: Array
    pair: Eigenpair


@dataclass(frozen=True, eq=False)
class Landing:
    """A crossing along the line through `place` on which only the coordinate `axis` varies."""

    place: Array
    axis: int
    gradient: Array
    crossing: Crossing


def _gradient(engine: Engine, plane: Plane, place: Array, crossing: Crossing) -> Array:
    """Return the gradient of the growth rate at the place of a crossing's own state."""
    growth = []
    for offset in _PROBE * np.eye(2):
        system = plane(*(place + offset).tolist())
        x = steady.solve(engine, system, crossing.point.x, _PROBE_RESIDUAL)
        pencil = system.linearise(x)(crossing.pair.m)
        growth.append(refine(engine, pencil, crossing.pair, 10 * _PROBE_RESIDUAL).growth)
    return (np.array(growth) - crossing.pair.growth) / _PROBE


def _interpolated(
    nodes: Sequence[Node], lengths: Array, at: float
) -> tuple[Array, Array, Eigenpair]:
    """Return the place, state and eigenpair of the polynomial through some nodes."""
    weights = np.linalg.solve(np.vander(lengths - at, increasing=True).T, np.eye(len(nodes))[0])
    last = nodes[int(np.argmin(abs(lengths - at)))].pair
    phases = [np.vdot(node.pair.vector, last.vector) for node in nodes]
    vectors = [
        node.pair.vector * phase / abs(phase) for node, phase in zip(nodes, phases, strict=True)
    ]
    vectors = [vector / np.linalg.norm(vector) for vector in vectors]
    value = complex(0, weights @ [node.pair.value.imag for node in nodes])
    pair = Eigenpair(last.m, value, weights @ np.array(vectors))
    return weights @ [n.place for n in nodes], weights @ np.array([n.x for n in nodes]), pair


def _lengths(nodes: Sequence[Node]) -> Array:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff([n.place for n in nodes], axis=0), axis=1))]


def _land(
    engine: Engine,
    plane: Plane,
    place: Array,
    axis: int,
    gradient: Array,
    x: Array,
    pair: Eigenpair,
    reach: float,
) -> Landing:
    def family(q: float) -> System:
        return plane(float(place[0]), q) if axis else plane(q, float(place[1]))

    q = float(place[axis])
    guess = Crossing(Point(q, family(q), x), pair, complex(gradient[axis]))
    crossing = locate(engine, family, guess, _ACCURACY, reach)
    if crossing.slope.real * gradient[axis] <= 0:
        raise ConvergenceError("the eigenvalue crosses the other way")
    solved, landed = place.copy(), place.copy()
    solved[axis], landed[axis] = crossing.point.q, crossing.q
    gradient = _gradient(engine, plane, solved, crossing)
    slope = complex(gradient[axis], crossing.slope.imag)
    return Landing(landed, axis, gradient, replace(crossing, slope=slope))


def settle(engine: Engine, plane: Plane, node: Node) -> Landing:
    """Return the curve's point above or below a rough one, whose gradient need only hold in r."""
    return _land(engine, plane, node.place, 1, node.gradient, node.x, node.pair, _LONGEST_RISE)


def between(engine: Engine, plane: Plane, nodes: Sequence[Node], p: float) -> Landing:
    """Return the curve's point at p, which lies between two of its nodes."""
    first, second = nodes
    t = (p - first.place[0]) / (second.place[0] - first.place[0])
    place, x, pair = _interpolated(nodes, np.array([0.0, 1.0]), t)
    gradient = (1 - t) * first.gradient + t * second.gradient
    return _land(engine, plane, np.array([p, place[1]]), 1, gradient, x, pair, _LONGEST_RISE)


def advance(
    engine: Engine,
    plane: Plane,
    nodes: Sequence[Node],
    side: int,
    longest: float,
    bounds: tuple[float, float],
) -> Landing:
    """Step on from the last of up to three nodes, by at most `longest` in p, and stop on a bound.

    From a lone node, `side` is the sign of the step in p.
    """
    last, lengths = nodes[-1], _lengths(nodes)
    size = np.linalg.norm(last.gradient)
    tangent = np.array([last.gradient[1], -last.gradient[0]]) / size
    onward = last.place - nodes[-2].place if len(nodes) > 1 else np.array([side, 0.0])
    sense = 1.0 if tangent @ onward >= 0 else -1.0
    tangent *= sense
    step = 1 / max(abs(tangent[0]) / longest, abs(tangent[1]) / _LONGEST_RISE)
    if len(nodes) > 1:
        turn = _angle(nodes[-2].gradient, last.gradient)
        step = min(step, (lengths[-1] - lengths[-2]) * min(2.0, _AIMED_TURN / max(turn, 1e-9)))
    else:
        step = min(step, _LONGEST_RISE / 3)

    def predicted(length: float) -> tuple[Array, Array, Eigenpair]:
        place, x, pair = _interpolated(nodes, lengths, lengths[-1] + length)
        return place if len(nodes) > 2 else last.place + length * tangent, x, pair

    cause = ConvergenceError("the curve turns too sharply")
    while step >= _SHORTEST_STEP:
        bound = bounds[int(tangent[0] > 0)]
        arriving = abs(bound - last.place[0]) <= 1.3 * step * abs(tangent[0])
        length = (bound - last.place[0]) / tangent[0] if arriving else step
        place, x, pair = predicted(length)
        axis = int(arriving or abs(tangent[1]) <= _STEEP * abs(tangent[0]))
        place[0] = bound if arriving else place[0]
        try:
            landing = _land(engine, plane, place, axis, last.gradient, x, pair, length + 2 * _PROBE)
            chord = landing.place - last.place
            miss = np.linalg.norm(landing.place - place)
            smooth = 2 * _angle(chord, tangent) <= _LARGEST_TURN or miss < _PROBE
            smooth &= _angle(landing.gradient, last.gradient) <= _LARGEST_TURN
            if smooth and bounds[0] <= landing.place[0] <= bounds[1]:
                return landing
        except ConvergenceError as error:
            cause = error
        step = min(step, length) / 2
    raise cause


def _angle(first: Array, second: Array) -> float:
    return float(abs(np.angle(complex(*first) / complex(*second))))
