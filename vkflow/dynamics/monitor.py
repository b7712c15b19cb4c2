"""What is recorded of a running simulation."""

from collections.abc import Sequence

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.schemes import States
from vkflow.fields.field import Sampler
from vkflow.fields.integrals import energy
from vkflow.fields.space import polynomial_state


class Monitor:
    """Each rank measures its own modes, and all get the sum. Energies are listed for the first
    `count` values of m, whether or not they are kept."""

    def __init__(self, equations: Equations, probes: Sequence[Sequence[float]], count: int) -> None:
        self._count = count
        self._equations, self._aspect = equations, equations.discretisation.aspect
        self._r, self._theta, self._z = np.array(probes, float).reshape(-1, 3).T
        self._samplers: dict[int, Sampler] = {}

    def __call__(self, states: States) -> dict[str, Array]:
        """Return `mode_energy`, `probes`, and the model's own sums. A probe has the velocity, and
        then any scalar."""
        equations = self._equations
        own = {m: self._measure(m, p) for m, p in equations.potentials(states).items()}
        shares = {m: part for share in equations.ranks.everyone(own) for m, part in share.items()}
        by_mode = {name: np.array([shares[m][name] for m in equations.modes]) for name in shares[0]}
        energies = np.zeros(self._count)
        energies[list(equations.modes)] = by_mode["mode_energy"]
        return {n: v.sum(axis=0) for n, v in by_mode.items()} | {"mode_energy": energies}

    def _measure(self, m: int, potentials: Array) -> dict[str, Array]:
        return self._equations.model.sample(m, potentials) | {
            "mode_energy": np.array(energy(m, self._aspect, potentials)),
            "probes": self._probe(m, potentials),
        }

    def _probe(self, m: int, potentials: Array) -> Array:
        if not len(self._r):
            return np.zeros((0, len(potentials) + 1))
        space, state = polynomial_state(m, self._aspect, potentials)
        if m not in self._samplers:
            self._samplers[m] = Sampler(space, self._r, self._z)
        values = self._samplers[m](state)[0::2]
        return ((2 if m else 1) * values * np.exp(1j * m * self._theta)).real.T
