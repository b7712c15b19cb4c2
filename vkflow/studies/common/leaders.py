"""The leading eigenvalues of a converged flow, as the engine's eigensolver finds them."""

import logging

from vkflow.bifurcation.eigen.leading import Leaders
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.system import Point
from vkflow.studies.common import base_flow
from vkflow.studies.common.fields import size_of, system_of
from vkflow.studies.common.job import Job

log = logging.getLogger(__name__)

# The residual, over a pencil's scale, of an eigenpair that only starts one on a finer grid.
_ROUGH = 1e-4
# Where the next eigenvalue is close enough to overtake, this many more are carried along.
_SPARE = 2


def search_point(job: Job, point: Point) -> Point:
    """Return a flow on the grid on which its eigenvalues are searched for."""
    model = system_of(point).model
    return base_flow.on_level(job, model, job.grids.for_eigenvalues(model, size_of(point)), point)


def leaders(job: Job, rough: Point, point: Point, m: int, count: int, residual: float) -> Leaders:
    """Search mode m at `rough`, and carry what is found to the same flow on the working grid."""
    log.info("searching for the leading eigenvalues of m = %d on %s", m, size_of(rough))
    with job.systems.factors.scratch():
        for spare in (0, _SPARE):
            found = Leaders.search(job.engine, rough, m, count + spare, _ROUGH)
            if carried := found.carried(job.engine, rough.system, point, count, residual):
                return carried
        log.info("they move too far on %s, so searching there", size_of(point))
        return Leaders.search(job.engine, point, m, count, residual)


def of_every_mode(job: Job, point: Point, scan: ModeScan, residual: float) -> dict[int, Leaders]:
    """Return the leading eigenpair of each mode, and all that grow."""
    rough = search_point(job, point)

    def one_mode(m: int) -> Leaders:
        return leaders(job, rough, point, m, 1, residual)

    return scan.all(one_mode, lambda found: found.pairs[0].growth)
