"""The result of `branch`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from vkflow.fields.field import Field
from vkflow.physics.swirl.torques import Torque
from vkflow.results import torques, views
from vkflow.results.base import Result
from vkflow.results.named import Named, WithNamed, inline
from vkflow.results.text import ending, text_table, with_error

INFINITE_PERIOD = "infinite_period"
# The kinds of bifurcation at which a branch ends.
ENDINGS = "merge", INFINITE_PERIOD


@dataclass(frozen=True, eq=False)
class BranchPoint(WithNamed):
    """`unstable` counts growing eigenvalues as `spectrum` lists them: a conjugate pair is one.
    `perturbation_energy` is that of the flow less the basic one, and `parent_energy` less the one
    on which it was born. Energies, torques and diagnostics are means in time."""

    value: float
    kinetic_energy: float
    unstable: int
    axis_stagnation: tuple[float, ...]
    flow: Field = field(repr=False)
    perturbation_energy: float | None = None
    period: float | None = None
    speed: float | None = None
    diagnostics: Named = inline()
    torque: Torque | None = None
    torque_finite_part: Torque | None = None
    shift: float | None = None
    parent_energy: float | None = None


@dataclass(frozen=True, eq=False)
class Bifurcation(WithNamed, views.OfMode):
    """It lies between point `after` and the next. `error` is that of the parameter. The
    energies, `period` and `speed` are those of `flow`, which at a merger is the other branch's.
    The two halves of the branch that is born at a `transcritical` one are different flows. Where
    waves travel `both_ways`, a standing one is born too. At an infinite period, `flow` is the last
    point's, and `lingers` names the flows near which it is slow."""

    value: float
    error: float | None
    m: int
    frequency: float
    kind: str
    kinetic_energy: float
    after: int
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)
    perturbation_energy: float | None = None
    period: float | None = None
    speed: float | None = None
    mode_imaginary: Field | None = field(default=None, repr=False)
    diagnostics: Named = inline()
    torque: Torque | None = None
    torque_finite_part: Torque | None = None
    transcritical: bool = False
    both_ways: bool = False
    shift: float | None = None
    parent_energy: float | None = None
    lingers: tuple[str, ...] | None = views.optional()
    magnetic_share: float | None = views.optional()


def at_threshold(
    frame: views.Frame, value: float, error: float | None, m: int, frequency: float, kind: str
) -> tuple[views.Frame, Bifurcation]:
    """Return the frame of a threshold as that of a bifurcation, with that bifurcation."""
    assert frame.mode is not None
    energy, own = frame.flow.kinetic_energy(), replace(frame, modes={m: frame.mode})
    return own, Bifurcation(value, error, m, frequency, kind, energy, 0, frame.flow, frame.mode)


def kind_and_symmetry(held: Any) -> tuple[str, int]:
    """Return those of a stored flow. One instant does not tell a standing wave from a cycle."""
    m = held.flow.modes[1] if len(held.flow.modes) > 1 else 0
    if held.shift:
        return "modulated_wave", m
    return "rotating_wave" if held.speed else "limit_cycle" if held.period else "steady", m


def parent_at(bifurcation: Bifurcation, parameters: Mapping[str, float]) -> views.Parent:
    """Return a bifurcation's flow as the parent of those that are born there."""
    b = bifurcation
    basic = b.perturbation_energy == 0
    return views.Parent(b.flow, Named(parameters), b.period, b.speed, b.shift, basic)


def obstacle(bifurcation: Bifurcation) -> str | None:
    """Say why no new branch can be followed from a bifurcation, if none can. A complex multiplier
    of an axisymmetric cycle only turns a mode with m > 0, so that bears a flow that repeats."""
    kind = bifurcation.kind
    if kind == "fold" or kind in ENDINGS:
        return f"the branch {'turns back' if kind == 'fold' else 'ends'}, and bears no other"
    if kind == "torus" and (len(bifurcation.flow.modes) > 1 or not bifurcation.m):
        return "a torus is born, which only `simulate` can follow"
    return None


def flow_words(kind: str, m: int) -> str:
    if not m:
        return "steady axisymmetric flow" if kind == "steady" else "limit cycle"
    return f"{'steady flow' if kind == 'steady' else kind.replace('_', ' ')} of m = {m}"


def merger_words(merger: Bifurcation) -> str:
    return f"merges with a {flow_words(*kind_and_symmetry(merger))}"


def event_words(b: Bifurcation, parameter: str) -> str:
    what = f"m = {b.m}, " + (
        "transcritical" if b.transcritical else f"angular frequency {b.frequency:.6g}"
    )
    if b.kind == "merge":
        what = f"it {merger_words(b)}"
    elif b.lingers:
        what = f"the period grows without bound, as it lingers by the {' and the '.join(b.lingers)}"
    name = "infinite period" if b.kind == INFINITE_PERIOD else b.kind
    return f"{name} at {parameter} = {with_error(b.value, b.error)}: {what}"


def frame_of(
    item: BranchPoint | Bifurcation, parameter: str, basic: bool, parent: views.Parent | None = None
) -> views.Frame:
    mode = item.mode if isinstance(item, Bifurcation) else None
    return views.Frame(
        item.flow,
        {parameter: item.value},
        mode,
        solved="basic" if basic else "secondary",
        period=item.period,
        speed=item.speed,
        shift=item.shift,
        parent=parent,
        modes={item.m: item.mode} if isinstance(item, Bifurcation) else {},
    )


def framed_bifurcations(
    branch: Any, parameter: str, basic: bool
) -> list[tuple[views.Frame, Bifurcation]]:
    """Return those of one branch, each with its frame."""
    points = [frame_of(point, parameter, basic) for point in branch.points]
    return [
        (
            replace(
                frame_of(b, parameter, basic), before=None if b.kind == "merge" else points[b.after]
            ),
            b,
        )
        for b in branch.bifurcations
    ]


@dataclass(frozen=True)
class BubbleEvent:
    """Where the number of stagnation points on the axis changes, and to what."""

    value: float
    event: str
    stagnation_points: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch(Result):
    """One flow along a parameter.

    JSON keys:

    - `kind`, `m`: The flow, as in `secondary`.
    - `basic`, `birth`: Whether it is the basic one, and the bifurcation at which it was started, or
      null.
    - `points`: {*parameter*, `kinetic_energy`, `perturbation_energy`, `parent_energy`, `period`,
      `speed`, `shift`, `unstable`, `axis_stagnation`, `torque`, `torque_finite_part`}. `unstable`
      counts growing eigenvalues. Points have no error bar.
    - `bifurcations`: {*parameter*, `error`, `kind`, `m`, `frequency`, `after`, `transcritical`,
      `both_ways`}, and the flow's energies, torques, `period`, `speed` and `shift`. `after` is the
      point before it. On a wave, `m` and `frequency` are as in `secondary`. On a cycle, `frequency`
      is the multiplier's angle over the period.
    - `bubbles`: {*parameter*, `event`, `stagnation_points`}, where stagnation points on the axis
      appear or vanish. They are found on the branch's own grid, and have no error bar.
    - `parameter`, `modes_scanned`: What was varied, and the modes that were examined.
    - `finished`, `stopped`: `stopped` says where and why a branch ended short of its goal. One that
      merges, closes or ends with an infinite period is `finished`.
    - `closed`: Whether it is a loop, which ends after one lap.
    """

    verb = "branch"
    _panels = "branch diagnostics bubbles"
    _listed = "", "bifurcations"
    parameter: str
    finished: bool
    stopped: str | None
    modes_scanned: tuple[int, ...]
    points: tuple[BranchPoint, ...]
    bifurcations: tuple[Bifurcation, ...]
    bubbles: tuple[BubbleEvent, ...]
    kind: str = "steady"
    m: int = 0
    basic: bool = True
    birth: Bifurcation | None = None
    fixed_harmonics: bool = field(default=False, repr=False)
    closed: bool = False
    parent: views.Parent | None = field(default=None, repr=False)


@views.diagnostic_names.register
def _diagnostic_names(result: Branch) -> list[str]:
    return [name for point in result.points[:1] for name in point.diagnostics]


def point_columns(result: Result) -> str:
    names = "value kinetic_energy unstable axis_stagnation perturbation_energy period speed"
    names += " shift parent_energy"
    return " ".join([names, *views.diagnostic_names(result), torques.columns(result.case)])


def bifurcation_columns(result: Result) -> str:
    names = "value error m frequency kind kinetic_energy after perturbation_energy period"
    return f"{names} shift parent_energy {torques.columns(result.case)}"


def has_own_parent(flows: Sequence[Any]) -> bool:
    """Tell whether some flows were born on one that is not the basic flow."""
    return any(f.parent_energy not in (None, f.perturbation_energy) for f in flows)


@views.lines.register
def _lines(result: Branch) -> list[str]:
    name = result.parameter
    names = "value kinetic_energy unstable" + ("" if result.basic else " perturbation_energy")
    names += " parent_energy" if has_own_parent(result.points) else ""
    names = " ".join([names, *views.diagnostic_names(result)])
    names += " period" if result.kind != "steady" else ""
    names += " shift" if result.kind == "modulated_wave" else ""
    shown = torques.shown_columns(result.case, result.points)
    table = views.columns(result.points, " ".join([names, *shown]), name)
    header = [
        "point",
        *(c.replace("torque_finite", "finite").replace("_", " ") for c in table.header),
    ]
    born = f", born at {name} = {result.birth.value:.6g}" if result.birth else ""
    return [
        *([] if result.basic else [f"A {flow_words(result.kind, result.m)}{born}"]),
        *text_table(header, [(i, *row) for i, row in enumerate(table.rows)]),
        *torques.legend(shown),
        *(f"{event_words(b, name)} (bifurcation {i})" for i, b in enumerate(result.bifurcations)),
        *(f"an axis bubble {b.event} at {name} = {b.value:.6g}" for b in result.bubbles),
        *(["The branch is closed: it has come back to its first point"] if result.closed else []),
        *ending(result.finished, result.stopped),
    ]


@views.headline.register
def _headline(result: Branch) -> dict[str, Any]:
    return {"bifurcations_found": len(result.bifurcations)}


@views.tables.register
def _tables(result: Branch) -> dict[str, views.Table]:
    name = result.parameter
    return {
        "": views.columns(result.points, point_columns(result), name),
        "bifurcations": views.columns(result.bifurcations, bifurcation_columns(result), name),
        "bubbles": views.columns(result.bubbles, "value event stagnation_points", name),
    }


@views.points.register
def _points(result: Branch) -> list[views.Frame]:
    return [frame_of(p, result.parameter, result.basic, result.parent) for p in result.points]


@views.bifurcations.register
def _bifurcations(result: Branch) -> list[tuple[views.Frame, Bifurcation]]:
    return framed_bifurcations(result, result.parameter, result.basic)
