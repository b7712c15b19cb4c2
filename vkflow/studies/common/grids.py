"""How fine a grid to try first, and the error estimate from a ladder of finer ones.

The first guess only follows the thickness of the boundary layers and of the smoothing. It costs
time when it is wrong, never accuracy: the ladder measures that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vkflow.arrays import Array
from vkflow.fields.lift import Walls

# Each rung has this many times the functions of the one before, in both directions.
RUNG = 1.22
# With that ratio, an error that falls as the cube of the resolution is 1.2 times the last change.
# The corner singularities allow the fifth power or better.
_SAFETY = 1.25
# Two rungs can agree by chance. So the change before the last one counts too, reduced by this.
_EARLIER = 0.2
# The paper's formulation has no superconvergence, and needs this many times the functions.
TAU_FACTOR = 1.4


@dataclass(frozen=True)
class Size:
    radial: int
    axial: int

    def __str__(self) -> str:
        return f"N x K = {self.radial} x {self.axial}"


def rounded(radial: float, axial: float) -> Size:
    return Size(round(radial), 2 * round(axial / 2))


def search_size(aspect: float, walls: Walls, reynolds: float) -> tuple[float, float]:
    """Return the N and K that place the leading eigenvalues to about 1e-3.

    Polynomials resolve a layer of thickness d at a wall with about d^-1/2 functions, and one in the
    interior with about 1 / d. These flows have both, with d near Re^-1/2.
    """
    speeds = (walls.bottom, walls.top, walls.sidewall)
    # Rigid rotation has no layers of its own, and two driven disks make a free one between them.
    strength = max(max(speeds) - min(speeds), walls.fastest / 4)
    driven = sorted(abs(disk - walls.sidewall) for disk in speeds[:2])
    both = driven[0] / driven[1] if driven[1] else 0.0
    layers = np.sqrt(reynolds * strength)
    radial = 4 + 0.165 * layers * max(1.0, aspect**-0.35) * (1 + 0.15 * both)
    axial = 6 + 0.25 * layers * aspect**0.45 * (1 + 0.35 * both) + 2 * both
    return max(radial, 6.0), max(axial, 10.0)


def working_size(aspect: float, walls: Walls, reynolds: float) -> tuple[float, float]:
    """Return the N and K of the ladder's first rung."""
    radial, axial = search_size(aspect, walls, reynolds)
    corner = 1 / np.sqrt(walls.width)
    if walls.top == walls.sidewall == walls.bottom:
        corner = 0.0
    elif walls.profile == "sidewall":
        return max(1.3 * radial, 0.9 * corner / np.sqrt(aspect / 2)), max(1.3 * axial, 2.2 * corner)
    return max(1.3 * radial, 1.5 * corner), max(1.3 * axial, 1.8 * corner * np.sqrt(aspect / 2))


def ladder_error(values: Sequence[Array]) -> Array:
    """Bound the errors of the last of some values on successive rungs."""
    if len(values) < 3:
        return np.full(len(values[-1]), np.inf)
    last, earlier = abs(values[-1] - values[-2]), abs(values[-2] - values[-3])
    return _SAFETY * np.maximum(last, _EARLIER * earlier)
