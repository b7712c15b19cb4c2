"""An axisymmetric flow over a stretch of time, and its linearisation for any m."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.dynamics.equations import NavierStokes
from vkflow.dynamics.schemes import Integrator
from vkflow.dynamics.steady import Cylinder
from vkflow.errors import ConvergenceError

_SCHEME = "sbdf3"
_BACKWARD_DIFFERENCE = (1.5, -2.0, 0.5)


@dataclass(frozen=True)
class Stepper:
    """The flow map of a cylinder, in a fixed number of steps so that it is smooth in time."""

    cylinder: Cylinder
    steps: int

    def trajectory(self, x: Array, duration: float) -> "Trajectory":
        return Trajectory(self.cylinder, x, duration, self.steps)


class _Recording(NavierStokes):
    """Keeps the flow on the grid each time that its advection is asked for. Single precision
    halves the memory, and is more than a Jacobian or a multiplier needs."""

    record: list[Array]

    def advection(self, states: list[Array]) -> list[Array]:
        rhs = super().advection(states)
        self.record.append(self.axisymmetric.fields[0].astype(np.float32))
        return rhs


class _Tangent:
    """The equation of a perturbation, which meets the recorded flows in the same order."""

    def __init__(self, cylinder: Cylinder, m: int, record: list[Array]) -> None:
        self._ops, self._nu, self._record = cylinder.grids[m], 1 / cylinder.reynolds, record
        self.implicit = cache(self._implicit)
        self.rewind()

    def rewind(self) -> None:
        self._flows = iter(self._record)

    def advection(self, states: list[Array]) -> list[Array]:
        return [self._ops.linear(states[0], next(self._flows))]

    def _implicit(self, alpha: float) -> Callable[[int, Array, Array], Array]:
        mode = self._ops.mode
        solve = mode.stokes(alpha, self._nu)
        return lambda _, state, rhs: solve(mode.mass(state) + rhs)


class Trajectory:
    """Integrates at once. `samples` holds the states at equal times, the first one left out."""

    def __init__(self, cylinder: Cylinder, x: Array, duration: float, steps: int) -> None:
        self._cylinder, self._dt, self._steps = cylinder, duration / steps, steps
        vectors = cylinder.grids[0].vectors
        equation = _Recording(cylinder.grids.working, cylinder.walls, cylinder.reynolds)
        self._record: list[Array] = []
        equation.record = self._record
        self._states = []
        with np.errstate(over="ignore", invalid="ignore"):
            integrator = Integrator(equation, _SCHEME, self._dt, [[vectors.state(x)]])
            for _ in range(steps):
                integrator.step()
                self._states.append(integrator.states[0])
        last = [vectors.vector(states[0]) for states in integrator.history]
        if not np.linalg.norm(last[0]) < 10 * (np.linalg.norm(x) + cylinder.walls.fastest):
            raise ConvergenceError(
                f"the time-stepper blew up over a period, with dt = {self._dt:.3g}"
            )
        self.end, self.velocity = last[0], np.dot(_BACKWARD_DIFFERENCE, last) / self._dt

    def samples(self, stride: int = 1) -> list[Array]:
        """Return the state after every `stride` steps."""
        return [
            self._cylinder.grids[0].vectors.vector(s) for s in self._states[stride - 1 :: stride]
        ]

    def monodromy(self, m: int) -> tuple[Operator, int]:
        ops, tangent = self._cylinder.grids[m], _Tangent(self._cylinder, m, self._record)

        def propagate(vector: Array) -> Array:
            tangent.rewind()
            integrator = Integrator(tangent, _SCHEME, self._dt, [[ops.vectors.state(vector)]])
            for _ in range(self._steps):
                integrator.step()
            return ops.vectors.vector(integrator.states[0])

        return propagate, ops.mode.space.size
