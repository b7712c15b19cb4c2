"""Which disturbance of a result the pictures show."""

from vkflow.fields.field import Field
from vkflow.results.views import Frame

# A three-dimensional part with less than this share of the energy is rounding error.
_NEGLIGIBLE = 1e-24


def disturbance_of(frame: Frame) -> tuple[Field, str] | None:
    """Return the leading eigenmode, or else the flow's three-dimensional part, with its name."""
    flow = frame.flow
    if frame.mode is not None:
        return frame.mode, f"Mode $m = {frame.mode.modes[0]}$"
    if not any(flow.modes):
        return None
    modes, potentials = zip(*((m, p) for m, p in flow.items() if m), strict=True)
    waves = Field(flow.aspect, modes, potentials)
    if waves.kinetic_energy() <= _NEGLIGIBLE * flow.kinetic_energy():
        return None
    return waves, "Non-axisymmetric part"
