"""Which grids a computation uses: the model's first guess, refined by levels, and what the case
fixes. A wrong first guess costs time, never accuracy, since the refinement measures the error."""

from dataclasses import dataclass

import numpy as np

from vkflow.case import Case
from vkflow.dynamics.coarse.storage import storage
from vkflow.physics.model import Model

# Each level has this many times the functions of the one before, in both directions.
RATIO = 1.22
# The paper's formulation has no superconvergence, and needs this many times the functions.
_TAU_FACTOR = 1.4
# A job holds up to five matrices: three in its cache, one in use and one being made. Beyond this
# many entries, a factorisation costs more than time steps do.
_MATRICES, _MOST_ENTRIES = 5, 1.5e8
# On a grid with more functions than this, one solve takes minutes.
LARGEST_GRID = 200 * 400
# The coarse grid stays this much below the working one.
_COARSER = 0.85
# This level usually gives integrals to the default tolerance. The error at points falls as about
# this power of the resolution.
_SIMULATION_LEVEL, _DEFAULT_TOLERANCE, _POINTWISE_ORDER = 2, 1e-4, 6


def largest_matrix(memory: float) -> float:
    """Return the most entries that a matrix of single-precision complex numbers may have."""
    return min(_MOST_ENTRIES, memory / _MATRICES / 8)


def matrix_memory(entries: float) -> float:
    """Return the memory with which matrices of so many entries are not held back."""
    return min(entries, _MOST_ENTRIES) * _MATRICES * 8


def potentials(model: Model) -> int:
    return model.unknowns.layout.potential_count


@dataclass(frozen=True)
class Size:
    radial: int
    axial: int

    def __str__(self) -> str:
        return f"N x K = {self.radial} x {self.axial}"


def rounded(radial: float, axial: float) -> Size:
    return Size(round(radial), 2 * round(axial / 2))


@dataclass(frozen=True)
class Level:
    """A working grid and the coarse one behind it."""

    working: Size
    coarse: Size
    formulation: str = "galerkin"


@dataclass(frozen=True)
class GridChoice:
    """`factor` makes every automatic grid that much finer than the model's guess. The levels of
    refinement have `radial_factor` times the radial functions besides."""

    case: Case
    memory: float
    factor: float = 1.0
    radial_factor: float = 1.0

    @property
    def fixed(self) -> bool:
        """Whether the case fixes the resolution in both directions."""
        return None not in (self.case.resolution.radial, self.case.resolution.axial)

    def level(self, model: Model, number: float = 0) -> Level:
        """Return the grids of a level of refinement, with whatever the case fixes."""
        keys = self.case.resolution
        if keys.formulation == "tau":
            size = self._automatic(model, _TAU_FACTOR * RATIO**number, model.corner_resolution())
        else:
            size = self._automatic(model, RATIO**number)
        size = Size(
            keys.radial or round(self.radial_factor * size.radial), keys.axial or size.axial
        )
        return self.with_coarse(model, size, keys.formulation)

    def for_simulation(self, model: Model) -> Size:
        """A simulation is not refined, so it takes the grid that usually meets the tolerance."""
        keys, tolerance = self.case.resolution, self.case.stability.tolerance
        size = self.level(model, _SIMULATION_LEVEL).working
        scale = min(_DEFAULT_TOLERANCE / tolerance, 1.0) ** (1 / _POINTWISE_ORDER)
        needed = rounded(*scale * np.array(model.pointwise_resolution()))
        return Size(
            keys.radial or max(size.radial, needed.radial),
            keys.axial or max(size.axial, needed.axial),
        )

    def for_search(self, model: Model) -> Level:
        """The search for a crossing is the same whatever the case fixes, and by `galerkin`."""
        return self.with_coarse(model, self._automatic(model, 1.0), "galerkin")

    def for_mode(self, model: Model, m: int) -> Size:
        """Return the first level, with radial functions added until mode m keeps a third of that
        level's. They come a third at a time, so that neighbouring modes share a grid."""
        first = self._automatic(model, 1.0)
        third = max(first.radial // 3, 1)
        lacking = max(third - (first.radial - m // 2), 0)
        return Size(first.radial + lacking + -lacking % third, first.axial)

    def for_eigenvalues(self, model: Model, size: Size, m: int) -> Level:
        """Return the grids on which the eigenvalues of a mode are searched for: that mode's first,
        or the working grid if that is coarser."""
        first = self.for_mode(model, m)
        first = Size(min(first.radial, size.radial), min(first.axial, size.axial))
        return self.with_coarse(model, first, "galerkin")

    def with_coarse(self, model: Model, working: Size, formulation: str) -> Level:
        """Return a working grid with the coarse one that suits the flow."""
        radial, axial = model.coarse_resolution()
        along, entries = storage(model.unknowns, radial, axial)
        scale = min(
            self.factor, (largest_matrix(self.memory) / entries) ** (1 / (3 if along else 4))
        )
        coarse = rounded(
            max(3, min(scale * radial + self._lost_to_modes(radial), _COARSER * working.radial)),
            max(6, min(scale * axial, _COARSER * working.axial)),
        )
        return Level(working, coarse, formulation)

    def _automatic(self, model: Model, scale: float, least: tuple[float, float] = (0, 0)) -> Size:
        (radial, axial), scale = np.maximum(model.first_resolution(), least), scale * self.factor
        return rounded(scale * radial + self._lost_to_modes(radial), scale * axial)

    def _lost_to_modes(self, radial: float) -> float:
        """Return the radial functions to add, so that the highest mode keeps half of them."""
        return max(0.0, (max(self.case.stability.modes or [0]) - radial) / 2)
