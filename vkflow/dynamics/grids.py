"""A working grid with the coarse one behind it."""

from collections.abc import Sequence

from vkflow.dynamics.coarse.factors import FactorCache
from vkflow.dynamics.coarse.transfers import TwoGrids
from vkflow.dynamics.operators import Operators
from vkflow.fields.discretisation import Discretisation

# The step in diffusive units, dt nu. It moves no result, only the iteration counts.
DIFFUSIVE_STEP = 1 / 300


class Grids:
    """They serve every value of the parameters. With `by_time_steps`, the coarse grid only
    preconditions Newton's method. A search may factorise the working grid's own matrix, if that
    has no more than `most_rows`."""

    def __init__(
        self,
        working: Discretisation,
        coarse: Discretisation,
        scale: float = 1.0,
        factors: FactorCache | None = None,
        by_time_steps: bool = False,
        most_rows: float = 0,
    ) -> None:
        self.by_time_steps, self._most_rows = by_time_steps, most_rows
        self.working, self.coarse, self.step = working, coarse, DIFFUSIVE_STEP
        self.operators, self.factors = Operators(working, scale), factors or FactorCache()
        self._transfers: dict[tuple[int, bool], TwoGrids] = {}

    def can_factorise(self, modes: Sequence[int]) -> bool:
        """Tell whether the working grid's matrices of these modes fit in memory together."""
        entries = sum(self.working.mode(m).space.size ** 2 for m in modes)
        return self.working.name == "galerkin" and entries <= self._most_rows**2

    def is_own_model(self, m: int) -> bool:
        """Tell whether a mode is so high that its matrix on the working grid is small. The coarse
        grid then has too few radial functions left for it, and is not used."""
        own, usual = self.working.mode(m).space.size, self.coarse.mode(0).space.size
        return self.working.name == "galerkin" and 2 * own <= usual

    def transfers(self, m: int, own: bool = False) -> TwoGrids:
        """Return those to the coarse grid, or else to the working grid's `own` matrix."""
        if (m, own) not in self._transfers:
            other = self.working if own else self.coarse
            self._transfers[m, own] = TwoGrids(self.operators, other, m, 1 / self.step)
        return self._transfers[m, own]
