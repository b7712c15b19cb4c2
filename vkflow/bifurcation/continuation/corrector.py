"""Steady states by Newton-Krylov, at a given parameter or on a plane across the branch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import Family, Point, Solvable, System
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

S = TypeVar("S", bound=Solvable)

NEWTON_STEPS = 10
# Enough for a state that only serves to predict the next one.
LOOSE = 1e-4
# The difference quotient in the parameter only steers Newton's method; it moves no solution.
_PARAMETER_STEP = 1e-6
# A correction larger than this share of the step, plus the allowance, may be to another branch.
_JUMP, _JUMP_ALLOWANCE = 0.6, 0.03
_SMALLEST_STEP = 2e-3
# Lengths along a branch weigh the state by this against the parameter, since states are small.
STATE_WEIGHT = 10.0


def solve(engine: Engine, system: Solvable, guess: Array, atol: float) -> Array:
    """Return the solution near a guess."""
    return engine.newton(system.residual, system.jacobian, guess, atol, NEWTON_STEPS)


@dataclass(frozen=True, eq=False)
class Direction:
    """A displacement of state and parameter. With no state it is along the parameter alone."""

    x: Array | None
    q: float

    @staticmethod
    def between(start: Point, end: Point) -> "Direction":
        """Return the chord, in the vectors of `end`."""
        return Direction(end.x - end.system.receive(start.system, start.x), end.q - start.q)

    def dot(self, other: "Direction") -> float:
        states = 0.0 if self.x is None or other.x is None else float(self.x @ other.x)
        return STATE_WEIGHT**2 * states + self.q * other.q

    @property
    def length(self) -> float:
        return float(np.sqrt(self.dot(self)))

    def unit(self) -> "Direction":
        length = self.length
        return Direction(None if self.x is None else self.x / length, self.q / length)

    def moved(self, source: System, target: System) -> "Direction":
        return self if self.x is None else Direction(target.receive(source, self.x, 0), self.q)


ALONG_PARAMETER = Direction(None, 1.0)


def correct(
    engine: Engine, family: Family, q: float, x: Array, normal: Direction, atol: float
) -> Point:
    """Return the steady state on the plane through the guess (q, x) that has this normal."""
    return Point(*on_plane(engine, family, q, x, normal, atol))


def on_plane(
    engine: Engine, family: Callable[[float], S], q: float, x: Array, normal: Direction, atol: float
) -> tuple[float, S, Array]:
    """Solve any family of equations on such a plane. Return q, its member, and x."""
    if normal.x is None:
        system = family(q)
        return q, system, solve(engine, system, x, atol)
    row, guess = np.append(STATE_WEIGHT**2 * normal.x, normal.q), np.append(x, q)

    @lru_cache(maxsize=1)
    def member(value: float) -> S:
        if not abs(value - q) < 1:
            raise ConvergenceError("Newton's method left the neighbourhood of the branch")
        return family(value)

    def residual(y: Array) -> Array:
        return np.append(member(float(y[-1])).residual(y[:-1]), row @ (y - guess))

    def jacobian(y: Array) -> tuple[Operator, Operator]:
        state, here = y[:-1], float(y[-1])
        change = family(here + _PARAMETER_STEP).residual(state) - member(here).residual(state)
        return bordered(*member(here).jacobian(state), change / _PARAMETER_STEP, row)

    y = engine.newton(residual, jacobian, guess, atol, NEWTON_STEPS)
    return float(y[-1]), member(float(y[-1])), y[:-1]


def bordered(
    operator: Operator, precondition: Operator, columns: Array, rows: Array
) -> tuple[Operator, Operator]:
    """Extend an operator and its preconditioner by some unknowns and as many conditions.

    `columns` holds the operator's response to each new unknown, and `rows` the conditions on all
    the unknowns, old and new.
    """
    columns, rows = np.atleast_2d(columns), np.atleast_2d(rows)
    n = columns.shape[1]
    responses = np.array([precondition(column) for column in columns])
    schur = np.linalg.pinv(rows[:, n:] - rows[:, :n] @ responses.T)

    def extended(y: Array) -> Array:
        return np.concatenate([operator(y[:n]) + y[n:] @ columns, rows @ y])

    def eliminate(y: Array) -> Array:
        z = precondition(y[:n])
        extra = schur @ (y[n:] - rows[:, :n] @ z)
        return np.concatenate([z - extra @ responses, extra])

    return extended, eliminate


class Stalled(ConvergenceError):
    """No step in the parameter succeeded, as happens before a fold."""

    def __init__(self, path: list[Point]) -> None:
        super().__init__("the steady branch cannot be followed further in the parameter")
        self.path = path


def march(
    engine: Engine,
    family: Family,
    path: list[Point],
    goal: float,
    atol: float,
    stride: float = 0.45,
) -> list[Point]:
    """Follow a branch in its parameter. Given its last one or two points, return the new ones."""
    system = family(path[-1].q)
    path = [point.moved(system) for point in path[-2:]]
    while True:
        last = path[-1]
        steps = np.ceil(abs(goal - last.q) / stride - 0.02)
        arriving = steps <= 1
        q = goal if arriving else float(last.q + (goal - last.q) / steps)
        guess = last.x
        if len(path) > 1 and last.q != path[0].q:
            guess = last.x + (last.x - path[0].x) * (q - last.q) / (last.q - path[0].q)
        try:
            point = correct(engine, family, q, guess, ALONG_PARAMETER, atol if arriving else LOOSE)
            allowance = _JUMP_ALLOWANCE + abs(q - last.q) / (10 if len(path) > 1 else 1)
            limit = _JUMP * np.linalg.norm(guess - last.x) + allowance * np.linalg.norm(last.x)
            if np.linalg.norm(point.x - guess) > limit + LOOSE:
                raise ConvergenceError("the step may have left the branch")
        except ConvergenceError:
            stride = abs(q - last.q) / 2
            if stride < _SMALLEST_STEP:
                raise Stalled(path) from None
            continue
        path, stride = [last, point], 1.3 * stride
        if arriving:
            return path
