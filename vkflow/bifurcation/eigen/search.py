"""The eigenvalues of largest growth rate, by the engine's Krylov-Schur method.

Every search starts from a random vector, and takes nothing from a coarse model but a
preconditioner. Each returns `count` eigenpairs and all that decay slower than `margin`, in order of
growth rate and a conjugate pair once. `accuracy` is that of an eigenvalue of a normal operator.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.eigen.coarse import plausible
from vkflow.bifurcation.eigen.vectors import (
    places,
    random_vector,
    real_if_possible,
    real_within,
    spread,
    unit,
)
from vkflow.bifurcation.system import USUAL_KRYLOV_SIZE, Eigenpair, Pencil, Propagator
from vkflow.errors import ConvergenceError
from vkflow.krylov import stacking
from vkflow.krylov.engine import Engine, Merit


@dataclass(frozen=True)
class _Limits:
    # Each solve is this much more exact than the Ritz values, which magnify its error.
    inner_share: float = 0.05
    # That holds for this share of the first basis. A Ritz vector that converges early has next to
    # no part in the later ones, and any other is left with the search's own accuracy in any case.
    # So later solves need only that (Simoncini, SIAM J. Numer. Anal. 43, 2005).
    early: float = 1 / 3
    # A coarse grid's matrix usually leaves GMRES twenty iterations. Where it leaves more than this,
    # the operator is so non-normal that time steps are both quicker and surer.
    most_iterations: int = 80
    # The basis, over the pencil's estimate: stacking a complex problem costs a quarter more steps.
    basis_share: float = 1.3
    # With false or crowded eigenvalues, each restart loses much of what has been gained.
    slow_basis_share: float = 4.0
    # A multiplier is the time step's artefact if its Rayleigh quotient decays this much faster, as
    # a share of the pencil's scale. The step is halved for it at most this many times.
    artefact: float = 0.5
    most_halvings: int = 3
    # Products with the propagator are dear, and each removes most of the spectrum.
    propagator_basis: int = 16
    # No mode of a resolved flow has more eigenvalues than this that grow.
    most_wanted: int = 200
    # What rounding leaves in the frequency of a negative multiplier, as a share of the scale.
    rounding: float = 1e-13
    # A multiplier that is lost in the propagator's own error never converges relatively. So this is
    # added to all, and taken off again. An exact propagator has the second share of its largest.
    floor: float = 0.05
    relative_floor: float = 1e-6


_LIMITS = _Limits()
_Found = list[tuple[complex, Array]]


class SlowSolves(ConvergenceError):
    """The solves converge, but time steps should serve better."""


def solve_tolerance(pencil: Pencil, accuracy: float) -> float:
    """Return the relative residual of a close solve in a search of this accuracy."""
    return _LIMITS.inner_share * accuracy / pencil.pole.real


def _preconditioner(pencil: Pencil) -> Operator:
    return pencil.strong_preconditioner(pencil.pole) or pencil.preconditioner(pencil.pole)


@contextmanager
def shift_invert(
    engine: Engine,
    pencil: Pencil,
    accuracy: float,
    allow_slow: bool = False,
    precondition: Operator | None = None,
) -> Iterator[Operator]:
    """Give (A - pole B)^-1 B, for which each product is a GMRES solve."""
    pole, like = pencil.pole, random_vector(pencil.size, pencil.real)
    rtol, iterations = solve_tolerance(pencil, accuracy), 0

    def operator(v: Array) -> Array:
        nonlocal iterations
        iterations += 1
        return pencil.shifted(v, pole)

    def invert(v: Array) -> Array:
        nonlocal iterations
        iterations = 0
        x = solve(pencil.apply_b(v))
        if iterations > _LIMITS.most_iterations and not allow_slow and pencil.propagator():
            raise SlowSolves(f"one solve took {iterations} iterations of GMRES")
        return x

    precondition = precondition or _preconditioner(pencil)
    with stacking.solver(engine, operator, like, precondition, rtol) as solve:
        yield invert


def by_shift_invert(
    engine: Engine,
    pencil: Pencil,
    m: int,
    count: int,
    accuracy: float,
    margin: float = 0.0,
    allow_slow: bool = False,
) -> list[Eigenpair]:
    """Search with the operator's own inverse at the pencil's pole."""
    precondition = _preconditioner(pencil)
    relaxed = accuracy if pencil.is_slow or allow_slow else accuracy / _LIMITS.inner_share
    with (
        shift_invert(engine, pencil, accuracy, allow_slow, precondition) as inverse,
        shift_invert(engine, pencil, relaxed, allow_slow, precondition) as later,
    ):
        found = by_inverse(engine, pencil, m, count, accuracy, margin, inverse, later)
    return first_pairs(found, count, margin)


def by_inverse(
    engine: Engine,
    pencil: Pencil,
    m: int,
    count: int,
    accuracy: float,
    margin: float,
    inverse: Operator,
    later: Operator | None = None,
) -> list[Eigenpair]:
    """Search with that inverse, or with a stored matrix's. A cheaper one may serve for the `later`
    products. Any further eigenpairs that are sure to come next are returned too."""
    pole, like, rough = pencil.pole, random_vector(pencil.size, pencil.real), later or inverse

    def merit(theta: complex) -> float:
        return (1 / theta).real if plausible(pencil, theta) else -np.inf

    def search(sector: Array | float, wanted: int) -> _Found:
        share = _LIMITS.slow_basis_share if pencil.is_slow else _LIMITS.basis_share
        basis = int(share * pencil.krylov_size) + 4 * wanted
        start, rtol = rough(sector * rough(sector * like)), accuracy / pole.real
        inverses = chain(repeat(inverse, int(_LIMITS.early * basis)), repeat(rough))
        thetas, vectors = _dominant(
            engine, pencil, sector, lambda v: next(inverses)(v), start, wanted, basis, rtol, merit
        )
        pairs = zip(thetas, vectors, strict=True)
        return [(pole + 1 / theta, v) for theta, v in pairs if plausible(pencil, theta)]

    return _enough(pencil, m, search, count, margin, 3 * accuracy)


def by_propagator(
    engine: Engine, pencil: Pencil, m: int, count: int, accuracy: float, margin: float = 0.0
) -> list[Eigenpair]:
    """Search with the linearised time-stepper, which favours no frequency and needs no matrix."""
    for halvings in range(_LIMITS.most_halvings + 1):
        if (propagator := pencil.propagator(halvings)) is None:
            break

        def search(
            sector: Array | float, wanted: int, propagator: Propagator = propagator
        ) -> _Found:
            return _multipliers(engine, pencil, propagator, sector, wanted, accuracy)

        try:
            return first_pairs(
                _enough(pencil, m, search, count, margin, 3 * accuracy), count, margin
            )
        except _StepTooLong:
            continue
    raise ConvergenceError(
        f"the linearised time-stepper of m = {m} is unstable at every step tried"
    )


class _StepTooLong(ConvergenceError):
    """The time scheme amplifies what the equations damp."""


def _multipliers(
    engine: Engine,
    pencil: Pencil,
    propagator: Propagator,
    sector: Array | float,
    wanted: int,
    accuracy: float,
) -> _Found:
    duration, offset = propagator.duration, propagator.offset

    def advance(v: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            ahead = sector * propagator.advance(v)
            if not np.linalg.norm(ahead) < 1e12 * np.linalg.norm(v):
                raise _StepTooLong
        return ahead

    start = advance(sector * random_vector(pencil.size, pencil.real))
    basis = _LIMITS.propagator_basis * pencil.krylov_size // USUAL_KRYLOV_SIZE + 3 * wanted
    floor = error = 0.0
    if pencil.precision > Pencil.precision:
        floor, error = _LIMITS.floor, pencil.precision
    elif pencil.period is not None:
        largest = float(np.linalg.norm(start := advance(unit(start))))
        floor, error = _LIMITS.relative_floor * largest, _LIMITS.relative_floor**2 * largest
    rtol = max(accuracy * duration, pencil.precision / _LIMITS.floor)
    multipliers, vectors = _dominant(
        engine,
        pencil,
        sector,
        lambda v: advance(v) + floor * v,
        start,
        wanted,
        basis,
        rtol,
        (lambda theta: abs(theta - floor)) if floor else None,
    )
    found: _Found = []
    for multiplier, v in zip(multipliers - floor, vectors, strict=True):
        value = (
            complex(np.log(multiplier if abs(multiplier) > error else error or 1e-300)) / duration
        )
        value -= offset
        if pencil.period is None:
            # A multiplier leaves out whole turns, which the Rayleigh quotient counts.
            bv = pencil.apply_b(v)
            change = complex(np.vdot(bv, pencil.shifted(v, value)) / np.vdot(bv, bv))
            if change.real < -_LIMITS.artefact * (pencil.scale + abs(value.real)) and not found:
                raise _StepTooLong
            value += 2j * np.pi / duration * round(change.imag * duration / (2 * np.pi))
        found.append((value, v))
    return found


def _dominant(
    engine: Engine,
    pencil: Pencil,
    sector: Array | float,
    operator: Operator,
    start: Array,
    count: int,
    basis: int,
    rtol: float,
    merit: Merit | None = None,
) -> tuple[Array, Array]:
    """Work on the sector's entries alone, and in real numbers where the pencil allows: stacking
    would make every eigenvalue double."""
    own, phases = places(sector), pencil.real_form()

    def whole(part: Array) -> Array:
        v = spread(part, own, pencil.size)
        return v if phases is None else phases * v

    def part(v: Array) -> Array:
        return np.ascontiguousarray((v if phases is None else (v / phases).real)[own])

    paired = pencil.paired and phases is None
    values, vectors = stacking.dominant(
        engine, lambda w: part(operator(whole(w))), part(start), count, basis, rtol, merit, paired
    )
    return values, np.array([whole(w) for w in vectors])


def _enough(
    pencil: Pencil,
    m: int,
    search: Callable[[Array | float, int], _Found],
    count: int,
    margin: float,
    zero: float,
) -> list[Eigenpair]:
    """Search each sector for more and more, until the last one found decays. In a spectrum that is
    its own conjugate, a frequency below `zero` is none. Return all that lead every one that was not
    found."""
    pairs, unseen = [], -np.inf
    for sector in pencil.sectors():
        wanted = 2 * count - 1 if pencil.paired else count
        while True:
            found = search(sector, wanted)
            if pencil.paired:
                exact = pencil.real or pencil.real_form() is not None
                tiny = _LIMITS.rounding * pencil.scale if exact else zero
                found = [(real_within(pencil, z, tiny), v) for z, v in found]
                found = [(z, v) for z, v in found if z.imag >= 0]
            if wanted >= pencil.size or (
                len(found) >= count and min(z.real for z, _ in found) < -margin
            ):
                break
            wanted += max(2, wanted)
            if wanted > _LIMITS.most_wanted:
                raise ConvergenceError(f"too many eigenvalues of m = {m} seem to grow")
        pairs += [Eigenpair(m, complex(z), unit(real_if_possible(pencil, z, v))) for z, v in found]
        unseen = max(unseen, min((z.real for z, _ in found), default=-np.inf))
    pairs = sorted(map(pencil.with_turns, pairs), key=lambda pair: -pair.growth)
    sure = sum(pair.growth >= unseen for pair in pairs)
    return first_pairs(pairs, max(count, sure), margin)


def first_pairs(pairs: list[Eigenpair], count: int, margin: float) -> list[Eigenpair]:
    """Cut a list in order of growth rate to `count`, or to one beyond those within the margin."""
    return pairs[: max(count, 1 + sum(pair.growth >= -margin for pair in pairs))]
