"""Timed runs, each in a fresh process with one BLAS thread, taking turns."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from vkflow.process import THREAD_VARIABLES

ROOT = Path(__file__).parents[2]
PEERS = ROOT / ".venv-peers"
ENVIRONMENT = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
# Jobs are repeated this often, unless they have had this many seconds each.
_ROUNDS, _SECONDS_EACH = 5, 8.0


class Timing(NamedTuple):
    seconds: float
    reynolds: float = 0.0
    memory: float = 0.0  # the peak of the largest process, in bytes


def _run(line: Sequence[object], **environment: str) -> tuple[dict[str, Any], float]:
    """Return the JSON that a process prints last, and its peak memory."""
    words, variables = list(map(str, line)), ENVIRONMENT | environment
    with subprocess.Popen(words, env=variables, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{line} failed")
    return json.loads(printed.splitlines()[-1]), 1024.0 * usage.ru_maxrss


def _vkflow(arguments: Sequence[str], cores: int) -> tuple[dict[str, Any], float]:
    options = "--json", "--quiet", "--engine=petsc", f"--cores={cores}"
    return _run([sys.executable, "-m", "vkflow", *arguments, *options])


def command(arguments: Sequence[str], cores: int) -> Timing:
    """Time a whole command, with its start."""
    start, (_, memory) = time.perf_counter(), _vkflow(arguments, cores)
    return Timing(time.perf_counter() - start, memory=memory)


def measured(verb: str, keys: Mapping[str, object], cores: int = 1) -> tuple[dict[str, Any], float]:
    """Return a result, whose `seconds` leave out the imports, and the peak memory."""
    return _vkflow([verb, *(f"--set={key}={value}" for key, value in keys.items())], cores)


def threshold(keys: Mapping[str, object]) -> Timing:
    result, memory = measured("threshold", keys)
    return Timing(result["seconds"], result["reynolds"], memory)


def peer(name: str, arguments: str) -> Timing:
    script = ROOT / "analysis" / "peers" / f"{name}_threshold.py"
    result, _ = _run(
        [PEERS / "bin" / "python", script, *arguments.split()], LD_LIBRARY_PATH=str(PEERS / "lib")
    )
    return Timing(result["wall_seconds"], result["re_critical"])


def interleaved(jobs: Sequence[Callable[[], Timing]]) -> list[Timing]:
    """Return each job's median time. They take turns, so that any other load falls on all alike."""
    start, table = time.perf_counter(), list[list[Timing]]()
    while len(table) < _ROUNDS and time.perf_counter() - start < _SECONDS_EACH * len(jobs):
        table.append([job() for job in jobs])
    return [
        Timing(median(t.seconds for t in runs), runs[0].reynolds, median(t.memory for t in runs))
        for runs in zip(*table, strict=True)
    ]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
