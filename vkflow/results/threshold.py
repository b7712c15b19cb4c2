"""The results of `threshold` and `landau`."""

import math
from dataclasses import dataclass, field
from typing import Any

from vkflow.case.parameters import KEYS, mathematics, symbol
from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.branch import Bifurcation, at_threshold, flow_words
from vkflow.results.text import conditions, listed, with_error


@dataclass(frozen=True)
class Refinement:
    """The threshold at one resolution. `delta` is that of a smoothing that was one of a
    series, and is None in every new result."""

    radial: int
    axial: int
    reynolds: float | None
    value: float
    delta: float | None = None


@dataclass(frozen=True)
class Leading:
    """The eigenvalue of largest growth rate of one mode."""

    m: int
    growth_rate: float
    frequency: float
    magnetic_share: float | None = views.optional()
    multiplier: complex | None = views.optional()


@dataclass(frozen=True, kw_only=True, eq=False)
class Threshold(FlowResult, views.OfMode):
    """Where a flow loses stability. In Python the threshold is also `value`, with `value_error`.
    `fold` says that the branch turns back there.

    JSON keys:

    - `parameter`: What was varied. Its name, and that name with `_error`, hold the threshold and
      its absolute error.
    - `reynolds`, `reynolds_error`: Those two, or else the fixed Re and null.
    - `m`, `frequency`, `frequency_error`: The critical mode.
    - `kind`: `hopf`, or `steady`, which includes a fold.
    - `basic`: Whether the flow is the basic one, and not another that the start gave.
    - `modes_scanned`, `leading`: The modes that were examined at the threshold, and each one's
      leading eigenvalue as {`m`, `growth_rate`, `frequency`}. Of two that decay at rates within
      1e-4 (1 + m/4), either may be given.
    - `corner_shift`: [The sharp corner's threshold](method.md#what-a-smoothing-does-to-a-threshold)
      less this one. Null if the sharp corner has no threshold, or if the parameter is `delta`.
    - `residual`: That of [the eigenpair](method.md#from-the-time-stepper-to-steady-states).
    - `refinements`: `radial`, `axial`, `reynolds` and the parameter, on each grid tried. `delta` is
      null, but for a sharp corner in a file of format 1 or 2.
    """

    verb = "threshold"
    _panels = "mode streamlines cross-section isosurface"
    reynolds: float | None
    reynolds_error: float | None
    m: int
    frequency: float
    kind: str
    modes_scanned: tuple[int, ...]
    residual: float
    refinements: tuple[Refinement, ...]
    parameter: str = "reynolds"
    value: float
    value_error: float | None
    leading: tuple[Leading, ...] = ()
    corner_shift: float | None = None
    basic: bool = True
    frequency_error: float | None = None
    magnetic_share: float | None = views.optional()
    multiplier: complex | None = views.optional()
    fold: bool = field(default=False, repr=False)
    flow: Field = field(repr=False)
    mode: Field = field(repr=False)

    def __getattr__(self, name: str) -> Any:
        return views.by_parameter(self, name)


@dataclass(frozen=True)
class Saturated:
    """A flow that the normal form has at the case's own parameters. `kind` is as in `Secondary`,
    and `energy`, the square of `amplitude`, is its `parent_energy`."""

    kind: str
    amplitude: float
    energy: float
    period: float | None
    stable: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Landau(Threshold):
    """A threshold with its cubic normal form.

    JSON keys:

    - Those of `threshold`.
    - `landau`: The coefficient `g`.
    - `eigenvalue_slope`: The derivative of `lambda` by Re, Ra or Rm.
    - `criticality`: `supercritical` or `subcritical`.
    - `coupling`, `selected`: Where waves [travel both ways](repeating.md#standing-or-rotating),
      what each does to the other, and the wave that is born stable.
    - `predicted`: {`kind`, `amplitude`, `energy`, `period`, `stable`} for each flow that the normal
      form has at the case's own value of the parameter.
    """

    verb = "landau"
    landau: complex
    eigenvalue_slope: complex
    criticality: str
    coupling: complex | None = None
    selected: str | None = None
    predicted: tuple[Saturated, ...] = ()
    adjoint: Field = field(repr=False)


@views.lines.register
def _lines(result: Threshold) -> list[str]:
    hopf = f"Hopf bifurcation, angular frequency {result.frequency:.6f}"
    how = hopf if result.kind == "hopf" else "steady bifurcation"
    if result.multiplier is not None:
        real = {
            "steady": "synchronous, multiplier 1",
            "period_doubling": "subharmonic, multiplier -1",
        }
        how = real.get(result.kind, f"{hopf}, multiplier {result.multiplier:.5f}")
    how += (", a fold" if result.fold else "") + ("" if result.basic else " of the start's flow")
    share = result.magnetic_share
    how += f", {share:.0%} magnetic" if share and share < 1 else ""
    shift = result.corner_shift
    digits = max(0, 2 - math.floor(math.log10(abs(shift or 1))))
    fixed = conditions(result.case, result.parameter)
    fixed = fixed and f" at {fixed}"
    return [
        f"{symbol(result.parameter)}_c = {with_error(result.value, result.value_error)}{fixed}",
        f"m = {result.m}, {how}; scanned m = {listed(result.modes_scanned)}",
        *([f"a sharp corner would move it by {shift or 0:+.{digits}f}"] if shift else []),
    ]


@views.lines.register
def _landau_lines(result: Landau) -> list[str]:
    return [
        *_lines(result),
        f"{result.criticality}: dA/dt = lambda A - g |A|^2 A with g = {result.landau:.5g}",
        f"d lambda / d {symbol(result.parameter)} = {result.eigenvalue_slope:.5g}",
        *(_both_ways(result.coupling, result.selected) if result.coupling is not None else []),
        *(
            f"at {symbol(result.parameter)} = {result.case[KEYS[result.parameter]]:g} it predicts "
            f"{'a stable' if own.stable else 'an unstable'} {flow_words(own.kind, result.m)}: "
            f"amplitude {own.amplitude:.5g}, energy {own.energy:.5g}"
            + (f", period {own.period:.6g}" if own.period else "")
            for own in result.predicted
        ),
    ]


def _both_ways(coupling: complex, selected: str | None) -> list[str]:
    return [
        f"waves travel both ways, and the other, B, adds -h |B|^2 A with h = {coupling:.5g}",
        f"the {selected} wave is born stable" if selected else "neither wave is born stable",
    ]


@views.caption.register
def _caption(result: Threshold) -> dict[str, str]:
    value, error = result.value, result.value_error
    number = with_error(value, error) if error else f"{value:.6g}"
    number = number.replace("+-", r"\pm")
    own = {result.parameter: f"${mathematics(result.parameter)}_c = {number}$"}
    return own | {"frequency": rf"$\omega = {result.frequency:.4g}$"}


@views.tables.register
def _tables(result: Threshold) -> dict[str, views.Table]:
    names = "radial axial delta reynolds value"
    refinements = views.columns(result.refinements, names, result.parameter)
    leading = {"leading": views.columns(result.leading, "m growth_rate frequency")}
    main = views.one_row(result, "refinements", "leading", "predicted")
    found = {"": main, "refinements": refinements} | (leading if result.leading else {})
    if predicted := getattr(result, "predicted", ()):
        found["predicted"] = views.columns(predicted, "kind amplitude energy period stable")
    return found


@views.main_frame.register
def _main_frame(result: Threshold) -> views.Frame:
    adjoint = getattr(result, "adjoint", None)
    parameters, solved = {result.parameter: result.value}, "basic" if result.basic else "secondary"
    return views.Frame(result.flow, parameters, result.mode, adjoint, solved=solved, critical=True)


@views.bifurcations.register
def _bifurcations(result: Threshold) -> list[tuple[views.Frame, Bifurcation]]:
    place, kind = (result.value, result.value_error), "fold" if result.fold else result.kind
    return [at_threshold(_main_frame(result), *place, result.m, result.frequency, kind)]
