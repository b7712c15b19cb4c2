"""A simulation's file, which grows at each checkpoint and is never seen half-written.

HDF5 does not survive being killed while it writes. So there are two copies: the file, which is
never written to, and a hidden twin that is one checkpoint behind. A checkpoint brings the twin up
to date, syncs it, and exchanges the two names. Its cost is that of two checkpoints' new data,
however long the run.
"""

import fcntl
import os
import shutil
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from types import TracebackType

import h5py

from vkflow.errors import InputError
from vkflow.io.files import write_header, writing
from vkflow.io.guarded import GuardedFile
from vkflow.io.paths import PathLike, sibling
from vkflow.io.records import item_name, write_record
from vkflow.results import Series, Simulation

_CHUNK_VALUES = 2048


class Journal:
    """Each committed result replaces the last, but its samples and snapshots are appended."""

    def __init__(self, path: PathLike, resuming: bool) -> None:
        self._path = Path(os.path.realpath(path))
        self._twin, self._spare = sibling(self._path, "twin"), sibling(self._path, "spare")
        self._continues = resuming
        self._behind: Simulation | None = None  # what the twin lacks, if there is a twin

    def __enter__(self) -> "Journal":
        self._lock = open(sibling(self._path, "lock"), "w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            raise InputError(f"{self._path} is being written by another run") from None
        except OSError:
            pass  # a file system without locks
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for path in (self._twin, self._spare, Path(self._lock.name)):
            with suppress(OSError):
                path.unlink()
        self._lock.close()

    def commit(self, result: Simulation) -> None:
        with writing(self._path):
            behind, self._behind = self._behind, None
            if behind is None or _being_read(self._twin):
                behind = None
                self._twin.unlink(missing_ok=True)
                if self._continues:
                    shutil.copyfile(self._path, self._twin)
            with (
                GuardedFile(self._twin) as raw,
                h5py.File(raw, "r+" if self._continues else "w") as file,
            ):
                write_header(file, result)
                for update in filter(None, (behind, result)):
                    _append(file, update)
                write_record(file, result, skip=("series", "snapshots"))
            if self._exchange():
                self._behind = result
            self._continues = True

    def _exchange(self) -> bool:
        """Make the twin the file, and return whether the old file could become the twin."""
        self._spare.unlink(missing_ok=True)
        # Another name for the old file would be changed behind its owner's back.
        kept = self._continues and self._path.stat().st_nlink == 1
        if kept:
            try:
                os.link(self._path, self._spare)
            except OSError:
                kept = False  # no hard links here: the next checkpoint copies the file
        os.replace(self._twin, self._path)
        if kept:
            os.replace(self._spare, self._twin)
        # The exchange must be on the disk before the old file is written to.
        with suppress(OSError):
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        return kept


def _being_read(path: Path) -> bool:
    """Tell whether a reader that opened this copy under the file's name still has it open."""
    try:
        with open(path, "rb") as raw:
            fcntl.flock(raw, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, FileNotFoundError):
        return True
    except OSError:
        pass
    return False


def _append(file: h5py.File, result: Simulation) -> None:
    series, snapshots = file.require_group("series"), file.require_group("snapshots")
    for f in fields(Series):
        new = getattr(result.series, f.name)
        if f.name not in series or series[f.name].maxshape[0] is not None:
            old = series.pop(f.name)[...] if f.name in series else new[:0]
            shape = tuple(max(n, 1) for n in new.shape[1:])
            rows = max(1, _CHUNK_VALUES // max(new[:1].size, 1))
            series.create_dataset(f.name, data=old, chunks=(rows, *shape), maxshape=(None, *shape))
        dataset = series[f.name]
        length = len(dataset)
        dataset.resize(length + len(new), axis=0)
        if new.size:
            dataset[length:] = new
    # The count is kept beside the group, because HDF5 counts a group's members one by one.
    count = int(snapshots.attrs.get("count", 0)) or len(snapshots)
    for index, snapshot in enumerate(result.snapshots, count):
        write_record(snapshots.create_group(item_name(index)), snapshot)
    snapshots.attrs.modify("count", count + len(result.snapshots))
