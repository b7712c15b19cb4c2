"""Output paths, checked before anything is computed."""

import os
import re
import tempfile
from pathlib import Path
from typing import TypeAlias

from vkflow.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
_OTHER_FORMATS = re.compile(r"\.(csv|tsv|txt|json|toml|xlsx|png|pdf|svg|jpg|vt[suk]|pvd)")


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


def check_result_name(path: PathLike) -> None:
    """Refuse to store a result, which is HDF5, under the name of another format."""
    if _OTHER_FORMATS.fullmatch(suffix := Path(path).suffix.lower()):
        raise InputError(
            f"{path}: a result file is HDF5, not {suffix}. Name it .h5; `vkflow export` then makes "
            "tables and grids of it, and `vkflow plot` pictures. --json prints JSON."
        )
