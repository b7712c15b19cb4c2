"""Which flows of a result go to ParaView, and the arrays of each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from vkflow import results
from vkflow.arrays import Array
from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.io.vtk_grid import CylinderGrid
from vkflow.physics.swirl.pressure import pressure


@dataclass(frozen=True, eq=False)
class Frame:
    """One instant: a flow, and perhaps an eigenmode of it and that mode's adjoint."""

    flow: Field
    reynolds: float
    mode: Field | None = None
    adjoint: Field | None = None
    time: float = 0.0

    def sampled(self) -> tuple[CylinderGrid, dict[str, Array]]:
        """Return a grid and the named arrays on it, with vectors in Cartesian components."""
        flow, mode, adjoint = self.flow, self.mode, self.adjoint
        grid = CylinderGrid.resolving([f for f in (flow, mode, adjoint) if f is not None])
        at = grid.coordinates
        velocity = flow.velocity(*at)
        arrays = {
            "velocity": grid.cartesian(velocity),
            "vorticity": grid.cartesian(flow.vorticity(*at)),
            "pressure": pressure(flow, self.reynolds, *at),
            "u_r": velocity[0],
            "u_theta": velocity[1],
        }
        if mode is not None:
            arrays["mode_velocity"] = grid.cartesian(mode.velocity(*at))
            arrays["mode_vorticity"] = grid.cartesian(mode.vorticity(*at))
            # The pressure is quadratic in the flow, so this difference is its exact linearisation.
            plus, minus = (pressure(flow + s * mode, self.reynolds, *at) for s in (1.0, -1.0))
            arrays["mode_pressure"] = (plus - minus) / 2
        if adjoint is not None:
            arrays["adjoint_velocity"] = grid.cartesian(adjoint.velocity(*at))
        return grid, arrays


def main_frame(result: results.Result) -> Frame:
    """Return a result's flow with its leading mode, or the last point of a sweep."""
    if isinstance(result, results.Branch | results.Neutral):
        return list(series(result)[1])[-1]
    assert isinstance(result, results.FlowResult)
    reynolds = getattr(result, "reynolds", result.case["flow.reynolds"])
    mode = getattr(result, "mode", None)
    if isinstance(result, results.Spectrum) and result.eigenvalues:
        mode = max(result.eigenvalues, key=lambda e: e.growth_rate).mode
    return Frame(result.flow, reynolds, mode, getattr(result, "adjoint", None))


def series(result: results.Result) -> tuple[int, Iterator[Frame]]:
    """Return the number of frames, and the frames, which are made one at a time.

    A simulation's are its snapshots. Those of a sweep or a spectrum are its points or eigenvalues,
    with their numbers for times.
    """
    reynolds = result.case["flow.reynolds"]
    if isinstance(result, results.Simulation):
        if not result.snapshots:
            raise InputError(
                "this simulation has no snapshots: run it with time.snapshot_interval, "
                "or export its last flow as .vts"
            )
        snapshots = result.snapshots
        return len(snapshots), (Frame(s.flow, reynolds, time=s.time) for s in snapshots)
    if isinstance(result, results.Spectrum):
        frames = [Frame(result.flow, result.reynolds, e.mode) for e in result.eigenvalues]
    elif isinstance(result, results.Branch):
        swept = result.parameter == "reynolds"
        frames = [Frame(p.flow, p.value if swept else reynolds) for p in result.points]
    elif isinstance(result, results.Neutral):
        frames = [Frame(p.flow, p.reynolds, p.mode) for p in result.points]
    else:
        raise InputError(f"the result of `{result.verb}` is one flow, not a series: use .vts")
    if not frames:
        raise InputError(f"this result of `{result.verb}` holds no flow yet")
    return len(frames), (replace(frame, time=number) for number, frame in enumerate(frames))
