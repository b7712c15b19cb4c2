"""What a launcher, such as mpiexec or srun, says of this process. Nothing here starts MPI."""

import os
import re
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

# Only an MPI's own launcher sets these. Slurm sets the others for any task, connected or not.
_MPIEXEC_SIZES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")
_SIZES = ("PMI_SIZE", *_MPIEXEC_SIZES, "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PALS_RANKID", "PMI_ID", "SLURM_PROCID")
_LOCAL_SIZES = (
    "MPI_LOCALNRANKS",
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
)
# Launchers that set no size leave one of these, and only MPI can then count the ranks.
_SIGNS = ("PMIX_RANK", "PALS_RANKID", "PMI_PORT")
# Through these, MPI joins the job that started the process.
JOB_VARIABLES = ("SLURM_", "PMI_", "PMIX_", "PALS_", "OMPI_", "MV2_COMM_WORLD_", "MPI_LOCAL")
_LAUNCHERS = re.compile("hydra|mpiexec|mpirun|orted|prte|srun|slurm|pals")


def _variable(names: Sequence[str], default: int) -> int:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), default)


def _place(variables: Mapping[str, str]) -> list[str | None]:
    return [variables.get(name) for name in (*_SIZES, *_RANKS, "PMI_FD", "PMI_PORT")]


def _is_child_of_a_rank() -> bool:
    """Tell whether this process has only inherited a rank's variables: its line to the launcher is
    closed, or a process above it in the same place has loaded MPI."""
    if (descriptor := _variable(["PMI_FD"], -1)) >= 0:
        try:
            if not stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                return True
        except OSError:
            return True
    process = Path("/proc", str(os.getppid()))
    with suppress(OSError):
        while not _LAUNCHERS.match((process / "comm").read_text()):
            entries = os.fsdecode((process / "environ").read_bytes()).split("\0")
            if _place(dict(entry.partition("=")[::2] for entry in entries)) != _place(os.environ):
                return False
            if b"/libmpi" in (process / "maps").read_bytes():
                return True
            process = Path("/proc", (process / "stat").read_text().rpartition(")")[2].split()[1])
    return False


def launched_size() -> int:
    """Return the number of copies that a launcher says it started, or else the least there are."""
    signed = any(name in os.environ for name in _SIGNS)
    return _variable(
        _SIZES, max(_variable(_RANKS, 0) + 1, _variable(_LOCAL_SIZES, 1)) if signed else 1
    )


def is_a_rank() -> bool:
    """Tell whether a launcher has given this process a core of its own, or its parent."""
    return launched_size() > 1 or _variable(_LOCAL_SIZES, 0) > 0 or may_have_ranks()


def launched_by_slurm() -> bool:
    """Tell whether those copies are Slurm's tasks, which need not belong together."""
    return _variable(["SLURM_STEP_NUM_TASKS"], 1) > 1 and _variable(_MPIEXEC_SIZES, 1) == 1


def may_have_ranks() -> bool:
    """Tell whether MPI should be asked for other ranks. A shell that Slurm has put on a terminal is
    the only one of its tasks that runs anything."""
    uncounted = not _variable(_SIZES, 0) and any(name in os.environ for name in _SIGNS)
    shell = launched_by_slurm() and "SLURM_PTY_PORT" in os.environ
    if shell and "MPI_LOCALNRANKS" not in os.environ:
        return False
    return (launched_size() > 1 or uncounted) and not _is_child_of_a_rank()


def launched_rank() -> int:
    return _variable(_RANKS, 0) if may_have_ranks() else 0


def copies_on_this_node() -> int:
    if local := _variable(_LOCAL_SIZES, 0):
        return local
    # Slurm writes "16(x2),8" for two nodes of 16 tasks and one of 8.
    counts = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    return max(map(int, counts), default=min(launched_size(), max(os.cpu_count() or 1, 64))) or 1


@contextmanager
def apart_from_the_job() -> Iterator[None]:
    """An MPI that starts within this block starts alone, and waits for no other process."""
    hidden = {
        name: os.environ.pop(name) for name in [*os.environ] if name.startswith(JOB_VARIABLES)
    }
    try:
        yield
    finally:
        os.environ.update(hidden)
