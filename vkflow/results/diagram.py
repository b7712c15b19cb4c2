"""The result of `diagram`."""

from dataclasses import dataclass, field
from itertools import count
from typing import Any

from vkflow.results import views
from vkflow.results.base import Result
from vkflow.results.branch import (
    ENDINGS,
    Bifurcation,
    BranchPoint,
    bifurcation_columns,
    event_words,
    flow_words,
    frame_of,
    framed_bifurcations,
    obstacle,
    parent_at,
    point_columns,
)
from vkflow.results.text import ending

# Why a branch ends. Anything else is the message of a failure.
OPEN, AT_BOUND, MERGED, CLOSED = "", "the end of the sweep", "a merger", "a closed loop"
UNBOUNDED = "an infinite period"


@dataclass(frozen=True, eq=False)
class DiagramBranch:
    """It is born at bifurcation `birth` of branch `parent`, each counted from 0. If it ends in a
    merger that the diagram holds, `joins` gives that branch and its bifurcation. `half` is 2 for
    the second flow that is born at a transcritical bifurcation, and `wave` is "standing" for that
    of a Hopf bifurcation."""

    kind: str
    m: int
    parent: int | None
    birth: int | None
    end: str
    modes_scanned: tuple[int, ...]
    points: tuple[BranchPoint, ...]
    bifurcations: tuple[Bifurcation, ...]
    joins: tuple[int, ...] = ()
    half: int = 1
    wave: str | None = views.optional()

    def growing_at(self, bifurcation: Bifurcation) -> int:
        """Return the number of other eigenvalues that grow on either side of a bifurcation."""
        return min(p.unstable for p in self.points[bifurcation.after : bifurcation.after + 2])


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagram(Result):
    """Every branch that descends from one flow.

    JSON keys:

    - `parameter`, `basic`, `finished`, `stopped`: As for `branch`.
    - `branches`: The first flow's branch, and then each generation. A branch has the keys that
      follow.
    - `kind`, `m`, `points`, `bifurcations`, `modes_scanned`: As for `branch`.
    - `parent`, `birth`: The branch on which it is born, and which of that one's `bifurcations`.
      Null for the first.
    - `half`, `wave`: 2 for the second flow of a transcritical bifurcation, and `standing` for that
      wave.
    - `end`, `joins`: Why it ends. After a merger, the other branch and its bifurcation, if the
      diagram has them.
    """

    verb = "diagram"
    _panels = "diagram"
    _listed = ("bifurcations",)
    parameter: str
    finished: bool
    stopped: str | None
    branches: tuple[DiagramBranch, ...]
    fixed_harmonics: bool = field(default=False, repr=False)
    basic: bool = True

    def is_basic(self, branch: DiagramBranch) -> bool:
        return self.basic and branch.parent is None

    def birth_of(self, branch: DiagramBranch) -> Bifurcation | None:
        known = self.branches[branch.parent or 0].bifurcations
        return None if branch.birth is None else known[branch.birth]

    def parent_of(self, branch: DiagramBranch) -> views.Parent | None:
        birth = self.birth_of(branch)
        return parent_at(birth, {self.parameter: birth.value}) if birth else None


def _outcome(result: Diagram, number: int, index: int) -> str:
    """Say what became of a bifurcation."""
    branch = result.branches[number]
    if (b := branch.bifurcations[index]).kind in ("fold", *ENDINGS):
        return f", branch {branch.joins[0]}" if b.kind == "merge" and branch.joins else ""
    if met := [
        f"; branch {other} {verb} here"
        for other, child in enumerate(result.branches)
        for verb, place in (("starts", (child.parent, child.birth)), ("ends", child.joins))
        if place == (number, index)
    ]:
        return "".join(met)
    count = branch.growing_at(b)
    why = f", as {count} other eigenvalues grow" if count > result.case.sweep.max_unstable else ""
    why = why or (", as it is beyond sweep.depth" if result.finished else "")
    return f"; {obstacle(b) or 'not followed' + why}"


@views.lines.register
def _lines(result: Diagram) -> list[str]:
    name, lines, events, first = result.parameter, [], count(), 0
    for number, branch in enumerate(result.branches):
        points = branch.points
        what = "basic flow" if result.is_basic(branch) else flow_words(branch.kind, branch.m)
        end = (
            ""
            if branch.end in (AT_BOUND, MERGED, UNBOUNDED)
            else f"; {branch.end or 'not finished'}"
        )
        lines.append(
            f"Branch {number}: {what}, from {name} = {points[0].value:.6g} to "
            f"{points[-1].value:.6g}, points {first} to {first + len(points) - 1}{end}"
        )
        lines.append(f"  {_stable_words(branch)}")
        lines += [
            f"  {next(events)}. {event_words(b, name)}{_outcome(result, number, index)}"
            for index, b in enumerate(branch.bifurcations)
        ]
        first += len(points)
    return lines + ending(result.finished, result.stopped)


def _stable_words(branch: DiagramBranch) -> str:
    stretches: list[list[float]] = []
    was_stable = False
    for i, point in enumerate(branch.points):
        before = [b.value for b in branch.bifurcations if b.after == i - 1]
        after = [b.value for b in branch.bifurcations if b.after == i]
        if not point.unstable:
            if not was_stable:
                stretches.append([[point.value, *before][-1], 0.0])
            stretches[-1][1] = [*after, point.value][0]
        was_stable = not point.unstable
    spans = " and ".join(f"from {a:.6g} to {b:.6g}" for a, b in map(sorted, stretches))
    return f"stable {spans}" if spans else "unstable throughout"


@views.diagnostic_names.register
def _diagnostic_names(result: Diagram) -> list[str]:
    return list(result.branches[0].points[0].diagnostics)


@views.headline.register
def _headline(result: Diagram) -> dict[str, Any]:
    return {"branches_found": len(result.branches)}


@views.tables.register
def _tables(result: Diagram) -> dict[str, views.Table]:
    def stacked(name: str, columns: str) -> views.Table:
        tables = [
            views.columns(getattr(branch, name), columns, result.parameter)
            for branch in result.branches
        ]
        rows = [[number, *row] for number, table in enumerate(tables) for row in table.rows]
        return views.Table(["branch", *tables[0].header], rows)

    return {
        "": stacked("points", point_columns(result)),
        "bifurcations": stacked("bifurcations", bifurcation_columns(result)),
        "branches": views.columns(result.branches, "kind m parent birth end joins half"),
    }


@views.points.register
def _points(result: Diagram) -> list[views.Frame]:
    return [
        frame_of(point, result.parameter, result.is_basic(branch), result.parent_of(branch))
        for branch in result.branches
        for point in branch.points
    ]


@views.bifurcations.register
def _bifurcations(result: Diagram) -> list[tuple[views.Frame, Bifurcation]]:
    return [
        framed
        for branch in result.branches
        for framed in framed_bifurcations(branch, result.parameter, result.is_basic(branch))
    ]
