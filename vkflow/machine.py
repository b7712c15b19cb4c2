"""What a launcher says of this process, and how much memory it may use. Nothing here starts MPI."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from vkflow.errors import InputError

# Only an MPI's own launcher sets these. Slurm sets the others for any task, connected or not.
_MPIEXEC_SIZES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")
_SIZES = ("PMI_SIZE", *_MPIEXEC_SIZES, "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")
_LOCAL_SIZES = (
    "MPI_LOCALNRANKS",
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
)
# The rest is left to the system, and to what the estimates leave out.
_USABLE = 0.8
CGROUP_FILE, CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _variable(names: Sequence[str], default: int) -> int:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), default)


def launched_size() -> int:
    """Return the number of copies that a launcher says it started."""
    return _variable(_SIZES, 1)


def launched_rank() -> int:
    return _variable(_RANKS, 0) if launched_size() > 1 else 0


def launched_by_slurm() -> bool:
    """Tell whether those copies are Slurm's tasks, which need not belong together."""
    return _variable(["SLURM_STEP_NUM_TASKS"], 1) > 1 and _variable(_MPIEXEC_SIZES, 1) == 1


def copies_on_this_node() -> int:
    if local := _variable(_LOCAL_SIZES, 0):
        return local
    # Slurm writes "16(x2),8" for two nodes of 16 tasks and one of 8.
    counts = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    return max(map(int, counts), default=min(launched_size(), max(os.cpu_count() or 1, 64))) or 1


def _cgroup_limits() -> Iterator[int]:
    """Yield the memory limits of this process's control group, and of those that hold it."""
    with suppress(OSError):
        for line in CGROUP_FILE.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):
                    yield int((CGROUP_ROOT / controllers / folder / name).read_text())


def memory_limit() -> float:
    """Return VKFLOW_MEMORY_GB in bytes, or else this process's share of what its node allows."""
    if given := os.environ.get("VKFLOW_MEMORY_GB"):
        try:
            return float(given) * 1e9
        except ValueError:
            raise InputError(f"VKFLOW_MEMORY_GB must be a number, not {given!r}") from None
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return _USABLE * min([physical, *_cgroup_limits()]) / copies_on_this_node()
