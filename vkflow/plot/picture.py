"""A picture, and the register of those that only one kind of result has."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch

from matplotlib.axes import Axes

from vkflow.results import Result

# What a kind of picture needs, for the message when a result lacks it.
NEEDS: dict[str, str] = {}


@dataclass(frozen=True)
class Picture:
    """`shape` is the height of its axes over their width, if that is fixed by the geometry.
    `whole_sweep` says that it shows every point of a sweep, and not just the last. `size` is
    its width and height in inches, if it needs more room than a usual graph."""

    paint: Callable[[Axes], None]
    shape: float | None = None
    whole_sweep: bool = False
    size: tuple[float, float] | None = None


@singledispatch
def own_pictures(result: Result) -> dict[str, Picture]:
    """Return, by kind, the pictures that a result has besides those of its fields."""
    return {}
