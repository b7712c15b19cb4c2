"""The mean of a flow in time, and the r.m.s. of its fluctuations at every point.

The squares are summed by Welford's update, which loses no digits to a large mean. They are kept on
a grid of twice the flow's degrees, from which they are interpolated exactly.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import gcd

import numpy as np
import scipy
from numpy.typing import ArrayLike

from vkflow.arrays import Array
from vkflow.fields.field import Field, inside
from vkflow.fields.grid import Grid, gauss_grid
from vkflow.fields.layout import Layout
from vkflow.fields.space import polynomial_state, polynomials
from vkflow.fields.transform import Transform
from vkflow.spectral import fourier

_POINTS_AT_ONCE = 2048


@lru_cache(maxsize=2)
def _grid(modes: tuple[int, ...], shapes: tuple[tuple[int, ...], ...]) -> Grid:
    degree = max(m + 2 * shape[2] for m, shape in zip(modes, shapes, strict=True))
    return gauss_grid(degree + 1, 2 * max(shape[1] for shape in shapes))


@lru_cache(maxsize=512)
def _transform(
    m: int, aspect: float, shape: tuple[int, ...], layout: Layout, grid: Grid
) -> Transform:
    return Transform(polynomials(m, aspect, shape, layout), grid)


def _angles(modes: tuple[int, ...]) -> Array:
    """Return as many as the square of a flow has rows, over one period of it."""
    symmetry = gcd(*modes) or 1
    count = 4 * modes[-1] // symmetry + 1
    return 2 * np.pi / symmetry * np.arange(count) / count


def _squares(flow: Field) -> Array:
    """Return [component, angle, z, r]."""
    grid, rows = _grid(flow.modes, tuple(p.shape for p in flow.potentials)), []
    for m, potentials in flow.items():
        state = polynomial_state(m, flow.aspect, potentials, flow.layout)[1]
        fields = _transform(m, flow.aspect, potentials.shape, flow.layout, grid).fields(state)
        rows += list(fourier.rows(m) * fields[:, flow.layout.values])
    waves = fourier.waves(flow.modes, _angles(flow.modes))
    return np.square(np.tensordot(waves, np.array(rows), (0, 0))).swapaxes(0, 1)


def _weights(x: Array) -> Array:
    """Return the barycentric ones. SciPy would draw on NumPy's global random state for them."""
    gaps = x[:, None] - x + np.eye(len(x))
    logarithms = np.log(abs(gaps)).sum(axis=1)
    return np.sign(gaps).prod(axis=1) * np.exp(logarithms.min() - logarithms)


def _jumps(flow: Field) -> Array:
    return sum((term.walls.jumps for term in flow.corrections), np.zeros(2))


@dataclass(frozen=True, eq=False)
class Averages:
    """Over the times from `start` to `end`. `squares` is the integral in time of each component's
    squared fluctuation, and `weight` the time that has been counted.

    `squares` leaves out the fluctuations' corrections, which they have if the walls' speeds vary.
    Those are all multiples of one, by some a. The integrals of a times the fluctuation and of a^2
    are `covariance` and `variance`.
    """

    start: float
    end: float
    weight: float
    mean: Field = field(repr=False)
    squares: Array = field(repr=False)
    covariance: Field | None = field(default=None, repr=False)
    variance: float = 0.0

    @staticmethod
    def at(time: float, flow: Field) -> "Averages":
        return Averages(time, time, 0.0, flow, 0 * _squares(flow))

    def including(self, time: float, flow: Field, weight: float) -> "Averages":
        total, change = self.weight + weight, flow - self.mean
        if not weight:
            return self
        share, covariance = weight * self.weight / total, self.covariance
        squares = self._squares_with(change) + share * _squares(change)
        mean = self.mean + weight / total * change
        jumps, variance = _jumps(change), self.variance
        if share and jumps.any():
            along = jumps if covariance is None else _jumps(covariance)
            size = float(jumps @ along / np.linalg.norm(along))
            term = share * size * change
            covariance, variance = (
                term if covariance is None else covariance + term,
                variance + share * size**2,
            )
        return Averages(self.start, time, total, mean, squares, covariance, variance)

    def _squares_with(self, flow: Field) -> Array:
        """Return `squares` on the grid of a flow, which may have gained modes."""
        if flow.modes == self.mean.modes:
            return self.squares
        grid = _grid(flow.modes, tuple(p.shape for p in flow.potentials))
        heights = flow.aspect / 2 * np.r_[grid.heights, -grid.heights]
        points = grid.radii, _angles(flow.modes)[:, None, None], heights[:, None]
        return self.weight * replace(self, covariance=None).rms(*points) ** 2

    def round_the_axis(self) -> "Averages":
        """Return these averages with the squares' mean in angle."""
        return replace(self, squares=self.squares.mean(axis=1, keepdims=True))

    def rms(self, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        """Return the r.m.s. fluctuation of each of the flow's components."""
        mean = self.mean
        r, z = inside(mean.aspect, r, z)
        points = np.array(np.broadcast_arrays(r, theta, z), float)
        grid = _grid(mean.modes, tuple(p.shape for p in mean.potentials))
        waves = np.fft.rfft(self.squares, axis=1, norm="forward") / (self.weight or 1.0)
        modes = (gcd(*mean.modes) or 1) * np.arange(waves.shape[1])
        # A square's mode m is r^(m mod 2) times a polynomial in r^2.
        waves /= grid.radii ** (modes % 2)[:, None, None]
        heights = mean.aspect / 2 * np.r_[grid.heights, -grid.heights]
        across, along = (
            scipy.interpolate.BarycentricInterpolator(x, np.eye(len(x)), wi=_weights(x))
            for x in (grid.radii**2, heights)
        )
        flat, found = points.reshape(3, -1), []
        for radius, angle, height in np.array_split(
            flat, 1 + flat.shape[1] // _POINTS_AT_ONCE, axis=1
        ):
            levels, which = np.unique(height, return_inverse=True)
            lines = along(levels) @ waves
            values = np.einsum("cmpr,pr->cmp", lines[:, :, which], across(radius**2))
            turns = np.exp(1j * modes[:, None] * angle) * radius ** (modes % 2)[:, None]
            found.append(((1 + (modes > 0))[:, None] * turns * values).real.sum(axis=1))
        squares = np.concatenate(found, axis=1).reshape(-1, *points.shape[1:])
        if self.covariance is not None:
            fields = self.covariance, replace(self.covariance, corrections=())
            whole, polynomial = (f.velocity(r, theta, z)[1] for f in fields)
            squares[1] += (whole**2 - polynomial**2) / (self.variance * self.weight)
        return np.sqrt(np.maximum(squares, 0))


@dataclass(frozen=True, eq=False)
class Averaging:
    """The trapezoidal rule under way. The `last` flow, at `time`, is not yet counted, and has
    `owed` of its weight so far."""

    counted: Averages
    time: float
    last: Field
    owed: float = 0.0

    @staticmethod
    def at(time: float, flow: Field) -> "Averaging":
        return Averaging(Averages.at(time, flow), time, flow)

    def including(self, time: float, flow: Field) -> "Averaging":
        half = (time - self.time) / 2
        return Averaging(
            self.counted.including(self.time, self.last, self.owed + half), time, flow, half
        )

    def closed(self) -> Averages:
        return self.counted.including(self.time, self.last, self.owed)
