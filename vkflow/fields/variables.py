"""The unknowns of a model, and the fields on the grid from which its terms are made."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from vkflow.fields.lift import WallMotion


class GridField(NamedTuple):
    """One component, (r, theta, z) as (0, 1, 2), of a variable or of its curl."""

    variable: str
    component: int
    curl: bool = False

    @property
    def index(self) -> int:  # type: ignore[override]
        """Its place among the grid fields of `transform`."""
        return 2 * self.component + self.curl

    @property
    def force_index(self) -> int:
        """The place, in a force, of the equation that advances it."""
        return self.component

    @property
    def mirror_sign(self) -> int:
        """The factor by which its mirror image in z = 0 differs from it: see `grid`."""
        return -1 if (self.component == 2) != self.curl else 1


Vector: TypeAlias = tuple[GridField, ...]
# The numbers of grid fields and of forces that a solenoidal variable has.
FIELDS, FORCES = 6, 3


def components(variable: str, curl: bool = False) -> Vector:
    return tuple(GridField(variable, component, curl) for component in range(3))


@dataclass(frozen=True)
class Solenoidal:
    """A vector with no divergence, which diffuses and takes the walls' values."""

    name: str
    diffusivity: float
    walls: WallMotion
