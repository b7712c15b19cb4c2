"""The result of `sensitivity`."""

from dataclasses import dataclass, field
from typing import Any

from vkflow.arrays import Array
from vkflow.fields.field import Field, mode_values
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.named import Named
from vkflow.results.text import conditions, text_table


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivity(FlowResult, views.OfMode):
    """The leading eigenmode, with its adjoint.

    JSON keys:

    - `reynolds`, `m`, `growth_rate`, `frequency`: The flow and the eigenvalue.
    - `condition_number`: In the energy norm.
    - `derivatives`: Of `lambda` by `reynolds`, `bottom`, `top` and `sidewall`, the change of the
      steady flow included.
    - `energy_budget`: Terms that sum to twice the growth rate. `swirl_radial`, `swirl_axial`,
      `axial_flow_radial` and `radial_flow_axial` are the production by that component's gradient in
      that direction. The others are `stretching` and `dissipation`.
    """

    verb = "sensitivity"
    _panels = "sensitivity mode adjoint budget"
    reynolds: float | None
    m: int
    growth_rate: float
    frequency: float
    condition_number: float
    derivatives: Named
    energy_budget: Named
    magnetic_share: float | None = views.optional()
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)
    adjoint: Field = field(repr=False)

    def structural_sensitivity(self, r: Any, z: Any) -> Array:
        """Return |adjoint| |mode|, which bounds the eigenvalue's response to a local feedback.
        They are of the velocity and any magnetic field."""
        layout = self.mode.layout
        vectors = [*layout.values[:3], *layout.values[3 + len(layout.scalars) :]]
        direct, adjoint = (mode_values(f, self.m, r, z)[vectors] for f in (self.mode, self.adjoint))
        return ((abs(direct) ** 2).sum(axis=0) * (abs(adjoint) ** 2).sum(axis=0)) ** 0.5


@views.lines.register
def _lines(result: Sensitivity) -> list[str]:
    derivatives = ((name, f"{slope:.5g}") for name, slope in result.derivatives.items())
    return [
        f"Leading eigenvalue at {conditions(result.case)}: m = {result.m}, "
        f"{complex(result.growth_rate, result.frequency):.6g}",
        f"condition number {result.condition_number:.4g}",
        *text_table(("d lambda / d", ""), derivatives),
        *text_table(("energy budget", ""), result.energy_budget.items()),
    ]


@views.caption.register
def _caption(result: Sensitivity) -> dict[str, str]:
    return {"frequency": rf"$\omega = {result.frequency:.4g}$"}
