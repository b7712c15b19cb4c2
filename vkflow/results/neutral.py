"""The result of `neutral`."""

from dataclasses import dataclass, field

from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import GridSize, Result
from vkflow.results.text import aligned, ending, with_error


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
    _panels = "neutral frequency"
    parameter: str
    finished: bool
    stopped: str | None
    ceiling: float
    modes_scanned: tuple[int, ...]
    points: tuple[NeutralPoint, ...]
    crossovers: tuple[Crossover, ...]
    curves: tuple[NeutralCurve, ...]


@views.lines.register
def _lines(result: Neutral) -> list[str]:
    rows = [
        (i, p.value, with_error(p.reynolds, p.reynolds_error), p.m, p.frequency)
        for i, p in enumerate(result.points)
    ]
    return [
        *aligned(("point", result.parameter, "Re_c", "m", "frequency"), rows),
        *(
            f"m = {c.modes[0]} (frequency {c.frequencies[0]:.3g}) gives way to m = {c.modes[1]} "
            f"({c.frequencies[1]:.3g}) at {result.parameter} = {c.value:.6g}, "
            f"Re = {c.reynolds:.6g}" + ", where a curve turns back" * c.jump
            for c in result.crossovers
        ),
        *ending(result.finished, result.stopped),
    ]


@views.tables.register
def _tables(result: Neutral) -> dict[str, views.Table]:
    name, names = result.parameter, "value reynolds reynolds_error m frequency"
    lowest = views.columns(result.points, names, name)
    curves = [
        [number, *row]
        for number, curve in enumerate(result.curves)
        for row in views.columns(curve.points, names).rows
    ]
    sides = ["m_before", "m_after", "frequency_before", "frequency_after"]
    crossovers = [
        [c.value, c.reynolds, *c.modes, *c.frequencies, c.jump] for c in result.crossovers
    ]
    return {
        "": lowest,
        "crossovers": views.Table([name, "reynolds", *sides, "jump"], crossovers),
        "curves": views.Table(["curve", *lowest.header], curves),
    }


@views.points.register
def _points(result: Neutral) -> list[views.Frame]:
    return [
        views.Frame(p.flow, {result.parameter: p.value, "reynolds": p.reynolds}, p.mode)
        for p in result.points
    ]
