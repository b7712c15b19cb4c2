"""Progress on standard error: a bar on a terminal, and plain lines in a batch log."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 10.0
_BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining} {desc}"


class _Reporter(logging.Handler):
    """Shows the package's log messages, and the share of the work that is done. A long silence is
    broken with the time that has passed."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: tqdm | None = None
        self._last_line = -_SECONDS_BETWEEN_LINES
        self._started = self._last_word = time.monotonic()
        self._closed_down = threading.Event()
        threading.Thread(target=self._break_silences, daemon=True).start()

    def _break_silences(self) -> None:
        while not self._closed_down.wait(1.0):
            if (now := time.monotonic()) - self._last_word > _SECONDS_BETWEEN_LINES:
                self._last_word = now
                tqdm.write(f"still working, after {now - self._started:.0f} s", file=sys.stderr)

    def emit(self, record: logging.LogRecord) -> None:
        self._last_word = time.monotonic()
        prefix = "vkflow: warning: " if record.levelno >= logging.WARNING else ""
        tqdm.write(prefix + record.getMessage(), file=sys.stderr)

    def advance(self, done: float, words: str) -> None:
        done, self._last_word = min(max(done, 0.0), 1.0), time.monotonic()
        if sys.stderr.isatty():
            self._bar = self._bar or tqdm(total=1.0, initial=done, bar_format=_BAR, leave=False)
            self._bar.set_description_str(words, refresh=False)
            self._bar.update(done - self._bar.n)
        elif time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            print(f"{done:4.0%}  {words}", file=sys.stderr, flush=True)

    def close(self) -> None:
        self._closed_down.set()
        if self._bar is not None:
            self._bar.close()
        super().close()


@contextmanager
def reporting(quiet: bool) -> Iterator[Callable[[float, str], None] | None]:
    """Show progress while the block runs, and yield the function that takes the share done."""
    logger = logging.getLogger("vkflow")
    handler = logging.NullHandler() if quiet else _Reporter()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield handler.advance if isinstance(handler, _Reporter) else None
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        handler.close()
