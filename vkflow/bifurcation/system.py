"""What the algorithms ask of a problem.

A system is dx/dt = f(x) with a rotational symmetry, seen through one implicit step: its residual
is B f(x) for some preconditioner B. States are real vectors of order one or less, and the
perturbations of a symmetric state fall into classes m = 0, 1, 2, ... that do not mix. A problem
without the symmetry has only m = 0.

Throughout this layer, x is a state, v an eigenvector, and q the coordinate of a parameter.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.parallel.ranks import ALONE, Ranks

USUAL_KRYLOV_SIZE = 36


class CoarseModel(NamedTuple):
    """A cheap approximation of a pencil."""

    invert: Operator  # (A - pole B)^-1 B, on its own vectors
    size: int
    lift: Operator  # from its own vectors to the pencil's
    sectors: Sequence[Array | float] = (1.0,)  # as `Pencil.sectors`


class Propagator(NamedTuple):
    """The map exp(duration B^-1 A), which advances a perturbation in time, but for the error of its
    steps. It is seen from a frame that adds `offset` to every eigenvalue."""

    advance: Operator
    duration: float
    offset: complex = 0j


class Pencil(Protocol):
    """The eigenproblem A v = lambda B v of one class, where A is the residual's derivative. The
    neutral mode that shifts a wave or a cycle has been deflated, and is not among its leaders."""

    size: int
    real: bool  # A and B are real
    paired: bool  # the spectrum is its own complex conjugate
    reach: float  # no eigenvalue of interest is further than this from the pole
    period: float | None = None  # a cycle's: frequencies that differ by whole turns are the same
    by_time_steps: bool = False  # its eigenvalues are to be searched for with the propagator alone
    ranks: Ranks = ALONE  # those that apply its operators together
    precision: float = 1e-13  # the smallest residual that it can reach, as a share of its scale

    @property
    def pole(self) -> complex:
        """A point to the right of the slow eigenvalues, from which all are about equally far."""

    @property
    def scale(self) -> float:
        """A typical size of the slow eigenvalues."""
        return self.pole.real

    @property
    def krylov_size(self) -> int:
        """About how many products with the inverse at the pole single out the leading one."""
        return USUAL_KRYLOV_SIZE

    def real_form(self) -> Array | None:
        """Return the phases D for which D^-1 A D and D^-1 B D are real, if a symmetry gives any."""
        return None

    def sectors(self) -> Sequence[Array | float]:
        """Return masks of the parts of a vector that a symmetry keeps apart."""
        return (1.0,)

    def undeflated(self, vector: Array, value: complex) -> Array:
        """Return an eigenvector with the part along the phase mode that deflation took from it."""
        return vector

    def with_turns(self, pair: "Eigenpair") -> "Eigenpair":
        """Return a Floquet pair with the whole turns in its frequency that suit its vector."""
        return pair

    def shifted(self, vector: Array, shift: complex) -> Array:
        """Return (A - shift B) v."""

    def apply_b(self, vector: Array) -> Array:
        """Return B v."""

    def preconditioner(self, shift: complex) -> Operator:
        """Return an approximate inverse of A - shift B."""

    def for_one_solve(self, shift: complex) -> Operator:
        """Return the same for a single solve, which may show that the pencil `is_slow`."""
        return self.preconditioner(shift)

    @property
    def is_slow(self) -> bool:
        """Whether a solve has shown the operator to be very non-normal, or its spectrum very
        crowded. Its `preconditioner` is then as good as the strong one."""
        return False

    @property
    def has_precise_matrix(self) -> bool:
        """Whether its `matrix_inverse` would now be made in double precision."""
        return False

    def strong_preconditioner(self, shift: complex) -> Operator | None:
        """Return a better one that costs much more to make, if there is any. It is for a search,
        which has many solves, and for a solve that has failed."""
        return None

    def matrix_inverse(self) -> Operator | None:
        """Return (A - pole B)^-1 B from a stored matrix that is as accurate as the pencil's own
        grid, if there is one. Eigenvalues may be ranked with it, but not reported."""
        return None

    def coarse_model(self) -> CoarseModel | None:
        return None

    def propagator(self, halvings: int = 0) -> Propagator | None:
        """Return the propagator, with its usual time step halved so many times."""
        return None


class System(Protocol):
    """The equations of a steady state, a wave or a cycle, at one value of their parameters."""

    @property
    def rate(self) -> float:
        """A change of order one in the state moves an eigenvalue by about this."""

    def residual(self, x: Array, /) -> Array: ...

    def jacobian(self, x: Array, /) -> tuple[Operator, Operator]:
        """Return the residual's exact derivative, and an approximate inverse of it."""

    def linearise(self, x: Array, /) -> Callable[[int], Pencil]:
        """Return the pencil of each class of perturbations to x."""

    def receive(self, source: Any, vector: Array, m: int | None = None) -> Array:
        """Return the state of the same system on another grid, or with `m` its perturbation, as
        one of this system."""


# The system at each value of a parameter q, scaled so that a change of order one is a large one.
# All members of a family take the same vectors.
Family: TypeAlias = Callable[[float], System]


def ranks_of(system: object) -> Ranks:
    """Return the ranks that apply a system's operators together, if it names any."""
    return getattr(system, "ranks", ALONE)


def is_costly(system: object) -> bool:
    """Tell whether a residual or a product takes seconds, so that none may be spent on digits that
    only steer."""
    return getattr(system, "costly", False)


class Symmetry(NamedTuple):
    """A symmetry that a steady state can have besides the rotational one. A state has it where it
    equals `centre` in every entry that the `mask` marks."""

    mask: Array
    centre: Array

    def breaking(self, x: Array) -> Array:
        """Return the part of a state that breaks it."""
        return self.mask * (x - self.centre)

    def is_broken_by(self, vector: Array) -> bool:
        """An eigenvector of a symmetric state lies wholly inside the mask, or wholly outside."""
        return bool(np.linalg.norm(self.mask * vector) > np.linalg.norm(~self.mask * vector))


def symmetries_of(system: object) -> Mapping[str, Symmetry]:
    """Return the symmetries of a system by name, the greatest first, if it states any."""
    return getattr(system, "symmetries", {})


@dataclass(frozen=True, eq=False)
class Point:
    """A solution of a system."""

    q: float
    system: System
    x: Array

    @cached_property
    def pencils(self) -> Callable[[int], Pencil]:
        return self.system.linearise(self.x)

    def moved(self, target: System) -> "Point":
        """Return this state in the vectors of another system at the same parameter."""
        return Point(self.q, target, target.receive(self.system, self.x))


@dataclass(frozen=True, eq=False)
class Eigenpair:
    """`residual` is |A v - lambda B v| / |B v|, or None for an estimate."""

    m: int
    value: complex
    vector: Array
    residual: float | None = None

    @property
    def growth(self) -> float:
        return self.value.real

    def moved(self, source: System, target: System) -> "Eigenpair":
        """Return this pair as a guess for another system."""
        return Eigenpair(self.m, self.value, target.receive(source, self.vector, self.m))
