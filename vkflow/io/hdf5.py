"""h5py, loaded so that it leaves the process's signals alone.

A build for MPI loads that library, whose UCX takes SIGHUP for its own debugging.
"""

from vkflow.process import signals_kept

with signals_kept():
    import h5py

__all__ = ["h5py"]
