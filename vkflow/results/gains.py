"""The results of `growth` and `resolvent`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import FlowResult
from vkflow.results.text import conditions, text_table, with_error


@dataclass(frozen=True, eq=False)
class TransientGain:
    """`disturbance` has unit energy, and `response` is what it has become at `time`. A mode whose
    energy only falls has its optimum at time 0, with neither."""

    m: int
    time: float
    gain: float
    error: float | None
    disturbance: Field | None = field(default=None, repr=False)
    response: Field | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class ForcedGain:
    """The force `forcing` exp(i frequency t), of unit energy, drives `response` likewise."""

    m: int
    frequency: float
    gain: float
    error: float | None
    forcing: Field | None = field(default=None, repr=False)
    response: Field | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Gains(FlowResult):
    """`optima` holds each mode's largest gain, and `optimum` the largest of those. `unstable_modes`
    lists the m that grow."""

    _listed = ("optima",)
    axis: ClassVar[str]  # what a gain depends on
    cause: ClassVar[str]  # what it amplifies
    reynolds: float | None
    unstable_modes: tuple[int, ...]
    gains: tuple[Any, ...]
    optimum: Any
    optima: tuple[Any, ...]
    flow: Field = field(repr=False)

    def best(self, m: int | None = None) -> Any:
        """Return the largest gain that has fields, of one mode or of all."""
        own = (g for g in (*self.optima, *self.gains) if g.response and m in (None, g.m))
        return max(own, key=lambda g: g.gain, default=None)

    @property
    def response(self) -> Field | None:
        return getattr(self.best(), "response", None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Growth(Gains):
    """The largest transient growth of each mode.

    JSON keys:

    - `reynolds`: That of the flow.
    - `gains`: {`m`, `time`, `gain`, `error`} for each mode and time. A gain is a ratio of energies.
    - `optima`, `optimum`: The same, for each mode's largest gain, and for the largest of those. A
      mode whose energy only falls has gain 1 at time 0.
    - `unstable_modes`: The `m` that grow, among `stability.modes` or not. They bring a warning.
      Such a mode has no optimum, and `optimum` is then null.
    """

    verb, axis, cause = "growth", "time", "disturbance"
    _panels = "gain disturbance response"
    gains: tuple[TransientGain, ...]
    optimum: TransientGain | None
    optima: tuple[TransientGain, ...]

    @property
    def disturbance(self) -> Field | None:
        return getattr(self.best(), "disturbance", None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Resolvent(Gains):
    """The largest response of each mode to a force.

    JSON keys:

    - `reynolds`: That of the flow.
    - `gains`: {`m`, `frequency`, `gain`, `error`} for each mode and frequency. A gain is a ratio of
      energies.
    - `optima`, `optimum`: The same, for each mode's largest gain, and for the largest of those.
    - `unstable_modes`: The `m` that grow, among `stability.modes` or not. They bring a warning.
    """

    verb, axis, cause = "resolvent", "frequency", "forcing"
    _panels = "gain forcing response"
    gains: tuple[ForcedGain, ...]
    optimum: ForcedGain
    optima: tuple[ForcedGain, ...]

    @property
    def forcing(self) -> Field | None:
        return getattr(self.best(), "forcing", None)


@views.lines.register
def _lines(result: Gains) -> list[str]:
    axis, best = result.axis, result.optimum
    name = axis.replace("frequency", "angular frequency")

    def row(g: Any) -> tuple[Any, ...]:
        return g.m, float(f"{getattr(g, axis):.5g}"), with_error(g.gain, g.error)

    numbered = [(i, *row(g)) for i, g in enumerate(result.gains)]
    optima = ["The optimum of each mode", *text_table(("m", name, "gain"), map(row, result.optima))]
    return [
        f"Gains of energy at {conditions(result.case)}",
        *text_table(("point", "m", name, "gain"), numbered),
        *(optima if result.optima else []),
        "The largest gain is {2}, for m = {0} at {axis} {1:g}".format(*row(best), axis=name)
        if best
        else "The flow is unstable, so its gain has no largest value",
    ]


@views.headline.register
def _headline(result: Gains) -> dict[str, Any]:
    each = views.by_mode(result, result.optima, "gain", result.axis)
    if (g := result.optimum) is None:
        return each
    best = {"gain": g.gain, "gain_error": g.error, "m": g.m, result.axis: getattr(g, result.axis)}
    return best | each


@views.tables.register
def _tables(result: Gains) -> dict[str, views.Table]:
    names = f"m {result.axis} gain error"
    return {"": views.columns(result.gains, names), "optima": views.columns(result.optima, names)}


def _frame(result: Gains, gain: Any, of_each_mode: bool) -> views.Frame:
    if gain is None or gain.response is None:
        return views.Frame(result.flow)
    chosen = map(result.best, {g.m for g in result.gains}) if of_each_mode else [gain]
    cause, starts = getattr(gain, result.cause), isinstance(result, Growth)
    return views.Frame(
        result.flow,
        modes={g.m: g.disturbance for g in chosen if g} if starts else {},
        named={result.cause: cause, "response": gain.response},
        disturbed=gain.m if starts else None,
    )


@views.main_frame.register
def _main_frame(result: Gains) -> views.Frame:
    return _frame(result, result.best(), True)


@views.points.register
def _points(result: Gains) -> list[views.Frame]:
    """The optimum comes last, which is the point that a start takes by default."""
    return [*(_frame(result, gain, False) for gain in result.gains), _main_frame(result)]


@views.series.register
def _series(result: Gains) -> tuple[int, Iterator[views.Frame]]:
    return len(result.gains), iter(_points(result)[:-1])
