"""The time-stepper linearised about an axisymmetric flow, one azimuthal mode at a time.

With E the Euler step of `steady`, A v = E'(v) - v and B v = dt (M + dt nu S)^-1 M v. The
eigenvalues of A v = lambda B v do not depend on dt.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import CoarseModel, Pencil, Propagator
from vkflow.dynamics.coarse.factors import CoarseFlow, FactorCache
from vkflow.dynamics.coarse.transfers import TwoGrids
from vkflow.dynamics.equations import Equations, Tangent
from vkflow.dynamics.grids import Grids
from vkflow.dynamics.rotation import Rotation
from vkflow.dynamics.schemes import EulerStep, Integrator, States
from vkflow.dynamics.terms import mirror_signs
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.pairing import Pairing
from vkflow.fields.space import from_parts, parity_masks, times, to_parts


@dataclass(frozen=True)
class _Scales:
    # The slow modes' frequencies are about this share of the model's rate, and the first viscous
    # decay rate of a long cylinder is about this many times nu.
    advective: float = 0.2
    viscous: float = 20.0
    # The pole is this many times the fastest growth rate. A nearer one makes each solve slow.
    beyond_growth: float = 1.3
    # The propagator's duration, over the scale: long enough to damp the bulk of the spectrum.
    duration: float = 2.0
    # Its step turns the fastest inertial wave by this angle, which moves its growth rate by less
    # than 4e-4 of its frequency, and keeps this CFL number.
    turn: float = 0.08
    cfl: float = 0.7
    fewest_steps: int = 40
    # A mean rotation below this share of the rate is what a loose Newton solve leaves.
    still: float = 1e-5


_SCALES = _Scales()
# A solve usually takes twenty to forty iterations. This many cost more than its own grid's matrix.
_SLOW_SOLVE = 120


@dataclass(frozen=True, eq=False)
class BaseFlow:
    """What the perturbations of one axisymmetric flow share. Calling it with m gives theirs. Their
    factors are kept with the grids' own, unless it has other `factors`."""

    grids: Grids
    equations: Equations
    x: Array = field(repr=False)
    factors: FactorCache | None = None
    _on_grids: dict[Discretisation, CoarseFlow] = field(default_factory=dict, init=False)

    def _grid_fields(self, m: int, vector: Array) -> Array:
        state = self.grids.operators.vectors(m).state(vector)
        return self.grids.working.mode(m).transform.fields(state)

    @cached_property
    def fields(self) -> Array:
        return (self._grid_fields(0, self.x) + self.equations.lift.fields)[0]

    @cached_property
    def coarse(self) -> CoarseFlow:
        potentials = self.equations.lift.total(self.grids.operators.vectors(0).state(self.x))
        return CoarseFlow(self.grids.coarse, potentials, self.equations)

    def on(self, grid: Discretisation) -> CoarseFlow:
        if grid is not self.grids.coarse and grid not in self._on_grids:
            self._on_grids[grid] = replace(self.coarse, discretisation=grid)
        return self._on_grids.get(grid) or self.coarse

    @cached_property
    def rotation(self) -> Rotation:
        return Rotation.of(self.equations, self.fields)

    @property
    def mirrored(self) -> bool:
        """Whether this flow keeps a symmetry that reverses theta. One that breaks it turns."""
        model = self.equations.model
        return (
            model.reflections.reverse_theta and abs(self.rotation.mean) < _SCALES.still * model.rate
        )

    def __call__(self, m: int) -> "ModePencil":
        return ModePencil(self, m)

    def quadratic(self, m: int, u: Array, n: int, v: Array) -> Array:
        """Return B Q(u, v), where Q is the second derivative of the terms. A negative n stands for
        conj v, of mode -n."""
        working, terms = self.grids.working, self.equations.terms
        first, second = (
            from_parts(self._grid_fields(k, w)).reshape(-1, working.grid.weights.size)
            for k, w in ((m, u), (abs(n), v))
        )
        matrix = terms.matrix(first, mirror_signs(working.grid), linear=False)
        force = (matrix * (second.conj() if n < 0 else second)).sum(axis=1)
        force = np.ascontiguousarray(to_parts(force.reshape(-1, *working.grid.shape)))
        return self(m + n).forced(working.mode(m + n).forcing(force)())


class ModePencil(Pencil):
    """A and B for the perturbations of one m, or their adjoints in the energy product."""

    def __init__(self, base: BaseFlow, m: int, adjoint: bool = False) -> None:
        self._base, self._m, self._adjoint = base, m, adjoint
        self._grids, self._equations, model = base.grids, base.equations, base.equations.model
        self._mode, self._vectors = self._grids.working.mode(m), self._grids.operators.vectors(m)
        self.size, self.real = self._mode.space.size, m == 0
        self.paired, self.by_time_steps = self.real or base.mirrored, self._grids.by_time_steps
        # Waves are carried no faster than the flow, and inertial ones add twice the rotation.
        self.reach = (2 * m + 3) * model.rate + 3 * model.alfven_frequency

    @cached_property
    def scale(self) -> float:
        model, m = self._equations.model, self._m
        viscous = _SCALES.viscous + (np.pi / model.aspect) ** 2 + m**2 / 4
        return _SCALES.advective * model.rate * (1 + m / 4) + viscous * self._equations.nu

    @property
    def clearance(self) -> float:
        """A distance to the right of every eigenvalue."""
        return max(self.scale, _SCALES.beyond_growth * self._equations.model.fastest_growth)

    @cached_property
    def pole(self) -> complex:
        rotation = self._base.rotation
        return complex(max(self.clearance, rotation.pole_distance(self._m)), -self._frame.imag)

    @property
    def _frame(self) -> complex:
        """What is added to the eigenvalues in the frame of the mean rotation."""
        carried = 0.0 if self.paired else self._m * self._base.rotation.mean
        return -1j * carried if self._adjoint else 1j * carried

    @property
    def krylov_size(self) -> int:
        return min(self._base.rotation.krylov_size, 10 + self.size // 4)

    def real_form(self) -> Array | None:
        """A reflection conjugates a state. The half turn also negates its odd part."""
        if self.real or not self.paired:
            return None
        if self._equations.model.reflections.in_theta:
            return np.ones(self.size, complex)
        even, odd = parity_masks(self._mode.space)
        return even + 1j * odd

    def sectors(self) -> Sequence[Array | float]:
        return self._base.coarse.sectors(self._mode.space)

    @cached_property
    def _tangent(self) -> Tangent:
        fields = self._base.fields
        return Tangent.of_mode(self._equations, self._m, lambda: fields, self._adjoint)

    @cached_property
    def _step(self) -> EulerStep:
        return EulerStep(self._tangent, self._grids.step / self._equations.nu)

    def shifted(self, vector: Array, shift: complex) -> Array:
        return self._vectors.vector(self._step([self._vectors.state(vector)], [shift])[0]) - vector

    def apply_b(self, vector: Array) -> Array:
        return self._vectors.vector(self._step.solve(0, self._vectors.state(vector), 0.0))

    def forced(self, rhs: Array) -> Array:
        """Return B f, given the right-hand side M f."""
        rest = np.zeros((len(rhs), *self._mode.space.shape))
        return self._vectors.vector(self._step.solve(0, rest, rhs))

    def _direct(self, shift: complex) -> complex:
        """Return the shift of the direct matrix whose factors solve this pencil at `shift`."""
        return shift.conjugate() if self._adjoint else shift

    def _matrix_grid(self, own: bool = False) -> tuple[CoarseFlow, TwoGrids]:
        """Return the flow on the coarse grid or on this pencil's `own`, and the way there."""
        grid = self._grids.working if own else self._grids.matrix_grid(self._m)
        return self._base.on(grid), self._grids.transfers(self._m, grid)

    def preconditioner(self, shift: complex) -> Operator:
        spacing = self._equations.model.rate * self._base.rotation.spacing
        flow, transfers = self._matrix_grid(own=self.is_slow)
        factors = self._kept.get(flow, self._m, self._direct(shift), spacing)
        return transfers.preconditioner(factors, self._equations.nu, self._adjoint)

    @property
    def _kept(self) -> FactorCache:
        return self._base.factors or self._grids.factors

    @property
    def is_slow(self) -> bool:
        return self._m in self._kept.slow and self._grids.can_factorise([self._m])

    @property
    def has_precise_matrix(self) -> bool:
        """Dense factors are always in single precision."""
        return self.is_slow and self._matrix_grid(own=True)[0].band(self._m) is not None

    def for_one_solve(self, shift: complex) -> Operator:
        inverse, calls = self.preconditioner(shift), count(1)

        def counted(vector: Array) -> Array:
            if next(calls) == _SLOW_SOLVE:
                self._kept.slow |= {self._m}
            return inverse(vector)

        return counted

    def strong_preconditioner(self, shift: complex) -> Operator | None:
        return self.own_inverse(shift) if self._grids.can_factorise([self._m]) else None

    def own_inverse(self, shift: complex, rough: bool = False) -> Operator:
        """This grid's own matrix leaves GMRES one to five iterations, where the coarse one leaves
        twenty. A `rough` one may be that of a flow close by."""
        flow, transfers = self._matrix_grid(own=True)
        m, direct = self._m, self._direct(shift)
        factors = (
            self._kept.get(flow, m, direct, 0.0, exact=True)
            if rough
            else flow.factors(m, direct, exact=True)
        )
        return transfers.preconditioner(factors, self._equations.nu, self._adjoint)

    def matrix_inverse(self) -> Operator | None:
        if self.by_time_steps or not self._grids.can_factorise([self._m]):
            return None
        flow, transfers = self._matrix_grid(own=True)
        factors = flow.factors(self._m, self._direct(self.pole), precise=self.has_precise_matrix)
        return transfers.shift_invert(factors, self._adjoint)

    def coarse_model(self) -> CoarseModel:
        coarse, transfers = self._matrix_grid()
        factors = coarse.factors(self._m, self._direct(self.pole))
        space = coarse.discretisation.mode(self._m).space
        return CoarseModel(
            transfers.shift_invert(factors, self._adjoint),
            space.size,
            transfers.lift,
            coarse.sectors(space),
        )

    def propagator(self, halvings: int = 0) -> Propagator:
        """Take third-order steps, in the frame of the mean rotation. The second-order scheme would
        amplify fast oscillations."""
        rotation, frame, duration = self._base.rotation, self._frame, _SCALES.duration / self.scale
        speed = 0.0 if self.paired else rotation.mean
        advective = self._equations.perturbation_rate(self._base.fields, self._m, speed)
        rate = max(rotation.band(self._m) / _SCALES.turn, advective / _SCALES.cfl)
        steps = max(int(np.ceil(duration * rate)), _SCALES.fewest_steps) * 2**halvings

        def explicit(states: States) -> States:
            (rhs,) = self._tangent.explicit(states)
            return [rhs + times(frame, self._mode.mass(states[0])) if frame else rhs]

        equation = Tangent(self._equations, [self._m], explicit)

        def advance(vector: Array) -> Array:
            integrator = Integrator(
                equation, "sbdf3", duration / steps, [[self._vectors.state(vector)]]
            )
            for _ in range(steps):
                integrator.step()
            return self._vectors.vector(integrator.states[0])

        return Propagator(advance, duration, frame)

    def adjoint(self) -> "ModePencil":
        return ModePencil(self._base, self._m, not self._adjoint)

    def left(self, vector: Array) -> Array:
        """Return the l for which l^H B v is the integral of conj(vector) . v over the cylinder,
        with each scalar weighted as in the model's norm."""
        space, nu = self._mode.space, self._equations.nu
        rhs = Pairing(space, space, nu / self._grids.step, nu)(self._vectors.state(vector))
        weights = space.scalar_times(self._equations.model.scalar_weights)
        return 2 * np.pi * space.aspect * weights * self._vectors.dual(rhs)
