"""How much memory, and how many cores, this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from vkflow.errors import InputError
from vkflow.launch import copies_on_this_node

# The rest is left to the system, and to what the estimates leave out.
_USABLE = 0.8
CGROUP_FILE, CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _cgroups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group, and of those that hold it."""
    with suppress(OSError):
        for line in CGROUP_FILE.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                yield from (CGROUP_ROOT / controllers / folder for folder in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Return those in some files of a control group, or none if it sets no such limit."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


def usable_cores() -> int:
    """Return the cores of this process's affinity, or those whose time its control groups allow."""
    quotas = (
        _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for folder in _cgroups("cpu")
    )
    return min([len(os.sched_getaffinity(0)), *(max(own[0] // own[1], 1) for own in quotas if own)])


def room_for_copies() -> int:
    """Return how many processes as large as this one has been would fit in the memory, on Linux."""
    import resource

    return int(
        min(memory_limit() / (1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss), 1e6)
    )


def memory_limit() -> float:
    """Return VKFLOW_MEMORY_GB in bytes, or else this process's share of what its node allows."""
    if given := os.environ.get("VKFLOW_MEMORY_GB"):
        try:
            return float(given) * 1e9
        except ValueError:
            raise InputError(f"VKFLOW_MEMORY_GB must be a number, not {given!r}") from None
    known = hasattr(os, "sysconf")
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if known else math.inf
    names = "memory.max", "memory.limit_in_bytes"
    limits = [n for folder in _cgroups("memory") for name in names for n in _numbers(folder, name)]
    return _USABLE * min([physical, *limits]) / copies_on_this_node()
