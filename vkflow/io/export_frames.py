"""The arrays that ParaView gets for one flow."""

from vkflow.arrays import Array
from vkflow.io.vtk_grid import CylinderGrid
from vkflow.physics.choice import model_at
from vkflow.results import Result
from vkflow.results.views import Frame


def sampled(result: Result, frame: Frame) -> tuple[CylinderGrid, dict[str, Array]]:
    """Return a grid and the named arrays on it, with vectors in Cartesian components."""
    flow, mode, adjoint = frame.flow, frame.mode, frame.adjoint
    pressure = model_at(result.case, frame.parameters).pressure
    grid = CylinderGrid.resolving([f for f in (flow, mode, adjoint) if f is not None])
    at = grid.coordinates
    velocity = flow.velocity(*at)
    arrays = {
        "velocity": grid.cartesian(velocity),
        "vorticity": grid.cartesian(flow.vorticity(*at)),
        "pressure": pressure(flow, *at),
        "u_r": velocity[0],
        "u_theta": velocity[1],
    }
    if mode is not None:
        arrays["mode_velocity"] = grid.cartesian(mode.velocity(*at))
        arrays["mode_vorticity"] = grid.cartesian(mode.vorticity(*at))
        # The pressure is quadratic in the flow, so this difference is its exact linearisation.
        plus, minus = (pressure(flow + s * mode, *at) for s in (1.0, -1.0))
        arrays["mode_pressure"] = (plus - minus) / 2
    if adjoint is not None:
        arrays["adjoint_velocity"] = grid.cartesian(adjoint.velocity(*at))
    for prefix, field in {"": flow, "mode_": mode, "adjoint_": adjoint}.items():
        if field is not None and field.has_temperature:
            arrays[f"{prefix}temperature"] = field.temperature(*at)
    return grid, arrays
