"""The errors that vkflow raises on purpose. Each message is complete and meant for the user."""


class VkflowError(Exception):
    """Base of every error that vkflow raises on purpose."""


class InputError(VkflowError, ValueError):
    """A case, a file or an argument cannot be used. The command line exits with status 2."""


class ComputationError(VkflowError, RuntimeError):
    """The computation failed or found nothing. The command line exits with status 3."""


class ConvergenceError(ComputationError):
    """An iteration did not converge."""


class Stable(ComputationError):
    """A search found no threshold in its range."""


class Incomplete(ComputationError):
    """A sweep could not go on. `result` holds every point that it had accepted."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """A signal stopped the computation. The command line exits with status 128 + `signal`."""

    def __init__(self, signal: int, message: str = "stopped") -> None:
        super().__init__(signal, message)
        self.signal, self.message = signal, message
