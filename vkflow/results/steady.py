"""The result of `steady`."""

from dataclasses import dataclass, field
from itertools import starmap, zip_longest
from typing import Any

from vkflow.fields.field import Field
from vkflow.fields.measures import only_conducts
from vkflow.physics.swirl.torques import Torque
from vkflow.results import torques, views
from vkflow.results.base import FlowResult
from vkflow.results.named import Named, WithNamed, inline
from vkflow.results.simulation import Probe, probe_cells
from vkflow.results.text import conditions, diagnostic_lines, text_table, with_error

_CONDUCTION = 21 * " " + "this is pure conduction, stable or not; `secondary` gives the rolls"


@dataclass(frozen=True, kw_only=True, eq=False)
class Steady(FlowResult, WithNamed):
    """A steady axisymmetric flow.

    JSON keys:

    - `reynolds`, `residual`: The residual is about an r.m.s. velocity, over the fastest wall's.
    - `kinetic_energy`, `kinetic_energy_error`: Half the integral of the squared speed.
    - `torque`, `torque_error`: What `bottom`, `top` and `sidewall` exert on the fluid. With a sharp
      corner, a wall that meets a jump in speed has [an infinite torque](method.md#torques), which
      is null.
    - `torque_finite_part`, `torque_finite_part_error`: Null unless the corner is sharp. As a gap
      closes, a disk's torque tends to this plus `4 (disk - sidewall) ln(1 / gap) / Re`. The three
      add up to zero.
    - `probes`: {`point`, `velocity`} for each of `time.probes`.
    - `axis_stagnation`, `axis_stagnation_error`: The interior `z` at which `u_z = 0` on the axis,
      ascending. A reversal that is weaker than the discretisation error is left out.
    """

    verb = "steady"
    reynolds: float
    residual: float
    kinetic_energy: float
    kinetic_energy_error: float | None
    torque: Torque
    axis_stagnation: tuple[float, ...]
    axis_stagnation_error: tuple[float, ...] = ()
    diagnostics: Named = inline()
    probes: tuple[Probe, ...] = ()
    torque_error: Torque | None = None
    torque_finite_part: Torque | None = None
    torque_finite_part_error: Torque | None = None
    flow: Field = field(repr=False)


@views.lines.register
def _lines(result: Steady) -> list[str]:
    zeros = zip_longest(result.axis_stagnation, result.axis_stagnation_error)
    conducts = bool(result.flow.scalars) and only_conducts(result.flow)
    return [
        f"Steady flow at {conditions(result.case)}",
        f"kinetic energy       {with_error(result.kinetic_energy, result.kinetic_energy_error)}",
        *diagnostic_lines(result.diagnostics, 20),
        *[_CONDUCTION] * conducts,
        *torques.lines(result),
        f"u_z = 0 on the axis  {', '.join(starmap(with_error, zeros)) or 'none'}",
        f"residual             {result.residual:.1e}",
        *(text_table(*_probes(result)) if result.probes else []),
    ]


def _probes(result: Steady) -> views.Table:
    rows = [(*probe.point, *probe.components.values()) for probe in result.probes]
    return views.Table(("r", "theta", "z", *result.flow.layout.components), rows)


@views.headline.register
def _headline(result: Steady) -> dict[str, Any]:
    return views.main_numbers(result) | probe_cells(result.probes)


@views.tables.register
def _tables(result: Steady) -> dict[str, views.Table]:
    return {"": views.one_row(result, "probes")} | (
        {"probes": _probes(result)} if result.probes else {}
    )
