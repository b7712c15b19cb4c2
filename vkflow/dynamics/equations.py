"""The Navier-Stokes equations for a set of azimuthal modes, shared among ranks.

*States* here are lists with one state for each of this rank's modes, and so are right-hand sides.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import prod
from typing import TypeAlias

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.operators import SelfAdvection
from vkflow.dynamics.terms import advect
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.field import Field
from vkflow.fields.lift import Walls
from vkflow.parallel.ranks import ALONE, Ranks
from vkflow.parallel.transpose import Transpose, deal
from vkflow.spectral import fourier
from vkflow.spectral.program import Program, workspace

States: TypeAlias = list[Array]

# Points are taken through the Fourier transforms and the product in blocks of about this many
# values of one field, so that all nine fields stay in the second-level cache.
_BLOCK = 6144


class Products:
    """Takes the modes of a field to physical space and those of a force back, block by block."""

    def __init__(
        self,
        discretisation: Discretisation,
        modes: Sequence[int],
        ranks: Ranks,
        dealias: bool,
        companions: Sequence[int] = (),
    ) -> None:
        d = discretisation
        # The radial products shrink with m; the rest of a mode's work does not.
        hands = deal(modes, lambda m: fourier.rows(m) * (1.3 * d.radial - m // 2), ranks.size)
        self.own = hands[ranks.rank]
        counts = [sum(map(fourier.rows, hand)) for hand in hands]
        points = d.grid.weights.size
        self._fields, self._force = (Transpose(ranks, counts, n, points) for n in (6, 3))
        self._to_angles, self._to_modes = fourier.matrices(
            [m for h in hands for m in h], dealias, companions
        )
        self.points = self._fields.points

        edges = np.cumsum([0, *map(fourier.rows, self.own)])
        self._synthesise, self._analyse = [], []
        for m, first, last in zip(self.own, edges, edges[1:], strict=False):
            fields = self._fields.by_mode[first:last].reshape(-1, 3, 2, *d.grid.shape)
            force = self._force.by_mode[first:last].reshape(-1, 3, *d.grid.shape)
            self._synthesise.append(d.mode(m).transform.synthesis(fields))
            self._analyse.append(d.mode(m).forcing(force))

        width, own = (
            max(24, _BLOCK // len(self._to_angles) // 12 * 12),
            self._fields.by_point.shape[-1],
        )
        self.blocks = [slice(start, min(start + width, own)) for start in range(0, own, width)]
        self._work = workspace(9 * len(self._to_angles) * width)

    def synthesise(self, states: States, swirl: Array | None) -> None:
        for m, synthesise, state in zip(self.own, self._synthesise, states, strict=True):
            fields = synthesise(state)
            if m == 0 and swirl is not None:
                fields += swirl
        self._fields.to_points()

    def _room(self, block: slice) -> tuple[Array, Array]:
        shape = (9, len(self._to_angles), block.stop - block.start)
        work = self._work[: prod(shape)].reshape(shape)
        return work[:6], work[6:]

    def physical(self, block: slice) -> Array:
        """Return a block of the last synthesis as [component, kind, angle, point]."""
        fields = self._to_angles @ self._fields.by_point[:, :, block].swapaxes(0, 1)
        return fields.reshape(3, 2, *fields.shape[1:])

    def analysis(
        self, product: Callable[[Program, slice, Array, Array], None]
    ) -> Callable[[], States]:
        """Return the function that gives the right-hand sides of a force made from the last
        synthesis. `product(program, block, fields, force)` appends the steps that make it."""
        program = Program()
        for block in self.blocks:
            fields, force = self._room(block)
            program.matmul(
                self._to_angles, self._fields.by_point[:, :, block].swapaxes(0, 1), fields
            )
            product(program, block, fields.reshape(3, 2, *fields.shape[1:]), force)
            program.matmul(self._to_modes, force, self._force.by_point[:, :, block].swapaxes(0, 1))
        run, transpose, modes = program.bound(), self._force, self._analyse

        def analyse() -> States:
            run()
            transpose.to_modes()
            return [analyse_mode() for analyse_mode in modes]

        return analyse

    @cached_property
    def advection(self) -> Callable[[], States]:
        """The function that gives the right-hand sides of the last synthesis's u x omega."""
        return self.analysis(lambda program, _, fields, force: advect(program, fields, force))


class NavierStokes:
    """M dx/dt = N(x) - nu S (x + swirl), in the form that `schemes.Equation` asks for."""

    def __init__(
        self,
        discretisation: Discretisation,
        walls: Walls,
        reynolds: float,
        modes: Sequence[int] = (0,),
        ranks: Ranks = ALONE,
        dealias: bool = True,
    ) -> None:
        self.discretisation, self.walls, self.nu = discretisation, walls, 1 / reynolds
        self.modes, self.ranks, self.swirl = tuple(modes), ranks, discretisation.swirl(walls)
        # One mode needs no Fourier transform, and there is nothing to share: the first rank has it.
        self.products = Products(discretisation, modes, ranks, dealias) if len(modes) > 1 else None
        self.own = self.products.own if self.products else [0] * (ranks.rank == 0)
        self._modes = [discretisation.mode(m) for m in self.own]

    @cached_property
    def axisymmetric(self) -> SelfAdvection:
        return SelfAdvection(self._modes[0])

    def advection(self, states: States) -> States:
        if self.products is None:
            return [self.axisymmetric(state, self.swirl.fields) for state in states]
        self.products.synthesise(states, self.swirl.fields if 0 in self.own else None)
        return self.products.advection()

    def implicit(self, alpha: float) -> Callable[[int, Array, Array], Array]:
        solvers = [mode.stokes(alpha, self.nu) for mode in self._modes]
        drag = self.nu * self.swirl.stiffness if 0 in self.own else 0.0

        def solve(i: int, state: Array, rhs: Array) -> Array:
            total = self._modes[i].mass(state)
            total += rhs
            if self.own[i] == 0:
                total -= drag
            return solvers[i](total)

        return solve

    def states(self, flow: Field) -> States:
        """Return the states nearest to a flow of any resolution."""
        given = dict(flow.items())
        return [
            self.swirl.remainder(given[0]) if m == 0 else self._perturbation(i, given.get(m))
            for i, m in enumerate(self.own)
        ]

    def _perturbation(self, i: int, potentials: Array | None) -> Array:
        mode = self._modes[i]
        return np.zeros((2, *mode.space.shape)) if potentials is None else mode.project(potentials)

    def potentials(self, states: States) -> dict[int, Array]:
        """Return the potentials of this rank's modes."""
        return {
            m: mode.space.potentials(state) if m else self.swirl.total(state)
            for m, mode, state in zip(self.own, self._modes, states, strict=True)
        }

    def field(self, states: States, everywhere: bool = True) -> Field:
        """Return the whole flow. Unless `everywhere`, the other ranks get an empty field."""
        collect = self.ranks.everyone if everywhere else self.ranks.gather
        terms = {m: p for share in collect(self.potentials(states)) for m, p in share.items()}
        modes = tuple(sorted(terms))
        return Field(self.discretisation.aspect, modes, tuple(terms[m] for m in modes))

    def mean_square(self, states: States) -> float:
        """Return roughly this rank's share of the states' mean square velocity, cheaply."""
        total = 0.0
        for mode, state in zip(self._modes, states, strict=True):
            scaled = (state * mode.space.weights).ravel()
            total += float(scaled @ scaled)
        return total

    @cached_property
    def wavenumbers(self) -> Array:
        """[component, point]: the largest wavenumber that the basis has in each direction."""
        d = self.discretisation
        r, height = d.grid.radii, np.tile(d.grid.heights, 2)[:, None]
        across = 2 * d.radial / np.maximum(np.sqrt(1 - r**2), 1 / d.radial)
        around = np.minimum(max(self.modes) / r, 2 * d.radial)
        along = 2 / d.aspect * d.axial / np.maximum(np.sqrt(1 - height**2), 1 / d.axial)
        return np.array(np.broadcast_arrays(across, around, along)).reshape(3, -1)

    def advective_rate(self) -> float:
        """Return the largest |u| . k on this rank in the last `advection`. The CFL number is dt
        times that."""
        if self.products is None:
            if not self.own:
                return 0.0
            velocity = self.axisymmetric.fields[0, :, 0].reshape(3, -1)
            return float((abs(velocity) * self.wavenumbers).sum(axis=0).max())
        own = self.wavenumbers[:, None, self.products.points]
        rates = (
            (abs(self.products.physical(block)[:, 0]) * own[..., block]).sum(axis=0).max()
            for block in self.products.blocks
        )
        return float(np.max([0.0, *rates]))
