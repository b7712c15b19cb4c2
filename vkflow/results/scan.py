"""The result of `scan`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vkflow.case import parameters
from vkflow.case.tables import RIG_UNITS
from vkflow.results import views
from vkflow.results.base import Result
from vkflow.results.text import text_table, with_error

OK, STABLE, FAILED = "ok", "stable", "failed"
_BY_MODE = "eigenvalues", "multipliers", "leading", "optima"


@dataclass(frozen=True, eq=False)
class ScanRow:
    """`changes` holds the varied keys, `found` the verb's own, and `headline` the few numbers
    that sum those up. Each is JSON."""

    changes: str
    status: str
    message: str | None = None
    found: str = "{}"
    headline: str = "{}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan(Result):
    """One verb over a grid of keys. Its `resolution` is the finest of any case.

    JSON keys:

    - `scanned`, `keys`: The verb, and the keys that vary.
    - `total`, `finished`: The number of cases, and whether all are done.
    - `rows`: Each has the varied keys by their dotted names, `status`, `message`, and the verb's
      own keys. `status` is `ok`, `stable` if a search found no threshold, or `failed`.
    """

    verb = "scan"
    _panels = "scan"
    scanned: str
    keys: tuple[str, ...]
    total: int
    finished: bool
    entries: tuple[ScanRow, ...] = field(repr=False)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The varied keys of each case, its status and message, and the verb's own keys."""
        return [
            json.loads(e.changes) | {"status": e.status, "message": e.message} | json.loads(e.found)
            for e in self.entries
        ]

    def headlines(self) -> tuple[list[str], list[dict[str, Any]]]:
        """Return the names of the main numbers, and each row's. An error is under NAME_error."""
        values = [json.loads(entry.headline) for entry in self.entries]
        names = dict.fromkeys(name for row in values for name in row)
        return [name for name in names if not name.endswith("_error")], values

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"rows": self.rows}


@views.lines.register
def _lines(result: Scan) -> list[str]:
    names, headlines = result.headlines()

    def cell(row: dict[str, Any], name: str) -> object:
        error = row.get(f"{name}_error")
        return with_error(row[name], error) if error else row.get(name)

    table = [
        (i, *(row[key] for key in result.keys), row["status"], *(cell(own, name) for name in names))
        for i, (row, own) in enumerate(zip(result.rows, headlines, strict=True))
    ]
    notes = [
        f"row {i}: {note}"
        for i, row in enumerate(result.rows)
        for note in ([row["message"]] if row["status"] == FAILED else row.get("warnings", []))
    ]
    headings = [name.replace("frequency", "angular frequency") for name in names]
    rest = f"Not finished: {len(table)} of {result.total} cases are done"
    return [
        *text_table(("row", *result.keys, "status", *headings), table),
        *notes,
        *([] if result.finished else [rest]),
    ]


def _cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Spread a record over several cells, and likewise a list that has a few records for each m.
    Any other list of records has no place in one row."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _cells(f"{name}_{key}", item)
    elif name in _BY_MODE:
        for m in dict.fromkeys(record["m"] for record in value):
            for rank, record in enumerate(record for record in value if record["m"] == m):
                yield from _cells(f"{name}_m{m}_{rank}", {k: record[k] for k in record if k != "m"})
    elif not (isinstance(value, list) and any(isinstance(item, dict | list) for item in value)):
        yield name, "; ".join(value) if name == "warnings" else value


@views.tables.register
def _tables(result: Scan) -> dict[str, views.Table]:
    rows = [
        {key: row[key] for key in (*result.keys, "status")}
        | own
        | dict(c for item in row.items() for c in _cells(*item))
        for row, own in zip(result.rows, result.headlines()[1], strict=True)
    ]
    fullest = sorted(rows, key=len, reverse=True)
    header = list(
        dict.fromkeys([*result.keys, "status", *(name for row in fullest for name in row)])
    )
    return {"": views.Table(header, [[row.get(name) for name in header] for row in rows])}


@views.points.register
def _points(result: Scan) -> list[views.Frame]:
    return []


@views.caption.register
def _caption(result: Scan) -> dict[str, str]:
    """It leaves out what varies. A rig's size or its fluid changes every number."""
    names = {key.partition(".")[2] for key in result.keys}
    for name in names & RIG_UNITS.keys() - {"gap"}:
        own = {
            "speed": ("reynolds",),
            "temperature_difference": ("rayleigh",),
            "field": ("hartmann",),
        }
        names |= {*own.get(name, parameters.KEYS.keys() - {*parameters.WALLS})}
    of_corner = any(key.startswith("corner.") for key in result.keys) or names & {"gap", "radius"}
    return dict.fromkeys([*names, *["corner"] * bool(of_corner)], "")
