"""The result of `sensitivity`."""

from dataclasses import dataclass, field
from typing import Any

from vkflow.arrays import Array
from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.text import aligned, conditions


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of an eigenvalue, the change of the steady flow included."""

    reynolds: complex
    bottom: complex
    top: complex
    sidewall: complex
    rayleigh: complex = views.optional(0j)
    prandtl: complex = views.optional(0j)


@dataclass(frozen=True)
class EnergyBudget:
    """The mode's rate of change of energy, over its energy. The terms sum to twice the growth
    rate. Each production is named for the gradient of the steady flow that it draws on."""

    swirl_radial: float
    swirl_axial: float
    axial_flow_radial: float
    radial_flow_axial: float
    stretching: float
    dissipation: float
    buoyancy: float = views.optional(0.0)
    thermal_production: float = views.optional(0.0)
    thermal_dissipation: float = views.optional(0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivity(FlowResult):
    verb = "sensitivity"
    _panels = "sensitivity mode adjoint budget"
    reynolds: float
    m: int
    growth_rate: float
    frequency: float
    condition_number: float
    derivatives: Derivatives
    energy_budget: EnergyBudget
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)
    adjoint: Field = field(repr=False)

    def structural_sensitivity(self, r: Any, z: Any) -> Array:
        """Return |adjoint| |mode|, which bounds the eigenvalue's response to a local feedback."""
        direct, adjoint = (f.amplitudes(self.m, r, z)[:, 0] for f in (self.mode, self.adjoint))
        return ((abs(direct) ** 2).sum(axis=0) * (abs(adjoint) ** 2).sum(axis=0)) ** 0.5


@views.lines.register
def _lines(result: Sensitivity) -> list[str]:
    slopes, budget = result.derivatives, result.energy_budget
    derivatives = ((name, f"{getattr(slopes, name):.5g}") for name in views.shown(slopes))
    return [
        f"Leading eigenvalue at {conditions(result.case)}: m = {result.m}, "
        f"{complex(result.growth_rate, result.frequency):.6g}",
        f"condition number {result.condition_number:.4g}",
        *aligned(("d lambda / d", ""), derivatives),
        *aligned(
            ("energy budget", ""), ((name, getattr(budget, name)) for name in views.shown(budget))
        ),
    ]


@views.caption.register
def _caption(result: Sensitivity) -> dict[str, str]:
    return {"frequency": f"frequency {result.frequency:.4g}"}
