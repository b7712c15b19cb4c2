"""The result of a simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.case.parameters import WALLS
from vkflow.errors import InputError
from vkflow.fields.averages import Averages, Averaging
from vkflow.fields.field import Field
from vkflow.fields.layout import Layout
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.named import Named, WithNamed, inline
from vkflow.results.text import diagnostic_lines, listed, text_table, with_error

_INFINITE = (
    "a sharp corner makes torque, power and dissipation infinite, so the series has their finite "
    "parts; corner.gap gives a rig's own"
)


@dataclass(frozen=True)
class Probe(WithNamed):
    point: tuple[float, ...]
    velocity: tuple[float, ...]
    period: float | None = None
    period_error: float | None = None
    scalars: Named = inline()

    @staticmethod
    def of(
        point: tuple[float, ...],
        layout: Layout,
        values: Sequence[float],
        period: tuple[float, float] | None = None,
    ) -> "Probe":
        """`values` are those of the layout's components, and `period` comes with its error."""
        scalars = Named(zip(layout.components[3:], values[3:], strict=True))
        value, error = period or (None, None)
        return Probe(point, tuple(values[:3]), value, error, scalars)

    @property
    def components(self) -> dict[str, float]:
        return dict(zip(Layout().components, self.velocity, strict=True)) | dict(self.scalars)


def probe_cells(probes: Sequence[Probe]) -> dict[str, float | None]:
    """Return what some probes read, under the names of a simulation's series."""
    cells: dict[str, float | None] = {}
    for number, probe in enumerate(probes):
        own = {**probe.components, "period": probe.period, "period_error": probe.period_error}
        cells |= {f"probe{number}_{name}": v for name, v in own.items() if v is not None}
    return cells


class Series(Named):
    """Samples of a simulation: arrays whose first axis is the sample. Every run has `time`, `dt`,
    `cfl`, `mode_energy` by m, `probes` by probe and component, and the sums that its model records.

    With a sharp corner, a torque, power or dissipation that is infinite is NaN, and each has a
    finite part too."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    time: float
    flow: Field


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """What a resumed run needs: the flows of the last whole steps, latest first and `dt` apart,
    the number of the latest, and the time and step from which that `dt` has held.

    The rest is the memory of an automatic `dt`. Its CFL number may be `leeway` times a safe one,
    and `has_failed` says whether a larger one did. `cfl` is the largest demand on it since it was
    last reconsidered, where an error counts as the CFL number that would ask for the same step."""

    flows: tuple[Field, ...]
    step: int
    epoch_time: float
    epoch_step: int
    cfl: float = 0.0
    averaging: Averaging | None = None
    leeway: float = 1.0
    has_failed: bool = False


@dataclass(frozen=True, eq=False)
class Sample:
    """What `on_sample` is given. `probes` is [probe, component]."""

    time: float
    step: int
    kinetic_energy: float
    mode_energy: Array
    probes: Array
    flow: Field


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(FlowResult, WithNamed):
    """A direct simulation, with its time `series`, its `snapshots` and any `averages`.

    JSON keys:

    - `time`, `steps`, `dt`, `finished`: A last step shorter than `dt` reaches `time.end` exactly.
    - `seconds_per_step`: The mean of a regular step, without the samples, CFL checks and
      checkpoints.
    - `whole_seconds_per_step`: The same with the samples and checks, or null if no regular step was
      taken.
    - `kinetic_energy`, `mode_energy`: The second is by `m`, and sums to the first.
    - `probes`: {`point`, `velocity`, `period`, `period_error`} for each. [The
      period](method.md#simulations) is null unless the last cycles repeat, or are settling to ones
      that do.
    - `force`, `start`: Only if a program gave them: the function's name, and what stood for
      `time.start`.
    """

    verb = "simulate"
    _panels = "probes power energy diagnostics streamlines average rms isosurface coefficients"
    time: float
    steps: int
    dt: float
    finished: bool
    seconds_per_step: float
    kinetic_energy: float
    mode_energy: tuple[float, ...]
    probes: tuple[Probe, ...]
    diagnostics: Named = inline()
    flow: Field = field(repr=False)
    checkpoint: Checkpoint = field(repr=False)
    series: Series = field(repr=False)
    snapshots: Sequence[Snapshot] = field(repr=False)
    force: str | None = views.optional()
    start: str | None = views.optional()
    averages: Averages | None = field(default=None, repr=False)
    whole_seconds_per_step: float | None = None


@views.lines.register
def _lines(result: Simulation) -> list[str]:
    whole = result.whole_seconds_per_step
    lines = [
        f"t = {result.time:.8g} after {result.steps} steps, dt = {result.dt:g}, "
        f"{1e3 * result.seconds_per_step:.3g} ms a step"
        + (f" ({1e3 * whole:.3g} with samples and checks)" if whole else "")
        + ("" if result.finished else "; not finished"),
        f"kinetic energy {result.kinetic_energy:.8g}",
        *([f"by mode        {listed(result.mode_energy)}"] if len(result.mode_energy) > 1 else []),
    ]
    rows = [
        (listed(p.point), *p.components.values(), p.period and with_error(p.period, p.period_error))
        for p in result.probes
    ]
    lines += [f"forced by the function `{result.force}`"] if result.force else []
    if averages := result.averages:
        lines.append(f"averaged from t = {averages.start:g} to {averages.end:g}")
    lines += diagnostic_lines(result.diagnostics)
    lines += [_INFINITE] if np.isnan(result.series.power).any() else []
    return lines + (
        text_table(("probe", *result.flow.layout.components, "period"), rows) if rows else []
    )


@views.headline.register
def _headline(result: Simulation) -> dict[str, Any]:
    return views.main_numbers(result) | probe_cells(result.probes)


@views.caption.register
def _caption(result: Simulation) -> dict[str, str]:
    return {"time": f"$t = {result.time:.6g}$"}


@views.tables.register
def _tables(result: Simulation) -> dict[str, views.Table]:
    series = result.series
    columns = {"time": series.time, "kinetic_energy": series.mode_energy.sum(axis=1)}
    columns |= {f"energy_m{m}": energy for m, energy in enumerate(series.mode_energy.T)}
    for number, probe in enumerate(series.probes.transpose(1, 2, 0)):
        names = (f"probe{number}_{name}" for name in result.flow.layout.components)
        columns |= dict(zip(names, probe, strict=True))
    for name in sorted(series.keys() - {"time", "mode_energy", "probes"}):
        names = (f"{name}_{wall}" for wall in WALLS)
        by_wall = series[name].ndim > 1
        columns |= (
            dict(zip(names, series[name].T, strict=True)) if by_wall else {name: series[name]}
        )
    rows = np.ma.masked_invalid(np.column_stack(list(columns.values()))).tolist()
    return {"": views.Table(list(columns), rows)}


@views.main_frame.register
def _main_frame(result: Simulation) -> views.Frame:
    named = {"average": result.averages.mean} if result.averages else {}
    return views.Frame(result.flow, solved=None, named=named, averages=result.averages)


@views.series.register
def _series(result: Simulation) -> tuple[int, Iterator[views.Frame]]:
    if not result.snapshots:
        raise InputError(
            "this simulation has no snapshots: run it with time.snapshot_interval, "
            "or export its last flow as .vts"
        )
    return len(result.snapshots), (views.Frame(s.flow, time=s.time) for s in result.snapshots)


@views.usual_suffix.register
def _usual_suffix(result: Simulation) -> str:
    return ".pvd" if result.snapshots else ".vts"
