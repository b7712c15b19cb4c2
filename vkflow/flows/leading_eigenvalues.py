"""The leading eigenvalues of a converged flow, as the engine's eigensolver finds them."""

import logging
from collections.abc import Callable, Mapping
from functools import cache, partial
from math import inf
from operator import itemgetter

from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.eigen.decay import slowest_decay
from vkflow.bifurcation.eigen.estimates import ACCURACY
from vkflow.bifurcation.eigen.leading import LeadingEigenpairs
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.system import Eigenpair, Point
from vkflow.errors import ConvergenceError
from vkflow.flows import base_flow
from vkflow.flows.fields import size_of, system_of
from vkflow.jobs.grids import Level
from vkflow.jobs.job import Job

log = logging.getLogger(__name__)

# The residual, over a pencil's scale, of an eigenpair that only starts one on a finer grid.
_ROUGH = 1e-4
# Where the next eigenvalue is close enough to overtake, so many more are carried along.
_SPARES = 0, 2, 6
# A matrix may misplace an eigenvalue this many times as far as it did those that were refined.
_DOUBT = 2.0


def search_points(job: Job, point: Point) -> Callable[[int], Point]:
    """Return, for each mode, a flow on the grid on which its eigenvalues are searched for. Beside a
    fold that grid may have none, and the flow's own serves."""
    model = system_of(point).model

    @cache
    def on(level: Level) -> Point:
        try:
            return base_flow.on_level(job, model, level, point)
        except ConvergenceError:
            return point

    return lambda m: on(job.grids.for_eigenvalues(model, size_of(point), m))


def of_one_mode(
    job: Job,
    rough: Point,
    point: Point,
    m: int,
    count: int,
    residual: float,
    slack: float = 0.0,
    on_matrix: bool = True,
) -> LeadingEigenpairs:
    """Search mode m at `rough`, and carry what is found to the same flow on the working grid. The
    search is on the operator itself, unless it may be `on_matrix`."""
    log.info("searching for the leading eigenvalues of m = %d on %s", m, size_of(rough))
    for number, (at, spare) in enumerate(zip((rough, rough, point), _SPARES, strict=True)):
        if last := number == len(_SPARES) - 1:
            log.info("they move too far, so searching for more on %s", size_of(point))
        found = LeadingEigenpairs.on_matrix(job.engine, at, m, count + spare) if on_matrix else None
        if found is None and last:
            break
        found = found or LeadingEigenpairs.search(job.engine, at, m, count + spare, _ROUGH)
        own = min(count, len(found.pairs)) if system_of(point).model.oscillation else count
        if carried := found.carried(job.engine, at.system, point, own, residual, slack):
            return carried
    return LeadingEigenpairs.search(job.engine, point, m, count, residual)


def of_every_mode(
    job: Job,
    crossing: Crossing,
    scan: ModeScan,
    residual: float,
    known: Mapping[int, LeadingEigenpairs] | None = None,
) -> dict[int, LeadingEigenpairs]:
    """Return the leading eigenpair of each mode at a crossing, and all that grow. Of two that decay
    at rates within a search's accuracy of each other, either may be given. `known` holds those of a
    flow close by on the same grid.

    The critical mode is searched on the operator itself, and so is any that a stored matrix cannot
    tell from neutral. Inexact solves would give a slow mode false eigenvalues, so there a matrix in
    double precision takes the operator's place."""
    point = crossing.point
    rough = search_points(job, point)

    def in_doubt(m: int, found: LeadingEigenpairs) -> bool:
        if found.matrix_error is None or found.precise:
            return False
        return m == crossing.pair.m or abs(found.pairs[0].growth) < _DOUBT * found.matrix_error

    def one_mode(m: int) -> LeadingEigenpairs:
        search = partial(of_one_mode, job, rough(m), point, m, 1, residual, ACCURACY)
        near = (known or {}).get(m)
        found = near and near.carried(job.engine, point.system, point, 1, residual, ACCURACY)
        if found is None and m != crossing.pair.m:
            found = search()
        if (found is None or in_doubt(m, found)) and rough(m).pencils(m).has_precise_matrix:
            found = search()
        return search(on_matrix=False) if found is None or in_doubt(m, found) else found

    return scan.all(one_mode, lambda found: found.pairs[0].growth)


def fastest_growing(job: Job, point: Point, scan: ModeScan, residual: float) -> Eigenpair | None:
    """Return the leading eigenpair if it grows. A mode is searched only if it cannot be shown to
    decay."""
    rough = search_points(job, point)

    def one_mode(m: int) -> tuple[float, Eigenpair | None]:
        log.info("checking that m = %d decays on %s", m, size_of(rough(m)))
        if (rate := slowest_decay(job.engine, rough(m).pencils(m))) is not None:
            return rate, None
        leader = of_one_mode(job, rough(m), point, m, 1, residual, slack=inf).pairs[0]
        return leader.growth, leader

    growth, leader = max(scan.all(one_mode, itemgetter(0)).values(), key=itemgetter(0))
    return leader if growth > 0 else None
