"""A caller's function of space, evaluated on a grid and split into azimuthal modes."""

from collections.abc import Callable, Sequence
from math import gcd
from typing import Any

import numpy as np

from vkflow.arrays import Array
from vkflow.errors import InputError
from vkflow.fields.grid import Grid
from vkflow.spectral import fourier

# Values that differ by this share after a turn are not the same but for rounding.
_SYMMETRIC = 1e-9
_COMPONENTS = "along r, theta and z"


class GridSampler:
    """The function gets r, theta and z as arrays of one shape, and returns one array or number for
    each component. `counts` are the numbers of components that it may have."""

    def __init__(
        self, grid: Grid, aspect: float, modes: Sequence[int], what: str, counts: tuple[int, ...]
    ) -> None:
        self._modes, self._what, self._counts = list(modes), what, counts
        self._to_modes = fourier.matrices(modes)[1]
        symmetry, count = gcd(*modes), self._to_modes.shape[1]
        self._period = 2 * np.pi / symmetry if symmetry else 1.0
        heights = aspect / 2 * np.r_[grid.heights, -grid.heights]
        angles = self._period * np.arange(count) / count
        theta, z, r = np.meshgrid(angles, heights, grid.radii, indexing="ij")
        self._points = r, theta, z
        for coordinate in self._points:
            coordinate.flags.writeable = False
        self._mirror = np.sign(heights)[:, None]
        self._symmetry, self._checked = symmetry, symmetry == 1

    def _values(self, function: Callable[..., Any], turn: float, *more: float) -> Array:
        r, theta, z = self._points
        given = function(r, theta + turn if turn else theta, z, *more)
        when = "".join(f" at t = {t:.6g}" for t in more)
        try:
            parts = [np.asarray(part) for part in given]
            if len(parts) not in self._counts or any(p.ndim not in (0, r.ndim) for p in parts):
                raise ValueError
            values = np.array([np.broadcast_to(part, r.shape) for part in parts])
        except (TypeError, ValueError):
            fourth = ", and may add a fourth for the temperature" * (len(self._counts) > 1)
            raise InputError(
                f"{self._what} must return three components, {_COMPONENTS}{fourth}. Each is a "
                f"number or has the shape of its arguments, which is {r.shape}."
            ) from None
        if values.dtype.kind not in "biuf":
            raise InputError(f"{self._what} must return real numbers, not {values.dtype}")
        if not (finite := np.isfinite(values).all(axis=0)).all():
            where = "r = {:.4g}, theta = {:.4g}, z = {:.4g}".format(
                *(x[~finite][0] for x in self._points)
            )
            raise InputError(f"{self._what} is not finite at {where}{when.replace(' at', ',')}")
        return values.astype(float)

    def __call__(self, function: Callable[..., Any], *more: float) -> dict[int, Array]:
        """Return each mode as a force, [part, component, z, r], with the grid's mirror image."""
        values = self._values(function, 0.0, *more)
        if not self._checked and (size := abs(values).max()):
            if abs(self._values(function, self._period, *more) - values).max() > _SYMMETRIC * size:
                kept = f"multiples of m = {self._symmetry}" if self._symmetry else "m = 0"
                raise InputError(
                    f"{self._what} varies with theta, but only {kept} is kept; raise the azimuthal "
                    "resolution, or lower resolution.sector"
                )
            self._checked = True
        values[2:] *= self._mirror
        rows = np.tensordot(self._to_modes, values, (1, 1))
        edges = np.cumsum([fourier.rows(m) for m in self._modes])[:-1]
        return dict(zip(self._modes, np.split(rows, edges), strict=True))
