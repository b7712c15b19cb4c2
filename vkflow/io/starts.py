"""The flow and the case that a result file offers as a starting point."""

from vkflow.case import Case, parameters
from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.io.files import load
from vkflow.io.paths import PathLike
from vkflow.results import Result, views


def _frame(result: Result, index: int, path: PathLike) -> views.Frame:
    points = views.points(result)
    if points is None:
        if index != -1:
            raise InputError(f"time.start_point = {index}, but {path} holds one flow, not a sweep")
        points = list(filter(None, [views.main_frame(result)]))
    if not -len(points) <= index < len(points):
        raise InputError(f"time.start_point = {index}, but {path} has {len(points)} points, from 0")
    return points[index]


def stored_start(path: PathLike, index: int) -> Field:
    """Return the flow in a file, or that of one point of a sweep."""
    try:
        result = load(path, samples=1)
    except InputError as error:
        raise InputError(
            f'time.start must be "rest", "steady" or a result file, and {error}'
        ) from None
    return _frame(result, index, path).flow


def stored_case(path: PathLike, index: int) -> Case:
    """Return the case of a file, at the file's own parameters and set to start from its flow."""
    result = load(path, samples=1)
    if result.model is not None:
        raise InputError(
            f"{path} was computed with a model that a program supplied, {result.model}, so its "
            "case does not describe it. Go on from Python, or name the file in time.start."
        )
    start = f"./{path}" if str(path).strip().lower() in ("rest", "steady") else str(path)
    changes: dict[str, object] = {"time.start": start, "time.start_point": index}
    changes["resolution.azimuthal"] = max(
        result.resolution.azimuthal, result.case.resolution.azimuthal
    )
    for name, value in _frame(result, index, path).parameters.items():
        changes[parameters.KEYS[name]] = value
    fresh = {"time.perturb_mode": None, "time.perturb_energy": None, "time.noise": 0}
    return result.case.replace(changes | fresh)
