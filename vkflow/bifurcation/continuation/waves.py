"""Rotating waves: states that are steady in a frame whose speed is one more unknown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.continuation.corrector import bordered
from vkflow.bifurcation.eigen.estimates import overlap
from vkflow.bifurcation.eigen.refinement import certify, search
from vkflow.bifurcation.system import Eigenpair, Pencil, Solvable
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import Engine

# The speed is scaled down in the vector of unknowns, to weigh like the state.
SPEED_SCALE = 0.1
_PHASE_MODE = 0.9
# The preconditioner ignores the wave, and would be singular where the wave is born.
_OFFSET = 0.02


class Rotating(Protocol):
    """A system with a rotational symmetry, for states that lack it."""

    def residual(self, x: Array, speed: float) -> Array:
        """Return B (f(x) + speed d_theta x)."""

    def turned(self, x: Array) -> Array:
        """Return d_theta x."""

    def linearise(self, x: Array, speed: float) -> Callable[[int], Pencil]:
        """Return the real pencil of each class of perturbations. Class 0 has the state's own
        symmetry, and its vectors are states."""


@dataclass(frozen=True, eq=False)
class Wave(Solvable):
    """The equations of (x, speed), with the phase held by `gauge` . x = 0."""

    system: Rotating
    gauge: Array

    @staticmethod
    def unknowns(x: Array, speed: float) -> Array:
        return np.append(x, SPEED_SCALE * speed)

    @staticmethod
    def parts(y: Array) -> tuple[Array, float]:
        return y[:-1], float(y[-1]) / SPEED_SCALE

    def residual(self, y: Array) -> Array:
        return np.append(self.system.residual(*self.parts(y)), self.gauge @ y[:-1])

    def jacobian(self, y: Array) -> tuple[Operator, Operator]:
        x, speed = self.parts(y)
        pencil = self.system.linearise(x, speed)(0)
        column = pencil.mass(self.system.turned(x)) / SPEED_SCALE
        inverse = pencil.preconditioner(_OFFSET * pencil.pole.real)
        return bordered(lambda v: pencil.shifted(v, 0.0), inverse, column, np.append(self.gauge, 0))


def held_at(system: Rotating, x: Array) -> Wave:
    """Return the equations whose solution has the phase of x."""
    turned = system.turned(x)
    return Wave(system, turned / np.linalg.norm(turned))


def likely_speed(system: Rotating, x: Array) -> float:
    """Return the speed of the frame in which x changes least."""
    still = system.residual(x, 0.0)
    column = system.residual(x, 1.0) - still
    return float(-(column @ still) / (column @ column))


def stability(
    engine: Engine, system: Rotating, x: Array, speed: float, group: int, count: int, atol: float
) -> list[Eigenpair]:
    """Return the leading eigenpairs of one class, without the neutral mode that turns the wave."""
    pencil = system.linearise(x, speed)(group)
    pairs = search(engine, pencil, group, count + (group == 0))
    if group == 0:
        phase = max(pairs, key=lambda pair: overlap(pair.vector, system.turned(x)))
        if overlap(phase.vector, system.turned(x)) < _PHASE_MODE:
            raise ConvergenceError("the neutral phase mode of the wave was not found")
        pairs.remove(phase)
    count = max(count, sum(pair.growth > 0 for pair in pairs))
    return [certify(engine, pencil, pair, atol) for pair in pairs[:count]]
