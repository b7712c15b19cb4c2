"""The errors that vkflow raises on purpose. Each message is complete and meant for the user."""


class VkflowError(Exception):
    """Base of every error that vkflow raises on purpose."""


class InputError(VkflowError, ValueError):
    """A case, a file or an argument cannot be used. The command line exits with status 2."""


class ComputationError(VkflowError, RuntimeError):
    """The computation failed or found nothing. The command line exits with status 3."""


class ConvergenceError(ComputationError):
    """An iteration did not converge."""
