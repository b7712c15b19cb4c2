"""A flow with n-fold symmetry seen from a turning frame, as `bifurcation`'s waves ask for it.

A state holds the modes 0, n, 2n, ... A perturbation of class j holds the modes that are +-j
modulo n. A vector is real: the vectors of its modes, with real and imaginary parts interleaved.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import Pencil
from vkflow.dynamics.equations import Equations, Tangent
from vkflow.dynamics.grids import Grids
from vkflow.dynamics.products import Products
from vkflow.dynamics.schemes import EulerStep, States
from vkflow.dynamics.steady import SteadySystem
from vkflow.fields.field import Field
from vkflow.parallel.ranks import ALONE

# Perturbations reach at least this m, even where the flow itself needs fewer harmonics.
_FEWEST_MODES = 8


class Layout:
    """The vectors of a set of modes."""

    def __init__(self, grids: Grids, modes: Sequence[int]) -> None:
        self.modes, self._vectors = list(modes), [grids.operators.vectors(m) for m in modes]
        sizes = (grids.working.mode(m).space.size * (2 if m else 1) for m in modes)
        self._edges = np.cumsum([0, *sizes])
        self.size = int(self._edges[-1])

    def split(self, vector: Array) -> list[Array]:
        pieces = np.split(np.ascontiguousarray(vector), self._edges[1:-1])
        return [
            piece.view(complex) if m else piece for m, piece in zip(self.modes, pieces, strict=True)
        ]

    def joined(self, pieces: Sequence[Array]) -> Array:
        return np.concatenate([piece.view(float) for piece in pieces])

    def pieces(self, vector: Array) -> dict[int, Array]:
        return dict(zip(self.modes, self.split(vector), strict=True))

    def filled(self, pieces: Mapping[int, Array]) -> Array:
        """Return the vector that has the given modes' pieces, and zero for the others."""
        zeros = self.pieces(np.zeros(self.size))
        return self.joined([zero + pieces.get(m, 0) for m, zero in zeros.items()])

    def states(self, vector: Array) -> States:
        return [v.state(piece) for v, piece in zip(self._vectors, self.split(vector), strict=True)]

    def vector(self, states: States) -> Array:
        return self.joined([v.vector(x) for v, x in zip(self._vectors, states, strict=True)])

    def frame_shifts(self, speed: float, shift: float = 0.0) -> list[complex]:
        """Return the shift of each mode that adds the term speed d_theta x."""
        return [shift - 1j * m * speed for m in self.modes]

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
        self._transforms = {0: (self.products, self.products)}

    def layout_of(self, group: int) -> Layout:
        if group == 0:
            return self.layout
        n, highest = self.symmetry, max(self.layout.modes[-1] + self.symmetry // 2, _FEWEST_MODES)
        return Layout(self.grids, [m for m in range(highest + 1) if group in (m % n, -m % n)])

    def transforms(self, group: int) -> tuple[Products, Products]:
        """Return the transforms of a class of perturbations and of the flow, at the same angles."""
        if group not in self._transforms:
            working, flow, own = self.grids.working, self.layout.modes, self.layout_of(group).modes
            self._transforms[group] = (
                Products(working, own, ALONE, True, flow),
                Products(working, flow, ALONE, True, own),
            )
        return self._transforms[group]


class RotatingSystem:
    """The three-dimensional equations of the model that `steady` has, on its grids."""

    def __init__(self, steady: SteadySystem, harmonics: Harmonics) -> None:
        self.steady, self.harmonics, self.layout = steady, harmonics, harmonics.layout
        self.equations = Equations(steady.model, steady.grids.operators, harmonics.products)
        self.rate = steady.rate

    @cached_property
    def _step(self) -> EulerStep:
        return EulerStep(self.equations, self.steady.dt)

    def residual(self, x: Array, speed: float) -> Array:
        layout, shifts = self.layout, self.layout.frame_shifts(self.rate * speed)
        return layout.vector(self._step(layout.states(x), shifts)) - x

    def turned(self, x: Array) -> Array:
        pieces = zip(self.layout.modes, self.layout.split(x), strict=True)
        return self.layout.joined([1j * m * piece if m else 0 * piece for m, piece in pieces])

    def linearise(self, x: Array, speed: float) -> Callable[[int], "WavePencil"]:
        return lambda group: WavePencil(self, x, self.rate * speed, group)

    def field(self, x: Array) -> Field:
        return self.equations.field(self.layout.states(x))

    def vector(self, flow: Field) -> Array:
        """Return the state nearest to a flow of any resolution."""
        return self.layout.vector(self.equations.states(flow))

    def receive(self, source: "RotatingSystem", vector: Array, m: int | None = None) -> Array:
        theirs, mine = source.harmonics.layout_of(m or 0), self.harmonics.layout_of(m or 0)
        if np.iscomplexobj(vector):
            return self.receive(source, vector.real, m) + 1j * self.receive(source, vector.imag, m)
        # A state's mean, unlike a perturbation's, holds the walls' motion too.
        return mine.filled(
            {
                k: self.steady.receive(source.steady, piece, None if m is None and not k else k)
                for k, piece in theirs.pieces(vector).items()
                if k in mine.modes
            }
        )


class WavePencil(Pencil):
    """A and B for one class of perturbations to a wave. They are real, and act on a complex
    vector's two parts in turn. The preconditioner is that of the wave's azimuthal mean."""

    real = paired = True

    def __init__(self, system: RotatingSystem, x: Array, speed: float, group: int) -> None:
        self.layout = layout = system.harmonics.layout_of(group)
        self._speed, self._mean = speed, system.steady.linearise(system.layout.split(x)[0])
        self.size, self.reach = layout.size, self._mean(layout.modes[-1]).reach
        equations, (products, base) = system.equations, system.harmonics.transforms(group)
        base.synthesise(system.layout.states(x), equations.lift.fields)
        terms = products.tangent(equations.terms, base)

        def explicit(states: States) -> States:
            products.synthesise(states, None)
            return terms()

        self._step = EulerStep(Tangent(equations, layout.modes, explicit), system.steady.dt)

    @cached_property
    def pole(self) -> complex:
        return complex(self._mean(0).clearance)

    @property
    def scale(self) -> float:
        return self._mean(0).scale

    def shifted(self, vector: Array, shift: complex) -> Array:
        if np.iscomplexobj(vector):
            real, imaginary = (self.shifted(v, shift.real) for v in (vector.real, vector.imag))
            return real + 1j * (imaginary - shift.imag * self.apply_b(vector))
        layout = self.layout
        shifts = layout.frame_shifts(self._speed, shift.real)
        return layout.vector(self._step(layout.states(vector), shifts)) - vector

    def apply_b(self, vector: Array) -> Array:
        if np.iscomplexobj(vector):
            return self.apply_b(vector.real) + 1j * self.apply_b(vector.imag)
        states = self.layout.states(vector)
        return self.layout.vector([self._step.solve(i, x, 0.0) for i, x in enumerate(states)])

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
