"""The result of `spectrum`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.text import conditions, text_table


@dataclass(frozen=True, eq=False)
class Eigenvalue(views.OfMode):
    """`error` estimates the discretisation error, and `mode` has unit energy. A complex
    eigenvector of a wave shares that energy between `mode` and `mode_imaginary`."""

    m: int
    growth_rate: float
    frequency: float
    residual: float
    error: float | None = None
    mode: Field | None = field(default=None, repr=False)
    mode_imaginary: Field | None = field(default=None, repr=False)
    magnetic_share: float | None = views.optional()
    multiplier: complex | None = views.optional()


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(FlowResult):
    """The leading eigenvalues of a steady flow.

    JSON keys:

    - `reynolds`: That of the flow.
    - `eigenvalues`: {`m`, `growth_rate`, `frequency`, `residual`, `error`}, with `stability.count`
      for each `m`, largest growth rate first.
    """

    verb = "spectrum"
    _panels = "spectrum streamlines mode"
    _listed = ("",)
    reynolds: float | None
    eigenvalues: tuple[Eigenvalue, ...]
    flow: Field = field(repr=False)


def eigenvalue_lines(eigenvalues: Sequence[Eigenvalue]) -> list[str]:
    rows = [
        (e.m, e.growth_rate, e.frequency, e.error and f"{e.error:.0e}", f"{e.residual:.0e}")
        for e in eigenvalues
    ]
    header = "m", "growth rate", "angular frequency", "error", "residual"
    more: dict[str, list[object]] = {}
    if any(e.multiplier is not None for e in eigenvalues):
        more["multiplier"] = [f"{e.multiplier:.5g}" for e in eigenvalues]
    if any(e.magnetic_share for e in eigenvalues):
        more["magnetic"] = [round(e.magnetic_share or 0.0, 4) for e in eigenvalues]
    whole = [(*row, *rest) for row, *rest in zip(rows, *more.values(), strict=True)]
    return text_table((*header, *more), whole)


def eigenvalue_table(eigenvalues: Sequence[Eigenvalue]) -> views.Table:
    names = "m growth_rate frequency error residual"
    names += " multiplier.real multiplier.imag" if any(e.multiplier for e in eigenvalues) else ""
    conducts = any(e.magnetic_share is not None for e in eigenvalues)
    return views.columns(eigenvalues, names + (" magnetic_share" if conducts else ""))


@views.lines.register
def _lines(result: Spectrum) -> list[str]:
    what = "Floquet exponents" if result.case.modulation.oscillates else "Eigenvalues"
    return [f"{what} at {conditions(result.case)}", *eigenvalue_lines(result.eigenvalues)]


@views.headline.register
def _headline(result: Spectrum) -> dict[str, Any]:
    e = max(result.eigenvalues, key=lambda e: e.growth_rate)
    return {
        "growth_rate": e.growth_rate,
        "growth_rate_error": e.error,
        "m": e.m,
        "frequency": e.frequency,
    } | views.by_mode(result, result.eigenvalues, "growth_rate", "frequency")


@views.tables.register
def _tables(result: Spectrum) -> dict[str, views.Table]:
    return {"": eigenvalue_table(result.eigenvalues)}


@views.main_frame.register
def _main_frame(result: Spectrum) -> views.Frame:
    leader = max(result.eigenvalues, key=lambda e: e.growth_rate, default=None)
    return views.Frame(result.flow, mode=leader.mode if leader else None)


@views.series.register
def _series(result: Spectrum) -> tuple[int, Iterator[views.Frame]]:
    frames = (views.Frame(result.flow, mode=e.mode) for e in result.eigenvalues)
    return len(result.eigenvalues), frames


@views.usual_suffix.register
def _usual_suffix(result: Spectrum) -> str:
    return ".csv"
