"""The result of `secondary`."""

from dataclasses import dataclass, field

from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.spectrum import Eigenvalue, eigenvalue_lines, eigenvalue_table
from vkflow.results.text import aligned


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
    _panels = "streamlines isosurface multipliers spectrum coefficients"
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


@views.lines.register
def _lines(result: Secondary) -> list[str]:
    kind = result.kind.replace("_", " ")
    lines = [
        f"Secondary flow at Re = {result.reynolds:g}: {kind}, m = {result.m}",
        f"perturbation energy {result.perturbation_energy:.6g}",
        *[f"period {result.period or 0:.6g}"] * (result.period is not None),
        *[f"angular speed {result.speed or 0:.6g}"] * (result.speed is not None),
        f"unstable, in {result.unstable} direction(s)" if result.unstable else "stable",
    ]
    if result.multipliers:
        return lines + aligned(*views.columns(result.multipliers, "m modulus angle"))
    return lines + eigenvalue_lines(result.eigenvalues)


@views.caption.register
def _caption(result: Secondary) -> dict[str, str]:
    period = {"period": f"period {result.period:.5g}"} if result.period else {}
    return {"kind": result.kind.replace("_", " ")} | period


@views.tables.register
def _tables(result: Secondary) -> dict[str, views.Table]:
    multipliers = views.columns(result.multipliers, "m modulus angle")
    main = multipliers if result.multipliers else eigenvalue_table(result.eigenvalues)
    return {"": main, "summary": views.one_row(result, "multipliers", "eigenvalues")}
