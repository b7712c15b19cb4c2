"""The results that describe one steady or periodic flow and its modes."""

from dataclasses import dataclass, field
from typing import Any

from vkflow.arrays import Array
from vkflow.fields.field import Field
from vkflow.results.base import FlowResult


@dataclass(frozen=True)
class Torque:
    """What each wall exerts on the fluid, in units of rho Omega^2 R^5."""

    bottom: float
    top: float
    sidewall: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Steady(FlowResult):
    verb = "steady"
    reynolds: float
    residual: float
    kinetic_energy: float
    kinetic_energy_error: float | None
    torque: Torque
    axis_stagnation: tuple[float, ...]
    flow: Field = field(repr=False)


@dataclass(frozen=True, eq=False)
class Eigenvalue:
    """`error` estimates the discretisation error, and `mode` has unit kinetic energy."""

    m: int
    growth_rate: float
    frequency: float
    residual: float
    error: float | None = None
    mode: Field | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(FlowResult):
    verb = "spectrum"
    reynolds: float
    eigenvalues: tuple[Eigenvalue, ...]
    flow: Field = field(repr=False)


@dataclass(frozen=True)
class Refinement:
    """The threshold at one resolution and, for a sharp corner, at one width of smoothing."""

    radial: int
    axial: int
    reynolds: float
    delta: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Threshold(FlowResult):
    verb = "threshold"
    reynolds: float
    reynolds_error: float | None
    m: int
    frequency: float
    kind: str
    modes_scanned: tuple[int, ...]
    residual: float
    refinements: tuple[Refinement, ...]
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Landau(Threshold):
    verb = "landau"
    landau: complex
    eigenvalue_slope: complex
    criticality: str
    adjoint: Field = field(repr=False)


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of an eigenvalue, the change of the steady flow included."""

    reynolds: complex
    bottom: complex
    top: complex
    sidewall: complex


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


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivity(FlowResult):
    verb = "sensitivity"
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


@dataclass(frozen=True)
class Multiplier:
    m: int
    modulus: float
    angle: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Secondary(FlowResult):
    """A cycle has `multipliers`, and a steady state or a wave `eigenvalues`, in the frame in which
    it is steady. The neutral phase mode is in neither."""

    verb = "secondary"
    reynolds: float
    kind: str
    m: int
    period: float | None
    period_error: float | None
    speed: float | None
    kinetic_energy: float
    perturbation_energy: float
    residual: float
    unstable: int
    multipliers: tuple[Multiplier, ...] = ()
    eigenvalues: tuple[Eigenvalue, ...] = ()
    flow: Field = field(repr=False)
