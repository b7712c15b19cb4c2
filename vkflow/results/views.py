"""How a result is shown: as lines of text, as tables, and as the flows that it holds.

Each function has a default, and the file of a result registers what differs. So the terminal, the
exports, the figures and restarts need to know no kind of result.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import singledispatch
from typing import Any, NamedTuple

from vkflow.errors import InputError
from vkflow.fields.field import Field


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Frame:
    """One flow, and perhaps an eigenmode of it and that mode's adjoint. `parameters` holds the
    values, by name, that stand in for those of the case.

    `solved` says that the flow is a "basic" or a "secondary" solution, which may have a period and
    a speed. `modes` holds the leading eigenmode of each m that a simulation can add to it.
    """

    flow: Field
    parameters: Mapping[str, float] = field(default_factory=dict)
    mode: Field | None = None
    adjoint: Field | None = None
    time: float | None = None
    solved: str | None = "basic"
    period: float | None = None
    speed: float | None = None
    modes: Mapping[int, Field] = field(default_factory=dict)


def azimuthal_size(flow: Field) -> int:
    """Return the M of a simulation that holds every mode of a flow."""
    return 2 * flow.modes[-1] + 1 + (len(flow.modes) > 1)


@singledispatch
def lines(result: Any) -> list[str]:
    """Return the body of the summary."""
    return [f"{name} {value}" for name, value in cells(result).items()]


@singledispatch
def caption(result: Any) -> dict[str, str]:
    """Return what a figure's caption adds to the parameters, or says in place of one."""
    return {}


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
    """Return each bifurcation of a sweep, in the order of its number, with its frame."""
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


def key_name(name: str, parameter: str) -> str:
    """A parameter's value and its error appear under that parameter's own name."""
    return {"value": parameter, "value_error": f"{parameter}_error"}.get(name, name)


def by_parameter(result: Any, name: str) -> Any:
    """Return a result's `value` or `value_error`, given its name in JSON."""
    for own in ("value", "value_error"):
        if own in vars(result) and name == key_name(own, result.parameter):
            return vars(result)[own]
    raise AttributeError(f"{type(result).__name__!r} object has no attribute {name!r}")


def columns(records: Sequence[Any], names: str, parameter: str = "value") -> Table:
    """Return the named attributes of some records. A column is not repeated."""
    chosen = {key_name(name, parameter): name for name in names.split()}
    rows = [[getattr(record, name) for name in chosen.values()] for record in records]
    return Table(list(chosen), rows)


def cells(result: Any, *omitted: str) -> dict[str, Any]:
    """Return the values that JSON has, with records and complex numbers spread over several."""

    def flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if is_dataclass(value):
            for key, item in vars(value).items():
                yield from flattened(f"{name}_{key}", item)
        elif isinstance(value, complex):
            yield from [(f"{name}_real", value.real), (f"{name}_imag", value.imag)]
        else:
            yield name, value

    last, parameter = ["engine", "formulation", "resolution"], getattr(result, "parameter", "value")
    skipped = ("seconds", "warnings", *last, *omitted)
    shown = [f for f in fields(result) if f.repr and f.name not in skipped]
    # A field with a default was added later, and goes where it moves no older column.
    names = [f.name for f in shown if f.default is MISSING] + last
    names += [f.name for f in shown if f.default is not MISSING]
    return dict(c for n in names for c in flattened(key_name(n, parameter), getattr(result, n)))


def one_row(result: Any, *omitted: str) -> Table:
    row = cells(result, *omitted)
    return Table(list(row), [list(row.values())])
