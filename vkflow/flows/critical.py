"""The critical point of one flow: found by a search, refined on finer grids, and confirmed."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vkflow.bifurcation.continuation import onset
from vkflow.bifurcation.continuation.crossing import Crossing, locate, tolerances, traced_back
from vkflow.bifurcation.continuation.samples import StabilityAnalysis, StabilitySample, others
from vkflow.bifurcation.eigen.leading import LeadingEigenpairs
from vkflow.bifurcation.eigen.modes import ModeScan, competes_with
from vkflow.bifurcation.eigen.refinement import certify
from vkflow.bifurcation.system import Eigenpair, Family, Point
from vkflow.errors import ComputationError, ConvergenceError, Stable
from vkflow.flows import base_flow, leading_eigenvalues
from vkflow.flows.fields import size_of, system_of
from vkflow.flows.search_range import (
    SearchRange,
    first_sample,
    secondary_start,
    stable_start,
)
from vkflow.jobs.grids import Level
from vkflow.jobs.job import FINER, Job, on_finer_grids
from vkflow.jobs.refinement import Converged, GridRefinement
from vkflow.physics.model import Model
from vkflow.physics.parameters import Parameter
from vkflow.results import Start

log = logging.getLogger(__name__)

# The search grid is level 0, and the first refinement is worth making only a little above it.
FIRST_LEVEL = 0.7


@dataclass(frozen=True)
class _Limits:
    # The iterations may use up this share of the tolerance.
    iteration_share: float = 0.04
    # They never leave a larger error than this, which keeps the differences between levels clean.
    largest_iteration_error: float = 1e-5
    # A steady state's residual, as a share of that error. Slow axisymmetric modes magnify it.
    state_share: float = 1e-4
    # The residual of the other modes' eigenpairs, as a share of their scale: five digits.
    leading_residual: float = 1e-6
    # The search grid may be wrong in a growth rate by this share of the scale of growth rates.
    near_miss: float = 1.5e-3
    # Over this distance in q no eigenvalue can come from behind the second one that was found.
    close: float = 2e-3
    # More modes than this never tie within the error of one grid.
    most_takeovers: int = 6


_LIMITS = _Limits()


@dataclass(frozen=True)
class Critical:
    """The first crossing of a flow, with its error in q and the levels that led to it."""

    model: Model
    parameter: Parameter
    crossing: Crossing
    error: float | None
    refinement: Converged[Crossing]
    leading: tuple[Eigenpair, ...]  # one for each scanned mode
    leading_at: Point  # the flow on the grid of their vectors
    basic: bool = True  # whether the flow is the one from pure diffusion


@dataclass(frozen=True)
class Search:
    """The first crossing on the search grids, if any, and the job whose grids could see it."""

    crossing: Crossing | None
    job: Job
    finder: onset.OnsetSearch


def _beginning(
    job: Job, model: Model, start: Start | None
) -> tuple[SearchRange, ModeScan, list[StabilitySample], bool]:
    """Return a search's range, modes and first samples, and whether its flow is the basic one."""
    sought, scan = SearchRange.of(job), job.scan(model, sparse=True)
    basic = secondary_start(job, sought, start) is None
    if start is None or start.is_basic_threshold:
        return sought, scan, [], basic
    return sought, scan, list(stable_start(job, model, scan, sought, start, basic)), basic


def estimated(job: Job, model: Model, start: Start | None = None) -> Crossing:
    """Return the crossing of `critical`, without the eigensolver's search of every mode there."""
    sought, scan, stable, _ = _beginning(job, model, start)

    def attempt(finer: Job) -> Crossing:
        rough = search(finer, model, scan, sought, stable, True)
        if rough.crossing is None:
            raise Stable(f"the flow is stable up to {sought.key} = {sought.limit:g}")
        return refined(rough.job, model, sought.parameter, rough.crossing).result

    return on_finer_grids(job, attempt, sought.advice)


def critical(job: Job, model: Model, start: Start | None = None) -> Critical:
    """Return the threshold of the basic flow, or of a start's."""
    sought, scan, stable, basic = _beginning(job, model, start)

    def attempt(finer: Job) -> Critical:
        rough = search(finer, model, scan, sought, stable, True)
        finer = rough.job
        crossing = rough.crossing or _missed(finer, model, scan, sought.parameter, stable[-1].point)
        if crossing is None:
            weak, first = model.weak_value(sought.parameter), stable[0].point.q
            late = weak and first > sought.parameter.q(weak)
            since = (
                f"from {sought.parameter.describe(first, 3)}, where the search started, "
                if late
                else ""
            )
            raise Stable(
                f"the flow is stable {since}up to {sought.key} = {sought.limit:g} for m = "
                f"{', '.join(map(str, scan.modes))}; change that key to search further"
                + _best_growth(finer, scan, sought.parameter, stable)
            )
        found = _confirmed(finer, model, scan, sought.parameter, crossing)
        if found.crossing.pair.m == crossing.pair.m and (again := rough.finder.recovery(crossing)):
            job.warnings.add(
                f"the flow is stable again by {sought.parameter.describe(again, 4)}; `vkflow "
                "branch` gives the ends of the unstable band"
            )
        return replace(found, basic=basic)

    return on_finer_grids(job, attempt, sought.advice)


def _best_growth(
    job: Job, scan: ModeScan, parameter: Parameter, samples: list[StabilitySample]
) -> str:
    """Say how near a flow that is no dynamo came to being one."""
    if not job.model.unknowns.given_velocity:
        return ""
    analysis = StabilityAnalysis(job.engine, scan)
    known = [*samples[:-1], analysis.sample(samples[-1].point)]
    pairs = ((s.point, pair) for s in known for own in s.pairs.values() for pair in own)
    point, rough = max(pairs, key=lambda item: item[1].growth)
    best = leading_eigenvalues.of_one_mode(job, point, point, rough.m, 1, _LIMITS.leading_residual)
    return (
        f". It is no dynamo there: its best growth rate is {best.pairs[0].growth:.3g}, of "
        f"m = {rough.m} at {parameter.describe(point.q, 4)}"
    )


def _confirmed(
    job: Job, model: Model, scan: ModeScan, parameter: Parameter, guess: Crossing
) -> Critical:
    """Refine a crossing, and have the eigensolver look for any mode that already grows there. Such
    a mode is followed back to its own crossing, which takes the place of the first."""
    known, known_at = dict[int, LeadingEigenpairs](), guess.point.q
    for _ in range(_LIMITS.most_takeovers):
        converged = refined(job, model, parameter, guess)
        finest = converged.levels[-1][1]
        close = abs(finest.q - known_at) < _LIMITS.close
        if not (known and close and size_of(finest.point) == size_of(guess.point)):
            known, known_at = {}, finest.point.q
        for part in _neighbours_first(scan, finest.pair.m):
            found = leading_eigenvalues.of_every_mode(
                job, finest, part, _LIMITS.leading_residual, known
            )
            known |= found
            if overtaking := overtaken(job, model, parameter, finest, found):
                break
        if overtaking is None:
            error = None if converged.errors is None else float(converged.errors[0])
            leading = tuple(own.pairs[0] for own in found.values())
            crossing = certified(job, converged.result)
            return Critical(model, parameter, crossing, error, converged, leading, finest.point)
        guess = overtaking
        log.info("m = %d already grows at %s", guess.pair.m, parameter.describe(finest.q))
    raise ConvergenceError("modes keep overtaking each other at the threshold")


def _neighbours_first(scan: ModeScan, m: int) -> list[ModeScan]:
    """A high mode nearly ties with its neighbours, and one that grows spares the rest of a scan."""
    near = [k for k in scan.modes if competes_with(m, k)]
    return ([replace(scan, modes=near, automatic=False)] if len(near) > 1 else []) + [scan]


def overtaken(
    job: Job,
    model: Model,
    parameter: Parameter,
    crossing: Crossing,
    found: dict[int, LeadingEigenpairs],
) -> Crossing | None:
    """Of the other eigenvalues found at a crossing, take the one that grows fastest, if any does,
    and return a guess of its own crossing."""
    growing = [p for own in found.values() for p in others(crossing, own.pairs) if p.growth > 0]
    if not growing:
        return None
    fastest = max(growing, key=lambda pair: pair.growth)
    return earlier(job, model, parameter, crossing.point, fastest, abs(crossing.slope.real))


def _missed(
    job: Job, model: Model, scan: ModeScan, parameter: Parameter, end: Point
) -> Crossing | None:
    """Have the eigensolver confirm that the end of a search is stable, or else return a guess of
    the crossing that the search missed."""
    there, size = model.at(parameter, end.q), size_of(end)
    if (radial := job.grids.for_mode(there, max(scan.modes)).radial) > size.radial:
        level = job.grids.with_coarse(there, replace(size, radial=radial), "galerkin")
        end = base_flow.on_level(job, there, level, end)
    leader = leading_eigenvalues.fastest_growing(job, end, scan, _LIMITS.leading_residual)
    return earlier(job, model, parameter, end, leader, scan.scale) if leader else None


def earlier(
    job: Job, model: Model, parameter: Parameter, point: Point, pair: Eigenpair, slope: float
) -> Crossing:
    """Return a guess of where an eigenvalue that grows at a point began to."""
    working = system_of(point).grids.working
    level = job.grids.with_coarse(model.at(parameter, point.q), size_of(point), working.name)
    return traced_back(job.engine, job.family(model, parameter, level), point, pair, slope)


def leading_pairs(job: Job, scan: ModeScan, crossing: Crossing) -> dict[int, LeadingEigenpairs]:
    """Return the leading eigenpairs of every mode at a crossing, by the engine's eigensolver."""
    return leading_eigenvalues.of_every_mode(job, crossing, scan, _LIMITS.leading_residual)


def search(
    job: Job,
    model: Model,
    scan: ModeScan,
    sought: SearchRange,
    stable: list[StabilitySample],
    checked: bool = False,
) -> Search:
    """The search goes on from the samples in `stable`, and leaves there those that it found stable.
    `checked` promises that the eigensolver will check every mode where the search ends.
    """
    parameter, analysis = sought.parameter, StabilityAnalysis(job.engine, scan)

    def run(job: Job) -> tuple[Search, list[tuple[int, float, float, bool]]]:
        families = base_flow.search_families(job, model, parameter)
        samples = list(stable) or [first_sample(job, model, analysis, sought)]
        finder = onset.OnsetSearch(
            analysis,
            families,
            samples,
            parameter.describe,
            lambda q: model.at(parameter, q).highest_mode(),
            checked,
        )
        try:
            crossing = finder.first_crossing(parameter.q(sought.limit))
        finally:
            stable[:] = onset.stable(samples)
        return Search(crossing, job, finder), finder.near_misses(_LIMITS.near_miss * scan.scale)

    found, near_misses = run(job)
    if doubtful := [q for _, q, _, certain in near_misses if not certain]:
        log.info("a mode comes close to growing and recovers; searching again on finer grids")
        stable[1:] = [sample for sample in stable[1:] if sample.point.q < min(doubtful)][:-1]
        found, near_misses = run(job.finer(FINER**2))
    for m, q, growth, _ in near_misses:
        job.warnings.add(
            f"m = {m} comes within {-growth:.0e} of growing near {parameter.describe(q)}, so a "
            "slightly different flow may have its threshold there"
        )
    return found


def accuracy(job: Job) -> float:
    """Return the error in q that the iterations may leave."""
    stability = job.case.stability
    share, largest = _LIMITS.iteration_share * stability.tolerance, _LIMITS.largest_iteration_error
    return min(share, largest) if stability.estimate_error else min(5 * share, 2 * largest)


def refined(
    job: Job,
    model: Model,
    parameter: Parameter,
    guess: Crossing,
    families: Callable[[Level, Crossing], Family] | None = None,
    first_level: float = FIRST_LEVEL,
) -> Converged[Crossing]:
    """Locate a crossing in a parameter on finer grids, until the tolerance is met. `families` gives
    the equations of any flow but a steady axisymmetric one, from the last crossing."""

    if families is None:
        guess = replace(guess, residual=min(guess.residual, _LIMITS.state_share * accuracy(job)))

    def compute(level: Level, last: Crossing) -> Crossing:
        try:
            family = families(level, last) if families else job.family(model, parameter, level)
            found = locate(job.engine, family, last, accuracy(job))
            if found.slope.real * last.slope.real < 0:
                raise ConvergenceError("there it crosses the other way")
            return found
        except ConvergenceError as error:
            # Another attempt can help only if it may choose other grids.
            raise (ComputationError if job.grids.fixed else ConvergenceError)(
                f"the crossing of m = {last.pair.m} near {parameter.describe(last.q)} was lost on "
                f"{level.working} ({error}). That resolution may be too coarse for this flow."
            ) from None

    return GridRefinement[Crossing](
        job,
        model.at(parameter, guess.q),
        compute,
        lambda crossing: np.array([crossing.q]),
        f"the crossing of m = {guess.pair.m} near {parameter.describe(guess.q)}",
        floor=2 * accuracy(job),
        first_level=first_level,
    ).run(guess)


def certified(job: Job, crossing: Crossing) -> Crossing:
    """Replace the crossing's eigenpair with the one that the engine's eigensolver finds."""
    _, atol = tolerances(accuracy(job) * abs(crossing.slope.real))
    pencil = crossing.point.pencils(crossing.pair.m)
    return replace(crossing, pair=certify(job.engine, pencil, crossing.pair, atol))
