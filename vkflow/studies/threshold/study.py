"""The `threshold` verb."""

from typing import Any

from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.system import Eigenpair
from vkflow.fields.field import Field
from vkflow.results import Leading, Refinement, Threshold
from vkflow.studies.common import base_flow
from vkflow.studies.common.critical import Critical, critical
from vkflow.studies.common.fields import flow_field, mode_field, size_of
from vkflow.studies.common.job import Job
from vkflow.studies.threshold.corner import corner_shift
from vkflow.studies.threshold.sharp import sharp_limit

# A mode has finer scales than its flow, and its eigenvalue converges faster than it does.
_LARGEST_MODE_TAIL = 3e-2
# An eigenvalue that crossed less than this before, in q, is the critical one on another grid.
_TIE = 1e-3


def threshold(job: Job, start: Field | None = None) -> Threshold:
    """Return the first crossing of any scanned mode along the basic branch, or along that of a
    stable `start`."""
    if job.case.corner.profile != "sharp":
        found = critical(job, job.model, start=start)
        shift = corner_shift(job, found)
        return Threshold(**threshold_fields(job, found), corner_shift=shift)
    q, error, frequency, series = sharp_limit(job)
    stability = job.case.stability
    if error > stability.tolerance:
        job.warnings.add(
            f"the fixed resolution is too coarse for sharp corners: the relative error is about "
            f"{error:.1e}, above stability.tolerance = {stability.tolerance:g}"
        )
    limit: dict[str, Any] = _place(series[-1], q, error if stability.estimate_error else None) | {
        "frequency": frequency,
        "corner_shift": 0.0,
        "refinements": tuple(r for c in series for r in _refinements(c, c.model["delta"])),
    }
    return Threshold(**threshold_fields(job, series[-1]) | limit)


def threshold_fields(job: Job, found: Critical) -> dict[str, Any]:
    """Return what a `Threshold` holds."""
    crossing = found.crossing
    flow, mode = flow_field(crossing.point), mode_field(crossing.point, crossing.pair)
    if found.error is None:
        tails = base_flow.tail_warnings(flow) or base_flow.tail_warnings(mode, _LARGEST_MODE_TAIL)
        job.warnings.add(*tails)
    return {
        **job.header(size_of(crossing.point)),
        **_place(found, crossing.q, found.error),
        "m": crossing.pair.m,
        "frequency": float(crossing.frequency),
        "kind": "hopf" if crossing.frequency else "steady",
        "modes_scanned": tuple(pair.m for pair in found.leading),
        "leading": tuple(_leading(crossing, pair) for pair in found.leading),
        "residual": crossing.pair.residual,
        "refinements": _refinements(found),
        "flow": flow,
        "mode": mode,
    }


def _leading(crossing: Crossing, pair: Eigenpair) -> Leading:
    """The critical mode is given at the crossing itself, and the others within its error. At a
    mode's later crossing, an earlier eigenvalue of it leads."""
    if pair.m == crossing.pair.m and pair.growth <= _TIE * abs(crossing.slope.real):
        return Leading(pair.m, 0.0, float(crossing.frequency))
    return Leading(pair.m, pair.growth, pair.value.imag)


def _place(found: Critical, q: float, q_error: float | None) -> dict[str, Any]:
    parameter = found.parameter
    error = None if q_error is None else parameter.error(q, q_error)
    return {
        "parameter": parameter.name,
        "value": parameter.exact_value(q),
        "value_error": error,
        "reynolds": found.model.at(parameter, q).reynolds,
        "reynolds_error": error if parameter.name == "reynolds" else None,
    }


def _refinements(found: Critical, delta: float | None = None) -> tuple[Refinement, ...]:
    places = [(size, _place(found, c.q, None)) for size, c in found.refinement.levels]
    return tuple(Refinement(s.radial, s.axial, p["reynolds"], delta, p["value"]) for s, p in places)
