"""How the caller of a long computation watches it, saves it and stops it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from vkflow.case import Case
from vkflow.case.keys import KEYS
from vkflow.errors import InputError
from vkflow.parallel.ranks import Ranks


@dataclass(frozen=True)
class Control:
    """`save` is called on the first rank with each result so far. `progress` is given the share
    done and a few words. `signal` returns the number of one that has asked to stop, or 0."""

    save: Callable[[Any], None] | None = None
    progress: Callable[[float, str], None] = lambda done, words: None
    signal: Callable[[], int] = lambda: 0

    def keep(self, ranks: Ranks, result: Any) -> None:
        """Save on the first rank. If that fails, every rank raises its error."""
        if save := self.save:
            ranks.on_first(lambda: save(result))


def check_resumable(
    case: Case, stored: Case, prefixes: tuple[str, ...], free: tuple[str, ...] = ()
) -> None:
    """Refuse to continue a file under other values of the keys that start with these prefixes."""
    for key in KEYS:
        if key.startswith(prefixes) and key not in free and case[key] != stored[key]:
            raise InputError(
                f"cannot resume: {key} is {case[key]!r} here but {stored[key]!r} in the file. "
                "To go on under other values, start a new file with time.start set to this one."
            )
