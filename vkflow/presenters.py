"""What draws, exports and reads results. Those layers come late, so they register here."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

_REGISTERED: dict[str, str] = {}


def register(action: str, target: str) -> None:
    """Name the function, as "module:function", that does an action. It loads on first use."""
    _REGISTERED[action] = target


def presenter(action: str) -> Callable[..., Any]:
    function: Callable[..., Any] = resolve_name(_REGISTERED[action])
    return function
