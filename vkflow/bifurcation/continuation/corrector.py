"""Newton-Krylov correction, at a given parameter or on a plane across the branch."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import Family, Point, System, is_costly, ranks_of
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

# Newton's method converges in half this many steps from a fair guess; more would only wander.
_NEWTON_STEPS = 10
# The difference quotient in the parameter only steers Newton's method; it moves no solution.
_PARAMETER_STEP = 1e-6
# A costly system keeps that quotient for as long as each step gains this factor.
_FAST = 0.03
# A tangent needs three digits, and its equations can be ill-conditioned by a thousand.
_TANGENT_RTOL = 1e-6
# A costly one is solved to the first of these that is below this share of its own dq / ds. Else a
# branch that is all but upright would seem to turn.
_COSTLY_TANGENT_RTOLS, _OF_DRIFT = (1e-3, 1e-5), 0.03
# Beside a pitchfork the parameter hardly moves the residual, so the solve must also leave less than
# this share of that effect, down to a floor that rounding sets. Else dq / ds has no sign.
_OF_COLUMN, _LEAST_RTOL = 1e-4, 1e-10
# Lengths along a branch weigh the state by this against the parameter, since states are small.
STATE_WEIGHT = 10.0


@dataclass(frozen=True, eq=False)
class Direction:
    """A displacement of state and parameter. With no state it is along the parameter alone."""

    x: Array | None
    q: float

    @staticmethod
    def between(start: Point, end: Point) -> "Direction":
        """Return the chord, in the vectors of `end`."""
        return Direction(end.x - end.system.receive(start.system, start.x), end.q - start.q)

    def __add__(self, other: "Direction") -> "Direction":
        x = self.x if other.x is None else other.x if self.x is None else self.x + other.x
        return Direction(x, self.q + other.q)

    def __mul__(self, factor: float) -> "Direction":
        return Direction(None if self.x is None else factor * self.x, factor * self.q)

    def __sub__(self, other: "Direction") -> "Direction":
        return self + other * -1.0

    def dot(self, other: "Direction") -> float:
        states = 0.0 if self.x is None or other.x is None else float(self.x @ other.x)
        return STATE_WEIGHT**2 * states + self.q * other.q

    @property
    def length(self) -> float:
        return float(np.sqrt(self.dot(self)))

    def unit(self) -> "Direction":
        return self * (1 / self.length)

    def angle(self, other: "Direction") -> float:
        return float(np.arccos(np.clip(self.dot(other) / self.length / other.length, -1, 1)))

    def moved(self, origin: Point, target: System) -> "Direction":
        """Return this displacement from a point in the vectors of another system."""
        if self.x is None:
            return self
        tip, tail = (target.receive(origin.system, x) for x in (origin.x + self.x, origin.x))
        return Direction(tip - tail, self.q)


ALONG_PARAMETER = Direction(None, 1.0)


def solve(engine: Engine, system: System, guess: Array, atol: float) -> Array:
    """Return the solution near a guess."""
    engine = engine.on(ranks_of(system))
    return engine.newton(system.residual, system.jacobian, guess, atol, _NEWTON_STEPS)


def correct(
    engine: Engine, family: Family, q: float, x: Array, normal: Direction, atol: float
) -> Point:
    """Return the solution on the plane through the guess (q, x) that has this normal."""
    if normal.x is None:
        system = family(q)
        return Point(q, system, solve(engine, system, x, atol))
    row, guess = _row(normal, x), np.append(x, q)
    norms, columns = list[float](), list[Array]()

    @lru_cache(maxsize=1)
    def member(value: float) -> System:
        if not abs(value - q) < 1:
            raise ConvergenceError("Newton's method left the neighbourhood of the branch")
        return family(value)

    def point(y: Array) -> Point:
        return Point(float(y[-1]), member(float(y[-1])), y[:-1])

    def residual(y: Array) -> Array:
        defect = np.append(point(y).system.residual(y[:-1]), row @ (y - guess))
        norms.append(float(np.linalg.norm(defect)))
        return defect

    def jacobian(y: Array) -> tuple[Operator, Operator]:
        here = point(y)
        if not (columns and is_costly(here.system) and norms[-1] < _FAST * norms[-2]):
            columns[:] = [_by_parameter(family, here)]
        return bordered(*here.system.jacobian(here.x), columns[0], row)

    engine = engine.on(ranks_of(member(q)))
    return point(engine.newton(residual, jacobian, guess, atol, _NEWTON_STEPS))


def tangent(engine: Engine, family: Family, point: Point, forward: Direction) -> Direction:
    """Return the branch's unit tangent that has a positive part along `forward`."""
    column, row = _by_parameter(family, point), _row(forward.unit(), point.x)
    engine, rhs = engine.on(ranks_of(point.system)), np.append(0 * point.x, 1.0)
    size = float(np.linalg.norm(column))

    def equations() -> tuple[Operator, Operator]:
        return bordered(*point.system.jacobian(point.x), column, row)

    if is_costly(point.system):
        # The residual is then measured against the column that the tangent must cancel.
        for share in _COSTLY_TANGENT_RTOLS:
            operator, precondition = equations()
            with engine.solver(operator, len(rhs), precondition, share * min(size, 1.0)) as solver:
                y = solver(rhs)
            if share <= _OF_DRIFT * abs(y[-1]):
                break
    else:
        operator, precondition = equations()
        rtol = float(np.clip(_OF_COLUMN * size, _LEAST_RTOL, _TANGENT_RTOL))
        y = engine.solve(operator, rhs, precondition, rtol)
    return Direction(y[:-1], float(y[-1])).unit()


def _row(normal: Direction, x: Array) -> Array:
    return np.append(0 * x if normal.x is None else STATE_WEIGHT**2 * normal.x, normal.q)


def _by_parameter(family: Family, point: Point) -> Array:
    change = family(point.q + _PARAMETER_STEP).residual(point.x) - point.system.residual(point.x)
    return change / _PARAMETER_STEP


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
