"""The motion of the walls."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from vkflow.arrays import Array

# The moments of a table converge long before a step in it is resolved.
_THINNEST = 2e-3


@dataclass(frozen=True)
class Walls:
    """Angular velocities, smoothed at the corners. A `free` top has none."""

    top: float = 0.0
    sidewall: float = 0.0
    profile: str = "exponential"
    delta: float = 0.02
    mu: int = 10
    bottom: float = 1.0
    free: bool = False
    points: tuple[tuple[float, float], ...] = ()  # of the `table` profile: (r, share)

    @property
    def closed(self) -> "Walls":
        """These walls with a lid that makes no corner, in place of a free top."""
        return replace(self, top=self.sidewall, free=False) if self.free else self

    @property
    def speeds(self) -> tuple[float, float, float]:
        """Those of the bottom, the top and the side wall, once `closed`."""
        return self.bottom, self.sidewall if self.free else self.top, self.sidewall

    @property
    def fastest(self) -> float:
        return max(map(abs, self.speeds))

    @property
    def together(self) -> bool:
        """Whether they rest, or turn as one body."""
        return len(set(self.speeds)) == 1

    @property
    def shear(self) -> float:
        """The part of the fastest wall's rate that can drive an instability."""
        return min(max(max(self.speeds) - min(self.speeds), self.fastest / 4), self.fastest)

    @property
    def width(self) -> float:
        """The e-folding width of the smoothing, in r or in 2 z / h. Of a table, it is that of a
        layer at the rim which needs as many polynomials as its steepest part."""
        if self.profile == "table":
            sloping = (p for p in pairwise(self.points) if p[0][1] != p[1][1])
            widths = ((b - a) ** 2 / (1 - a) for (a, _), (b, _) in sloping)
            return max(min(widths, default=1.0), _THINNEST)
        return 1 / self.mu if self.profile == "polynomial" else self.delta

    @property
    def kinks(self) -> tuple[float, ...]:
        return (*(r for r, _ in self.points if 0 < r < 1), 1.0) if self.profile == "table" else ()

    def disk_slip(self, r: Array) -> Array:
        """Return the share of the side wall's angular velocity in a disk's."""
        if self.profile == "table":
            return 1 - np.interp(r, *np.transpose(self.points))
        if self.profile == "exponential":
            return np.exp((r - 1) / self.delta)
        return r**self.mu if self.profile == "polynomial" else 0 * r

    def side_speed(self, height: Array) -> Array:
        """Return u_theta on the side wall at 2 z / h."""
        if self.profile != "sidewall":
            return self.sidewall + 0 * height

        def layer(distance: Array) -> Array:
            """exp(-distance / delta), corrected to vanish at the far corner."""
            far = np.expm1(2 * (distance - 2) / self.delta) / np.expm1(-4 / self.delta)
            return np.exp(-distance / self.delta) * far

        w = self.sidewall
        return w + (self.bottom - w) * layer(1 + height) + (self.top - w) * layer(1 - height)
