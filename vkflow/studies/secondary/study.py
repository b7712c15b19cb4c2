"""The `secondary` verb."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import corrector
from vkflow.bifurcation.system import Point
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.fields.field import Field
from vkflow.results import Secondary
from vkflow.studies.common import base_flow
from vkflow.studies.common.fields import flow_field, size_of, system_of
from vkflow.studies.common.grids import Level
from vkflow.studies.common.job import Job
from vkflow.studies.common.refinement import GridRefinement
from vkflow.studies.secondary.guesses import DISTINCT, from_flow, from_threshold
from vkflow.studies.secondary.kinds import Axisymmetric, Found, Patterned

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    # The energy of a flow near its threshold magnifies the threshold's error, and is weighed less.
    energy_weight: float = 0.03
    # The residual, as a share of the tolerance times the amplitude: the slowest mode magnifies it.
    residual_share: float = 1e-2
    # Stability needs fewer digits. A flow's energy is as sensitive to the grid as its slowest
    # eigenvalue is, so the coarsest level whose energy is within this share serves.
    rough_energy: float = 0.01
    # A wave that needs more is better simulated.
    most_harmonics: int = 32


_LIMITS = _Limits()


@dataclass(frozen=True)
class Guess:
    """A secondary flow, and the basic flow beside it."""

    kind: Axisymmetric
    found: Found
    base: Point


@dataclass(frozen=True)
class Solution(Guess):
    point: Point
    energy: float


def _solved(job: Job, level: Level, last: Guess) -> Solution:
    """Return the flow on new grids, with as many harmonics as the tolerance needs."""
    tolerance, base = (
        job.case.stability.tolerance,
        base_flow.on_level(job, job.model, level, last.base),
    )
    kind, found = last.kind.on(system_of(base)), last.found
    while True:
        y = kind.unknowns(found)
        expected, system = kind.distance(y, base.x), kind.systems_near(y)(kind.steady)
        atol = max(_LIMITS.residual_share * tolerance * expected, base_flow.RESIDUAL)
        try:
            point = Point(base.q, system, corrector.solve(job.engine, system, y, atol))
        except ConvergenceError as error:
            raise ConvergenceError(
                f"the secondary flow was lost on {level.working} ({error}). If it starts from a "
                "simulation, run that until it has settled; otherwise raise the resolution."
            ) from None
        found, basic, instants = kind.found(point.x), flow_field(base), kind.instants(point)
        energy = float(np.mean([(flow + -1 * basic).kinetic_energy() for flow in instants]))
        opposite = instants[len(instants) // 2] if len(instants) > 1 else basic
        swing = (instants[0] + -1 * opposite).kinetic_energy()
        if kind.distance(point.x, base.x) < max(expected / 10, DISTINCT) or swing < DISTINCT**2:
            raise ComputationError(
                "Newton's method returned to the basic steady flow, so no secondary flow was found "
                "near this start"
            )
        energies = found.flow.mode_energy()
        if (
            not isinstance(kind, Patterned)
            or job.case.resolution.azimuthal > 2 * kind.symmetry
            or energies[-1] <= tolerance * energies[1]
        ):
            return Solution(kind, found, base, point, energy)
        if kind.count >= _LIMITS.most_harmonics:
            raise ConvergenceError(f"the wave needs more than {kind.count} harmonics")
        kind = replace(kind, count=kind.count + 2)


def secondary(job: Job, start: Field | None = None) -> Secondary:
    """Return the flow born at the threshold, or the one near a stored flow, with its stability."""
    base = base_flow.first_guess(job, job.model, None)
    guess = Guess(*(from_threshold(job) if start is None else from_flow(job, start)), base)

    def measure(solution: Solution) -> Array:
        period = solution.kind.describe(solution.point.x)["period"]
        return np.array([np.log(period or 1.0), _LIMITS.energy_weight * np.log(solution.energy)])

    converged = GridRefinement[Any](
        job, job.model, partial(_solved, job), measure, "the secondary flow"
    ).run(guess)
    solution: Solution = converged.result
    kind, point, flow, errors = solution.kind, solution.point, solution.found.flow, converged.errors
    job.warnings.add(*base_flow.tail_warnings(flow))
    log.info("finding its stability")
    rough = next(
        s
        for _, s in converged.levels
        if abs(s.energy / solution.energy - 1) <= _LIMITS.rough_energy
    )
    stability, description = rough.kind.stability(job, rough.point), kind.describe(point.x)
    period = description["period"]
    return Secondary(
        **job.header(size_of(solution.base), 2 * flow.modes[-1] + 1 + (len(flow.modes) > 1)),
        **description,
        **stability,
        reynolds=job.model.reynolds,
        period_error=None if errors is None or period is None else period * float(errors[0]),
        kinetic_energy=float(np.mean([f.kinetic_energy() for f in kind.instants(point)])),
        perturbation_energy=solution.energy,
        residual=float(np.linalg.norm(point.system.residual(point.x))),
        flow=flow,
    )
