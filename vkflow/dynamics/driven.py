"""Equations that depend on time, through the speeds of some walls or through a body force.

With those walls' speeds multiplied by f(t), and g(t) added to them, the lift is L + (f - 1) L1 +
g L2. L1 moves with those walls alone, and L2 with them at 1. The lift's acceleration joins the
explicit terms, and its diffusion the implicit ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.schemes import States
from vkflow.fields.discretisation import Lift, grid_fields
from vkflow.fields.lifts.correction import Correction, merged
from vkflow.fields.lifts.walls import Walls
from vkflow.fields.sampling import GridSampler
from vkflow.fields.space import resized
from vkflow.physics.oscillation import only
from vkflow.spectral.program import workspace

# Times that differ by this share are equal but for rounding.
SAME_TIME = 1e-12


@dataclass(frozen=True)
class WallSchedule:
    """f(t) = min(t / ramp, 1) (1 + amplitude sin(frequency t)) and g(t) = libration sin(frequency
    t), for the `walls` of those names."""

    walls: Sequence[str]
    amplitude: float = 0.0
    frequency: float = 0.0
    ramp: float = 0.0
    libration: float = 0.0

    def __call__(self, t: float) -> tuple[list[float], list[float]]:
        """Return f - 1 and g, and their derivatives. At the end of the ramp those are the ones
        after it."""
        sine, slope = np.sin(self.frequency * t), self.frequency * np.cos(self.frequency * t)
        f, rate = 1 + self.amplitude * sine, self.amplitude * slope
        if t < self.ramp * (1 - SAME_TIME):
            f, rate = t / self.ramp * f, (f + t * rate) / self.ramp
        return [f - 1, self.libration * sine], [rate, self.libration * slope]


class _Part:
    """A motion of the walls, on one grid."""

    def __init__(self, steady: Lift, walls: Walls) -> None:
        d, self.lift = steady.discretisation, Lift(steady.discretisation, walls)
        swirl = d.formulation.swirl(walls)
        self.potentials = resized(swirl, steady.potentials.shape)
        self.fields = grid_fields(0, d.aspect, self.potentials, d.unknowns.layout, d.grid)
        self.inertia = d.formulation.inertia(d.mode(0), swirl)
        self.stiffness = d.formulation.stiffness(d.mode(0), swirl)


class _MovingLift(Lift):
    """Its arrays are rewritten in place, since compiled programs are bound to them."""

    def __init__(self, steady: Lift, schedule: WallSchedule) -> None:
        super().__init__(steady.discretisation, steady.walls)
        motions = ((1.0, 0.0), (0.0, 1.0))[: 1 + bool(schedule.libration)]
        self._steady = steady
        self._parts = [
            _Part(steady, only(steady.walls, tuple(schedule.walls), *own)) for own in motions
        ]
        self._shares = [0.0] * len(motions)
        moving = np.any([part.fields for part in self._parts], axis=(0, 1, 3, 4))
        self._moving = np.flatnonzero(moving).tolist()
        self.fields, self.stiffness = steady.fields.copy(), steady.stiffness.copy()
        self.present = sorted({*steady.present, *self._moving})

    def combined(self, name: str, shares: Sequence[float], at: Any = ...) -> Any:
        """Return the sum of some shares of each part's array of that name."""
        return sum(
            share * getattr(p, name)[at] for share, p in zip(shares, self._parts, strict=False)
        )

    @property
    def potentials(self) -> Array:
        return np.asarray(self._steady.potentials + self.combined("potentials", self._shares))

    @property
    def corrections(self) -> tuple[Correction, ...]:
        own = zip(self._shares, self._parts, strict=False)
        return merged(
            [*self._steady.corrections, *(s * c for s, p in own for c in p.lift.corrections)]
        )

    def move(self, shares: list[float]) -> None:
        if shares != self._shares:
            self._shares = shares
            for i in self._moving:
                np.add(
                    self._steady.fields[0, i],
                    self.combined("fields", shares, (0, i)),
                    self.fields[0, i],
                )
            self.stiffness = self._steady.stiffness + self.combined("stiffness", shares)


class Driven(Equations):
    """They are those of the time that was last set. `force` takes r, theta, z and t."""

    def __init__(
        self, steady: Equations, modulation: WallSchedule | None, force: Callable[..., Any] | None
    ) -> None:
        super().__init__(steady.model, steady.operators, steady.products, steady.ranks)
        d, self._modulation, self._force = self.discretisation, modulation, force
        self._time, self._accelerations = 0.0, [0.0]
        if modulation is not None:
            self.lift = _MovingLift(self.lift, modulation)
        if force is not None:
            layout = d.unknowns.layout
            self._sampler = GridSampler(d.grid, d.aspect, self.modes, "the force", layout.scalars)
            count = len(layout.driven)
            self._loads = [workspace(2 if m else 1, count, *d.grid.shape) for m in self.own]
            self._analyses = [
                d.mode(m).forcing(x) for m, x in zip(self.own, self._loads, strict=True)
            ]
        self.set_time(0.0)

    def set_time(self, time: float) -> None:
        self._time = time
        if self._modulation is not None and isinstance(self.lift, _MovingLift):
            shares, self._accelerations = self._modulation(time)
            self.lift.move(shares)

    def explicit(self, states: States) -> States:
        terms = super().explicit(states)
        if any(self._accelerations) and 0 in self.own and isinstance(self.lift, _MovingLift):
            terms[self.own.index(0)] -= self.lift.combined("inertia", self._accelerations)
        if (force := self._force) is not None:
            # The force may read what the caller's program changes, and workers do not run that.
            once = self.ranks.each if self.ranks.by_mpi else self.ranks.on_first
            modes = once(lambda: self._sampler(force, self._time))
            for m, term, load, analyse in zip(
                self.own, terms, self._loads, self._analyses, strict=True
            ):
                load[...] = resized(modes[m], load.shape)
                term += analyse()
        return terms
