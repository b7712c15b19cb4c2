"""What every result has, and what it can do."""

import html
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import ArrayLike

from vkflow.arrays import Array
from vkflow.case import Case
from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.physics.pressure import Momentum, pressure
from vkflow.presenters import presenter
from vkflow.results import physical, views
from vkflow.results.named import Named
from vkflow.results.text import corner_words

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
    """What every result has. `model` describes the equations, if they were the caller's own.

    JSON keys:

    - `engine`, `formulation`: What computed it.
    - `resolution`: {`radial`, `axial`, `azimuthal`} of the finest grid.
    - `seconds`: The time taken, without imports and the start of MPI.
    - `warnings`: A list of sentences.
    - `projection_change`: Only with a given velocity: the share of its r.m.s. that was taken away.
    """

    verb: ClassVar[str]
    _panels: ClassVar[str] = "streamlines swirl coefficients"  # the first is the main picture
    _listed: ClassVar[tuple[str, ...]] = ()  # the tables that a summary repeats in a rig's units
    case: Case = field(repr=False)
    engine: str
    formulation: str
    resolution: GridSize
    seconds: float
    warnings: tuple[str, ...] = ()
    model: str | None = field(default=None, repr=False)
    projection_change: float | None = views.optional()

    def __init_subclass__(cls) -> None:
        if "verb" in vars(cls):
            KINDS[cls.verb] = cls

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        in_rig = {} if (own := self.physical) is None else {"physical": dict(own)}
        return dict(_plain(self, self)) | views.fixed_parameters(self) | in_rig

    @property
    def physical(self) -> Named | None:
        """The result in SI units, if its case has a rig."""
        return Named(physical.nested(physical.of_result(self))) if self.case.rig else None

    def at(self, *, point: int | None = None, bifurcation: int | None = None) -> "FlowResult":
        """Return one flow of a sweep, to sample, draw or export. A `point` may also be an eigenmode
        of a spectrum, a snapshot of a simulation, or a frame of a period."""
        flow: FlowResult = presenter("chosen")(self, point, bifurcation)
        return flow

    def summary(self, warnings: bool = True) -> str:
        """Return the table that the command line prints."""
        size = self.resolution
        grid = f"N x K = {size.radial} x {size.axial}"
        grid += f", M = {size.azimuthal}" if size.azimuthal > 1 else ""
        how = f"{self.formulation}, {grid}, {self.engine} engine, {self.seconds:.1f} s"
        change = self.projection_change
        projected = "" if change is None else f", changed by {change:.0e} in its projection"
        footer = f"({corner_words(self.case)}{projected}; {how})"
        notes = [f"warning: {warning}" for warning in self.warnings if warnings]
        return "\n".join([*views.lines(self), *physical.lines(self), *notes, footer])

    def plot(
        self,
        kind: str | None = None,
        ax: "Axes | None" = None,
        *,
        height: float | None = None,
        angle: float | None = None,
        **look: Any,
    ) -> "Axes":
        """Draw one kind of picture, by default the main one, and return its axes. A section may be
        given its `height` z, or its `angle` in degrees. `size`, `cmap`, `title` and `style` set
        its look."""
        axes: Axes = presenter("plot")(self, kind, ax, height, angle, **look)
        return axes

    def export(
        self, path: str | os.PathLike[str], overwrite: bool = False, *, comm: Any = None
    ) -> list[Path]:
        """Write .vts, .vtu or .pvd for ParaView, or .csv, and return the files written."""
        return list(presenter("export")(self, path, overwrite, comm))

    def to_dataframe(self, table: str | None = None) -> Any:
        """Return the main table of the CSV export, or another by name, as a pandas DataFrame."""
        return presenter("dataframe")(self, table)

    def to_xarray(self) -> Any:
        """Return the flow on a grid, with the main table or the series, as an xarray Dataset."""
        return presenter("dataset")(self)

    def __str__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(self.summary())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


# Each kind of result, by the verb that makes it.
KINDS: dict[str, type[Result]] = {}


class FlowResult(Result):
    """A result that holds one flow. The coordinates of points broadcast together."""

    flow: Field

    def velocity(
        self, r: ArrayLike, theta: ArrayLike, z: ArrayLike, *, outside: float | None = None
    ) -> Array:
        """Return [u_r, u_theta, u_z], and any value given as `outside` beyond the cylinder."""
        return self.flow.velocity(r, theta, z, outside=outside)

    def velocity_gradient(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the tensor [i, j] of the derivative of u_i along j, for r, theta and z."""
        return self.flow.velocity_gradient(r, theta, z)

    def shear_rate(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return sqrt(2 S : S), where S is the rate of strain."""
        return self.flow.shear_rate(r, theta, z)

    def wall_stress(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the viscous stress of the fluid on the walls, in units of rho Omega^2 R^2."""
        return self.flow.wall_stress(r, theta, z, self._momentum("stress").viscosity)

    def vorticity(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [omega_r, omega_theta, omega_z]."""
        return self.flow.vorticity(r, theta, z)

    def pressure(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the pressure less its mean, in units of rho Omega^2 R^2."""
        return pressure(self.flow, self._momentum("pressure"), r, theta, z)

    def _momentum(self, wanted: str) -> Momentum:
        frame = views.main_frame(self)
        assert frame is not None
        if (momentum := frame.momentum(self.case)) is None:
            raise InputError(f"the flow of magnetic.velocity is a given one, and has no {wanted}")
        return momentum

    def magnetic_field(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return [b_r, b_theta, b_z], without any imposed field, and in a vacuum outside too."""
        return self.flow.magnetic_field(r, theta, z)

    def current(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return curl b."""
        return self.flow.current(r, theta, z)

    def scalar(self, name: str, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the model's scalar of that name."""
        return self.flow.scalar(name, r, theta, z)

    def temperature(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the temperature, which is 1/2 on the bottom and -1/2 on the top."""
        return self.flow.temperature(r, theta, z)


def _plain(value: Any, result: Result) -> Any:
    """Return JSON's types, with a sweep's `value` under the name of its parameter."""
    if is_dataclass(value) or isinstance(value, Mapping):
        found = {key: _plain(item, result) for key, item in views.shown(value, result).items()}
        is_record = result.case.rig and value is not result and is_dataclass(value)
        own = physical.of_record(result, value) if is_record else {}
        return found | ({"physical": physical.nested(own)} if own else {})
    if isinstance(value, tuple | list):
        return [_plain(item, result) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return value.item() if hasattr(value, "item") else value
