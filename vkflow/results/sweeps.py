"""The results that follow a parameter."""

from dataclasses import dataclass, field

from vkflow.fields.field import Field
from vkflow.results.base import GridSize, Result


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
