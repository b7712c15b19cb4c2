"""One flow of a result that holds several."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from vkflow.case import magnetic, parameters
from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.results import views
from vkflow.results.base import FlowResult, Result
from vkflow.results.named import Named, inline
from vkflow.results.text import conditions

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, eq=False)
class Chosen(FlowResult):
    """Its case has the flow's own parameters. It can be sampled, drawn, exported and started
    from."""

    _panels = "streamlines swirl mode isosurface"
    which: str
    reynolds: float | None
    kinetic_energy: float
    parameters: Named = inline()
    period: float | None = views.optional()
    time: float | None = views.optional()
    flow: Field = field(repr=False)
    frame: views.Frame = field(repr=False)


Chosen.verb = "at"  # after the class is made, so that it is no kind of file


def _numbered(items: Sequence[T], name: str, index: Any) -> T:
    if not (isinstance(index, Integral) and -len(items) <= int(index) < len(items)):
        raise InputError(f"there is no {name} {index!r}: the result has {len(items)}, from 0")
    return items[int(index)]


def chosen(result: Result, point: int | None, bifurcation: int | None) -> Chosen:
    if (point is None) == (bifurcation is None):
        raise InputError("choose either a point or a bifurcation")
    if bifurcation is not None:
        frame = _numbered(views.bifurcations(result), "bifurcation", bifurcation)[0]
    elif (points := views.points(result)) is not None:
        frame = _numbered(points, "point", point)
    else:
        try:
            count, frames = views.series(result)
        except InputError:
            raise InputError(f"there is no point {point}: the result holds one flow") from None
        frame = next(islice(frames, _numbered(range(count), "point", point), None))
    own = frame.parameters or views.main_frame(result).parameters  # type: ignore[union-attr]
    replaced = magnetic.replaced_by(own)
    changes = {parameters.KEYS[name]: None for name in replaced} | {"time.probes": ()}
    keys = {parameters.KEYS[name]: value for name, value in own.items() if name in parameters.KEYS}
    header = {f.name: getattr(result, f.name) for f in fields(Result)}
    header["case"] = result.case.replace({**changes, **keys})
    which = f"point {point}" if bifurcation is None else f"bifurcation {bifurcation}"
    return Chosen(
        **header,
        which=which,
        reynolds=header["case"].flow.reynolds,
        kinetic_energy=frame.flow.kinetic_energy(),
        parameters=Named(own),
        period=frame.period,
        time=frame.time,
        flow=frame.flow,
        frame=frame,
    )


@views.lines.register
def _lines(result: Chosen) -> list[str]:
    return [f"The flow of {result.which}, at {conditions(result.case)}"]


@views.caption.register
def _caption(result: Chosen) -> dict[str, str]:
    return {} if result.time is None else {"time": f"$t = {result.time:.6g}$"}


@views.main_frame.register
def _main_frame(result: Chosen) -> views.Frame:
    return result.frame
