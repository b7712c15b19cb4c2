"""Results as tables, and tables as CSV."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from vkflow import results

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_COMPONENTS = ("u_r", "u_theta", "u_z")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def as_csv(table: Table) -> bytes:
    """Return CSV in UTF-8. Numbers keep every digit, and a missing value is an empty cell."""

    def cell(value: Any) -> Any:
        if isinstance(value, tuple | list):
            # Brackets keep a list of numbers from being read as one number, or as a formula.
            return f"[{' '.join(map(str, value))}]"
        return f"'{value}" if str(value).lstrip(" ").startswith(_FORMULA_STARTS) else value

    text = io.StringIO()
    csv.writer(text).writerows(
        [cell(v) if isinstance(v, str | tuple | list) else v for v in row]
        for row in (table.header, *table.rows)
    )
    return text.getvalue().encode()


def tables(result: results.Result) -> dict[str, Table]:
    """Return a result's tables by name. The main one has the empty name."""
    if isinstance(result, results.Spectrum):
        return {"": _eigenvalues(result.eigenvalues)}
    if isinstance(result, results.Simulation):
        return {"": _series(result.series)}
    if isinstance(result, results.Branch):
        return _branch(result)
    if isinstance(result, results.Neutral):
        return _neutral(result)
    if isinstance(result, results.Secondary):
        spectrum = _columns(result.multipliers, "m modulus angle")
        main = spectrum if result.multipliers else _eigenvalues(result.eigenvalues)
        return {"": main, "summary": _one_row(result, "multipliers", "eigenvalues")}
    if isinstance(result, results.Threshold):
        ladder = _columns(result.refinements, "radial axial delta reynolds")
        return {"": _one_row(result, "refinements"), "refinements": ladder}
    return {"": _one_row(result)}


def _columns(records: Sequence[Any], names: str, parameter: str = "value") -> Table:
    """Return the named attributes, with a sweep's `value` under the name of its parameter."""
    header = [parameter if name == "value" else name for name in names.split()]
    return Table(header, [[getattr(record, name) for name in names.split()] for record in records])


def _eigenvalues(eigenvalues: Sequence[results.Eigenvalue]) -> Table:
    return _columns(eigenvalues, "m growth_rate frequency error residual")


def _one_row(result: results.Result, *omitted: str) -> Table:
    def flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if hasattr(value, "__dataclass_fields__"):
            for key, item in vars(value).items():
                yield from flattened(f"{name}_{key}", item)
        elif isinstance(value, complex):
            yield from [(f"{name}_real", value.real), (f"{name}_imag", value.imag)]
        else:
            yield name, value

    common = ["engine", "formulation", "resolution"]
    names = [n for n in result.to_dict() if n not in ("seconds", "warnings", *common, *omitted)]
    cells = dict(cell for name in names + common for cell in flattened(name, getattr(result, name)))
    return Table(list(cells), [list(cells.values())])


def _series(series: results.Series) -> Table:
    columns = {"time": series.time, "kinetic_energy": series.mode_energy.sum(axis=1)}
    columns |= {f"energy_m{m}": energy for m, energy in enumerate(series.mode_energy.T)}
    for number, probe in enumerate(series.probes.transpose(1, 2, 0)):
        columns |= {f"probe{number}_{c}": u for c, u in zip(_COMPONENTS, probe, strict=True)}
    walls = ("torque_bottom", "torque_top", "torque_sidewall")
    columns |= dict(zip(walls, series.torque.T, strict=True))
    columns |= {name: getattr(series, name) for name in ("power", "dissipation", "dt", "cfl")}
    return Table(list(columns), np.column_stack(list(columns.values())).tolist())


def _branch(result: results.Branch) -> dict[str, Table]:
    name = result.parameter
    return {
        "": _columns(result.points, "value kinetic_energy unstable axis_stagnation", name),
        "bifurcations": _columns(
            result.bifurcations, "value error m frequency kind kinetic_energy after", name
        ),
        "bubbles": _columns(result.bubbles, "value event stagnation_points", name),
    }


def _neutral(result: results.Neutral) -> dict[str, Table]:
    name, names = result.parameter, "value reynolds reynolds_error m frequency"
    lowest = _columns(result.points, names, name)
    curves = [
        [number, *row]
        for number, curve in enumerate(result.curves)
        for row in _columns(curve.points, names).rows
    ]
    sides = ["m_before", "m_after", "frequency_before", "frequency_after"]
    crossovers = [
        [c.value, c.reynolds, *c.modes, *c.frequencies, c.jump] for c in result.crossovers
    ]
    return {
        "": lowest,
        "crossovers": Table([name, "reynolds", *sides, "jump"], crossovers),
        "curves": Table(["curve", *lowest.header], curves),
    }
