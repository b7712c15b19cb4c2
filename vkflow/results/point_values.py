"""What `sample` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from vkflow.arrays import Array
from vkflow.case.rig import Scales
from vkflow.presenters import presenter
from vkflow.results import views
from vkflow.results.text import text_table


class Compared(NamedTuple):
    """One component at every point. Each is NaN where it is not known."""

    measured: Array
    computed: Array

    @property
    def known(self) -> Array:
        return np.isfinite(self.measured + self.computed)

    @property
    def size(self) -> int:
        return int(self.known.sum())

    def rms(self, values: Array) -> float:
        return float(np.sqrt(np.mean(values[self.known] ** 2)))


@dataclass(frozen=True, eq=False)
class PointValues:
    """A flow at some points. `unused` says why a measured velocity is not among those `compared`.

    JSON keys:

    - `rows`: Each has `r`, `theta`, `z`, `u_r`, `u_theta`, `u_z`, `pressure`, `shear_rate`, any
      `temperature` or magnetic field, and the other cells of a file's line. Those of an eigenmode
      start with `mode_`. A simulation with averages also has the r.m.s. and the mean velocity.
    - `empty`: The count of points that are outside the cylinder or masked.
    - `rms_difference`: That of each measured component.
    """

    rows: list[dict[str, Any]]
    empty: int
    unused: tuple[str, ...]
    compared: Mapping[str, Compared] = field(repr=False)
    coordinates: Array = field(repr=False)
    scales: Scales = field(repr=False)

    @property
    def rms_difference(self) -> dict[str, float]:
        """That of each measured component from the computed one, in the flow's unit."""
        return {name: c.rms(c.measured - c.computed) for name, c in self.compared.items()}

    def table(self) -> views.Table:
        return views.Table(list(self.rows[0]), [list(row.values()) for row in self.rows])

    def to_dict(self) -> dict[str, Any]:
        found = {"rows": self.rows, "empty": self.empty, "rms_difference": self.rms_difference}
        if math.isfinite(speed := self.scales.velocity):
            in_si = {name: speed * value for name, value in self.rms_difference.items()}
            found["physical"] = {"rms_difference": in_si}
        return found | {"warnings": list(self.unused)}

    def to_dataframe(self) -> Any:
        return presenter("table_frame")(self.table())

    def plot(self, ax: Any = None) -> Any:
        """Draw the measured and the computed velocities together, and return the axes."""
        return presenter("comparison")(self, ax)

    def notes(self) -> list[str]:
        """Return the lines that follow the table."""
        words = f"{self.empty} of {len(self.rows)} points are outside the cylinder or masked"
        lines = [f"{words}, and their rows are empty"] * bool(self.empty)
        for name, value in self.rms_difference.items():
            own, in_si = self.compared[name], value * self.scales.velocity
            share = (
                f", or {value / size:.1%} of the measured"
                if (size := own.rms(own.measured))
                else ""
            )
            lines.append(
                f"{name} differs by {value:.3g}{f' ({in_si:.3g} m/s)' * math.isfinite(in_si)} in "
                f"the r.m.s. over {own.size} points{share}"
            )
        return lines + [f"not compared: {why}" for why in self.unused]

    def __str__(self) -> str:
        return "\n".join([*text_table(*self.table()), *self.notes()])
