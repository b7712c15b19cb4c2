"""One call of a verb: its case and model, and the means by which it computes."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.system import Family
from vkflow.case import Case, parameters
from vkflow.case.limits import corner_warnings
from vkflow.errors import ConvergenceError, InputError
from vkflow.jobs.grids import GridChoice, Level, Size
from vkflow.jobs.systems import Systems
from vkflow.jobs.warning_log import WarningLog
from vkflow.krylov.engine import Engine
from vkflow.machine import memory_limit
from vkflow.parallel.ranks import ALONE, Ranks
from vkflow.physics.checks import check_model
from vkflow.physics.choice import model_of
from vkflow.physics.model import Model
from vkflow.physics.parameters import Parameter
from vkflow.results import GridSize

log = logging.getLogger(__name__)
T = TypeVar("T")

# Growth rates are compared with this share of the model's shear, as the slow modes' are.
_GROWTH_SCALE = 0.2
# A computation that fails is tried on grids this much finer, up to twice the first resolution.
# A failure that outlasts that has another cause.
FINER, _ATTEMPTS = 1.25, 4


class _JobRanks(Ranks):
    """Ranks repeat the work that they do not share, and must take the same decisions in it. So a
    shared task leaves no factors behind, which would change one rank's rounding errors, and its
    warnings and slow modes go to every rank. No result depends on which process took the task."""

    def __init__(self, ranks: Ranks, systems: Systems, warnings: WarningLog) -> None:
        super().__init__(ranks.comm, ranks.cores)
        self._systems, self._warnings = systems, warnings

    def share(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        factors = self._systems.factors

        def task(item: Any) -> tuple[Any, list[str], frozenset[int]]:
            with self._warnings.set_aside() as own, factors.scratch():
                return work(item), own, factors.slow

        if len(items) == 1 and self.comm is None:
            return [work(items[0])]
        outcomes = super().share(task, items)
        self._warnings.add(*(warning for _, own, _ in outcomes for warning in own))
        factors.slow = factors.slow.union(*(slow for *_, slow in outcomes))
        return [result for result, *_ in outcomes]


def _means(
    case: Case, model: Model, ranks: Ranks, warnings: WarningLog, memory: float
) -> tuple[Ranks, Systems]:
    by_time_steps = case.stability.search == "propagator"
    systems = Systems(model.rate, case.resolution.dealias, by_time_steps, memory)
    return _JobRanks(ranks, systems, warnings) if ranks.size * ranks.cores > 1 else ranks, systems


def checked_model(case: Case, make: Callable[[Case], Model] | None) -> Model:
    """Return the case's model, or the one that a caller's function makes of it."""
    is_function = make is None or (callable(make) and not isinstance(make, type))
    if not (is_function and isinstance(model := (make or model_of)(case), Model)):
        raise InputError(
            "`model` must be a function that makes a Model from the case, such as its from_case"
        )
    if make:
        check_model(model, case)
    return model


@dataclass(frozen=True)
class Job:
    """A variation of a job, such as one on finer grids, shares its operators and its warnings."""

    case: Case
    model: Model
    engine: Engine
    ranks: Ranks
    systems: Systems
    warnings: WarningLog
    memory: float  # the bytes that every rank may use
    started: float
    own_model: str | None = None  # describes a model that the caller supplied
    grid_factor: float = 1.0
    radial_factor: float = 1.0
    projection_change: float | None = None  # what a given velocity lost

    @staticmethod
    def of(
        case: Case,
        engine: Engine,
        ranks: Ranks = ALONE,
        make: Callable[[Case], Model] | None = None,
    ) -> "Job":
        model = checked_model(case, make)
        memory, warnings = min(ranks.together(memory_limit)), WarningLog()
        memory /= 1 if ranks.by_mpi else ranks.size
        warnings.add(*corner_warnings(case.corner, case.resolution))
        means, own = _means(case, model, ranks, warnings, memory), repr(model) if make else None
        return Job(case, model, engine, *means, warnings, memory, time.perf_counter(), own)

    def of_model(self, model: Model) -> "Job":
        """Return this job for other equations, with operators of its own."""
        ranks, systems = _means(self.case, model, self.ranks, self.warnings, self.memory)
        return replace(self, model=model, ranks=ranks, systems=systems)

    def with_steady_walls(self) -> "Job":
        return replace(self, model=self.model.varied(oscillation=None))

    @property
    def grids(self) -> GridChoice:
        return GridChoice(self.case, self.memory, self.grid_factor, self.radial_factor)

    def finer(self, factor: float) -> "Job":
        return replace(self, grid_factor=factor * self.grid_factor)

    def parameter(self, key: str) -> Parameter:
        """Return the model's parameter that a key of the case names."""
        name = self.case[key].removeprefix(parameters.OWN)
        if name not in self.model.parameters:
            raise InputError(
                f"{key} = {self.case[key]!r}, but the model's parameters are "
                f"{', '.join(self.model.parameters)}"
            )
        return self.model.parameters[name]

    def family(self, model: Model, parameter: Parameter, level: Level) -> Family:
        return lambda q: self.systems.steady(model.at(parameter, q), level)

    def scan(self, model: Model, sparse: bool = False) -> ModeScan:
        """Return the case's modes. A thin cavity breaks into cells as wide as it is high."""
        modes = self.case.stability.modes
        scale = _GROWTH_SCALE * model.shear
        scan = ModeScan(list(modes or range(6)), modes is None, scale, self.ranks, sparse)
        scan.extend_to(min(int(3 / model.aspect), 24))
        return scan

    def header(self, size: Size, azimuthal: int = 1) -> dict[str, Any]:
        """Return the fields that every result has."""
        return {
            "case": self.case,
            "model": self.own_model,
            "engine": self.engine.name,
            "formulation": self.case.resolution.formulation,
            "resolution": GridSize(size.radial, size.axial, azimuthal),
            "seconds": time.perf_counter() - self.started,
            "warnings": tuple(self.warnings),
            "projection_change": self.projection_change,
        }


def on_finer_grids(
    job: Job,
    attempt: Callable[[Job], T],
    advice: str = "",
    failure: type[ConvergenceError] = ConvergenceError,
) -> T:
    """Repeat an attempt that ends in that `failure` with ever finer jobs. One that fails leaves no
    warnings, and the next call starts from the first grids again."""
    for number in range(_ATTEMPTS):
        try:
            with job.warnings.set_aside() as warnings:
                result = attempt(job.finer(FINER**number))
        except failure as error:
            cause = str(error).rstrip(".")
            log.info("%s; trying finer grids", cause)
        else:
            job.warnings.add(*warnings)
            return result
    fixed = (
        ", but resolution.radial and resolution.axial may be too coarse" if job.grids.fixed else ""
    )
    raise ConvergenceError(f"{cause}. Finer grids did not help{fixed}{advice and '. '}{advice}")
