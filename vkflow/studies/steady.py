"""The `steady` verb."""

import numpy as np

from vkflow.bifurcation.system import Point
from vkflow.fields.axis import AxisFlow
from vkflow.fields.field import Field
from vkflow.results import Probe, Steady
from vkflow.studies.common import base_flow
from vkflow.studies.common.fields import AT_REST, flow_field, size_of
from vkflow.studies.common.job import Job
from vkflow.studies.common.refinement import GridRefinement, with_errors

# Pointwise values on the axis need more than integrals do.
_FIRST_LEVEL = 1
# What the residual of Newton's method leaves in an integral.
_ITERATION_ERROR = 1e-9


def _probe(flow: Field, point: tuple[float, float, float]) -> Probe:
    scalar = [float(flow.temperature(*point))] if flow.has_temperature else []
    return Probe.of(point, [*flow.velocity(*point).tolist(), *scalar], None)


def steady(job: Job, start: Field | None = None) -> Steady:
    """Return the steady axisymmetric flow, refined until its energy and diagnostics converge."""
    model = job.model

    def measure(point: Point) -> np.ndarray:
        flow = flow_field(point)
        energy = max(flow.kinetic_energy(), AT_REST * model.rate**2)
        averages = np.log(np.abs(list(model.averages([flow]).values())))
        return np.r_[np.log(energy), averages, model.steady_measures(flow)]

    converged = GridRefinement[Point](
        job,
        model,
        lambda level, guess: base_flow.on_level(job, model, level, guess),
        measure,
        "the steady flow",
        floor=min(_ITERATION_ERROR, job.case.stability.tolerance / 10),
        first_level=_FIRST_LEVEL,
    ).run(base_flow.first_guess(job, model, start))
    point, flow = converged.result, flow_field(converged.result)
    if converged.errors is None:
        job.warnings.add(*base_flow.tail_warnings(flow))
    energy, (zeros, zero_errors) = flow.kinetic_energy(), AxisFlow.of(flow).zeros()
    return Steady(
        **job.header(size_of(point)),
        **model.steady_diagnostics(flow),
        **with_errors(
            model.averages([flow]), None if converged.errors is None else converged.errors[1:]
        ),
        reynolds=model.reynolds,
        residual=float(np.linalg.norm(point.system.residual(point.x))),
        kinetic_energy=energy,
        kinetic_energy_error=None if converged.errors is None else energy * converged.errors[0],
        axis_stagnation=zeros,
        axis_stagnation_error=zero_errors,
        probes=tuple(_probe(flow, point) for point in job.case.time.probes),
        flow=flow,
    )
