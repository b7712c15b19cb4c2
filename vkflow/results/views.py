"""How a result is shown: as lines of text, as tables, and as the flows that it holds.

Each function has a default, and the file of a result registers what differs. So the terminal, the
exports, the figures and restarts need to know no kind of result.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import singledispatch
from typing import Any, NamedTuple

from vkflow.arrays import Array
from vkflow.case import Case, magnetic, parameters
from vkflow.errors import InputError
from vkflow.fields.averages import Averages
from vkflow.fields.field import Field
from vkflow.fields.measures import magnetic_share
from vkflow.physics.choice import model_at
from vkflow.physics.pressure import Momentum
from vkflow.results.named import Named

# The energy of a disturbance that a simulation adds unasked, over the square of the flow's rate.
SMALL_ENERGY = 1e-8
_HEADLINES = "growth_rate", "period", "perturbation_energy", "kinetic_energy", "m", "frequency"


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Parent:
    """The flow on which another was born, at any `parameters` at which it exists."""

    flow: Field
    parameters: Named
    period: float | None = None
    speed: float | None = None
    shift: float | None = None
    basic: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    """One flow, and perhaps an eigenmode of it and that mode's adjoint. `parameters` holds the
    values, by name, that stand in for those of the case.

    `solved` says that the flow is a "basic" or a "secondary" solution, which may have a period, a
    speed, a shift and a parent. `modes` holds the leading eigenmode of each m that a simulation can
    add to it, and a simulation adds that of m = `disturbed` unasked. `named` holds any other fields
    to export. A `critical` flow is a threshold's, and is also the result's bifurcation of the same
    number. A sweep's bifurcation has the point `before` it.
    """

    flow: Field
    parameters: Mapping[str, float] = field(default_factory=dict)
    mode: Field | None = None
    adjoint: Field | None = None
    time: float | None = None
    solved: str | None = "basic"
    period: float | None = None
    speed: float | None = None
    shift: float | None = None
    parent: Parent | None = None
    modes: Mapping[int, Field] = field(default_factory=dict)
    named: Mapping[str, Field] = field(default_factory=dict)
    disturbed: int | None = None
    averages: Averages | None = None
    critical: bool = False
    before: "Frame | None" = None

    def fluctuations(self, r: Array, theta: Array, z: Array) -> dict[str, Array]:
        """Return the r.m.s. of each component, by name, if there are averages."""
        values = self.averages.rms(r, theta, z) if self.averages else ()
        return {
            f"rms_{name}": u for name, u in zip(self.flow.layout.components, values, strict=False)
        }

    def momentum(self, case: Case) -> Momentum | None:
        """Return the equation that gives the flow's pressure: its own, or else that of a case. A
        given velocity has none."""
        if case[magnetic.VELOCITY]:
            return None
        own = self.flow.momentum
        return Momentum.from_json(own) if own else model_at(case, self.parameters).momentum


def azimuthal_size(flow: Field) -> int:
    """Return the M of a simulation that holds every mode of a flow."""
    return 2 * flow.modes[-1] + 1 + (len(flow.modes) > 1)


@singledispatch
def lines(result: Any) -> list[str]:
    """Return the body of the summary."""
    return [f"{name} {value}" for name, value in cells(result).items()]


@singledispatch
def caption(result: Any) -> dict[str, str]:
    """Return what a figure's caption adds to the parameters, or says in place of one. Its
    mathematics is between dollars."""
    return {}


@singledispatch
def headline(result: Any) -> dict[str, Any]:
    """Return the few numbers that sum up a result in a scan, the main one first."""
    return main_numbers(result)


def main_numbers(result: Any) -> dict[str, Any]:
    """Return those that are among the result's own keys."""
    own, found = cells(result), dict[str, Any]()
    main = [getattr(result, name) for name in ("parameter", "critical_parameter") if name in own]
    for name in (*main, *diagnostic_names(result), *_HEADLINES):
        found |= {key: own[key] for key in (name, f"{name}_error") if own.get(key) is not None}
    return found


def by_mode(result: Any, records: Sequence[Any], *names: str) -> dict[str, Any]:
    """Return the named attributes of the first record of each m, if the case names several modes.
    An `error` is that of the first of them."""
    modes, found = result.case.stability.modes or (), dict[str, Any]()
    for m in modes if len(modes) > 1 else ():
        if record := next((record for record in records if record.m == m), None):
            found |= {f"{name}_m{m}": getattr(record, name) for name in names}
            if (error := getattr(record, "error", None)) is not None:
                found[f"{names[0]}_m{m}_error"] = error
    return found


@singledispatch
def diagnostic_names(result: Any) -> list[str]:
    """Return the names of the model's own measures of each flow, without those of their errors."""
    return [name for name in vars(result).get("diagnostics", ()) if not name.endswith("_error")]


@singledispatch
def tables(result: Any) -> dict[str, Table]:
    """Return the tables by name. The main one has the empty name."""
    return {"": one_row(result)}


@singledispatch
def points(result: Any) -> list[Frame] | None:
    """Return the points of a sweep, or None for any other result."""
    return None


@singledispatch
def bifurcations(result: Any) -> list[tuple[Frame, Any]]:
    """Return each bifurcation of a result, in the order of its number, with its frame."""
    return []


@singledispatch
def main_frame(result: Any) -> Frame | None:
    """Return the flow with its leading mode, or the last point of a sweep if it has one."""
    if (swept := points(result)) is not None:
        return swept[-1] if swept else None
    mode, adjoint = getattr(result, "mode", None), getattr(result, "adjoint", None)
    return Frame(result.flow, {}, mode, adjoint)


@singledispatch
def series(result: Any) -> tuple[int, Iterator[Frame]]:
    """Return the number of frames in a film of the result, and those frames one at a time."""
    if (swept := points(result)) is None:
        raise InputError(f"the result of `{result.verb}` is one flow, not a series: use .vts")
    return len(swept), iter(swept)


@singledispatch
def usual_suffix(result: Any) -> str:
    """Return the format of export that suits the result best."""
    return ".vts" if points(result) is None else ".csv"


def optional() -> Any:
    """Declare a field that is not shown if it is None."""
    return field(default=None, metadata={"optional": True})


class OfMode:
    """A record of a `mode`, whose `magnetic_share` is the part of that mode's kinetic and magnetic
    energy that is magnetic. It is None in a fluid that does not conduct."""

    def __post_init__(self) -> None:
        if (own := vars(self))["magnetic_share"] is None:
            own["magnetic_share"] = magnetic_share(own["mode"], own.get("mode_imaginary"))


def key_name(name: str, parameter: str, critical: str = "reynolds") -> str:
    """A parameter's value and its error appear under that parameter's own name. So do those of the
    critical one, in a plane of two."""
    stem = name.removesuffix("_error")
    return {"value": parameter, "critical": critical}.get(stem, stem) + name[len(stem) :]


def shown(record: Any, result: Any) -> dict[str, Any]:
    """Return the value of each key that JSON has for a result, or for a record within it."""
    if isinstance(record, Mapping):
        return dict(record)
    own = vars(result).get("parameter", "value"), vars(result).get("critical_parameter", "reynolds")
    found: dict[str, Any] = {}
    for f in fields(record):
        value, key = getattr(record, f.name), key_name(f.name, *own)
        if "inline" in f.metadata:
            found |= value
        elif f.repr and not (f.metadata and value is None) and found.get(key) is None:
            found[key] = value
    return found


def fixed_parameters(result: Any) -> dict[str, float]:
    """Return the Ra, Pr, Ha, Rm and Pm that a result's case gives, if the result gives its Re and
    has not found them."""
    if "reynolds" not in vars(result):
        return {}
    own, names = shown(result, result), ("rayleigh", "prandtl", *magnetic.PARAMETERS)
    found = {n: result.case[parameters.KEYS[n]] for n in names if n not in own}
    replaced = magnetic.replaced_by(own)
    return {n: value for n, value in found.items() if value is not None and n not in replaced}


def by_parameter(result: Any, name: str) -> Any:
    """Return a result's value of a parameter, or its error, given its name in JSON."""
    if "parameter" in vars(result) and name in (own := shown(result, result)):
        return own[name]
    raise AttributeError(f"{type(result).__name__!r} object has no attribute {name!r}")


def columns(
    records: Sequence[Any], names: str, parameter: str = "value", critical: str = "reynolds"
) -> Table:
    """Return the named attributes of some records. `a.b` is an attribute of one, which may be None.
    A column is not repeated."""

    def cell(record: Any, name: str) -> Any:
        outer, _, inner = name.partition(".")
        value = getattr(record, outer)
        return getattr(value, inner) if inner and value is not None else value

    chosen = {key_name(name, parameter, critical).replace(".", "_"): name for name in names.split()}
    rows = [[cell(record, name) for name in chosen.values()] for record in records]
    return Table(list(chosen), rows)


def flattened(value: Any, result: Any, name: str = "") -> dict[str, Any]:
    """Return the cells of a value in a result. Records and complex numbers take several."""
    if is_dataclass(value) or isinstance(value, Mapping):
        items = ((f"{name}_{key}".lstrip("_"), item) for key, item in shown(value, result).items())
        return {k: v for key, item in items for k, v in flattened(item, result, key).items()}
    if isinstance(value, complex):
        return {f"{name}_real": value.real, f"{name}_imag": value.imag}
    return {name: value}


def cells(result: Any, *omitted: str) -> dict[str, Any]:
    """Return the values that JSON has, as cells."""
    own = shown(result, result) | fixed_parameters(result)
    # How it was computed comes after what was found.
    own |= {name: own.pop(name) for name in ("engine", "formulation", "resolution")}
    return flattened({k: own[k] for k in own if k not in ("seconds", "warnings", *omitted)}, result)


def one_row(result: Any, *omitted: str) -> Table:
    row = cells(result, *omitted)
    return Table(list(row), [list(row.values())])
