"""From a case to the systems that the algorithms work on."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.system import Family
from vkflow.case import Case
from vkflow.case.limits import corner_warnings
from vkflow.dynamics.coarse.transfers import FactorCache
from vkflow.dynamics.steady import DEFAULT_RATE, Cylinder, Grids
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.lift import Walls
from vkflow.krylov.engine import Engine
from vkflow.parallel.ranks import ALONE, Ranks
from vkflow.results import GridSize
from vkflow.studies.common import grids as resolution
from vkflow.studies.common.grids import Size

# The dense matrix of a search has about 2 N K rows. This many take a second or two to factorise.
_LARGEST_SKETCH = 3600
# The coarse grid stays this much below the working one.
_COARSER = 0.85
# Growth rates are compared with this share of the fastest wall's angular velocity.
_GROWTH_SCALE = 0.2
# Below this Reynolds number, on the fastest wall's speed, the flow is close to Stokes flow.
CREEPING = 60.0
# A computation that fails is tried again on grids this much finer. A sweep gives up at the second.
BOOST, LARGEST_BOOST = 1.25, 2.0
# Below this one, a search spends more on building grids than on using them.
_ONE_GRID_BELOW = 360.0


@dataclass(frozen=True)
class Physics:
    """The parameters of one flow."""

    aspect: float
    reynolds: float
    walls: Walls

    def varied(self, **values: Any) -> "Physics":
        own = {name: values.pop(name) for name in ("aspect", "reynolds") if name in values}
        return replace(self, **own, walls=replace(self.walls, **values))

    def __getitem__(self, name: str) -> float:
        return float(getattr(self if name in ("aspect", "reynolds") else self.walls, name))


@dataclass(frozen=True)
class Parameter:
    """A parameter and the coordinate q in which it is followed: a speed, or else a logarithm."""

    name: str

    @property
    def _logarithmic(self) -> bool:
        return self.name in ("reynolds", "aspect", "delta")

    def q(self, value: float) -> float:
        return float(np.log(value)) if self._logarithmic else value

    def value(self, q: float) -> float:
        # Rounding to 14 digits gives back exactly the value that a user wrote.
        return float(f"{np.exp(q):.14g}") if self._logarithmic else float(q)

    def error(self, q: float, q_error: float) -> float:
        return q_error * (self.value(q) if self._logarithmic else 1.0)

    def at(self, physics: Physics, q: float) -> Physics:
        return physics.varied(**{self.name: float(np.exp(q)) if self._logarithmic else q})

    def describe(self, q: float) -> str:
        return f"{'Re' if self.name == 'reynolds' else self.name} = {self.value(q):.6g}"


REYNOLDS = Parameter("reynolds")


@dataclass(frozen=True)
class Level:
    """A working grid and the coarse one behind it."""

    working: Size
    coarse: Size
    formulation: str = "galerkin"


class _Lockstep(Ranks):
    """Ranks repeat the work that they do not share, and must take the same decisions in it. So a
    shared task leaves no factors behind, which would change one rank's rounding errors."""

    def __init__(self, ranks: Ranks, factors: FactorCache) -> None:
        super().__init__(ranks.comm)
        self._factors = factors

    def share(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        with self._factors.scratch():
            return super().share(work, items)


@dataclass
class Setting:
    """One job: its case, its engine and ranks, and the operators built so far."""

    case: Case
    engine: Engine
    ranks: Ranks = ALONE
    rate: float = DEFAULT_RATE
    boost: float = 1.0  # how much finer than the first guess the grids have had to be
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        case, corner = self.case, self.case.corner
        profile = "exponential" if corner.profile == "sharp" else corner.profile
        walls = Walls(case.flow.top, case.flow.sidewall, profile, corner.delta, corner.mu)
        self.physics = Physics(case.flow.aspect, case.flow.reynolds or np.nan, walls)
        self.warnings = corner_warnings(corner, case.resolution)
        self._factors = FactorCache()
        if self.ranks.size > 1:
            self.ranks = _Lockstep(self.ranks, self._factors)
        self._discretisation = lru_cache(maxsize=8)(Discretisation)
        self._grids = lru_cache(maxsize=4)(self._new_grids)

    @property
    def fixed(self) -> bool:
        """Whether the case fixes the resolution in both directions."""
        return None not in (self.case.resolution.radial, self.case.resolution.axial)

    def scan(self, physics: Physics | None = None) -> ModeScan:
        """Return the case's modes. A thin cavity breaks into cells as wide as it is high."""
        physics = physics or self.physics
        scale, modes = _GROWTH_SCALE * physics.walls.fastest, self.case.stability.modes
        first = list(modes or range(max(5, min(int(3 / physics.aspect), 24)) + 1))
        return ModeScan(first, modes is None, scale, self.ranks)

    def level(self, physics: Physics, rung: float = 0, search: bool = False) -> Level:
        """Return the grids of a rung of the ladder, with whatever the case fixes.

        The search for a crossing is the same whatever the case fixes, and always by `galerkin`.
        """
        flow = physics.aspect, physics.walls, physics.reynolds
        case, scale = self.case.resolution, self.boost * resolution.RUNG**rung
        formulation = "galerkin" if search else case.formulation
        scale *= resolution.TAU_FACTOR if formulation == "tau" else 1
        radial, axial = resolution.working_size(*flow)
        working = resolution.rounded(scale * radial + self._lost_to_modes(radial), scale * axial)
        if not search:
            working = Size(case.radial or working.radial, case.axial or working.axial)
        return self.level_of(physics, working, formulation)

    def _lost_to_modes(self, radial: float) -> float:
        """Return the radial functions to add, so that the highest mode keeps half of them."""
        return max(0.0, (max(self.case.stability.modes or [0]) - radial) / 2)

    def level_of(self, physics: Physics, working: Size, formulation: str) -> Level:
        """Return a working grid with the coarse one that suits the flow."""
        radial, axial = resolution.search_size(physics.aspect, physics.walls, physics.reynolds)
        scale = min(self.boost, np.sqrt(_LARGEST_SKETCH / (2 * radial * axial)))
        coarse = resolution.rounded(
            max(3, min(scale * radial + self._lost_to_modes(radial), _COARSER * working.radial)),
            max(6, min(scale * axial, _COARSER * working.axial)),
        )
        return Level(working, coarse, formulation)

    def _new_grids(self, aspect: float, level: Level) -> Grids:
        working, coarse, dealias = level.working, level.coarse, self.case.resolution.dealias
        return Grids(
            self._discretisation(aspect, working.radial, working.axial, level.formulation, dealias),
            self._discretisation(aspect, coarse.radial, coarse.axial),
            self._factors,
            self.rate,
        )

    def cylinder(self, physics: Physics, level: Level) -> Cylinder:
        return Cylinder(self._grids(physics.aspect, level), physics.walls, physics.reynolds)

    def family(self, physics: Physics, parameter: Parameter, level: Level) -> Family:
        return lambda q: self.cylinder(parameter.at(physics, q), level)

    def search_families(self, physics: Physics) -> Callable[[float], Family]:
        """Return, for each log Re, the family in log Re that is fit to search up to it."""
        lowest = REYNOLDS.q(_ONE_GRID_BELOW / physics.walls.fastest)
        return lambda q: self.family(
            physics, REYNOLDS, self.level(REYNOLDS.at(physics, max(q, lowest)), search=True)
        )

    def header(self, size: Size, azimuthal: int = 1) -> Mapping[str, Any]:
        """Return the fields that every result has."""
        return {
            "case": self.case,
            "engine": self.engine.name,
            "formulation": self.case.resolution.formulation,
            "resolution": GridSize(size.radial, size.axial, azimuthal),
            "seconds": time.perf_counter() - self.started,
            "warnings": tuple(dict.fromkeys(self.warnings)),
        }
