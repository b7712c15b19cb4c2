"""h5py, loaded on first use and so that it leaves the process's signals alone.

A build for MPI loads that library, whose UCX takes SIGHUP for its own debugging.
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from vkflow.process import signals_kept


@cache
def load_h5py() -> Any:
    with signals_kept():
        return import_module("h5py")


class _Deferred:
    def __getattr__(self, name: str) -> Any:
        return getattr(load_h5py(), name)


if TYPE_CHECKING:
    import h5py
else:
    h5py = _Deferred()

__all__ = ["h5py", "load_h5py"]
