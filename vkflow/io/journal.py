"""The file of a long run, which grows at each checkpoint and is never seen half-written.

HDF5 does not survive being killed while it writes. So there are two copies: the file, which is
never written to, and a hidden twin that is one checkpoint behind. A checkpoint brings the twin up
to date, syncs it, and exchanges the two names. Its cost is that of two checkpoints' new data,
however long the run. A twin that anyone else may still be reading is dropped, and made afresh.
"""

from __future__ import annotations

import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

from vkflow.fields.space import resized
from vkflow.io import locks
from vkflow.io.claims import is_at, successor, sync_folder, writing
from vkflow.io.files import write_header
from vkflow.io.guarded import GuardedFile
from vkflow.io.hdf5 import h5py
from vkflow.io.paths import PathLike, sibling
from vkflow.io.records import item_name, put_in_order, write_record
from vkflow.process import uninterrupted
from vkflow.results import Result, Simulation

log = logging.getLogger(__name__)

_CHUNK_VALUES = 2048
# A simulation's result holds only the samples and snapshots since the one before.
_APPENDED = ("series", "snapshots")


class Journal:
    """Each committed result replaces the last. The path must have been claimed."""

    def __init__(self, path: PathLike, resuming: bool) -> None:
        self._path = Path(os.path.realpath(path))
        self._twin, self._spare = sibling(self._path, "twin"), sibling(self._path, "spare")
        self._resuming, self._has_twin = resuming, False
        self._published: int | None = None  # keeps the file, whatever becomes of its name
        self._in_file: Result | None = None
        self._in_twin: Result | None = None

    def __enter__(self) -> Journal:
        if self._resuming:
            self._published = os.open(self._path, os.O_RDONLY | locks.BINARY)
        return self

    def __exit__(self, *_: object) -> None:
        if self._published is not None:
            os.close(self._published)
        for path in (self._twin, self._spare):
            with suppress(OSError):
                path.unlink()

    def commit(self, result: Result) -> None:
        with writing(self._path), uninterrupted():
            reusable, self._has_twin = self._has_twin and not _in_use(self._twin), False
            if reusable:
                with suppress(OSError):
                    shutil.copymode(self._path, self._twin)
            else:
                self._new_twin()
            with (
                GuardedFile(self._twin) as raw,
                h5py.File(raw, "w" if self._published is None else "r+") as file,
            ):
                write_header(file, result)
                for update in (self._in_file, result) if reusable else (result,):
                    if isinstance(update, Simulation):
                        _append(file, update)
                write_record(file, result, _APPENDED, self._in_twin if reusable else self._in_file)
                if not isinstance(result, Simulation) and _has_ended(result):
                    put_in_order(file)
            self._exchange()
            self._in_twin, self._in_file = self._in_file, result

    def _new_twin(self) -> None:
        with successor(self._path, self._twin) as twin:
            if self._published is not None:
                with open(self._published, "rb", closefd=False) as file:
                    file.seek(0)
                    shutil.copyfileobj(file, twin)

    def _exchange(self) -> None:
        """Make the twin the file, and the old file the twin if it is still there."""
        old, kept = self._published, False
        self._spare.unlink(missing_ok=True)
        if old is not None and not is_at(old, self._path):
            log.warning("%s was moved or removed; the whole run is saved there again", self._path)
        elif old is not None:
            with suppress(OSError):  # with no hard links, the next checkpoint copies the file
                os.link(self._path, self._spare)
                kept = is_at(old, self._spare)
        if old is not None:
            os.close(old)  # Windows renames no open file
        self._published = None
        os.replace(self._twin, self._path)
        self._published = os.open(self._path, os.O_RDONLY | locks.BINARY)
        if kept:
            os.replace(self._spare, self._twin)
        # The exchange must be on the disk before the old file is written to.
        sync_folder(self._path)
        self._has_twin = kept


def _has_ended(sweep: Result) -> bool:
    return bool(getattr(sweep, "finished", True) or getattr(sweep, "stopped", None))


def _in_use(twin: Path) -> bool:
    """Tell whether a copy that had the file's name has another name, or may still be open."""
    try:
        descriptor = os.open(twin, os.O_RDWR)
    except OSError:
        return True
    try:
        if os.fstat(descriptor).st_nlink > 1:
            return True
        for test in (locks.try_lease, locks.lock):
            try:
                test(descriptor)
            except BlockingIOError:
                return True
            except OSError:
                pass  # this system has no such test
        return False
    finally:
        os.close(descriptor)


def _append(file: h5py.File, result: Simulation) -> None:
    series, snapshots = file.require_group("series"), file.require_group("snapshots")
    for name, new in result.series.items():
        fits = name in series and series[name].shape[1:] == new.shape[1:]
        if not fits or series[name].maxshape[0] is not None:
            old = series.pop(name)[...] if name in series else new[:0]
            old = resized(old, (len(old), *new.shape[1:]))  # a run may have added modes
            shape = tuple(max(n, 1) for n in new.shape[1:])
            rows = max(1, _CHUNK_VALUES // max(new[:1].size, 1))
            series.create_dataset(name, data=old, chunks=(rows, *shape), maxshape=(None, *shape))
        dataset = series[name]
        length = len(dataset)
        dataset.resize(length + len(new), axis=0)
        if new.size:
            dataset[length:] = new
    # The count is kept beside the group, because HDF5 counts a group's members one by one.
    count = int(snapshots.attrs.get("count", 0)) or len(snapshots)
    for index, snapshot in enumerate(result.snapshots, count):
        write_record(snapshots.create_group(item_name(index)), snapshot)
    snapshots.attrs.modify("count", count + len(result.snapshots))
