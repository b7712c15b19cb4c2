"""The `spectrum` verb."""

from dataclasses import dataclass

import numpy as np

from vkflow.bifurcation.eigen import leading as eigenvalues
from vkflow.bifurcation.eigen.estimates import estimates
from vkflow.bifurcation.eigen.refinement import certify
from vkflow.bifurcation.system import Eigenpair, Point
from vkflow.dynamics.equations import sole_variable
from vkflow.errors import ConvergenceError
from vkflow.fields.field import Field
from vkflow.physics.model import Model
from vkflow.results import Eigenvalue, Spectrum
from vkflow.studies.common import base_flow
from vkflow.studies.common.fields import flow_field, mode_field, size_of
from vkflow.studies.common.grids import Level
from vkflow.studies.common.job import Job
from vkflow.studies.common.refinement import GridRefinement

# Damped eigenvalues have finer scales than the leading one, so more of them need finer grids.
_FINER_PER_EIGENVALUE = 0.04
# Even a creeping flow needs this many radial functions for its first few modes.
_FEWEST_FUNCTIONS = 14
# The residual of a reported eigenpair, as a share of its pencil's scale.
_RESIDUAL = 1e-10


@dataclass(frozen=True)
class Modes:
    """A steady state, and the leading eigenpairs of each m with a few to spare."""

    point: Point
    pairs: dict[int, list[Eigenpair]]


def leading_pair(job: Job, point: Point, m: int) -> Eigenpair:
    """Return the most dangerous eigenpair of one mode."""
    pencil = point.pencils(m)
    atol = _RESIDUAL * pencil.pole.real
    return certify(job.engine, pencil, eigenvalues.leading(job.engine, pencil, m, 1, atol)[0], atol)


def converged_modes(
    job: Job, model: Model, start: Field | None, count: int
) -> tuple[Modes, np.ndarray | None]:
    """Return the spectrum on the grid that meets the tolerance, and its eigenvalues' errors."""
    engine, scan = job.engine, job.scan(job.model)
    guess = base_flow.first_guess(job, model, start)
    if scan.automatic:
        rough = base_flow.on_level(job, model, job.grids.for_search(model), guess)
        scan.all(lambda m: estimates(engine, rough.pencils(m), m, 1)[0].growth, float)
    factor = 1 + _FINER_PER_EIGENVALUE * min(count, 20)
    job = job.finer(max(factor, _FEWEST_FUNCTIONS / job.grids.for_search(model).working.radial))
    loose = min(1e-3 * job.case.stability.tolerance, 1e-7)

    def compute(level: Level, last: Modes) -> Modes:
        point = base_flow.on_level(job, model, level, last.point)

        def one_mode(m: int) -> list[Eigenpair]:
            pencil = point.pencils(m)
            atol = loose * pencil.pole.real
            if m in last.pairs:
                guesses = [pair.moved(last.point.system, point.system) for pair in last.pairs[m]]
                try:
                    return eigenvalues.followed(engine, pencil, _in_play(guesses, count), atol)
                except ConvergenceError:
                    pass
            pairs = eigenvalues.leading(engine, pencil, m, count, atol)
            if len(pairs) < count:
                raise ConvergenceError(
                    f"only {len(pairs)} eigenvalues of m = {m} were found on {level.working}; "
                    "lower stability.count, or raise the resolution"
                )
            return pairs

        return Modes(point, scan.each(one_mode, scan.modes))

    def scale(m: int) -> float:
        return scan.scale + (m + 4) ** 2 * sole_variable(model).diffusivity

    def measure(modes: Modes) -> np.ndarray:
        return np.array(
            [p.value / scale(m) for m, pairs in modes.pairs.items() for p in pairs[:count]]
        )

    converged = GridRefinement(job, model, compute, measure, "the spectrum", 10 * loose).run(
        Modes(guess, {})
    )
    scales = [scale(m) for m, pairs in converged.result.pairs.items() for _ in pairs[:count]]
    return converged.result, None if converged.errors is None else converged.errors * scales


def _in_play(pairs: list[Eigenpair], count: int) -> list[Eigenpair]:
    """Drop the spare pairs that are too far behind to overtake on a finer grid."""
    last = pairs[:count][-1].growth
    return [pair for pair in pairs if pair.growth >= last - 0.02 * abs(last) - 1e-3]


def spectrum(job: Job, start: Field | None = None) -> Spectrum:
    """Return the leading eigenvalues of each mode, largest growth rate first within each."""
    count = job.case.stability.count
    modes, errors = converged_modes(job, job.model, start, count)
    point = modes.point

    def finished(m: int) -> list[Eigenpair]:
        pencil = point.pencils(m)
        atol = _RESIDUAL * pencil.pole.real
        return [certify(job.engine, pencil, pair, atol) for pair in modes.pairs[m][:count]]

    pairs = [pair for found in job.ranks.share(finished, list(modes.pairs)) for pair in found]
    flow = flow_field(point)
    if errors is None:
        job.warnings.add(*base_flow.tail_warnings(flow))
    listed = [
        Eigenvalue(
            pair.m,
            pair.growth,
            pair.value.imag,
            float(pair.residual or 0.0),
            None if errors is None else float(errors[i]),
            mode_field(point, pair),
        )
        for i, pair in enumerate(pairs)
    ]
    return Spectrum(
        **job.header(size_of(point)),
        reynolds=job.model.reynolds,
        eigenvalues=tuple(listed),
        flow=flow,
    )
