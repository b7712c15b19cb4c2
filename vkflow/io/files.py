"""Result files: written whole and then moved into place, and opened with their faults named."""

import os
import platform
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import cache
from importlib import metadata
from io import BytesIO
from pathlib import Path
from typing import Any

import h5py

from vkflow.errors import ComputationError, InputError, VkflowError
from vkflow.io.paths import PathLike, sibling
from vkflow.io.records import item_name, member, read_record, write_record
from vkflow.results import KINDS, Result, Series, Simulation, Snapshot

FORMAT_VERSION = 2
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LIBRARIES = ("numpy", "scipy", "h5py", "mpi4py", "petsc4py", "slepc4py")


@cache
def versions() -> dict[str, str]:
    """Return the versions of vkflow and of the libraries that it has loaded."""
    loaded = {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
    own = {"vkflow": metadata.version("vkflow"), "python": platform.python_version()}
    return own | loaded | {"hdf5": h5py.version.hdf5_version}


def write_header(file: h5py.File, result: Result) -> None:
    file.attrs.update(format="vkflow", format_version=FORMAT_VERSION, verb=result.verb)
    file.require_group("versions").attrs.update(versions())


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Report a failed write, which leaves whatever was at the path as it was."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        kept = "It keeps what was last saved" if os.path.exists(path) else "Nothing was saved"
        raise ComputationError(f"{path} could not be written: {reason}. {kept}.") from None


def save(result: Result, path: PathLike) -> None:
    """Store a result. At any moment the path holds either the old file or the new one, whole."""
    image, path = BytesIO(), Path(os.path.realpath(path))
    with h5py.File(image, "w") as file:
        write_header(file, result)
        write_record(file, result)
    draft = sibling(path, "draft")
    with writing(path):
        try:
            with open(draft, "wb") as out:
                out.write(image.getbuffer())
                out.flush()
                os.fsync(out.fileno())
            os.replace(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def opened(path: PathLike) -> Iterator[h5py.File]:
    """Open a result file for reading, and turn whatever is wrong with it into an InputError."""
    try:
        with open(path, "rb") as raw:
            start = raw.read(len(_SIGNATURE))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if start != _SIGNATURE:
        cut = _SIGNATURE.startswith(start)
        raise InputError(f"{path} is {'empty or truncated' if cut else 'not an HDF5 file'}")
    try:
        with h5py.File(path, "r", locking="best-effort") as file:
            if str(file.attrs.get("format")) != "vkflow":
                raise InputError(f"{path} is a foreign HDF5 file, not a vkflow result")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, from a newer vkflow; this one reads up "
                    f"to version {FORMAT_VERSION}. Upgrade vkflow."
                )
            yield file
    except VkflowError:
        raise
    except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        fault = "truncated" if "truncated" in str(error) else "damaged"
        raise InputError(f"{path} is {fault}: {str(error).strip(chr(39))}") from None


def load(path: PathLike, samples: int | None = None) -> Result:
    """Return the result in a file, with only the latest `samples` of a simulation if given."""

    def series(group: h5py.Group) -> Series:
        return Series(*(member(group, f.name)[-(samples or 0) :] for f in fields(Series)))

    with opened(path) as file:
        kind = KINDS[str(file.attrs["verb"])]
        lazy = {"series": series, "snapshots": lambda group: StoredSnapshots(path, len(group))}
        result: Result = read_record(file, kind, lazy if kind is Simulation else None)
    return result


def stored_versions(path: PathLike) -> dict[str, Any]:
    """Return a file's format version, and the versions of what wrote it."""
    with opened(path) as file:
        libraries = {name: str(value) for name, value in member(file, "versions").attrs.items()}
        return {"format_version": int(file.attrs["format_version"]), "versions": libraries}


class StoredSnapshots(Sequence[Snapshot]):
    """The snapshots of a file, each read when it is asked for: together they may not fit."""

    def __init__(self, path: PathLike, count: int) -> None:
        self._path, self._count = os.path.abspath(path), count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        chosen = range(self._count)[index]
        if isinstance(chosen, range):
            return [self[i] for i in chosen]
        with opened(self._path) as file:
            return read_record(member(member(file, "snapshots"), item_name(chosen)), Snapshot)
