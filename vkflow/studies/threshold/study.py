"""The `threshold` verb."""

from typing import Any

import numpy as np

from vkflow.results import Refinement, Threshold
from vkflow.studies.common import base_flow
from vkflow.studies.common.critical import Critical, critical
from vkflow.studies.common.fields import flow_field, mode_field, size_of
from vkflow.studies.common.job import Setting
from vkflow.studies.threshold.sharp import sharp_limit


def threshold_fields(setting: Setting, found: Critical) -> dict[str, Any]:
    """Return what a `Threshold` holds."""
    crossing, reynolds = found.crossing, float(np.exp(found.crossing.q))
    flow, mode = flow_field(crossing.point), mode_field(crossing.point, crossing.pair)
    if found.error is None:
        setting.warnings += base_flow.tail_warnings(flow) or base_flow.tail_warnings(mode, 3e-2)
    return {
        **setting.header(size_of(crossing.point)),
        "reynolds": reynolds,
        "reynolds_error": None if found.error is None else reynolds * float(np.expm1(found.error)),
        "m": crossing.pair.m,
        "frequency": float(crossing.frequency),
        "kind": "hopf" if crossing.frequency else "steady",
        "modes_scanned": found.modes,
        "residual": crossing.pair.residual,
        "refinements": _refinements(found),
        "flow": flow,
        "mode": mode,
    }


def _refinements(found: Critical, delta: float | None = None) -> tuple[Refinement, ...]:
    return tuple(
        Refinement(size.radial, size.axial, float(np.exp(crossing.q)), delta)
        for size, crossing in found.ladder.rungs
    )


def threshold(setting: Setting) -> Threshold:
    """Return the first crossing of any scanned mode along the branch from Stokes flow."""
    if setting.case.corner.profile != "sharp":
        return Threshold(**threshold_fields(setting, critical(setting, setting.physics)))
    q, error, frequency, found = sharp_limit(setting)
    stability, reynolds = setting.case.stability, float(np.exp(q))
    if error > stability.tolerance:
        setting.warnings.append(
            f"the fixed resolution is too coarse for sharp corners: the relative error is about "
            f"{error:.1e}, above stability.tolerance = {stability.tolerance:g}"
        )
    limit: dict[str, Any] = {
        "reynolds": reynolds,
        "reynolds_error": reynolds * error if stability.estimate_error else None,
        "frequency": frequency,
        "refinements": tuple(r for c in found for r in _refinements(c, c.physics.walls.delta)),
    }
    return Threshold(**threshold_fields(setting, found[-1]) | limit)
