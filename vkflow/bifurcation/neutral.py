"""One step along the curve on which an eigenvalue is neutral, in a plane of two parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation import steady
from vkflow.bifurcation.crossing import Crossing, locate
from vkflow.bifurcation.eigen import refine
from vkflow.bifurcation.system import Eigenpair, Point, System
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

# The system at (p, r). All take the same vectors.
Plane: TypeAlias = Callable[[float, float], System]

# A point is corrected in r unless the curve is steeper than this.
_STEEP = 4.0
_LONGEST_RISE = 0.08
_AIMED_TURN, _LARGEST_TURN = 0.2, 0.45
_SHORTEST_STEP = 2e-4
_ACCURACY, _PROBE, _PROBE_RESIDUAL = 5e-5, 2e-3, 1e-9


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


def gradient_at(engine: Engine, plane: Plane, p: float, crossing: Crossing) -> Array:
    """Return the gradient at a crossing that was located in r on this plane's grid."""
    growth = []
    for dp, dr in ((0, 0), (_PROBE, 0), (0, _PROBE)):
        system = plane(p + dp, crossing.point.q + dr)
        x = steady.solve(engine, system, crossing.point.x, _PROBE_RESIDUAL)
        pencil = system.linearise(x)(crossing.pair.m)
        growth.append(refine(engine, pencil, crossing.pair, 10 * _PROBE_RESIDUAL).growth)
    return (np.array(growth[1:]) - growth[0]) / _PROBE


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
    landed = place.copy()
    landed[axis] = crossing.q
    return Landing(landed, axis, gradient * crossing.slope.real / gradient[axis], crossing)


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
            landing = _land(engine, plane, place, axis, last.gradient, x, pair, length + _PROBE)
            chord = landing.place - last.place
            miss = np.linalg.norm(landing.place - place)
            smooth = 2 * _angle(chord, tangent) <= _LARGEST_TURN or miss < _PROBE / 2
            if smooth and bounds[0] <= landing.place[0] <= bounds[1]:
                return landing
        except ConvergenceError as error:
            cause = error
        step = min(step, length) / 2
    raise cause


def with_gradient(landing: Landing, places: Sequence[Array], place: Array) -> Array:
    """Return the gradient at a new end of a curve: normal to the polynomial through its last places
    and this one, with the slope that was measured along the landing's axis."""
    points = np.array([*places[-2:], place])
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    tangent = np.polynomial.polynomial.polyfit(lengths - lengths[-1], points, len(points) - 1)[1]
    normal = np.array([-tangent[1], tangent[0]])
    return normal * landing.gradient[landing.axis] / normal[landing.axis]


def _angle(first: Array, second: Array) -> float:
    return float(abs(np.angle(complex(*first) / complex(*second))))
