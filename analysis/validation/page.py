"""The latest rows of each check, and docs/validation.md, which is written from them.

A check is a module of this package. Its docstring is its section of the page, its `run` returns
its rows, and docs/figures/validation-NAME.png is its figure, if it draws one.
"""

import json
from dataclasses import asdict, astuple
from importlib import import_module
from pathlib import Path
from types import ModuleType

from analysis.validation.figures import DOCS, figure_path
from analysis.validation.rows import Row

CHECKS = (
    "sharp",
    "references",
    "polynomials",
    "banded",
    "thresholds",
    "equation_error",
    "coefficients",
    "breakdown",
    "oscillation",
    "spiral",
    "corners",
    "flat_cavities",
    "shrouded",
    "time_steps",
)
PAGE = DOCS / "validation.md"
_RECORDS = Path(__file__).parent / "records"
_VERDICTS = {True: "yes", False: "**NO**", None: ""}
_INTRODUCTION = """# Validation

The bottom disk turns, the other walls rest and the corners are sharp, unless a row says otherwise.
The *independent code* is a dense Galerkin solver that was written for this project and shares no
code with vkflow. A reference's ± is the uncertainty that we allow it, and a value holds if the two
ranges overlap.
"""
_SOURCES = """
- P. Boronski and L. S. Tuckerman, J. Comput. Phys. 227 (2007) 1544-1566: *the paper* below.
- K. Boronska and L. S. Tuckerman, J. Fluid Mech. 559 (2006) 279-298.
- L. Marie, C. Normand and F. Daviaud, Phys. Fluids 18, 017102 (2006).
- SFEMaNS is the code of J.-L. Guermond, C. Nore and others.

```text
make validate                                         # everything
.venv/bin/python -m analysis.validation breakdown     # one check; the others keep their rows
```

That command writes this page, and fails if a row is past its limit. The later sections recompute
the paper's results, with [its own scheme](tau.md) and its order of resolutions, M x K x N. Not
reproduced are its threshold of 2116, whose smoothing it does not give, and some orders of
magnitude.
"""


def check(name: str) -> ModuleType:
    return import_module(f"analysis.validation.{name}")


def keep(name: str, rows: list[Row]) -> None:
    """Store what a check found, for this page and for later ones."""
    _RECORDS.mkdir(exist_ok=True)
    (_RECORDS / f"{name}.json").write_text(json.dumps(list(map(asdict, rows)), indent=1) + "\n")


def table(rows: list[Row]) -> str:
    """Return rows in Markdown, without the columns that all of them leave empty."""
    header = ["Quantity", "Reference", "Ours", "Difference", "Limit", "Holds", "Cause", "Source"]
    cells = [[*astuple(r)[:5], _VERDICTS[r.passed], r.cause, r.source] for r in rows]
    used = [i for i in range(len(header)) if any(line[i] for line in cells)]
    lines = [header, ["---"] * len(header), *cells]
    return "\n".join("| " + " | ".join(line[i] for i in used) + " |" for line in lines)


def text() -> str:
    """Return the page, from every record that there is."""
    paths = {name: _RECORDS / f"{name}.json" for name in CHECKS}
    rows = {
        name: [Row(**row) for row in json.loads(path.read_text())]
        for name, path in paths.items()
        if path.exists()
    }
    opening = table([row for own in rows.values() for row in own if row.source])
    studies = Path(__file__).with_name("studies.md").read_text()
    parts = [_INTRODUCTION, opening, _SOURCES, studies, *map(_section, rows, rows.values())]
    return "\n\n".join(part.strip() for part in parts) + "\n"


def write() -> Path:
    PAGE.write_text(text())
    return PAGE


def _section(name: str, rows: list[Row]) -> str:
    (title, _, body), figure = (check(name).__doc__ or "").partition("\n"), figure_path(name)
    title, others = title.rstrip("."), [row for row in rows if not row.source]
    parts = [f"## {title}", body.strip(), *([table(others)] if others else [])]
    if figure.exists():
        parts.append(f"![{title}]({figure.relative_to(DOCS).as_posix()})")
    return "\n\n".join(parts)
