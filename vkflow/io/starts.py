"""The flow and the case that a result file offers as a starting point."""

from vkflow.case import Case
from vkflow.case.tables import SWEPT_KEYS
from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.io.files import load
from vkflow.io.paths import PathLike
from vkflow.results import Branch, BranchPoint, Neutral, NeutralPoint, Result


def _point(result: Branch | Neutral, index: int, path: PathLike) -> BranchPoint | NeutralPoint:
    if not -len(result.points) <= index < len(result.points):
        raise InputError(
            f"time.start_point = {index}, but {path} has {len(result.points)} points, from 0"
        )
    return result.points[index]


def _flow(result: Result, index: int, path: PathLike) -> Field:
    if index != -1 and not isinstance(result, Branch | Neutral):
        raise InputError(f"time.start_point = {index}, but {path} holds one flow, not a sweep")
    holder = _point(result, index, path) if isinstance(result, Branch | Neutral) else result
    flow: Field = holder.flow  # type: ignore[union-attr]
    return flow


def stored_start(path: PathLike, index: int) -> Field:
    """Return the flow in a file, or that of one point of a sweep."""
    try:
        result = load(path, samples=1)
    except InputError as error:
        raise InputError(
            f'time.start must be "rest", "steady" or a result file, and {error}'
        ) from None
    return _flow(result, index, path)


def stored_case(path: PathLike, index: int) -> Case:
    """Return the case of a file, at the file's own parameters and set to start from its flow."""
    result = load(path, samples=1)
    changes: dict[str, object] = {"time.start": str(path), "time.start_point": index}
    changes["resolution.azimuthal"] = max(
        result.resolution.azimuthal, result.case.resolution.azimuthal
    )
    holder: object = result
    if isinstance(result, Branch | Neutral):
        holder = point = _point(result, index, path)
        changes[SWEPT_KEYS[result.parameter]] = point.value
    if reynolds := getattr(holder, "reynolds", None):
        changes["flow.reynolds"] = reynolds
    fresh = {"time.perturb_mode": None, "time.perturb_energy": None, "time.noise": 0}
    return result.case.replace(changes | fresh)
