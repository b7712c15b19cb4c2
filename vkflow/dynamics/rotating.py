"""A flow with n-fold symmetry seen from a turning frame, as `bifurcation.waves` asks for it.

A state holds the modes 0, n, 2n, ... A perturbation of class j holds the modes that are +-j
modulo n. A vector is real: the vectors of its modes, with real and imaginary parts interleaved.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.dynamics.equations import Products, States
from vkflow.dynamics.operators import times
from vkflow.dynamics.steady import Cylinder, Grids
from vkflow.dynamics.terms import advect_linear
from vkflow.errors import ConvergenceError
from vkflow.fields.field import Field
from vkflow.parallel.ranks import ALONE

# Perturbations reach at least this m, even where the flow itself needs fewer harmonics.
_FEWEST_MODES = 8


class Layout:
    """The vectors of a set of modes."""

    def __init__(self, grids: Grids, modes: Sequence[int]) -> None:
        self.grids, self.modes = grids, list(modes)
        self._edges = np.cumsum([0, *(grids[m].mode.space.size * (2 if m else 1) for m in modes)])
        self.size = int(self._edges[-1])

    def split(self, vector: Array) -> list[Array]:
        pieces = np.split(np.ascontiguousarray(vector), self._edges[1:-1])
        return [
            piece.view(complex) if m else piece for m, piece in zip(self.modes, pieces, strict=True)
        ]

    def joined(self, pieces: Sequence[Array]) -> Array:
        return np.concatenate([piece.view(float) for piece in pieces])

    def states(self, vector: Array) -> States:
        return [
            self.grids[m].vectors.state(v)
            for m, v in zip(self.modes, self.split(vector), strict=True)
        ]

    def solved(self, rhs: States) -> Array:
        """Return the vector of the Stokes solve."""
        ops = [self.grids[m] for m in self.modes]
        return self.joined(
            [o.vectors.vector(o.helmholtz(r)) for o, r in zip(ops, rhs, strict=True)]
        )

    def masses(self, states: States, factor: Callable[[int], complex]) -> States:
        return [
            times(factor(m), self.grids[m].mode.mass(x))
            for m, x in zip(self.modes, states, strict=True)
        ]

    def dominant_mode(self, vector: Array) -> int:
        parts = zip(self.split(vector.real), self.split(vector.imag), strict=True)
        return self.modes[
            int(np.argmax([np.vdot(a, a).real + np.vdot(b, b).real for a, b in parts]))
        ]


class Harmonics:
    """The transforms of flows with n-fold symmetry on one pair of grids, for any parameters."""

    def __init__(self, grids: Grids, symmetry: int, count: int) -> None:
        self.grids, self.symmetry, self.count = grids, symmetry, count
        self.layout = Layout(grids, range(0, symmetry * count + 1, symmetry))
        self.products = Products(grids.working, self.layout.modes, ALONE, True)

    def layout_of(self, group: int) -> Layout:
        if group == 0:
            return self.layout
        n, highest = self.symmetry, max(self.layout.modes[-1] + self.symmetry // 2, _FEWEST_MODES)
        return Layout(self.grids, [m for m in range(highest + 1) if group in (m % n, -m % n)])

    def transforms(self, layout: Layout) -> tuple[Products, Products]:
        """Return the transforms of a class of perturbations and of the flow, at the same angles."""
        if layout is self.layout:
            return self.products, self.products
        working, flow = self.grids.working, self.layout.modes
        return (
            Products(working, layout.modes, ALONE, True, flow),
            Products(working, flow, ALONE, True, layout.modes),
        )


class RotatingCylinder:
    """The three-dimensional equations at the parameters of a cylinder."""

    def __init__(self, cylinder: Cylinder, harmonics: Harmonics) -> None:
        self.cylinder, self.harmonics, self.layout = cylinder, harmonics, harmonics.layout

    def residual(self, x: Array, speed: float) -> Array:
        c, products, states = self.cylinder, self.harmonics.products, self.layout.states(x)
        products.synthesise(states, c.swirl.fields)
        forces = products.advection()
        rhs = self.layout.masses(states, lambda m: c.grids.rate + 1j * m * speed * c.reynolds)
        rhs = [r + c.reynolds * f for r, f in zip(rhs, forces, strict=True)]
        rhs[0] -= c.swirl.stiffness
        return self.layout.solved(rhs) - x

    def turned(self, x: Array) -> Array:
        pieces = zip(self.layout.modes, self.layout.split(x), strict=True)
        return self.layout.joined([1j * m * piece if m else 0 * piece for m, piece in pieces])

    def linearise(self, x: Array, speed: float) -> Callable[[int], "WavePencil"]:
        return lambda group: WavePencil(self, x, speed, group)

    def field(self, x: Array) -> Field:
        c, modes = self.cylinder, self.layout.modes
        potentials = (
            c.potentials(v, m or None) for m, v in zip(modes, self.layout.split(x), strict=True)
        )
        return Field(c.grids.working.aspect, tuple(modes), tuple(potentials))

    def vector(self, flow: Field) -> Array:
        """Return the state nearest to a flow of any resolution."""
        given, c = dict(flow.items()), self.cylinder
        return self.layout.joined(
            [
                c.vector(given[m], m or None)
                if m in given
                else np.zeros(c.grids[m].mode.space.size, complex)
                for m in self.layout.modes
            ]
        )


class WavePencil:
    """A and B for one class of perturbations to a wave. They are real, and act on a complex
    vector's two parts in turn. The preconditioner is that of the wave's azimuthal mean."""

    real = paired = True

    def __init__(self, system: RotatingCylinder, x: Array, speed: float, group: int) -> None:
        self._cylinder, self._speed = system.cylinder, speed
        self.layout = system.harmonics.layout_of(group)
        self._products, own = system.harmonics.transforms(self.layout)
        self.size, self._mean = (
            self.layout.size,
            system.cylinder.linearise(system.layout.split(x)[0]),
        )
        self.reach = self._mean(self.layout.modes[-1]).reach
        own.synthesise(system.layout.states(x), system.cylinder.swirl.fields)
        self._advection = self._products.analysis(
            lambda program, block, fields, force: advect_linear(
                program, own.physical(block), fields, force
            )
        )

    @cached_property
    def pole(self) -> complex:
        return complex(self._mean(0).pole.real)

    def shifted(self, vector: Array, shift: complex) -> Array:
        if np.iscomplexobj(vector):
            parts = self.shifted(vector.real, shift.real) + 1j * self.shifted(
                vector.imag, shift.real
            )
            return parts - 1j * shift.imag * self.mass(vector)
        c, states = self._cylinder, self.layout.states(vector)
        self._products.synthesise(states, None)
        rate = c.grids.rate / c.reynolds - shift.real
        rhs = self.layout.masses(states, lambda m: rate + 1j * m * self._speed)
        forces = self._advection()
        return (
            c.reynolds * self.layout.solved([r + f for r, f in zip(rhs, forces, strict=True)])
            - vector
        )

    def mass(self, vector: Array) -> Array:
        if np.iscomplexobj(vector):
            return self.mass(vector.real) + 1j * self.mass(vector.imag)
        rhs = self.layout.masses(self.layout.states(vector), lambda _: self._cylinder.reynolds)
        return self.layout.solved(rhs)

    def preconditioner(self, shift: complex) -> Operator:
        layout = self.layout

        def inverses(value: complex) -> list[Operator]:
            return [
                self._mean(m).preconditioner(value - 1j * m * self._speed) for m in layout.modes
            ]

        forward = inverses(complex(shift))
        backward = inverses(shift.conjugate()) if shift.imag else forward

        def precondition(vector: Array) -> Array:
            if not np.iscomplexobj(vector):
                return layout.joined(
                    [f(v) for f, v in zip(forward, layout.split(vector), strict=True)]
                )
            # In a + i b, each mode's exp(i m theta) sees the shift, and its conjugate the other.
            real, imaginary = [], []
            for m, f, g, a, b in zip(
                layout.modes,
                forward,
                backward,
                layout.split(vector.real),
                layout.split(vector.imag),
                strict=True,
            ):
                plus = f(a + 1j * b)
                minus = g(a - 1j * b) if m else plus.conj()
                first, second = (plus + minus) / 2, (plus - minus) / 2j
                real.append(first if m else first.real.copy())
                imaginary.append(second if m else second.real.copy())
            return layout.joined(real) + 1j * layout.joined(imaginary)

        return precondition

    def sketch(self) -> tuple[Operator, int, Operator]:
        raise ConvergenceError(
            "a three-dimensional flow has no model that is small enough to sketch"
        )
