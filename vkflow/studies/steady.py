"""The `steady` verb."""

import numpy as np

from vkflow.bifurcation.system import Point
from vkflow.fields.field import Field
from vkflow.physics.swirl.diagnostics import axis_stagnation, torques
from vkflow.results import Steady, Torque
from vkflow.studies.common import base_flow
from vkflow.studies.common.fields import flow_field, size_of
from vkflow.studies.common.job import Setting
from vkflow.studies.common.refinement import Ladder

# Wall stresses feel the corners and converge slowest, so they are held to a looser tolerance.
_TORQUE_WEIGHT = 0.1
# Pointwise values on the axis need more than integrals do.
_FIRST_RUNG = 1


def steady(setting: Setting, start: Field | None = None) -> Steady:
    """Return the steady axisymmetric flow, refined until its energy and torques have converged."""
    physics = setting.physics

    def measure(point: Point) -> np.ndarray:
        flow = flow_field(point)
        viscous = torques(flow, 1.0)
        scale = max(float(abs(viscous).max()), physics.walls.fastest)
        return np.r_[np.log(flow.kinetic_energy()), _TORQUE_WEIGHT * viscous / scale]

    ladder = Ladder[Point](
        setting,
        physics,
        lambda level, guess: base_flow.on_level(setting, physics, level, guess),
        measure,
        "the steady flow",
        first_rung=_FIRST_RUNG,
    )
    converged = ladder.climb(base_flow.first_guess(setting, physics, start))
    point, flow = converged.result, flow_field(converged.result)
    if converged.errors is None:
        setting.warnings += base_flow.tail_warnings(flow)
    energy = flow.kinetic_energy()
    return Steady(
        **setting.header(size_of(point)),
        reynolds=physics.reynolds,
        residual=float(np.linalg.norm(point.system.residual(point.x))),
        kinetic_energy=energy,
        kinetic_energy_error=None if converged.errors is None else energy * converged.errors[0],
        torque=Torque(*torques(flow, physics.reynolds).tolist()),
        axis_stagnation=tuple(axis_stagnation(flow)),
        flow=flow,
    )
