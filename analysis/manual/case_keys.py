"""Write docs/case-keys.md from the schema: `make docs`."""

import json
from pathlib import Path
from typing import Any

from vkflow.case import limits
from vkflow.case.keys import TABLES

PAGE = Path(__file__).parents[2] / "docs" / "case-keys.md"
_BOUNDS = {"ge": "≥", "minimum": "≥", "gt": ">", "exclusiveMinimum": ">", "le": "≤", "maximum": "≤"}
_KINDS = {
    "number": "number",
    "integer": "integer",
    "boolean": "true or false",
    "array": "list",
    "string": "text",
}

OPENING = """# Case keys

A case is a TOML file. Only `flow.aspect` is always required; each command asks for what else it
needs. `--set table.key=VALUE` changes a key from the command line. `make docs` writes this page
from the schema.

The radius is 1, and `z` runs from `-h/2` to `h/2`. `Re = Omega R^2 / nu` is that of a wall whose
angular velocity is 1, as the bottom disk's is by default. A `[heat]` table, even an empty one,
turns [heat](heat.md) on. A [`[rig]`](rig.md) gives these numbers from quantities with units.
"""
CLOSING = f"""
## Corners

Here `w` is the side wall's angular velocity, `d` a disk's, and `s` the distance from that disk in
units of `h/2`.

| `corner.profile` | On a disk, `u_theta / r` | On the side wall, `u_theta` |
|---|---|---|
| `sharp` | `d` | `w` |
| `gap` | `d` up to `r = 1 - gap`, and from there a straight line to `w` | `w` |
| `exponential` | `w + (d - w)(1 - exp((r - 1)/delta))` | `w` |
| `polynomial` | `w + (d - w)(1 - r^mu)` | `w` |
| `sidewall` | `d` | `w + (d - w) exp(-s/delta)` from each disk, made exact at the corners |
| `table` | `w + (d - w) share(r)`, from `corner.points`, and level beyond their ends | `w` |

A corner that is given with `--set` replaces that of the case file, so `hopf --set gap=0.01` has a
gap and no smoothing. With `--resume`, a case that states no corner takes the file's.

## What is accepted

- UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark, and any line ending.
- Any letter case in tables, keys and words, and `Re`, `Ra`, `Pr`, `h` and `s` for their keys.
- A key without its table, if its name is unique.
  `sidewall` alone is the flow's, and `gap` the corner's.
- `2.5e3`, a number in quotes, `24.0` for an integer, and one `m` or one probe in place of a list.
- `0,1,2` for a list of modes, and a `time.start` that begins with `~` or is a number.
- A relative `time.start` in the working folder, or else beside the case file.

## What is refused

Each of these ends with exit status 2 and one message, which names the file, the line and the key.

- An unknown key, a key given twice, a decimal comma, NaN, infinity, or a value out of range.
- A `flow.top` on a free lid. Walls that all rest with no heat, unless a stored flow spins down.
- A file above {limits.MAX_FILE_BYTES // 1024} KiB, or nested more than {limits.MAX_NESTING} deep.
- The keys of two different corners, or one that the profile does not use.
- With `tau`, a sharp corner, a gap, or a smoothing that the fixed resolution cannot represent:
  `delta K^2 < 1` on the side wall, or `delta (2N)^2 < 1` on the disks. Below 6 there is a warning.
- A resolution whose estimated memory is above [a rank's share](cluster.md#ranks) of the machine's.
"""


def _values(schema: dict[str, Any]) -> str:
    words = [f"`{own['const']}`" for own in schema.get("anyOf", ()) if "const" in own]
    schema = {**schema, **schema.get("anyOf", [{}])[0]}
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    bounds = dict.fromkeys(
        f"{sign} {schema[name]:g}" for name, sign in _BOUNDS.items() if name in schema
    )
    return ", ".join([_KINDS[schema["type"]], *bounds, *(f"or {word}" for word in words)])


def page() -> str:
    lines = [OPENING]
    for name, table in TABLES.items():
        lines += [f"## [{name}]", "", "| Key | Default | Values | Meaning |", "|---|---|---|---|"]
        for key, schema in table.model_json_schema()["properties"].items():
            default = "" if schema.get("default") is None else f"`{json.dumps(schema['default'])}`"
            lines.append(f"| `{key}` | {default} | {_values(schema)} | {schema['description']} |")
        lines.append("")
    return "\n".join(lines) + CLOSING
