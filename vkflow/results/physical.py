"""A result in the units of its rig. Values are in SI units, but for `rpm`.

Nothing here is stored. Each number follows from a record's dimensionless ones, under the names that
they have in JSON and in tables.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from vkflow.arrays import Array
from vkflow.case import magnetic, parameters
from vkflow.case.rig import Scales
from vkflow.results import views
from vkflow.results.text import text_table, with_error

RPM = 30 / math.pi
# The quantity that each parameter stands for.
QUANTITIES = {
    "aspect": "height",
    "reynolds": "speed",
    "rayleigh": "temperature_difference",
    "hartmann": "field",
    "magnetic_reynolds": "conductivity",
    "magnetic_prandtl": "conductivity",
}
_UNITS = {
    "height": "m",
    "rpm": "rpm",
    "speed": "rad/s",
    "temperature_difference": "K",
    "field": "T",
    "conductivity": "S/m",
    "growth_rate": "1/s",
    "hertz": "Hz",
    "period": "s",
    "wave_speed": "rad/s",
    "time": "s",
    **{f"torque_{wall}": "N m" for wall in parameters.WALLS},
    "power": "W",
}
_PREFIXED = {"height", "field", "power", *(f"torque_{wall}" for wall in parameters.WALLS)}
_HEADLINES = "rpm", "temperature_difference", "field", "hertz", "torque_bottom", "torque_top"


def quantity_of(parameter: str, scales: Scales) -> str | None:
    given_flow = scales.kinematic and parameter == "magnetic_reynolds"
    return "speed" if given_flow else QUANTITIES.get(parameter)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _converted(
    result: Any, cells: Mapping[str, Any], around: Mapping[str, Any]
) -> dict[str, float]:
    """`around` has the parameters that hold unless the cells have their own."""
    own = {re.sub("^(torque)_error(_.*)", r"\1\2_error", k): v for k, v in cells.items()}
    own = {name: value for name, value in own.items() if _is_number(value)}
    if "error" in own and ("growth_rate" in own or "after" in own):
        names = ("growth_rate", "frequency") if "growth_rate" in own else (result.parameter,)
        own |= {f"{name}_error": own["error"] for name in names}
    scales = Scales.of(result.case, {**around, **{k: own[k] for k in parameters.KEYS if k in own}})
    rate, found = scales.rate, dict[str, float]()
    driver = "magnetic_reynolds" if scales.kinematic else "reynolds"
    doubt = own.get(f"{driver}_error", 0.0) / own.get(driver, 1.0)

    def add(name: str, source: str, scale: float, power: int = 0) -> None:
        """`power` is that of the rate in the scale, whose error then counts too."""
        if source in own and math.isfinite(scale):
            found[name] = own[source] * scale
            if (error := own.get(f"{source}_error")) is not None:
                found[f"{name}_error"] = abs(error * scale) + abs(power * doubt * found[name])

    # A number that is fixed along a sweep may stand for a quantity that is not.
    fixed = Scales.of(result.case, around)
    for name in ("rayleigh", "hartmann") if own.keys() & parameters.KEYS.keys() else ():
        if _is_number(around.get(name)) and math.isnan(fixed.of_parameter(name)):
            own.setdefault(name, around[name])
    for name in QUANTITIES:
        if not (name == "reynolds" and result.case.at_rest) and own.get(name):
            add(str(quantity_of(name, scales)), name, scales.per(name))
    found |= {k.replace("speed", "rpm"): RPM * v for k, v in found.items() if k.startswith("speed")}
    add("growth_rate", "growth_rate", rate, 1)
    if own.get("frequency"):
        add("hertz", "frequency", math.copysign(rate / (2 * math.pi), own["frequency"]), 1)
    add("period", "period", 1 / rate, 1)
    known, other = ("period", "hertz") if found.get("period") else ("hertz", "period")
    if found.get(known):
        found[other] = 1 / found[known]
        if f"{known}_error" in found:
            found[f"{other}_error"] = found[f"{known}_error"] * found[other] ** 2
    add("wave_speed", "speed", rate, 1)
    add("time", "time", 1 / rate, 1)
    speeds = {} if result.case.at_rest else {w: scales.values[w] for w in parameters.WALLS}
    for wall in speeds:
        add(f"torque_{wall}", f"torque_{wall}", scales.torque, 2)
    turning = {f"torque_{wall}": rate * speed for wall, speed in speeds.items() if speed}
    add("power", "power", scales.torque * rate, 3)
    if "time" not in own and turning and all(name in found for name in turning):
        found["power"] = sum(speed * found[name] for name, speed in turning.items())
        if all(f"{name}_error" in found for name in turning):
            found["power_error"] = sum(abs(s) * found[f"{k}_error"] for k, s in turning.items())
    for name in (name for name in own if name.startswith("probe") and name[-6:] != "_error"):
        scale = 1 / rate if name.endswith("period") else _scale_of(name.partition("_")[2], scales)
        add(name, name, scale)
    return found


def _fixed(result: Any) -> dict[str, Any]:
    """Return the parameters of a result, with NaN for those that vary within it."""
    if result.verb == "scan":
        return {}
    found = {name: result.case[key] for name, key in parameters.KEYS.items()}
    own = views.shown(result, result)
    varied = {own.get(name) for name in ("parameter", "critical_parameter")}
    found |= dict.fromkeys(magnetic.replaced_by(map(str, varied)))
    found |= {name: math.nan for name in parameters.KEYS if name in varied}
    return found | {name: own[name] for name in parameters.KEYS if own.get(name) is not None}


def of_result(result: Any) -> dict[str, float]:
    """Return the numbers of the result as a whole."""
    own = views.headline(result) | {k: v for k, v in views.cells(result).items() if v is not None}
    around = _fixed(result)
    kinematic, sought = result.case[magnetic.VELOCITY], getattr(result, "parameter", None)
    names = ["magnetic_reynolds"] if kinematic else ["reynolds", "rayleigh", "hartmann"]
    stated = {name: around.get(name) for name in names}
    if not kinematic and sought not in magnetic.OF_INDUCTION:
        own = {name: value for name, value in own.items() if name not in magnetic.OF_INDUCTION}
    return _converted(result, stated | own, around)


def of_record(result: Any, record: Any) -> dict[str, float]:
    """Return those of one point, bifurcation or eigenvalue."""
    return _converted(result, views.flattened(record, result), _fixed(result))


def nested(values: Mapping[str, float]) -> dict[str, Any]:
    """Return them as JSON has them, with the torques of the walls together."""
    found: dict[str, Any] = {}
    for name, value in values.items():
        if wall := re.fullmatch("torque_([a-z]+)(_error)?", name):
            found.setdefault(f"torque{wall[2] or ''}", dict.fromkeys(parameters.WALLS))[wall[1]] = (
                value
            )
        else:
            found[name] = value
    return found


def headline(result: Any) -> dict[str, float]:
    """Return the few that join a scan's table."""
    found = of_result(result) if result.case.rig else {}
    return {f"physical_{k}": v for k, v in found.items() if k.removesuffix("_error") in _HEADLINES}


def _of_rows(result: Any, table: views.Table) -> list[dict[str, float]]:
    around = _fixed(result)
    return [_converted(result, dict(zip(table.header, r, strict=True)), around) for r in table.rows]


def tables(result: Any) -> dict[str, views.Table]:
    """Return the result's tables. With a rig, each ends in columns that start with physical_."""
    found = views.tables(result)
    for name, table in found.items() if result.case.rig and result.verb != "scan" else ():
        rows = _of_rows(result, table)
        added = list(dict.fromkeys(key for row in rows for key in row))
        found[name] = views.Table(
            [*table.header, *(f"physical_{key}" for key in added)],
            [[*row, *map(own.get, added)] for row, own in zip(table.rows, rows, strict=True)],
        )
    return found


def _scale_of(name: str, scales: Scales) -> float:
    """Return that of a value at a point."""
    own = {"r": scales.length, "z": scales.length, "pressure": scales.pressure}
    own |= {"shear_rate": scales.rate, "temperature": scales.of_parameter("rayleigh")}
    own |= dict.fromkeys(("u_r", "u_theta", "u_z"), scales.velocity)
    return own.get(re.sub("^(average|rms)_", "", name), math.nan)


def of_points(values: Mapping[str, Array], scales: Scales) -> dict[str, Array]:
    sizes = {name: _scale_of(name, scales) for name in values}
    return {f"physical_{k}": size * values[k] for k, size in sizes.items() if math.isfinite(size)}


def _words(values: Mapping[str, float], name: str) -> str:
    value, error = values[name], values.get(f"{name}_error")
    scale, prefix = (1e3, "m") if name in _PREFIXED and abs(value) < 1 else (1, "")
    number = with_error(scale * value, scale * error) if error else f"{scale * value:.5g}"
    return f"{number} {prefix}{_UNITS[name]}"


def _listing(result: Any, name: str, labels: Sequence[str]) -> list[str]:
    table = views.tables(result)[name]
    rows = _of_rows(result, table)
    shown = [key for key in _UNITS if key != "speed" and any(key in row for row in rows)]
    kept = [label for label in labels if label in table.header]
    cells = [
        [i, *(row[list(table.header).index(label)] for label in kept)]
        + [_words(own, key) if key in own else None for key in shown]
        for i, (row, own) in enumerate(zip(table.rows, rows, strict=True))
    ]
    header = [
        name,
        *kept,
        *(re.sub("^rpm", "speed", k).replace("hertz", "frequency") for k in shown),
    ]
    return text_table([own.replace("_", " ") for own in header], cells) if shown else []


def lines(result: Any) -> list[str]:
    """Return what a rig adds to the summary."""
    if result.case.rig is None:
        return []
    values, labels = of_result(result), {"rpm": "speed", "speed": "", "hertz": "frequency"}
    found = [
        f"{labels.get(name, name).replace('_', ' '):23}{_words(values, name)}"
        for name in _UNITS
        if name in values
    ]
    found += [line for name in result._listed for line in _listing(result, name, ("kind", "m"))]
    return ["In the rig", *(f"  {line}" for line in found)] if found else []
