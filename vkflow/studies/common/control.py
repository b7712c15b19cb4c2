"""Long computations: how they are watched, saved, stopped and resumed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from vkflow.case.keys import KEYS
from vkflow.errors import InputError
from vkflow.parallel.ranks import Ranks
from vkflow.physics.parameters import Parameter
from vkflow.results import Result
from vkflow.studies.common.job import Job

# A warning that ends so is void once the run has been resumed.
RESUME_ADVICE = "--resume goes on"
# The keys that fix a sweep.
SWEEP_KEYS = ("flow.", "corner.", "resolution.", "stability.", "sweep.parameter")


@dataclass(frozen=True)
class Control:
    """`save` is called on the first rank with each result so far. `progress` is given the share
    done and a few words. `signal` returns the number of one that has asked to stop, or 0."""

    save: Callable[[Any], None] | None = None
    progress: Callable[[float, str], None] = lambda done, words: None
    signal: Callable[[], int] = lambda: 0

    def keep(self, ranks: Ranks, result: Any) -> None:
        """Save on the first rank. If that fails, every rank raises its error."""
        if save := self.save:
            ranks.on_first(lambda: save(result))


def resume(job: Job, stored: Result, prefixes: tuple[str, ...], free: tuple[str, ...] = ()) -> None:
    """Take over a file's warnings. Refuse to continue it with another model, or under other values
    of the keys that start with these prefixes."""
    if job.own_model != stored.model:
        raise InputError(
            f"cannot resume: the model is {job.own_model or 'that of the case'} here but "
            f"{stored.model or 'that of the case'} in the file"
        )
    for key in KEYS:
        if key.startswith(prefixes) and key not in free and job.case[key] != stored.case[key]:
            raise InputError(
                f"cannot resume: {key} is {job.case[key]!r} here but {stored.case[key]!r} in the "
                "file. To go on under other values, start a new file with time.start set to this "
                "one."
            )
    job.warnings.add(*(w for w in stored.warnings if not w.endswith(RESUME_ADVICE)))


def sweep_range(job: Job) -> tuple[Parameter, float, float]:
    """Return the swept parameter, with its q at the case's own value and at `sweep.to`."""
    parameter, goal = job.parameter("sweep.parameter"), job.case["sweep.to"]
    origin = job.model[parameter.name]
    if goal == origin or (parameter.logarithmic and goal <= 0):
        raise InputError(
            f"sweep.to = {goal:g} cannot end a sweep from {parameter.name} = {origin:g}"
        )
    return parameter, parameter.q(origin), parameter.q(goal)
