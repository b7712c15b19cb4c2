"""What is recorded of a running simulation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.equations import NavierStokes, States
from vkflow.fields.field import Sampler
from vkflow.fields.integrals import energy, enstrophy
from vkflow.fields.space import polynomial_state
from vkflow.physics.swirl.diagnostics import WallStress


class Sample(NamedTuple):
    mode_energy: Array
    torque: Array
    power: float
    dissipation: float
    probes: Array


class Monitor:
    """Each rank measures its own modes, and all get the sum."""

    def __init__(self, equation: NavierStokes, probes: Sequence[Sequence[float]]) -> None:
        self._equation, self._aspect = equation, equation.discretisation.aspect
        self._r, self._theta, self._z = np.array(probes, float).reshape(-1, 3).T
        self._samplers: dict[int, Sampler] = {}
        self._stress: WallStress | None = None

    def __call__(self, states: States) -> Sample:
        equation = self._equation
        own = {m: self._measure(m, p) for m, p in equation.potentials(states).items()}
        shares = {m: part for share in equation.ranks.everyone(own) for m, part in share.items()}
        parts = [shares[m] for m in equation.modes]
        return Sample(
            np.array([part.mode_energy for part in parts]),
            parts[0].torque,
            parts[0].power,
            sum(part.dissipation for part in parts),
            np.sum([part.probes for part in parts], axis=0),
        )

    def _measure(self, m: int, potentials: Array) -> Sample:
        torque, power, excess, nu = np.zeros(3), 0.0, 0.0, self._equation.nu
        if m == 0:
            self._stress = self._stress or WallStress(self._aspect, potentials[0].shape)
            torque, power, excess = self._stress(potentials[0])
        dissipation = enstrophy(m, self._aspect, potentials) + excess
        kinetic = np.array(energy(m, self._aspect, potentials))
        return Sample(
            kinetic, nu * torque, nu * power, nu * dissipation, self._probe(m, potentials)
        )

    def _probe(self, m: int, potentials: Array) -> Array:
        if not len(self._r):
            return np.zeros((0, 3))
        space, state = polynomial_state(m, self._aspect, potentials)
        if m not in self._samplers:
            self._samplers[m] = Sampler(space, self._r, self._z)
        values = self._samplers[m](state)[:, 0]
        return ((2 if m else 1) * values * np.exp(1j * m * self._theta)).real.T
