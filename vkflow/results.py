"""What the verbs return. A result file holds exactly these fields, under these names.

A field with `repr=False` is stored in files, but left out of JSON.
"""

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import ArrayLike

from vkflow.arrays import Array
from vkflow.case import Case
from vkflow.flow.field import Field

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class GridSize:
    """The paper's N, K and M."""

    radial: int
    axial: int
    azimuthal: int = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What every result has."""

    verb: ClassVar[str]
    case: Case = field(repr=False)
    engine: str
    formulation: str
    resolution: GridSize
    seconds: float
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return dict(_plain(self, getattr(self, "parameter", "value")))

    def summary(self, warnings: bool = True) -> str:
        """Return the table that the command line prints."""
        from vkflow.summaries import summary

        return summary(self, warnings)

    def plot(self, kind: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one kind of picture, by default the main one, and return its axes."""
        from vkflow.plot import draw

        return draw(self, kind, ax)

    def export(self, path: str | os.PathLike[str], overwrite: bool = False) -> list[Path]:
        """Write .vts, .vtu or .pvd for ParaView, or .csv, and return the files written."""
        from vkflow.io.export import export

        return export(self, path, overwrite)

    def __str__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(self.summary())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


class FlowResult(Result):
    """A result that holds one flow. The coordinates of points broadcast together."""

    flow: Field

    def velocity(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [u_r, u_theta, u_z]."""
        return self.flow.velocity(r, theta, z)

    def vorticity(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [omega_r, omega_theta, omega_z]."""
        return self.flow.vorticity(r, theta, z)

    def pressure(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the pressure less its mean, in units of rho Omega^2 R^2."""
        from vkflow.flow.pressure import pressure

        reynolds = getattr(self, "reynolds", self.case["flow.reynolds"])
        return pressure(self.flow, reynolds, r, theta, z)


def _plain(value: Any, parameter: str) -> Any:
    """Return JSON's types, with a sweep's `value` under the name of its parameter."""
    if is_dataclass(value):
        names = [f.name for f in fields(value) if f.repr]
        return {
            parameter if n == "value" else n: _plain(getattr(value, n), parameter) for n in names
        }
    if isinstance(value, tuple | list):
        return [_plain(item, parameter) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return value.item() if hasattr(value, "item") else value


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


@dataclass(frozen=True)
class Probe:
    point: tuple[float, ...]
    velocity: tuple[float, ...]
    period: float | None


@dataclass(frozen=True, eq=False)
class Series:
    """Samples of a simulation. The first axis of each array is the sample."""

    time: Array
    dt: Array
    cfl: Array
    mode_energy: Array  # [sample, m]
    torque: Array  # [sample, bottom or top or side wall]
    power: Array
    dissipation: Array
    probes: Array  # [sample, probe, component]


@dataclass(frozen=True, eq=False)
class Snapshot:
    time: float
    flow: Field


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """What a resumed run needs: the flows of the last whole steps, latest first and `dt` apart,
    the number of the latest, and the time and step from which that `dt` has held."""

    flows: tuple[Field, ...]
    step: int
    epoch_time: float
    epoch_step: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(FlowResult):
    verb = "simulate"
    time: float
    steps: int
    dt: float
    finished: bool
    seconds_per_step: float
    kinetic_energy: float
    mode_energy: tuple[float, ...]
    probes: tuple[Probe, ...]
    flow: Field = field(repr=False)
    checkpoint: Checkpoint = field(repr=False)
    series: Series = field(repr=False)
    snapshots: Sequence[Snapshot] = field(repr=False)


@dataclass(frozen=True, eq=False)
class BranchPoint:
    """`unstable` counts growing eigenvalues as `spectrum` lists them: a conjugate pair is one."""

    value: float
    kinetic_energy: float
    unstable: int
    axis_stagnation: tuple[float, ...]
    flow: Field = field(repr=False)


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """It lies between point `after` and the next. `error` is that of the parameter."""

    value: float
    error: float | None
    m: int
    frequency: float
    kind: str
    kinetic_energy: float
    after: int
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)


@dataclass(frozen=True)
class BubbleEvent:
    """Where the number of stagnation points on the axis changes, and to what."""

    value: float
    event: str
    stagnation_points: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch(Result):
    """`stopped` says why a branch ends short of its goal."""

    verb = "branch"
    parameter: str
    finished: bool
    stopped: str | None
    modes_scanned: tuple[int, ...]
    points: tuple[BranchPoint, ...]
    bifurcations: tuple[Bifurcation, ...]
    bubbles: tuple[BubbleEvent, ...]


@dataclass(frozen=True, eq=False)
class NeutralPoint:
    """`slopes` holds the growth rate's derivatives along the sweep and in log Re. `checked` says
    that every other mode was found stable here."""

    value: float
    reynolds: float
    reynolds_error: float | None
    m: int
    frequency: float
    resolution: GridSize
    slopes: tuple[float, ...] = field(repr=False)
    checked: bool = field(repr=False)
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)


@dataclass(frozen=True, eq=False)
class NeutralCurve:
    """The points at which one eigenvalue is neutral, in order along the curve. `ends` says why
    each end is one, and is empty for an end that has not been followed yet."""

    m: int
    ends: tuple[str, ...]
    points: tuple[NeutralPoint, ...]


@dataclass(frozen=True)
class Crossover:
    """The critical modes before and after, in the direction of the sweep. At a `jump` a curve
    turns back, and the threshold leaps from `reynolds` to another curve."""

    value: float
    reynolds: float
    modes: tuple[int, ...]
    frequencies: tuple[float, ...]
    jump: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Neutral(Result):
    """`points` follow the lowest threshold, and `curves` each eigenvalue up to `ceiling`."""

    verb = "neutral"
    parameter: str
    finished: bool
    stopped: str | None
    ceiling: float
    modes_scanned: tuple[int, ...]
    points: tuple[NeutralPoint, ...]
    crossovers: tuple[Crossover, ...]
    curves: tuple[NeutralCurve, ...]


KINDS: dict[str, type[Result]] = {
    kind.verb: kind
    for kind in (
        Steady,
        Spectrum,
        Threshold,
        Landau,
        Sensitivity,
        Secondary,
        Simulation,
        Branch,
        Neutral,
    )
}
