"""The operators that a job has built, so that each model and level gets its system cheaply."""

from functools import cache, lru_cache

from vkflow.dynamics.coarse.factors import FactorCache
from vkflow.dynamics.grids import Grids
from vkflow.dynamics.rotating import Harmonics
from vkflow.dynamics.steady import SteadySystem
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.variables import Unknowns
from vkflow.parallel.ranks import Ranks
from vkflow.physics.model import Model
from vkflow.studies.common.grids import Level, largest_matrix


class Systems:
    """What is kept changes the time that a computation takes, and its rounding errors alone.
    `scale` is the size of a state whose vector has length one, for the whole job."""

    def __init__(self, scale: float, dealias: bool, by_time_steps: bool, memory: float) -> None:
        self._by_time_steps, self._most_rows = by_time_steps, largest_matrix(memory)
        self._scale, self._dealias, self.factors = scale, dealias, FactorCache()
        # A refinement compares three levels, and a difference in the aspect ratio needs a fourth.
        self._grids = lru_cache(maxsize=4)(self._new_grids)
        self.harmonics = lru_cache(maxsize=4)(self._new_harmonics)
        self._dealt_factors = cache(lambda ranks: FactorCache(1 / ranks.size))
        self._discretisation = lru_cache(maxsize=8)(Discretisation)

    def steady(self, model: Model, level: Level) -> SteadySystem:
        return SteadySystem(self._grids(model.aspect, model.unknowns, level), model)

    def _new_harmonics(self, grids: Grids, symmetry: int, count: int, ranks: Ranks) -> Harmonics:
        return Harmonics(grids, symmetry, count, ranks, self._dealt_factors(ranks))

    def _new_grids(self, aspect: float, unknowns: Unknowns, level: Level) -> Grids:
        working, coarse, dealias = level.working, level.coarse, self._dealias
        return Grids(
            self._discretisation(
                aspect, working.radial, working.axial, level.formulation, dealias, unknowns
            ),
            self._discretisation(aspect, coarse.radial, coarse.axial, unknowns=unknowns),
            self._scale,
            self.factors,
            self._by_time_steps,
            self._most_rows,
        )
