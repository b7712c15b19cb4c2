"""From a crossing onto the branch that is born there, and along it to a given parameter."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import arclength, corrector
from vkflow.bifurcation.continuation.arclength import Heading, StepControl
from vkflow.bifurcation.continuation.corrector import Direction
from vkflow.bifurcation.system import Family, Point
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.krylov.engine import Engine

# The residual on the way, as a share of the amplitude: the points only predict the next.
_RESIDUAL = 5e-4
# A branch that goes this much further from its birth than the goal is, in q, will not come back.
_FURTHEST = 1.0
# A tangent would cost a cycle as much as a step does, so only the correction is watched.
_CONTROL = StepControl(correction=0.6)
# A step this many times shorter than the first one shows that the branch ends.
_SHORTEST = 100.0


@dataclass(frozen=True)
class NewBranch:
    """`predict` gives the normal form's state and parameter at an amplitude. `amplitude` takes
    (q, x), and measures the distance from the old branch in the units of the state."""

    engine: Engine
    family: Family
    predict: Callable[[float], tuple[float, Array]]
    amplitude: Callable[[float, Array], float]
    control: StepControl = _CONTROL

    def correct(self, q: float, x: Array, normal: Direction, last: bool) -> Point:
        expected = self.amplitude(q, x)
        point = corrector.correct(self.engine, self.family, q, x, normal, _RESIDUAL * expected)
        if self.amplitude(point.q, point.x) < expected / 2:
            raise ConvergenceError("a step fell back on the old branch")
        return point

    def tangent(self, point: Point, forward: Direction, needed: bool) -> None:
        return None

    def reach(self, goal: float, first: float) -> Point:
        """Return the new branch's first solution at q = `goal`. The normal form should hold at the
        amplitude `first`."""
        (birth, origin), (q, x), (_, mirror) = map(self.predict, (0.0, first, -first))
        across = Direction((x - mirror) / 2, 0.0)
        bend = Direction((x + mirror) / 2 - origin, q - birth) * (2 / across.length**2)
        heading = Heading(
            Point(birth, self.family(birth), origin), across.unit(), across.length, bend
        )
        curve = replace(self, control=replace(self.control, shortest=across.length / _SHORTEST))
        # The first step holds the amplitude, so it cannot fall back on the old branch. It may be
        # corrected further than the others: time steps move a cycle's own threshold.
        lenient = replace(curve, control=replace(curve.control, correction=1.2))
        heading = arclength.advance(lenient, heading, np.inf, (-np.inf, np.inf))
        if (goal - birth) * (heading.point.q - goal) > 0:
            heading = heading.reversed()
        sense = np.sign(goal - heading.point.q)
        far = birth - sense * (abs(goal - birth) + _FURTHEST)
        for last in arclength.follow(curve, heading, np.inf, (min(goal, far), max(goal, far))):
            heading = last
        if heading.point.q != goal:
            raise ComputationError("it leads the other way")
        return heading.point
