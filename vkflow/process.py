"""What a computation asks of its process: BLAS threads, signal handlers and a quick start."""

import ctypes
import gc
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# More than `struct sigaction` takes on any system.
_SIGACTION_BYTES = 512


def chosen_threads() -> int | None:
    """Return the number of BLAS threads that the user has asked for, if any."""
    values = (os.environ.get(name, "") for name in THREAD_VARIABLES[::-1])
    return next((int(value) for value in values if value.isdigit() and int(value)), None)


def default_to_one_thread() -> None:
    """Before NumPy loads, keep it from starting threads that would not be used."""
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, str(chosen_threads() or 1))


def start_mpi_quickly() -> None:
    """For a process that has no other ranks. UCX, on which MPI may be built, takes 0.4 s to hook
    the memory calls that only a network needs."""
    os.environ.setdefault("UCX_MEM_EVENTS", "no")


@contextmanager
def importing() -> Iterator[None]:
    """Modules make many objects and no garbage, so keep the collector away from them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if enabled:
            gc.enable()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def blas_threads() -> AbstractContextManager[Any]:
    """Use one thread unless the user has chosen: on these small products, more are slower."""
    if all(name in os.environ for name in THREAD_VARIABLES):
        return nullcontext()
    limiter: AbstractContextManager[Any] = _thread_pools().limit(limits=chosen_threads() or 1)
    return limiter


@contextmanager
def signals_kept() -> Iterator[None]:
    """Put back afterwards the handlers that a library replaces as it starts. They are read from
    the system, since Python knows only those that it has set itself."""
    sigaction = ctypes.CDLL(None).sigaction
    numbers = set(signal.Signals) - {signal.SIGKILL, signal.SIGSTOP}
    actions = {int(number): ctypes.create_string_buffer(_SIGACTION_BYTES) for number in numbers}
    actions = {n: action for n, action in actions.items() if sigaction(n, None, action) == 0}
    try:
        yield
    finally:
        for number, action in actions.items():
            sigaction(number, action, None)


@contextmanager
def deferred_signals() -> Iterator[Callable[[], int]]:
    """Note SIGTERM and Ctrl-C rather than act on them. Yield a function that returns the first.
    One that is ignored, or that Python does not handle, stays as it is."""
    received = [0]

    def note(number: int, _: object) -> None:
        received[0] = received[0] or number

    main = threading.current_thread() is threading.main_thread()
    numbers = [
        n
        for n in (signal.SIGTERM, signal.SIGINT)
        if main and signal.getsignal(n) not in (signal.SIG_IGN, None)
    ]
    handlers = {number: signal.signal(number, note) for number in numbers}
    try:
        yield lambda: received[0]
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold SIGTERM and Ctrl-C back until the block ends. HDF5 cannot survive an exception in the
    Python code through which it reads and writes."""
    with deferred_signals() as received:
        yield
    if received():
        signal.raise_signal(received())
