"""Output paths, checked before anything is computed."""

import os
import tempfile
from pathlib import Path
from typing import TypeAlias

from vkflow.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def sibling(path: Path, role: str) -> Path:
    """Return the hidden working file that lies beside an output."""
    return path.with_name(f".{path.name}.{role}")


def check_writable(path: PathLike, overwrite: bool) -> None:
    """Refuse a path that cannot be written, or that exists unless `overwrite`."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} cannot be written: it is a folder or a device, not a file")
        if target.exists() and not overwrite:
            raise InputError(f"{path} exists; give another name, or --overwrite to replace it")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path} cannot be written: it is read-only")
        with tempfile.NamedTemporaryFile(dir=target.parent, prefix=f".{target.name}"):
            pass
    except OSError as error:
        reason = error.strerror if os.path.isdir(target.parent) else "its folder does not exist"
        raise InputError(f"{path} cannot be written: {reason}") from None
