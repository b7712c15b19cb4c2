"""The basic flow beside a secondary branch, against which that branch is measured."""

from dataclasses import replace

from vkflow.bifurcation.continuation.branches import QUICK, Branch
from vkflow.bifurcation.system import Point
from vkflow.errors import ComputationError
from vkflow.physics.parameters import Parameter
from vkflow.studies.common import base_flow
from vkflow.studies.common.fields import level_of, system_of
from vkflow.studies.common.job import Job, on_finer_grids


class BasicFlow:
    """It follows the points that it is asked about, from the last one."""

    def __init__(self) -> None:
        self._last: Point | None = None

    def beside(self, job: Job, parameter: Parameter, point: Point) -> Point | None:
        """Return the basic flow at a point's parameters and on its grids, if there is one."""
        model = system_of(point).model
        family = job.family(model, parameter, level_of(point))
        branch = Branch(job.engine, family, base_flow.RESIDUAL, QUICK)
        for last in (self._last, None) if self._last else (None,):
            try:
                near = last or on_finer_grids(job, lambda finer: base_flow.from_rest(finer, model))
                self._last = branch.reach([near if last else replace(near, q=point.q)], point.q)
                return self._last
            except ComputationError:
                self._last = None
        return None
