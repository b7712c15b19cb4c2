"""The result of `branch`."""

from dataclasses import dataclass, field

from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import Result
from vkflow.results.text import aligned, ending, with_error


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
    _panels = "branch bubbles"
    parameter: str
    finished: bool
    stopped: str | None
    modes_scanned: tuple[int, ...]
    points: tuple[BranchPoint, ...]
    bifurcations: tuple[Bifurcation, ...]
    bubbles: tuple[BubbleEvent, ...]


@views.lines.register
def _lines(result: Branch) -> list[str]:
    name = result.parameter
    rows = [(i, p.value, p.kinetic_energy, p.unstable) for i, p in enumerate(result.points)]
    return [
        *aligned(("point", name, "kinetic energy", "unstable"), rows),
        *(
            f"{b.kind} at {name} = {with_error(b.value, b.error)}: "
            f"m = {b.m}, frequency {b.frequency:.6g}"
            for b in result.bifurcations
        ),
        *(f"an axis bubble {b.event} at {name} = {b.value:.6g}" for b in result.bubbles),
        *ending(result.finished, result.stopped),
    ]


@views.tables.register
def _tables(result: Branch) -> dict[str, views.Table]:
    name = result.parameter
    return {
        "": views.columns(result.points, "value kinetic_energy unstable axis_stagnation", name),
        "bifurcations": views.columns(
            result.bifurcations, "value error m frequency kind kinetic_energy after", name
        ),
        "bubbles": views.columns(result.bubbles, "value event stagnation_points", name),
    }


@views.points.register
def _points(result: Branch) -> list[views.Frame]:
    return [views.Frame(p.flow, {result.parameter: p.value}) for p in result.points]
