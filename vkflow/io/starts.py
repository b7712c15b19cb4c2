"""The flow and the case that a result file offers as a starting point."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from vkflow.case import Case, magnetic, parameters
from vkflow.case.tables import Time
from vkflow.case.values import FUNCTION
from vkflow.errors import InputError
from vkflow.io.files import load
from vkflow.io.paths import PathLike
from vkflow.physics.choice import model_of
from vkflow.results import Bifurcation, Named, Result, Start, views

T = TypeVar("T")


def _numbered(items: Sequence[T], key: str, index: int, path: PathLike) -> T:
    if not -len(items) <= index < len(items):
        name = key.rpartition("_")[2]
        raise InputError(f"{key} = {index}, but {path} has {len(items)} {name}s, from 0")
    return items[index]


def start_of(result: Result, time: Time, path: PathLike) -> Start:
    points, bifurcation, before = views.points(result), None, None
    if time.start_bifurcation is not None:
        events = views.bifurcations(result)
        frame, bifurcation = _numbered(
            events, "time.start_bifurcation", time.start_bifurcation, path
        )
        before = frame.before
    elif points is None and time.start_point != -1:
        raise InputError(
            f"time.start_point = {time.start_point}, but {path} holds one flow, not a sweep"
        )
    else:
        points = list(filter(None, [views.main_frame(result)])) if points is None else points
        frame = _numbered(points, "time.start_point", time.start_point, path)
    own = {name: result.case[key] for name, key in parameters.KEYS.items()}
    other = magnetic.replaced_by(frame.parameters)
    values = {name: v for name, v in own.items() if v is not None and name not in other}
    parent = frame.parent and replace(
        frame.parent, parameters=Named(values | dict(frame.parent.parameters))
    )
    return Start(
        replace(frame, parameters=values | dict(frame.parameters), parent=parent),
        bifurcation,
        getattr(result, "critical_parameter", None) or getattr(result, "parameter", None),
        result.case,
        _threshold(result, frame, time),
        before and replace(before, parameters=values | dict(before.parameters)),
    )


def _threshold(result: Result, frame: views.Frame, time: Time) -> Bifurcation | None:
    number = time.start_point if time.start_bifurcation is None else time.start_bifurcation
    return views.bifurcations(result)[number][1] if frame.critical else None


def _azimuthal(result: Result, frame: views.Frame) -> int | str:
    """Return the M with which a simulation holds all of a stored flow. It is automatic for a
    three-dimensional one whose case did not fix it."""
    own = views.azimuthal_size(frame.flow) if frame.solved else result.resolution.azimuthal
    # A disturbance that is added unasked gets its first harmonic too.
    own, size = max(own, 4 * (frame.disturbed or 0) + 1), result.case.resolution
    if size.azimuthal == "auto" or not getattr(result, "fixed_harmonics", size.fixes_harmonics):
        return "auto" if own > 1 else size.azimuthal
    return max(own, size.azimuthal)


def stored_start(time: Time) -> Start:
    """Return the flow in the file `time.start`, or that of one point or bifurcation of a sweep."""
    try:
        result = load(time.start, samples=1)
    except InputError as error:
        raise InputError(
            f'time.start must be "rest", "steady" or a result file, and {error}'
        ) from None
    return start_of(result, time, time.start)


def stored_case(path: PathLike, time: Time) -> Case:
    """Return the case of a file, at the file's own parameters and set to start from its flow."""
    result = load(path, samples=1)
    if result.model is not None:
        raise InputError(
            f"{path} was computed with a model that a program supplied, {result.model}, so its "
            "case does not describe it. Go on from Python, or name the file in time.start."
        )
    start = start_of(result, time, path)
    name = f"./{path}" if str(path).strip().lower() in ("rest", "steady") else str(path)
    changes: dict[str, object] = {
        "time.start": name,
        "time.start_point": time.start_point,
        "time.start_bifurcation": time.start_bifurcation,
        "resolution.azimuthal": _azimuthal(result, start.frame),
    }
    if result.case.magnetic is not None:
        changes |= {magnetic.REYNOLDS: None, magnetic.PRANDTL: None}
    if result.case[magnetic.VELOCITY] == FUNCTION:
        changes[magnetic.VELOCITY] = os.path.abspath(path)  # which holds that function's flow
    changes |= {parameters.KEYS[name]: value for name, value in start.frame.parameters.items()}
    changes["corner.profile"] = result.case.corner.profile
    fresh: dict[str, object] = {
        "time.perturb_mode": None,
        "time.perturb_energy": None,
        "time.noise": 0,
    }
    if (m := start.frame.disturbed) is not None:
        energy = views.SMALL_ENERGY * model_of(result.case).rate ** 2
        fresh |= {"time.perturb_mode": m, "time.perturb_energy": energy}
    if start.frame.solved != "basic" or start.bifurcation is not None:
        fresh |= {"switch.mode": None, "switch.crossing": 1, "switch.half": 1}
        fresh["switch.wave"] = "rotating"
    return result.case.replace(changes | fresh)
