"""The examples of a page, and what it says that they print."""

import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

_NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
# Another processor or count of cores changes the last digits of a figure that has no error bar. It
# changes an error bar, and all that is as small as a residual, by a factor.
_RELATIVE, _FACTOR, _RESIDUAL = 1e-3, 3.0, 2e-6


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


def _agree(shown: re.Match[str], printed: float) -> bool:
    value, line = float(shown[0]), shown.string
    if line[: shown.start()].endswith("+- "):
        return value / _FACTOR <= printed <= value * _FACTOR
    digit = 10.0 ** int(Decimal(shown[0]).as_tuple().exponent)
    if bar := re.match(rf" \+- ({_NUMBER.pattern})", line[shown.end() :]):
        return abs(printed - value) <= float(bar[1]) + digit
    if len(Decimal(shown[0]).as_tuple().digits) <= 2 and max(abs(value), abs(printed)) < _RESIDUAL:
        return True
    return abs(printed - value) <= max(_RELATIVE * abs(value), digit * (digit < 1))


def _same(shown: str, printed: str) -> bool:
    words = [_NUMBER.sub("#", line).split() for line in (shown, printed)]
    figures = _NUMBER.finditer(shown), map(float, _NUMBER.findall(printed))
    return words[0] == words[1] and all(map(_agree, *figures))


def missing(text: str, printed: str) -> list[str]:
    """Return the lines of a page's `output` blocks that were not printed. "..." stands for any."""
    shown = [line for line in blocks(text, "output").splitlines() if line != "..."]
    return [line for line in shown if not any(_same(line, own) for own in printed.splitlines())]
