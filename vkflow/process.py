"""What a computation asks of its process: BLAS threads, signal handlers and a quick start."""

import ctypes
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from importlib import import_module
from typing import Any

from vkflow.errors import Interrupted

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# More than `struct sigaction` takes on any system.
_SIGACTION_BYTES = 512
# Schedulers can send these some time before they end a job.
_WARNINGS = ("SIGUSR1", "SIGUSR2", "SIGXCPU")
STOPPING_SIGNALS = ("SIGINT", "SIGTERM", *_WARNINGS)
# The thread variables as they were when NumPy loaded, if that is known.
_when_loaded: list[str | None] = []


def chosen_threads() -> int | None:
    """Return the number of BLAS threads that the user has asked for, if any."""
    values = (os.environ.get(name, "") for name in THREAD_VARIABLES[::-1])
    return next((int(value) for value in values if value.isdigit() and int(value)), None)


def default_to_one_thread() -> None:
    """Before NumPy loads, keep it from starting threads that would not be used."""
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, str(chosen_threads() or 1))
    if "numpy" not in sys.modules:
        _when_loaded[:] = map(os.environ.get, THREAD_VARIABLES)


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

    import_module("scipy.linalg")  # which may bring a BLAS of its own
    return ThreadpoolController()


def blas_threads() -> AbstractContextManager[Any]:
    """Use one thread unless the user has chosen: on these small products, more are slower."""
    if _when_loaded == list(map(os.environ.get, THREAD_VARIABLES)):
        return nullcontext()
    limiter: AbstractContextManager[Any] = _thread_pools().limit(limits=chosen_threads() or 1)
    return limiter


def one_blas_thread() -> None:
    _thread_pools().limit(limits=1)


@cache
def _c_library() -> Any:
    return ctypes.CDLL(None) if os.name == "posix" else None


@contextmanager
def signals_kept(numbers: Iterable[int] = signal.Signals) -> Iterator[None]:
    """Put back afterwards the handlers that are replaced in the block. They are read from the
    system, since Python knows only those that it has set itself."""
    sigaction = getattr(_c_library(), "sigaction", lambda *_: -1)
    actions = {int(number): ctypes.create_string_buffer(_SIGACTION_BYTES) for number in numbers}
    actions = {n: action for n, action in actions.items() if sigaction(n, None, action) == 0}
    try:
        yield
    finally:
        for number, action in actions.items():
            sigaction(number, action, None)


def interrupt(number: int, _: object) -> None:
    """The command's handler. A launcher may pass a signal on again, while it is being reported."""
    if not isinstance(sys.exception(), KeyboardInterrupt):
        raise Interrupted(number)


def free_warning_signals() -> list[int]:
    """Return those that the host program does not use, in Python or in C."""
    handler_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    numbers = (getattr(signal, name) for name in _WARNINGS if hasattr(signal, name))
    return [n for n in numbers if signal.getsignal(n) is interrupt or not handler_of(n)]


@contextmanager
def deferred_signals() -> Iterator[Callable[[], int]]:
    """Note SIGTERM, Ctrl-C and a scheduler's warning rather than act on them. Yield a function that
    returns the first. One that is ignored, or that Python does not handle, stays as it is."""
    received = [0]

    def note(number: int, _: object) -> None:
        received[0] = received[0] or number

    main = threading.current_thread() is threading.main_thread()
    numbers = [
        n
        for n in (signal.SIGTERM, signal.SIGINT, *free_warning_signals())
        if main and signal.getsignal(n) not in (signal.SIG_IGN, None)
    ]
    with signals_kept(numbers):
        handlers = {number: signal.signal(number, note) for number in numbers}
        try:
            yield lambda: received[0]
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold those signals back until the block ends. HDF5 cannot survive an exception in the
    Python code through which it reads and writes."""
    with deferred_signals() as received:
        yield
    if received():
        signal.raise_signal(received())
