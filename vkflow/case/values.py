"""Types for case values, which accept what people write for them and nothing ambiguous."""

import math
import os
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from vkflow.case.parameters import WALLS

# The values of magnetic.velocity that name no file.
MODEL_FLOW, FUNCTION = "von-karman-model", "function"
DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
DECIMAL_COMMA_ADVICE = "a comma in a number is ambiguous; write decimals with a point, as in 2.5"


def number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("it must be a finite number")
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if DECIMAL_COMMA.fullmatch(text):
        raise ValueError(DECIMAL_COMMA_ADVICE)
    try:
        found = int(text) if text.isdigit() else float(text)
    except ValueError:
        raise ValueError("it must be a number") from None
    return number(found)


def word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _automatic(value: Any) -> Any:
    return None if isinstance(value, str) and word(value) in ("auto", "automatic") else value


def _modes(value: Any) -> Any:
    return None if _automatic(value) is None else _list(value)


def _points(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        raise ValueError("it must be a list of points [r, theta, z]")
    points = [value] if value and not isinstance(value[0], list | tuple) else value
    if any(not isinstance(point, list | tuple) or len(point) != 3 for point in points):
        raise ValueError("each point must be [r, theta, z]")
    return points


def _list(value: Any) -> Any:
    """Take a lone item, a text of several, or any sequence."""
    if isinstance(value, str):
        return value.strip("[] ").replace(",", " ").split()
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range | set) else [value]


def _numbers(value: Any) -> Any:
    if isinstance(value, str) and DECIMAL_COMMA.fullmatch(value.strip()):
        raise ValueError(f"{DECIMAL_COMMA_ADVICE}, and a list in brackets, as in [5, 20]")
    return None if _automatic(value) is None else _list(value)


def _walls(value: Any) -> Any:
    names = [] if value is None else [word(name) for name in _list(value)]
    return {"all": list(WALLS), "none": []}.get(str(names[0]), names) if len(names) == 1 else names


def _pairs(value: Any) -> Any:
    pairs = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(pairs, list | tuple) or any(
        not isinstance(pair, list | tuple) or len(pair) != 2 for pair in pairs
    ):
        raise ValueError("it must be a list of pairs [r, share]")
    return pairs


def _start(value: Any) -> Any:
    if isinstance(value, str) and word(value) in ("rest", "steady"):
        return word(value)
    return _path(value)


def _velocity(value: Any) -> Any:
    name = str(word(value)).replace("_", "-").replace(" ", "-").replace("\u00e1", "a")
    if name in ("computed", "none"):
        return None
    return name if name in (MODEL_FLOW, FUNCTION) else _path(value)


def _path(value: Any) -> Any:
    if type(value) in (int, float):  # a file may be named by its Reynolds number
        return str(value)
    return os.path.expanduser(value) if isinstance(value, str | os.PathLike) else value


Real = Annotated[float, BeforeValidator(number), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(number)]
Positive = Annotated[Real, Field(gt=0)]
Word = BeforeValidator(word)
Automatic = BeforeValidator(_automatic)
AutomaticWord = BeforeValidator(lambda value: "auto" if _automatic(value) is None else value)
ModeList = BeforeValidator(_modes)
NumberList = BeforeValidator(_numbers)
WallList = BeforeValidator(_walls)
PairList = BeforeValidator(_pairs)
PointList = BeforeValidator(_points)
Absent = BeforeValidator(lambda value: None if word(value) == "none" else value)
Velocity = BeforeValidator(_velocity)
Start = BeforeValidator(_start)
