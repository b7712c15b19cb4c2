"""The `threshold` verb."""

from dataclasses import replace
from typing import Any

from vkflow.bifurcation.system import Eigenpair
from vkflow.fields.measures import magnetic_share
from vkflow.flows import base_flow, births, pointwise
from vkflow.flows.critical import Critical, critical, estimated, leading_pairs
from vkflow.flows.fields import (
    mode_field,
    multiplier_of,
    perturbation_field,
    size_of,
    system_of,
    threshold_kind,
)
from vkflow.jobs.job import Job
from vkflow.results import Leading, Refinement, Start, Threshold
from vkflow.studies.threshold.corner import corner_shift

# A mode has finer scales than its flow, and its eigenvalue converges faster than it does.
_LARGEST_MODE_TAIL = 3e-2
# An eigenvalue that crossed less than this before, in q, is the critical one on another grid.
_TIE = 1e-3


def threshold(job: Job, start: Start | None = None) -> Threshold:
    """Return the first crossing of any scanned mode along the basic branch, or along that of a
    start, unless the case names another."""
    found = asked_for(job, start)
    shift = shift_of(job, found, start)
    return Threshold(**threshold_fields(job, found), corner_shift=shift)


def _is_named(job: Job, start: Start | None) -> bool:
    return job.case.switch.is_chosen or (start is not None and start.bifurcation is not None)


def asked_for(job: Job, start: Start | None) -> Critical:
    """Return that bifurcation, with the leading eigenvalue of every mode there."""
    if not _is_named(job, start):
        return critical(job, job.model, start)
    stored = start is not None and start.bifurcation is not None
    found = births.located_again(job, start) if start and stored else births.chosen(job, start)
    scan, m = job.scan(found.model), found.crossing.pair.m
    scan.extend_to(m)
    scan.modes[:] = sorted({*scan.modes, m})
    leading = leading_pairs(job, scan, found.crossing)
    pairs = tuple(own.pairs[0] for own in leading.values())
    return replace(found, leading=pairs, leading_at=found.crossing.point)


def shift_of(job: Job, found: Critical, start: Start | None) -> float | None:
    """Return the `corner_shift` of that bifurcation."""
    if not _is_named(job, start):
        return corner_shift(job, found, lambda sharp: estimated(sharp, sharp.model, start))
    own = births.of_one_mode(job, found.crossing.pair.m)
    return corner_shift(own, found, lambda sharp: asked_for(sharp, start).crossing)


def threshold_fields(job: Job, found: Critical) -> dict[str, Any]:
    """Return what a `Threshold` holds."""
    crossing = found.crossing
    flow = pointwise.critical_flow(job, found.parameter, crossing)
    mode = mode_field(crossing.point, crossing.pair)
    if found.error is None:
        tails = base_flow.tail_warnings(flow) or base_flow.tail_warnings(mode, _LARGEST_MODE_TAIL)
        job.warnings.add(*tails)
    return {
        **job.header(size_of(crossing.point)),
        **_place(found, crossing.q, found.error),
        "m": crossing.pair.m,
        "frequency": float(crossing.frequency),
        "frequency_error": _frequency_error(found),
        "kind": threshold_kind(crossing),
        "multiplier": multiplier_of(crossing.point, 1j * crossing.frequency),
        "modes_scanned": tuple(pair.m for pair in found.leading),
        "leading": tuple(_leading(found, pair) for pair in found.leading),
        "residual": crossing.pair.residual,
        "refinements": _refinements(found),
        "flow": flow,
        "mode": mode,
        "basic": found.basic,
        "fold": crossing.fold,
    }


def _frequency_error(found: Critical) -> float | None:
    """It is the last change of the frequency, plus the eigenvalue's across the threshold's
    error."""
    if found.error is None or not (crossing := found.crossing).frequency:
        return None
    last = [float(c.frequency) for _, c in found.refinement.levels[-2:]]
    return abs(abs(last[0]) - abs(last[-1])) + float(abs(crossing.slope) * found.error)


def _leading(found: Critical, pair: Eigenpair) -> Leading:
    """The critical mode is given at the crossing itself, and the others within its error. At a
    mode's later crossing, an earlier eigenvalue of it leads."""
    crossing, point = found.crossing, found.leading_at
    magnetic = system_of(point).model.magnetic is not None
    share = magnetic_share(perturbation_field(point, pair.m, pair.vector)) if magnetic else None
    if pair.m == crossing.pair.m and pair.growth <= _TIE * abs(crossing.slope.real):
        pair = replace(pair, value=1j * float(crossing.frequency))
    return Leading(pair.m, pair.growth, pair.value.imag, share, multiplier_of(point, pair.value))


def _place(found: Critical, q: float, q_error: float | None) -> dict[str, Any]:
    parameter = found.parameter
    error = None if q_error is None else parameter.error(q, q_error)
    return {
        "parameter": parameter.name,
        "value": parameter.exact_value(q),
        "value_error": error,
        "reynolds": found.model.at(parameter, q).stated_reynolds,
        "reynolds_error": error if parameter.name == "reynolds" else None,
    }


def _refinements(found: Critical) -> tuple[Refinement, ...]:
    places = [(size, _place(found, c.q, None)) for size, c in found.refinement.levels]
    return tuple(Refinement(s.radial, s.axial, p["reynolds"], value=p["value"]) for s, p in places)
