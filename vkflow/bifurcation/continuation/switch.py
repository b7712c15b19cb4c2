"""From a crossing onto the branch that is born there, and along it to a given parameter.

A *node* is a state with its parameter appended.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation.corrector import ALONG_PARAMETER, Direction, on_plane
from vkflow.bifurcation.system import Solvable
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.krylov.engine import Engine

_MOST_STEPS, _MOST_HALVINGS = 60, 6
# A correction should be about this share of its step, and is refused beyond the second.
_AIMED, _LARGEST = 0.15, 0.6
_ON_THE_WAY = 5e-4  # the residual, as a share of the amplitude
_FURTHEST = 1.0


def _direction(difference: Array) -> Direction:
    return Direction(difference[:-1], float(difference[-1]))


@dataclass(frozen=True)
class Switch:
    """`predict` gives the normal form's node at an amplitude. `amplitude` takes (q, x), and
    measures the distance from the old branch in the units of the state."""

    engine: Engine
    family: Callable[[float], Solvable]
    predict: Callable[[float], Array]
    amplitude: Callable[[float, Array], float]

    def to(self, goal: float, first: float) -> Array:
        """Return the new branch's first state at q = `goal`. The normal form should hold at the
        amplitude `first`."""
        nodes = self._set_out(first)
        step, birth, failures = _direction(nodes[2] - nodes[1]).length, nodes[1][-1], 0
        for _ in range(_MOST_STEPS):
            behind = np.cumsum([0, *(-_direction(d).length for d in np.diff(nodes, axis=0)[::-1])])
            curve = np.polynomial.polynomial.polyfit(behind, np.array(nodes[::-1]), 2)
            roots = np.roots(curve[::-1, -1] - [0, 0, goal])
            arrivals = [s.real for s in roots if not s.imag and behind[1] < s.real <= 1.3 * step]
            s = min(arrivals, default=step)
            guess = curve[0] + s * curve[1] + s**2 * curve[2]
            guess[-1] = goal if arrivals else guess[-1]
            normal = ALONG_PARAMETER if arrivals else _direction(curve[1] + 2 * s * curve[2]).unit()
            try:
                node = self._corrected(guess, normal, max(abs(s), step / 2))
            except ConvergenceError:
                step, failures = min(step, abs(s)) / 2, failures + 1
                if failures > _MOST_HALVINGS:
                    raise
                continue
            if arrivals:
                return node[:-1]
            if abs(node[-1] - birth) > abs(goal - birth) + _FURTHEST:
                break
            nodes, failures = [*nodes[1:], node], 0
            miss = _direction(node - guess).length / step
            step *= float(np.clip(np.sqrt(_AIMED / max(miss, 1e-9)), 0.5, 2.0))
        raise ComputationError("it leads elsewhere")

    def _set_out(self, amplitude: float) -> list[Array]:
        """Return nodes at minus, zero and plus an amplitude. The step holds the amplitude rather
        than the parameter, so it cannot fall back on the old branch."""
        for halvings in range(_MOST_HALVINGS + 1):
            mirror, birth, guess = (self.predict(a * amplitude / 2**halvings) for a in (-1, 0, 1))
            try:
                node = self._corrected(
                    guess, _direction(guess - mirror).unit(), 2 * _direction(guess - birth).length
                )
            except ConvergenceError as error:
                cause = error
                continue
            mirror[-1] = node[-1]  # the parameter is even in the amplitude
            return [mirror, birth, node]
        raise cause

    def _corrected(self, guess: Array, normal: Direction, step: float) -> Array:
        q, x = float(guess[-1]), guess[:-1]
        expected = self.amplitude(q, x)
        q, _, x = on_plane(self.engine, self.family, q, x, normal, _ON_THE_WAY * expected)
        node = np.append(x, q)
        if _direction(node - guess).length > _LARGEST * step or self.amplitude(q, x) < expected / 2:
            raise ConvergenceError("a step left the new branch")
        return node
