"""The examples of a page, and what it says that they print."""

import os
import re
import subprocess
import sys
from pathlib import Path

_NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
# Another processor or count of cores changes the last digits, the residuals and the error bars.
_RELATIVE, _ABSOLUTE = 1e-3, 1e-4


def blocks(text: str, language: str) -> str:
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S))


def sections(text: str) -> dict[str, str]:
    parts = re.split(r"^## (.*)\n", text, flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def run(line: list[str], folder: Path) -> str:
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def run_shell(text: str, folder: Path) -> str:
    return run(["sh", "-ec", blocks(text, "sh")], folder)


def _same(shown: str, printed: str) -> bool:
    words = [_NUMBER.sub("#", line).split() for line in (shown, printed)]
    pairs = zip(*(map(float, _NUMBER.findall(line)) for line in (shown, printed)), strict=False)
    close = (abs(a - b) <= max(_RELATIVE * abs(a), _ABSOLUTE) for a, b in pairs)
    return words[0] == words[1] and all(close)


def missing(text: str, printed: str) -> list[str]:
    """Return the lines of a page's `output` blocks that were not printed. "..." stands for any."""
    shown = [line for line in blocks(text, "output").splitlines() if line != "..."]
    return [line for line in shown if not any(_same(line, own) for own in printed.splitlines())]
