"""Results as short texts for people, on a terminal or in a notebook."""

import math
from collections.abc import Iterable, Sequence
from functools import singledispatch

from vkflow import results


def with_error(value: float, error: float | None) -> str:
    """Round to the first digit of the error. The error is rounded up and covers the rounding."""
    if not error:
        return f"{value:.8g}"
    digits = -math.floor(math.log10(error)) + (f"{error:e}"[0] < "3")
    shown = round(value, digits)
    bound = math.ceil((error + abs(value - shown)) * 10**digits - 1e-9) / 10**digits
    return f"{shown:.{max(digits, 0)}f} +- {bound:.{max(digits, 0)}f}"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    def text(cell: object) -> str:
        return "-" if cell is None else f"{cell:.7g}" if isinstance(cell, float) else str(cell)

    cells = [list(header), *([text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values) or "none"


def summary(result: results.Result, warnings: bool = True) -> str:
    size = result.resolution
    grid = f"N x K = {size.radial} x {size.axial}" + (f", M = {size.azimuthal}") * (
        size.azimuthal > 1
    )
    footer = f"({result.formulation}, {grid}, {result.engine} engine, {result.seconds:.1f} s)"
    notes = [f"warning: {warning}" for warning in result.warnings if warnings]
    return "\n".join([*_lines(result), *notes, footer])


@singledispatch
def _lines(result: results.Result) -> list[str]:
    raise TypeError(f"no summary of {type(result).__name__}")


@_lines.register
def _steady(result: results.Steady) -> list[str]:
    torque = result.torque
    return [
        f"Steady flow at Re = {result.reynolds:g}",
        f"kinetic energy       {with_error(result.kinetic_energy, result.kinetic_energy_error)}",
        f"torque on the fluid  bottom {torque.bottom:.6g}, top {torque.top:.6g}, "
        f"side wall {torque.sidewall:.6g}",
        f"u_z = 0 on the axis  {_listed(result.axis_stagnation)}",
        f"residual             {result.residual:.1e}",
    ]


def _eigenvalues(eigenvalues: Sequence[results.Eigenvalue]) -> list[str]:
    rows = [
        (e.m, e.growth_rate, e.frequency, e.error and f"{e.error:.0e}", f"{e.residual:.0e}")
        for e in eigenvalues
    ]
    return _table(("m", "growth rate", "frequency", "error", "residual"), rows)


@_lines.register
def _spectrum(result: results.Spectrum) -> list[str]:
    return [f"Eigenvalues at Re = {result.reynolds:g}", *_eigenvalues(result.eigenvalues)]


@_lines.register
def _threshold(result: results.Threshold) -> list[str]:
    how = (
        f"Hopf bifurcation, frequency {result.frequency:.6f}"
        if result.kind == "hopf"
        else "steady bifurcation"
    )
    return [
        f"Re_c = {with_error(result.reynolds, result.reynolds_error)}",
        f"m = {result.m}, {how}; scanned m = {_listed(result.modes_scanned)}",
    ]


@_lines.register
def _landau(result: results.Landau) -> list[str]:
    return [
        *_threshold(result),
        f"{result.criticality}: dA/dt = lambda A - g |A|^2 A with g = {result.landau:.5g}",
        f"d lambda / d Re = {result.eigenvalue_slope:.5g}",
    ]


@_lines.register
def _sensitivity(result: results.Sensitivity) -> list[str]:
    return [
        f"Leading eigenvalue at Re = {result.reynolds:g}: m = {result.m}, "
        f"{complex(result.growth_rate, result.frequency):.6g}",
        f"condition number {result.condition_number:.4g}",
        *_table(
            ("d lambda / d", ""), ((k, f"{v:.5g}") for k, v in vars(result.derivatives).items())
        ),
        *_table(("energy budget", ""), vars(result.energy_budget).items()),
    ]


@_lines.register
def _secondary(result: results.Secondary) -> list[str]:
    kind = result.kind.replace("_", " ")
    lines = [
        f"Secondary flow at Re = {result.reynolds:g}: {kind}, m = {result.m}",
        f"perturbation energy {result.perturbation_energy:.6g}",
        *[f"period {result.period or 0:.6g}"] * (result.period is not None),
        *[f"angular speed {result.speed or 0:.6g}"] * (result.speed is not None),
        f"unstable, in {result.unstable} direction(s)" if result.unstable else "stable",
    ]
    if result.multipliers:
        rows = [(mu.m, mu.modulus, mu.angle) for mu in result.multipliers]
        return lines + _table(("m", "modulus", "angle"), rows)
    return lines + _eigenvalues(result.eigenvalues)


@_lines.register
def _simulation(result: results.Simulation) -> list[str]:
    lines = [
        f"t = {result.time:.8g} after {result.steps} steps, dt = {result.dt:g}, "
        f"{1e3 * result.seconds_per_step:.3g} ms a step"
        + ("" if result.finished else "; not finished"),
        f"kinetic energy {result.kinetic_energy:.8g}",
        *[f"by mode        {_listed(result.mode_energy)}"] * (len(result.mode_energy) > 1),
    ]
    rows = [(_listed(probe.point), *probe.velocity, probe.period) for probe in result.probes]
    return lines + (_table(("probe", "u_r", "u_theta", "u_z", "period"), rows) if rows else [])


def _ending(result: results.Branch | results.Neutral) -> list[str]:
    return [] if result.finished else [f"Not finished: {result.stopped or 'it was interrupted'}"]


@_lines.register
def _branch(result: results.Branch) -> list[str]:
    name = result.parameter
    rows = [(i, p.value, p.kinetic_energy, p.unstable) for i, p in enumerate(result.points)]
    return [
        *_table(("point", name, "kinetic energy", "unstable"), rows),
        *(
            f"{b.kind} at {name} = {with_error(b.value, b.error)}: "
            f"m = {b.m}, frequency {b.frequency:.6g}"
            for b in result.bifurcations
        ),
        *(f"an axis bubble {b.event} at {name} = {b.value:.6g}" for b in result.bubbles),
        *_ending(result),
    ]


@_lines.register
def _neutral(result: results.Neutral) -> list[str]:
    rows = [
        (i, p.value, with_error(p.reynolds, p.reynolds_error), p.m, p.frequency)
        for i, p in enumerate(result.points)
    ]
    return [
        *_table(("point", result.parameter, "Re_c", "m", "frequency"), rows),
        *(
            f"m = {c.modes[0]} (frequency {c.frequencies[0]:.3g}) gives way to m = {c.modes[1]} "
            f"({c.frequencies[1]:.3g}) at {result.parameter} = {c.value:.6g}, "
            f"Re = {c.reynolds:.6g}" + ", where a curve turns back" * c.jump
            for c in result.crossovers
        ),
        *_ending(result),
    ]
