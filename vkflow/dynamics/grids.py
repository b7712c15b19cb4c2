"""A working grid with the coarse one behind it."""

from collections.abc import Callable, Sequence
from functools import cache

from vkflow.dynamics.coarse.factors import FactorCache
from vkflow.dynamics.coarse.storage import storage
from vkflow.dynamics.coarse.transfers import TwoGrids
from vkflow.dynamics.operators import Operators
from vkflow.fields.discretisation import Discretisation

# The step in diffusive units, dt nu. It moves no result, only the iteration counts.
DIFFUSIVE_STEP = 1 / 300


class Grids:
    """They serve every value of the parameters. With `by_time_steps`, the coarse grid only
    preconditions Newton's method. A search may factorise the working grid's own matrix, if that
    has no more than `most_entries`. `make` gives any further grid."""

    def __init__(
        self,
        working: Discretisation,
        coarse: Discretisation,
        scale: float = 1.0,
        factors: FactorCache | None = None,
        by_time_steps: bool = False,
        most_entries: float = 0,
        make: Callable[..., Discretisation] = Discretisation,
    ) -> None:
        self.by_time_steps, self._most_entries = by_time_steps, most_entries
        self.working, self.coarse, self.step = working, coarse, DIFFUSIVE_STEP
        self.operators, self.factors = Operators(working, scale), factors or FactorCache()
        self._transfers: dict[tuple[int, Discretisation], TwoGrids] = {}
        self._make = cache(make)

    def can_factorise(self, modes: Sequence[int]) -> bool:
        """Tell whether the working grid's matrices of these modes fit in memory together."""
        d = self.working
        sizes = (storage(d.unknowns, d.mode(m).space.shape[-1], d.axial, exact=True) for m in modes)
        return d.name == "galerkin" and sum(own.entries for own in sizes) <= self._most_entries

    def is_own_model(self, m: int) -> bool:
        """Tell whether a mode is so high that its matrix on the working grid is small. The coarse
        grid then has too few radial functions left for it, and is not used."""
        own, usual = self.working.mode(m).space.size, self.coarse.mode(0).space.size
        return self.working.name == "galerkin" and 2 * own <= usual

    def matrix_grid(self, m: int) -> Discretisation:
        """Return the grid of a mode's coarse matrix. A high mode has fewer radial functions on any
        grid, and needs no fewer. So they are made up, a quarter at a time so that neighbouring
        modes share a grid."""
        if self.is_own_model(m):
            return self.working
        coarse, quarter = self.coarse, max(self.coarse.radial // 4, 2)
        radial = min(coarse.radial + m // 2 // quarter * quarter, self.working.radial)
        if radial <= coarse.radial or self.working.name != "galerkin":
            return coarse
        return self._make(coarse.aspect, radial, coarse.axial, unknowns=coarse.unknowns)

    def transfers(self, m: int, other: Discretisation) -> TwoGrids:
        """Return those to the grid of a matrix."""
        if (m, other) not in self._transfers:
            self._transfers[m, other] = TwoGrids(self.operators, other, m, 1 / self.step)
        return self._transfers[m, other]
