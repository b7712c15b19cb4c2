"""Which flow and which disturbance of a result the pictures show."""

from vkflow import results
from vkflow.fields.field import Field

# A three-dimensional part with less than this share of the energy is rounding error.
_NEGLIGIBLE = 1e-24


def flow_of(result: results.Result) -> Field | None:
    """Return the flow, or that of the last point of a sweep."""
    if isinstance(result, results.Branch | results.Neutral):
        return result.points[-1].flow if result.points else None
    return result.flow if isinstance(result, results.FlowResult) else None


def disturbance_of(result: results.Result) -> tuple[Field, str] | None:
    """Return the leading eigenmode, or else the flow's three-dimensional part, with its name."""
    mode = getattr(result, "mode", None)
    if isinstance(result, results.Spectrum) and result.eigenvalues:
        mode = max(result.eigenvalues, key=lambda e: e.growth_rate).mode
    elif isinstance(result, results.Neutral) and result.points:
        mode = result.points[-1].mode
    if mode is not None:
        return mode, f"Mode $m = {mode.modes[0]}$"
    flow = flow_of(result)
    if flow is None or not any(flow.modes):
        return None
    modes, potentials = zip(*((m, p) for m, p in flow.items() if m), strict=True)
    waves = Field(flow.aspect, modes, potentials)
    if waves.kinetic_energy() <= _NEGLIGIBLE * flow.kinetic_energy():
        return None
    return waves, "Non-axisymmetric part"
