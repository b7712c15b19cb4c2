"""The plane through the axis, wall to wall: its angle on the right, and the opposite on the left.

Values are [z, r] on a half, and [z, x] on the whole, where x is r or -r.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vkflow.arrays import Array

RADII = np.sin(np.linspace(0, np.pi / 2, 121))
ACROSS = np.r_[-RADII[:0:-1], RADII]


def heights(aspect: float) -> Array:
    """Return z, finest at the disks."""
    return aspect / 2 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 241))


def joined(right: Array, left: Array | None = None) -> Array:
    """Return the whole plane from its halves. The left mirrors the right unless it is given."""
    return np.concatenate([(right if left is None else left)[:, :0:-1], right], axis=1)


def frame(ax: Axes, aspect: float, title: str) -> None:
    """Make the axes' box the cylinder's walls, in their true shape."""
    ax.set(xlim=(-1, 1), ylim=(-aspect / 2, aspect / 2), xlabel="$r$", ylabel="$z$", title=title)
    ax.set_aspect("equal")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 5, 10], min_n_ticks=1))
    ax.xaxis.set_major_formatter(lambda x, _: f"{abs(x):g}")
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=1))
