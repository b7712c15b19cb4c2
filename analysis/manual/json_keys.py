"""The text of docs/json-keys.md, from the docstrings of the results."""

import inspect
from pathlib import Path

from vkflow.results import Result
from vkflow.results.base import KINDS
from vkflow.results.point_values import PointValues
from vkflow.verbs import VERBS

PAGE = Path(__file__).parents[2] / "docs" / "json-keys.md"
_HEADING = "JSON keys:"

OPENING = """# JSON keys

`--json` prints one object with these keys, and a result in Python has them as attributes.
`make docs` writes this page from the code.

*parameter* stands for the name of what was varied, such as `reynolds`. A key that ends in `error`
is an estimate of the [discretisation error](method.md#the-error-bar), and is null if
`stability.estimate_error` is false. A complex number is `[re, im]`.
[Heat](heat.md#what-heat-adds-to-a-result),
[a magnetic field](magnetic.md#what-a-field-adds-to-a-result)
and [a rig](rig.md#results-in-si-units) each add a few keys.
"""


def keys_of(kind: type) -> str:
    return (inspect.getdoc(kind) or "").partition(_HEADING)[2].strip()


def page() -> str:
    kinds = {"Every verb": Result} | {verb: KINDS[verb] for verb in (*VERBS, "scan")}
    sections = (kinds | {"sample": PointValues}).items()
    return "\n".join([OPENING, *(f"## {name}\n\n{keys_of(kind)}\n" for name, kind in sections)])
