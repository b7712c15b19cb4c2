"""One line of the validation table: a published value, ours, and the verdict."""

from dataclasses import dataclass

import numpy as np

from vkflow.results.text import with_error

INDEPENDENT = "Independent code"


@dataclass(frozen=True)
class Row:
    """`passed` is None in a row that only sets a value beside ours. One that names its `source`
    belongs to the table that opens the page."""

    quantity: str
    published: str
    ours: str
    difference: str = ""
    limit: str = ""
    passed: bool | None = None
    cause: str = ""
    source: str = ""


def near(
    quantity: str,
    published: float,
    ours: float,
    within: float | None = None,
    *,
    relative: bool = False,
    cause: str = "",
) -> Row:
    """Compare two numbers. With no `within`, the row has no verdict."""
    difference = ours / published - 1 if relative else ours - published
    unit = " rel." if relative else ""
    digits = max(len(np.format_float_positional(published).partition(".")[2]) + 1, 2)
    limit, passed = ("", None) if within is None else (f"{within:g}", abs(difference) <= within)
    return Row(
        quantity,
        f"{published:.10g}",
        f"{ours:.{digits}f}",
        f"{difference:+.2g}{unit}" if abs(difference) < 10 else f"{difference:+.1f}{unit}",
        limit and limit + unit,
        None if passed is None else bool(passed),
        cause,
    )


def against(
    quantity: str,
    reference: float,
    uncertainty: float | None,
    ours: float | None,
    error: float | None,
    source: str,
) -> Row:
    """Hold a value within its error of a reference. With no `uncertainty`, there is no verdict."""
    assert ours is not None and error is not None
    passed = None if uncertainty is None else bool(abs(ours - reference) <= error + uncertainty)
    known = f"{reference:.10g}" + (f" ± {float(f'{uncertainty:.2g}'):g}" if uncertainty else "")
    return Row(
        quantity, known, with_error(ours, error).replace("+-", "±"), passed=passed, source=source
    )


def below(quantity: str, published: str, ours: float, limit: float | None, cause: str = "") -> Row:
    """Hold a small number to a limit. With none, the row has no verdict."""
    if limit is None:
        return Row(quantity, published, f"{ours:.2g}", cause=cause)
    return Row(quantity, published, f"{ours:.2g}", "", f"{limit:g}", bool(ours <= limit), cause)


def equal(quantity: str, published: object, ours: object, cause: str = "") -> Row:
    return Row(quantity, str(published), str(ours), "", "equal", published == ours, cause)
