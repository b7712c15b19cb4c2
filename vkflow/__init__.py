"""At what Reynolds number, and how, does the flow in a cylinder with rotating ends lose stability?

    import vkflow
    case = vkflow.Case(flow={"aspect": 2})
    print(vkflow.threshold(case))

The names below are the public API. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vkflow import presenters as _presenters
from vkflow.errors import ComputationError, Incomplete, InputError, VkflowError

if TYPE_CHECKING:
    from vkflow.api import (
        branch,
        diagram,
        growth,
        interaction,
        landau,
        linearised,
        load,
        neutral,
        resolvent,
        sample,
        save,
        scan,
        secondary,
        sensitivity,
        simulate,
        spectrum,
        steady,
        threshold,
    )
    from vkflow.case import Case
    from vkflow.fields.field import Field
    from vkflow.results import (
        Branch,
        Diagram,
        Growth,
        Interaction,
        Landau,
        Neutral,
        Resolvent,
        Result,
        Scan,
        Secondary,
        Sensitivity,
        Simulation,
        Spectrum,
        Steady,
        Threshold,
    )

__all__ = [
    "Branch",
    "Case",
    "ComputationError",
    "Diagram",
    "Field",
    "Growth",
    "Incomplete",
    "InputError",
    "Interaction",
    "Landau",
    "Neutral",
    "Resolvent",
    "Result",
    "Scan",
    "Secondary",
    "Sensitivity",
    "Simulation",
    "Spectrum",
    "Steady",
    "Threshold",
    "VkflowError",
    "branch",
    "diagram",
    "growth",
    "interaction",
    "landau",
    "linearised",
    "load",
    "neutral",
    "resolvent",
    "sample",
    "save",
    "scan",
    "secondary",
    "sensitivity",
    "simulate",
    "spectrum",
    "steady",
    "threshold",
]

_presenters.register("plot", "vkflow.plot:draw")
_presenters.register("export", "vkflow.io.export:export")
_presenters.register("dataframe", "vkflow.io.labelled:dataframe")
_presenters.register("dataset", "vkflow.io.labelled:dataset")
_presenters.register("stored_case", "vkflow.io.starts:stored_case")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'vkflow' has no attribute {name!r}")
    home = {"Case": "case", "Field": "fields.field"}.get(
        name, "api" if name.islower() else "results"
    )
    return getattr(import_module(f"vkflow.{home}"), name)


def __dir__() -> list[str]:
    return __all__
