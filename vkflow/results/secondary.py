"""The result of `secondary`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.physics.swirl.torques import Torque
from vkflow.results import torques, views
from vkflow.results.base import FlowResult
from vkflow.results.branch import has_own_parent
from vkflow.results.named import Named, WithNamed, inline
from vkflow.results.spectrum import Eigenvalue, eigenvalue_lines, eigenvalue_table
from vkflow.results.text import conditions, diagnostic_lines, listed, text_table, with_error
from vkflow.spectral.fourier import interpolation_weights

# A film of a wave has at least this many frames in a period.
_FRAMES = 32


@dataclass(frozen=True)
class Multiplier(views.OfMode):
    """`mode` is the Floquet mode at phase zero, with unit energy. A complex one of a flow that is
    not axisymmetric shares that energy with `mode_imaginary`."""

    m: int
    modulus: float
    angle: float
    mode: Field | None = field(default=None, repr=False, compare=False)
    mode_imaginary: Field | None = field(default=None, repr=False, compare=False)
    magnetic_share: float | None = views.optional()


@dataclass(frozen=True, kw_only=True, eq=False)
class Secondary(FlowResult, WithNamed):
    """A flow beyond the threshold, with its stability. One that has `multipliers` also has its
    `instants` at equal intervals, from `flow`.

    JSON keys:

    - `kind`, `m`, `reynolds`: `steady`, `rotating_wave`, `limit_cycle`, [`standing_wave` or
      `modulated_wave`](repeating.md), with `m`-fold symmetry.
    - `period`, `period_error`, `speed`: The period at a fixed point, and a wave's angular speed; or
      null.
    - `shift`, `shift_error`: The angle by which a three-dimensional flow has turned when it
      repeats; or null.
    - `kinetic_energy`, `perturbation_energy`, `parent_energy`: Of the flow, of its difference from
      the basic one, and of its least difference from the flow on which it was born. The last is
      null where that flow has ended, or is not known. A cycle has their means in time.
    - `torque`, `torque_finite_part`: As for `steady`, each with its `_error`. A cycle has their
      means in time.
    - `eigenvalues`: Those of a steady flow or a rotating wave, in the frame that turns with it. `m`
      is the eigenvector's strongest mode.
    - `multipliers`: {`m`, `modulus`, `angle`}, for any other flow.
    - `unstable`, `residual`: How many grow, and what Newton's method left. The neutral phase modes
      are neither listed nor counted.
    - `modes_scanned`: The modes that were examined. On a flow of `m`-fold symmetry, each of
      `stability.modes` brings those that differ from it by multiples of `m`.
    """

    verb = "secondary"
    _panels = "streamlines isosurface multipliers spectrum space-time coefficients"
    reynolds: float
    kind: str
    m: int
    period: float | None
    period_error: float | None
    speed: float | None
    kinetic_energy: float
    perturbation_energy: float
    residual: float
    unstable: int
    shift: float | None = None
    shift_error: float | None = None
    parent_energy: float | None = None
    multipliers: tuple[Multiplier, ...] = ()
    eigenvalues: tuple[Eigenvalue, ...] = ()
    modes_scanned: tuple[int, ...] = ()
    diagnostics: Named = inline()
    torque: Torque | None = None
    torque_error: Torque | None = None
    torque_finite_part: Torque | None = None
    torque_finite_part_error: Torque | None = None
    flow: Field = field(repr=False)
    instants: tuple[Field, ...] = field(default=(), repr=False)
    fixed_harmonics: bool = field(default=False, repr=False)
    parent: views.Parent | None = field(default=None, repr=False)

    def at_phase(self, phase: float) -> "Secondary":
        """Return this result a share `phase` of the period later, without its eigenmodes."""
        if not (isinstance(phase, Real) and np.isfinite(phase)):
            raise InputError(f"the phase must be a finite share of the period, not {phase!r}")
        instants = tuple(
            self._flow_at(phase + i / len(self.instants)) for i in range(len(self.instants))
        )
        return replace(
            self,
            flow=self._flow_at(phase),
            instants=instants,
            multipliers=tuple(
                replace(mu, mode=None, mode_imaginary=None) for mu in self.multipliers
            ),
            eigenvalues=tuple(replace(e, mode=None, mode_imaginary=None) for e in self.eigenvalues),
        )

    def _flow_at(self, phase: float) -> Field:
        flow = self.flow
        if self.kind in ("steady", "rotating_wave"):
            angle = (self.speed or 0.0) * (self.period or 0.0) * phase
            turned = (p * np.exp(-1j * m * angle) if m else p for m, p in flow.items())
            return replace(flow, potentials=tuple(turned))
        if not (count := len(self.instants)):
            raise InputError("this file holds one instant of its cycle; run `secondary` from it")
        # The instants are interpolated in the frame in which the flow is periodic.
        (weights,) = interpolation_weights(count, np.array([phase]))
        angles = (self.shift or 0.0) * (phase - np.arange(count) / count)
        potentials = (
            np.tensordot(weights * np.exp(-1j * m * angles) if m else weights, series, 1)
            for m, *series in zip(flow.modes, *(f.potentials for f in self.instants), strict=True)
        )
        return replace(flow, potentials=tuple(potentials))


@views.lines.register
def _lines(result: Secondary) -> list[str]:
    kind, born = result.kind.replace("_", " "), has_own_parent([result])
    lines = [
        f"Secondary flow at {conditions(result.case)}: {kind}, m = {result.m}",
        *(
            [f"energy {result.parent_energy:.6g} from the flow on which it was born"]
            if born
            else []
        ),
        f"perturbation energy {result.perturbation_energy:.6g}"
        + (" from the basic flow" if born else ""),
        *diagnostic_lines(result.diagnostics),
        *torques.lines(result),
        *([f"period {with_error(result.period, result.period_error)}"] if result.period else []),
        *(
            [f"turned by {with_error(result.shift, result.shift_error)} rad in each"]
            if result.shift
            else []
        ),
        *([f"angular speed {result.speed:.6g}"] if result.speed is not None else []),
        (f"unstable, in {result.unstable} direction(s)" if result.unstable else "stable")
        + (f"; examined m = {listed(result.modes_scanned)}" if result.modes_scanned else ""),
    ]
    if result.multipliers:
        return lines + text_table(*views.columns(result.multipliers, "m modulus angle"))
    return lines + eigenvalue_lines(result.eigenvalues)


@views.headline.register
def _headline(result: Secondary) -> dict[str, Any]:
    eigenvalues = views.by_mode(result, result.eigenvalues, "growth_rate", "frequency")
    multipliers = views.by_mode(result, result.multipliers, "modulus", "angle")
    return views.main_numbers(result) | eigenvalues | multipliers


@views.caption.register
def _caption(result: Secondary) -> dict[str, str]:
    period = {"period": f"period {result.period:.5g}"} if result.period else {}
    return {"kind": result.kind.replace("_", " ")} | period


@views.main_frame.register
def _main_frame(result: Secondary) -> views.Frame:
    ranked = sorted(result.multipliers, key=lambda mu: -mu.modulus) or result.eigenvalues
    modes = [(item.m, item.mode) for item in ranked if item.mode is not None]
    return views.Frame(
        result.flow,
        mode=modes[0][1] if modes else None,
        solved="secondary",
        period=result.period,
        speed=result.speed,
        shift=result.shift,
        parent=result.parent,
        modes=dict(modes[::-1]),
    )


@views.series.register
def _series(result: Secondary) -> tuple[int, Iterator[views.Frame]]:
    if not (period := result.period):
        raise InputError("this secondary flow is steady, not a series: use .vts")
    result._flow_at(0.0)  # a file without its instants is refused before anything is written
    count = max(_FRAMES, len(result.instants))
    phases = np.arange(count) / count
    return count, (views.Frame(result._flow_at(s), time=s * period) for s in phases)


@views.tables.register
def _tables(result: Secondary) -> dict[str, views.Table]:
    multipliers = views.columns(result.multipliers, "m modulus angle")
    main = multipliers if result.multipliers else eigenvalue_table(result.eigenvalues)
    return {"": main, "summary": views.one_row(result, "multipliers", "eigenvalues")}
