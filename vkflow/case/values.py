"""Types for case values, which accept what people write for them and nothing ambiguous."""

import math
import os
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
DECIMAL_COMMA_ADVICE = "a comma in a number is ambiguous; write decimals with a point, as in 2.5"


def _number(value: Any) -> Any:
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
        number = int(text) if text.isdigit() else float(text)
    except ValueError:
        raise ValueError("it must be a number") from None
    return _number(number)


def word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _automatic(value: Any) -> Any:
    return None if word(value) in ("auto", "automatic") else value


def _modes(value: Any) -> Any:
    if _automatic(value) is None:
        return None
    if isinstance(value, str):
        return value.replace(",", " ").split()
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range | set) else [value]


def _points(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        raise ValueError("it must be a list of points [r, theta, z]")
    points = [value] if value and not isinstance(value[0], list | tuple) else value
    if any(not isinstance(point, list | tuple) or len(point) != 3 for point in points):
        raise ValueError("each point must be [r, theta, z]")
    return points


def _start(value: Any) -> Any:
    if word(value) in ("rest", "steady"):
        return word(value)
    if type(value) in (int, float):  # a file may be named by its Reynolds number
        return str(value)
    return os.path.expanduser(value) if isinstance(value, str | os.PathLike) else value


Real = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number)]
Positive = Annotated[Real, Field(gt=0)]
Word = BeforeValidator(word)
Automatic = BeforeValidator(_automatic)
ModeList = BeforeValidator(_modes)
PointList = BeforeValidator(_points)
Start = BeforeValidator(_start)
