"""The result of `neutral`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from vkflow.case.parameters import symbol
from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import GridSize, Result
from vkflow.results.branch import Bifurcation, at_threshold
from vkflow.results.text import ending, text_table, with_error

# A FOLD is a threshold. A flow that is brought up from rest does not meet an OTHER_FOLD.
FOLD, OTHER_FOLD = "fold", "other_fold"


@dataclass(frozen=True, eq=False)
class NeutralPoint(views.OfMode):
    """`value` is that of the swept parameter, and `critical` the threshold, in Re, Ra or Rm.
    `slopes` holds the growth rate's derivatives in the coordinates of the two. `checked` says that
    every other mode was found stable here. `kind` is as in `Threshold`, or a kind of fold, which
    has no slopes."""

    value: float
    reynolds: float | None
    reynolds_error: float | None
    m: int
    frequency: float
    resolution: GridSize
    slopes: tuple[float, ...] = field(repr=False)
    checked: bool = field(repr=False)
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)
    kind: str
    critical: float
    critical_error: float | None
    magnetic_share: float | None = views.optional()


@dataclass(frozen=True, eq=False)
class NeutralCurve:
    """The points at which one eigenvalue is neutral, in order along the curve. `ends` says why
    each end is one, and is empty for an end that has not been followed yet."""

    m: int
    ends: tuple[str, ...]
    points: tuple[NeutralPoint, ...]

    @property
    def of_folds(self) -> bool:
        return not self.points[0].slopes

    @property
    def of_thresholds(self) -> bool:
        """Whether a flow that is brought up from rest can meet it."""
        return not self.of_folds or any(point.kind == FOLD for point in self.points)


@dataclass(frozen=True)
class BubblePoint:
    """`height` is the z / h at which two stagnation points meet on the axis."""

    value: float
    reynolds: float | None
    reynolds_error: float | None
    height: float
    resolution: GridSize
    critical: float
    critical_error: float | None


@dataclass(frozen=True)
class BubbleCurve:
    """Crossing it adds or removes one bubble, which is two stagnation points on the axis. Beside
    its first point, the side with that bubble has `stagnation_points`."""

    stagnation_points: int
    ends: tuple[str, ...]
    points: tuple[BubblePoint, ...]


@dataclass(frozen=True)
class Crossover:
    """The critical modes before and after, in the direction of the sweep. At a `jump` a curve
    turns back, and the threshold leaps from `critical` to another curve."""

    value: float
    reynolds: float | None
    modes: tuple[int, ...]
    frequencies: tuple[float, ...]
    jump: bool
    critical: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Neutral(Result):
    """The threshold against a second parameter.

    JSON keys:

    - `critical_parameter`: With a threshold in Ra or Rm, `rayleigh` or `magnetic_reynolds` takes
      the place of `reynolds` below.
    - `points`: {*parameter*, `reynolds`, `reynolds_error`, `m`, `frequency`, `kind`, `resolution`}
      along the lowest threshold, both ends included. `kind` is `hopf`, `steady` or `fold`. Where a
      curve is nearly vertical its points are located in the parameter, and their `reynolds_error`
      can exceed the tolerance.
    - `crossovers`: {*parameter*, `reynolds`, `modes`, `frequencies`, `jump`}. At a `jump`, a curve
      turns back and the threshold leaps. Its place is read off a spline.
    - `curves`, `ceiling`: {`m`, `ends`, `points`} for each eigenvalue's own curve, up to that
      threshold. A point of the kind `other_fold` is a fold that a flow brought up from rest does
      not meet.
    - `bubbles`: With `sweep.bubbles = true`, {`stagnation_points`, `ends`, `points`} for each curve
      on which two stagnation points meet on the axis, at the `height` z / h. Crossing the curve
      adds or removes one bubble, which is two stagnation points. `stagnation_points` is the larger
      count.
    - `parameter`, `basic`, `modes_scanned`, `finished`, `stopped`: As for `branch`.
    """

    verb = "neutral"
    _panels = "neutral frequency"
    _listed = "", "crossovers"
    parameter: str
    finished: bool
    stopped: str | None
    ceiling: float
    modes_scanned: tuple[int, ...]
    points: tuple[NeutralPoint, ...]
    crossovers: tuple[Crossover, ...]
    curves: tuple[NeutralCurve, ...]
    bubbles: tuple[BubbleCurve, ...] = ()
    critical_parameter: str = "reynolds"
    basic: bool = True


@views.lines.register
def _lines(result: Neutral) -> list[str]:
    name = symbol(result.critical_parameter)
    rows = [
        (i, p.value, with_error(p.critical, p.critical_error), p.m, p.frequency)
        for i, p in enumerate(result.points)
    ]
    return [
        *([] if result.basic else ["The thresholds of the start's flow"]),
        *text_table(("point", result.parameter, f"{name}_c", "m", "angular frequency"), rows),
        *(
            f"m = {c.modes[0]} (angular frequency {c.frequencies[0]:.3g}) gives way to "
            f"m = {c.modes[1]} ({c.frequencies[1]:.3g}) at {result.parameter} = {c.value:.6g}, "
            f"{name} = {c.critical:.6g}" + (", where a curve turns back" if c.jump else "")
            for c in result.crossovers
        ),
        *(
            f"folds that are no thresholds run {_extent(c.points, result)}"
            for c in result.curves
            if not c.of_thresholds
        ),
        *(
            f"the boundary between {c.stagnation_points - 2} and {c.stagnation_points} stagnation "
            "points runs "
            f"{_extent(c.points, result)}"
            for c in result.bubbles
        ),
        *ending(result.finished, result.stopped),
    ]


def _extent(points: Sequence[NeutralPoint | BubblePoint], result: Neutral) -> str:
    """Give the two ends of a curve, and its lowest point if that lies between them."""
    lowest, name = min(points, key=lambda point: point.critical), symbol(result.critical_parameter)
    first, middle, last = (
        f"{result.parameter} = {p.value:.5g}, {name} = {p.critical:.5g}"
        for p in (points[0], lowest, points[-1])
    )
    return f"from {first}{f' by {middle}' * (middle not in (first, last))} to {last}"


@views.headline.register
def _headline(result: Neutral) -> dict[str, Any]:
    return {"lowest_threshold": min((p.critical for p in result.points), default=None)}


@views.tables.register
def _tables(result: Neutral) -> dict[str, views.Table]:
    name, critical = result.parameter, result.critical_parameter
    names = "value critical critical_error m frequency kind"
    lowest = views.columns(result.points, names, name, critical)
    curves = [
        [number, *row]
        for number, curve in enumerate(result.curves)
        for row in views.columns(curve.points, names, name, critical).rows
    ]
    header = [name, critical, f"{critical}_error", "height"]
    bubbles = [
        [
            number,
            curve.stagnation_points,
            point.value,
            point.critical,
            point.critical_error,
            point.height,
        ]
        for number, curve in enumerate(result.bubbles)
        for point in curve.points
    ]
    sides = ["m_before", "m_after", "frequency_before", "frequency_after"]
    crossovers = [
        [c.value, c.critical, *c.modes, *c.frequencies, c.jump] for c in result.crossovers
    ]
    return {
        "": lowest,
        "crossovers": views.Table([name, critical, *sides, "jump"], crossovers),
        "curves": views.Table(["curve", *lowest.header], curves),
    } | (
        {"bubbles": views.Table(["curve", "stagnation_points", *header], bubbles)}
        if bubbles
        else {}
    )


@views.points.register
def _points(result: Neutral) -> list[views.Frame]:
    return [
        views.Frame(
            p.flow,
            {result.parameter: p.value, result.critical_parameter: p.critical},
            p.mode,
            solved="basic" if result.basic else "secondary",
            critical=True,
        )
        for p in result.points
    ]


@views.bifurcations.register
def _bifurcations(result: Neutral) -> list[tuple[views.Frame, Bifurcation]]:
    return [
        at_threshold(frame, p.critical, p.critical_error, p.m, p.frequency, p.kind)
        for frame, p in zip(_points(result), result.points, strict=True)
    ]
