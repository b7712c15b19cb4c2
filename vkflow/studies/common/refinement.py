"""Automatic resolution: repeat a computation on finer grids until its error meets the tolerance."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from vkflow.arrays import Array
from vkflow.case.limits import estimated_bytes, memory_limit
from vkflow.errors import ConvergenceError
from vkflow.krylov.engine import GMRES_RESTART
from vkflow.studies.common import grids as resolution
from vkflow.studies.common.grids import Size
from vkflow.studies.common.job import Level, Physics, Setting

log = logging.getLogger(__name__)
T = TypeVar("T")

_MOST_RUNGS = 14
_LARGEST_GRID = 200 * 400
# With no error bar, one rung is taken for each factor of this in the tolerance, from the first.
_FIRST_TOLERANCE, _GAIN_PER_RUNG = 1e-3, 8.0


@dataclass(frozen=True)
class Converged(Generic[T]):
    """A result, the estimated error of each of its measures, and every rung that was computed."""

    result: T
    errors: Array | None
    rungs: list[tuple[Size, T]]


@dataclass(frozen=True)
class Ladder(Generic[T]):
    """`compute` takes a level and the last result, and `measure` gives the numbers that must
    converge, scaled so that the tolerance applies to them."""

    setting: Setting
    physics: Physics
    compute: Callable[[Level, T], T]
    measure: Callable[[T], Array]
    what: str
    floor: float = 0.0  # what the iterations leave in a measure
    first_rung: float = 0

    def climb(self, guess: T) -> Converged[T]:
        stability, case = self.setting.case.stability, self.setting.case.resolution
        levels = (self.setting.level(self.physics, self.first_rung + i) for i in range(_MOST_RUNGS))
        if not stability.estimate_error:
            rung = np.log(_FIRST_TOLERANCE / stability.tolerance) / np.log(_GAIN_PER_RUNG)
            level = self.setting.level(self.physics, max(rung, self.first_rung))
            result = self.compute(level, guess)
            return Converged(result, None, [(level.working, result)])
        if self.setting.fixed:
            return self._judged(next(levels), self.compute(next(levels), guess))
        converged = self._until_converged(list(levels), guess, [], stability.tolerance)
        if case.radial or case.axial:
            size = converged.rungs[-1][0]
            level = self.setting.level_of(self.physics, size, case.formulation)
            return self._judged(level, converged.result)
        return converged

    def _until_converged(
        self, levels: list[Level], result: T, rungs: list[tuple[Size, T]], tolerance: float
    ) -> Converged[T]:
        errors = np.array([np.inf])
        for level in levels:
            size = level.working
            needed = estimated_bytes(size.radial, size.axial, 2, GMRES_RESTART)
            if len(rungs) >= 3 and (
                size.radial * size.axial > _LARGEST_GRID or needed > memory_limit()
            ):
                break
            log.info("refining %s on %s", self.what, size)
            result = self.compute(level, result)
            rungs = [*rungs, (size, result)]
            errors = resolution.ladder_error([self.measure(r) for _, r in rungs[-3:]]) + self.floor
            if errors.max() <= tolerance:
                return Converged(result, errors, rungs)
        raise ConvergenceError(
            f"{self.what} still has a relative error of {errors.max():.1e} on {rungs[-1][0]}. "
            "Loosen stability.tolerance, widen corner.delta, or fix the resolution."
        )

    def _judged(self, level: Level, result: T) -> Converged[T]:
        """Measure the error of a resolution that the case fixes against finer ones."""
        setting, size = self.setting, level.working
        tolerance = setting.case.stability.tolerance
        # Rungs that are too coarse for the flow prove nothing, so these start where it needs.
        needed = resolution.working_size(
            self.physics.aspect, self.physics.walls, self.physics.reynolds
        )
        radial, axial = np.maximum(needed, (size.radial, size.axial))
        sizes = [
            resolution.rounded(radial * resolution.RUNG**i, axial * resolution.RUNG**i)
            for i in range(_MOST_RUNGS)
        ]
        rungs = [(size, result)] if size.radial >= radial and size.axial >= axial else []
        levels = [setting.level_of(self.physics, s, level.formulation) for s in sizes[len(rungs) :]]
        finer = self._until_converged(levels, result, rungs, max(tolerance, 1e-3))
        assert finer.errors is not None
        errors = abs(self.measure(result) - self.measure(finer.result)) + finer.errors
        if errors.max() > tolerance:
            setting.warnings.append(
                f"the fixed resolution {size} is too coarse: the relative error of {self.what} is "
                f"about {errors.max():.1e}, above stability.tolerance = {tolerance:g}"
            )
        return Converged(result, errors, [(size, result), *finer.rungs[len(rungs) :]])
