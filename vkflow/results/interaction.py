"""The result of `interaction`, and what its normal form predicts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.case.parameters import mathematics, symbol
from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.predictions import Prediction, one_to_two, without_resonance
from vkflow.results.text import text_table, with_error

# The summary says what is found at this multiple of the threshold.
_ABOVE = 1.01
# At a resonance it looks at this many values, and halves the gaps between them so many times.
_VALUES, _HALVINGS = 400, 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Interaction(FlowResult):
    """The point where two modes are neutral, and their normal form.

    JSON keys:

    - `parameter`, `critical_parameter`: The two that were varied. Their names, such as `aspect` and
      `reynolds`, hold the point, and each has an `_error`.
    - `modes`, `frequencies`: The mode that comes first before that point of the sweep, and the one
      after.
    - `coupling`, `coupling_error`: The coefficients `g[j][k]`, and a bound on the error of each.
    - `resonant`: The quadratic coefficients of [a 1:2 resonance](repeating.md#the-12-resonance),
      within that error too.
    - `eigenvalue_slopes`: The derivatives of each `lambda_j` in the two parameters.
    - `basic`: As for `threshold`.
    """

    verb = "interaction"
    _panels = "interaction mode second-mode"
    _listed = ("modes",)
    parameter: str
    value: float
    value_error: float | None
    reynolds: float
    reynolds_error: float | None
    modes: tuple[int, ...]
    frequencies: tuple[float, ...]
    coupling: tuple[tuple[complex, ...], ...]
    coupling_error: float | None
    eigenvalue_slopes: tuple[tuple[complex, ...], ...]
    critical_parameter: str
    critical: float
    critical_error: float | None
    flow: Field = field(repr=False)
    eigenmodes: tuple[Field, ...] = field(repr=False)
    basic: bool = True
    resonant: tuple[complex, ...] | None = None

    def __getattr__(self, name: str) -> Any:
        return views.by_parameter(self, name)

    def predict(self, value: float, critical: float) -> list[Prediction]:
        """Return the flows that the normal form has at values of the two parameters nearby."""
        growth = np.real(self.eigenvalue_slopes) @ [value - self.value, critical - self.critical]
        if self.resonant:
            return one_to_two(growth, np.real(self.coupling), np.real(self.resonant))
        return without_resonance(growth, np.real(self.coupling))


def state_name(result: Interaction, state: str) -> str:
    if state not in ("first", "second"):
        return {"travelling": "travelling wave", "heteroclinic": "heteroclinic cycle"}.get(
            state, state
        )
    j, alike = int(state == "second"), result.modes[0] == result.modes[1]
    frequency = f" at angular frequency {result.frequencies[j]:.3g}" if alike else ""
    return f"m = {result.modes[j]}{frequency}"


def _edges(result: Interaction, critical: float, flows: Callable[[float], object]) -> Array:
    """Return the values of the parameter at which the flows may change."""
    slopes, g = np.real(result.eigenvalue_slopes), np.real(result.coupling)
    # Without a resonance, each flow is born on one of these lines.
    lines = np.array([*slopes, *([] if result.resonant else np.linalg.inv(g) @ slopes)])
    edges = np.sort(result.value - lines[:, 1] / lines[:, 0] * (critical - result.critical))
    if not result.resonant:
        return edges
    values, found = edges.mean() + np.ptp(edges) * np.linspace(-1, 1, _VALUES), []
    for (low, before), (high, after) in pairwise((value, flows(value)) for value in values):
        while before != after:
            below, above = low, high
            for _ in range(_HALVINGS):
                middle = (below + above) / 2
                below, above = (middle, above) if flows(middle) == before else (below, middle)
            found.append(low := above)
            before = flows(low)
    return np.array(found)


def _intervals(result: Interaction, critical: float) -> list[tuple[str, str, str]]:
    """Return each stretch of the parameter, with its stable and its unstable flows."""

    def flows(*values: float) -> tuple[str, str]:
        found = result.predict(float(np.mean(values)), critical)
        names = (
            [state_name(result, p.state) for p in found if p.stable == own] for own in (True, False)
        )
        stable, unstable = (", ".join(dict.fromkeys(own)) or "-" for own in names)
        return stable, unstable

    edges = _edges(result, critical, flows)
    margin = np.ptp(edges) / (_VALUES if result.resonant else 1)
    ends = [edges[0] - margin, *edges, edges[-1] + margin]
    rows = []
    for key, run in groupby(pairwise(ends), lambda stretch: flows(*stretch)):
        stretches = list(run)
        low, high = stretches[0][0], stretches[-1][1]
        words = f"{low:.5g} to {high:.5g}"
        words = f"below {high:.5g}" if low == ends[0] else words
        rows.append((f"above {low:.5g}" if high == ends[-1] else words, *key))
    return rows


def _resonance_lines(first: float, second: float) -> list[str]:
    terms = f"{first:.5g} conj(A_1) A_2 to dA_1/dt, and {second:.5g} A_1^2 to dA_2/dt"
    return [f"A 1:2 resonance adds {terms}"]


@views.lines.register
def _lines(result: Interaction) -> list[str]:
    name, critical, sign = (
        result.parameter,
        _ABOVE * result.critical,
        symbol(result.critical_parameter),
    )
    rows = [
        (j + 1, result.modes[j], result.frequencies[j], *(f"{g:.5g}" for g in result.coupling[j]))
        for j in range(2)
    ]
    error = f", each within {result.coupling_error:.1g}" if result.coupling_error else ""
    return [
        f"Two modes are neutral at {name} = {with_error(result.value, result.value_error)}, "
        f"{sign} = {with_error(result.critical, result.critical_error)}",
        f"dA_j/dt = lambda_j A_j - A_j (g_j1 |A_1|^2 + g_j2 |A_2|^2){error}",
        *text_table(("j", "m", "angular frequency", "g_j1", "g_j2"), rows),
        *(_resonance_lines(*np.real(result.resonant)) if result.resonant else []),
        f"At {sign} = {critical:.6g} that predicts these flows",
        *text_table((name, "stable", "unstable"), _intervals(result, critical)),
    ]


@views.caption.register
def _caption(result: Interaction) -> dict[str, str]:
    return {result.parameter: f"${mathematics(result.parameter)} = {result.value:.6g}$"}


@views.tables.register
def _tables(result: Interaction) -> dict[str, views.Table]:
    names = "g_j1", "g_j2", f"slope_{result.parameter}", f"slope_{result.critical_parameter}"
    header = ["m", "frequency", *(f"{n}_{part}" for n in names for part in ("real", "imag"))]
    numbers = np.hstack([result.coupling, result.eigenvalue_slopes]).view(float).tolist()
    rows = [[result.modes[j], result.frequencies[j], *numbers[j]] for j in range(2)]
    omitted = "modes", "frequencies", "coupling", "eigenvalue_slopes", "resonant"
    if result.resonant:
        header.append("resonant")
        rows = [[*row, c.real] for row, c in zip(rows, result.resonant, strict=True)]
    return {"": views.one_row(result, *omitted), "modes": views.Table(header, rows)}


@views.main_frame.register
def _main_frame(result: Interaction) -> views.Frame:
    parameters = {result.parameter: result.value, result.critical_parameter: result.critical}
    solved = "basic" if result.basic else "secondary"
    return views.Frame(result.flow, parameters, result.eigenmodes[0], solved=solved)
