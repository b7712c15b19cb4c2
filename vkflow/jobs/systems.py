"""The operators that a job has built, so that each model and level gets its system cheaply."""

import itertools
from dataclasses import dataclass
from functools import cache, lru_cache

from vkflow.dynamics.coarse.factors import FactorCache
from vkflow.dynamics.forced import ForcedSystem
from vkflow.dynamics.grids import Grids
from vkflow.dynamics.rotating import Harmonics
from vkflow.dynamics.steady import SteadySystem
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.variables import Unknowns
from vkflow.jobs.grids import Level, largest_matrix
from vkflow.parallel.ranks import Ranks
from vkflow.physics.model import Model


@dataclass
class _Kept:
    """Transforms that all ranks built together, under one `serial` number."""

    harmonics: Harmonics | None = None
    serial: int | None = None


class Systems:
    """What is kept changes the time that a computation takes, and its rounding errors alone.
    `scale` is the size of a state whose vector has length one, for the whole job."""

    def __init__(self, scale: float, dealias: bool, by_time_steps: bool, memory: float) -> None:
        self._by_time_steps, self._most_entries = by_time_steps, largest_matrix(memory)
        self._scale, self._dealias, self.factors = scale, dealias, FactorCache()
        # A refinement compares three levels, and a difference in the aspect ratio needs a fourth.
        self._grids = lru_cache(maxsize=4)(self._new_grids)
        self._kept, self._serials = lru_cache(maxsize=4)(lambda *_: _Kept()), itertools.count()
        self._dealt_factors = cache(lambda ranks: FactorCache(1 / ranks.size))
        self._discretisation = lru_cache(maxsize=12)(Discretisation)

    def steady(self, model: Model, level: Level) -> SteadySystem:
        """Between oscillating walls, it is the system of the periodic flow."""
        system = ForcedSystem if model.oscillation else SteadySystem
        return system(self._grids(model.aspect, model.unknowns, level), model)

    def harmonics(self, grids: Grids, symmetry: int, count: int, ranks: Ranks) -> Harmonics:
        """All the ranks must call this together. They share the memory of these transforms, so if
        one has dropped them while it worked alone, all build them again."""
        kept = self._kept(grids, symmetry, count, ranks)
        if len(set(ranks.everyone(kept.serial))) > 1 or kept.harmonics is None:
            kept.harmonics = Harmonics(grids, symmetry, count, ranks, self._dealt_factors(ranks))
            kept.serial = ranks.everyone(next(self._serials))[0]
        return kept.harmonics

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
            self._most_entries,
            self._discretisation,
        )
