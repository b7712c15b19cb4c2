"""Limit cycles by Newton-Krylov shooting, and their Floquet multipliers."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.linalg import solve_triangular

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.eigen.estimates import overlap, random_vector
from vkflow.bifurcation.system import Solvable
from vkflow.errors import ConvergenceError
from vkflow.krylov import stacking
from vkflow.krylov.engine import Engine

# The logarithm of the period is scaled down in the vector of unknowns, to weigh like the state.
PERIOD_SCALE = 0.03
_REMEMBERED = 60
# A remembered product is dropped when it adds less than this share to the newer ones.
_DEPENDENT = 1e-2
_PHASE_MODE = 0.95
_FLOQUET_RTOL = 1e-5


class Trajectory(Protocol):
    """The flow over one stretch of time."""

    end: Array
    velocity: Array  # dx/dt at the end

    def monodromy(self, m: int) -> tuple[Operator, int]:
        """Return the derivative of `end` for perturbations of class m, and their size."""


class Flow(Protocol):
    def trajectory(self, x: Array, duration: float) -> Trajectory: ...


@dataclass
class Memory:
    """Products with recent Jacobians, each of which cost a whole period.

    All but a few multipliers are small, so the Jacobian is -I but on a few directions that change
    slowly. The products of earlier solves span those, and give a preconditioner.
    """

    pairs: list[tuple[Array, Array]] = field(default_factory=list)

    def recording(self, operator: Operator) -> Operator:
        def product(v: Array) -> Array:
            result = operator(v)
            norm = np.linalg.norm(result) or 1.0
            self.pairs = [(v / norm, result / norm), *self.pairs[: _REMEMBERED - 1]]
            return result

        return product

    def preconditioner(self) -> Operator:
        if not self.pairs:
            return np.negative
        inputs, outputs = (np.array(side).T for side in zip(*self.pairs, strict=True))
        novelty = abs(np.diag(np.linalg.qr(outputs, mode="r")))
        kept = np.flatnonzero(novelty > _DEPENDENT)
        basis, triangle = np.linalg.qr(outputs[:, kept])
        images = solve_triangular(triangle, inputs[:, kept].T, trans="T").T + basis
        return lambda y: images @ (y @ basis) - y


@dataclass(eq=False)
class Cycle(Solvable):
    """The equations of (x, period), with x on the plane through `anchor` normal to `gauge`."""

    flow: Flow
    anchor: Array
    gauge: Array
    memory: Memory
    _last: tuple[Array, Trajectory] | None = None

    @staticmethod
    def unknowns(x: Array, period: float) -> Array:
        return np.append(x, PERIOD_SCALE * np.log(period))

    @staticmethod
    def parts(y: Array) -> tuple[Array, float]:
        return y[:-1], float(np.exp(y[-1] / PERIOD_SCALE))

    def trajectory(self, y: Array) -> Trajectory:
        if self._last is None or not np.array_equal(y, self._last[0]):
            self._last = None  # its memory is freed before the next is filled
            self._last = y.copy(), self.flow.trajectory(*self.parts(y.copy()))
        return self._last[1]

    def residual(self, y: Array) -> Array:
        return np.append(self.trajectory(y).end - y[:-1], self.gauge @ (y[:-1] - self.anchor))

    def jacobian(self, y: Array) -> tuple[Operator, Operator]:
        trajectory = self.trajectory(y)
        monodromy, _ = trajectory.monodromy(0)
        column = trajectory.velocity * self.parts(y)[1] / PERIOD_SCALE

        def operator(v: Array) -> Array:
            return np.append(monodromy(v[:-1]) - v[:-1] + v[-1] * column, self.gauge @ v[:-1])

        return self.memory.recording(operator), self.memory.preconditioner()


def multipliers(
    engine: Engine, trajectory: Trajectory, m: int, count: int, paired: bool
) -> list[complex]:
    """Return the largest multipliers of a class, and all outside the unit circle.

    A conjugate pair of a `paired` class is listed once. The neutral mode that shifts the cycle in
    time is recognised by its vector, and left out.
    """
    monodromy, size = trajectory.monodromy(m)
    start, wanted = monodromy(random_vector(size, m == 0)), (2 if paired else 1) * count + (m == 0)
    while True:
        values, vectors = stacking.dominant(
            engine, monodromy, start, wanted, 2 * wanted + 6, _FLOQUET_RTOL
        )
        if abs(values[-1]) < 1 or wanted >= size:
            break
        wanted *= 2
    found = [complex(v) for v in values]
    if m == 0:
        overlaps = [overlap(vector, trajectory.velocity) for vector in vectors]
        if max(overlaps) < _PHASE_MODE:
            raise ConvergenceError("the neutral phase mode of the cycle was not found")
        del found[int(np.argmax(overlaps))]
    if paired:
        found = [
            complex(v.real) if abs(v.imag) <= 10 * _FLOQUET_RTOL * abs(v) else v for v in found
        ]
        found = [v for v in found if v.imag >= 0]
    found.sort(key=abs, reverse=True)
    return found[: max(count, sum(abs(v) > 1 for v in found))]
