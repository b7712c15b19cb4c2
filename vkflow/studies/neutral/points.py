"""The tasks of a neutral curve. Each takes stored points and gives one, so any rank can do any."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vkflow.bifurcation.continuation import neutral
from vkflow.bifurcation.continuation.crossing import Crossing
from vkflow.bifurcation.eigen.estimates import real_if_possible
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.eigen.stability import Inspector
from vkflow.bifurcation.system import Eigenpair, Point
from vkflow.dynamics.steady import Cylinder
from vkflow.errors import ConvergenceError
from vkflow.results import GridSize, NeutralPoint
from vkflow.studies.common.critical import FIRST_RUNG, refined, search
from vkflow.studies.common.fields import flow_field, mode_field, size_of
from vkflow.studies.common.grids import Size
from vkflow.studies.common.job import (
    BOOST,
    LARGEST_BOOST,
    REYNOLDS,
    Level,
    Parameter,
    Physics,
    Setting,
)
from vkflow.studies.neutral.curves import ON_BOUND


@dataclass(frozen=True)
class Tasks:
    """The plane is (p, r): the swept parameter's coordinate and log Re."""

    setting: Setting
    parameter: Parameter

    def place(self, point: NeutralPoint) -> np.ndarray:
        return np.array([self.parameter.q(point.value), REYNOLDS.q(point.reynolds)])

    def physics(self, p: float, r: float = 0.0) -> Physics:
        return REYNOLDS.at(self.parameter.at(self.setting.physics, p), r)

    def _plane(self, place: np.ndarray) -> tuple[neutral.Plane, Level]:
        level = self.setting.level(self.physics(*place), FIRST_RUNG)
        return lambda p, r: self.setting.cylinder(self.physics(p, r), level), level

    def _on(self, cylinder: Cylinder, point: NeutralPoint) -> tuple[np.ndarray, Eigenpair]:
        """Return a stored point's state and eigenpair on another grid."""
        x = cylinder.vector(point.flow.potentials[0])
        vector = cylinder.vector(point.mode.potentials[0], point.m)
        vector = real_if_possible(cylinder.linearise(x)(point.m), 1j * point.frequency, vector)
        return x, Eigenpair(point.m, 1j * point.frequency, vector)

    def _nodes(self, points: Sequence[NeutralPoint], level: Level) -> list[neutral.Node]:
        return [
            neutral.Node(
                self.place(point),
                np.array(point.slopes),
                *self._on(self.setting.cylinder(self.physics(*self.place(point)), level), point),
            )
            for point in points
        ]

    def _stored(
        self, p: float, r: float, error: float | None, crossing: Crossing, gradient: np.ndarray
    ) -> NeutralPoint:
        size, reynolds = size_of(crossing.point), float(np.exp(r))
        return NeutralPoint(
            self.parameter.value(p),
            reynolds,
            None if error is None else reynolds * error,
            crossing.pair.m,
            float(crossing.frequency),
            GridSize(size.radial, size.axial),
            tuple(gradient.tolist()),
            False,
            flow_field(crossing.point),
            mode_field(crossing.point, crossing.pair),
        )

    def _converged(self, landing: neutral.Landing) -> NeutralPoint:
        """Refine a landing to the tolerance."""
        along = (self.parameter, REYNOLDS)[landing.axis]
        ladder = refined(self.setting, self.physics(*landing.place), along, landing.crossing)
        place, gradient = landing.place.copy(), landing.gradient
        place[landing.axis] = ladder.result.q
        steepness = abs(gradient[landing.axis] / gradient[1])
        error = None if ladder.errors is None else min(float(ladder.errors[0] * steepness), 1.0)
        return self._stored(place[0], place[1], error, ladder.result, gradient)

    def first_crossing(
        self, p: float, modes: Sequence[int] | None, limit: float
    ) -> tuple[NeutralPoint | None, list[int]]:
        """Climb at p. Return a rough point with no gradient, if any, and the modes scanned."""
        physics = self.physics(p)
        scan = self.setting.scan(physics)
        scan = scan if modes is None else ModeScan(list(modes), False, scan.scale)
        crossing = search(self.setting, physics, scan, limit)
        if crossing is None:
            return None, scan.modes
        if crossing.normal.x is not None:
            raise ConvergenceError(
                "the threshold is a fold, which `branch` follows but `neutral` cannot"
            )
        return self._stored(
            p, crossing.q, None, crossing, np.array([0, crossing.slope.real])
        ), scan.modes

    def seed(self, rough: NeutralPoint) -> NeutralPoint:
        """Make the first point of a curve from a rough one."""
        plane, level = self._plane(self.place(rough))
        return self._converged(
            neutral.settle(self.setting.engine, plane, *self._nodes([rough], level))
        )

    def extend(
        self, points: Sequence[NeutralPoint], side: int, longest: float, bounds: tuple[float, float]
    ) -> NeutralPoint | None:
        """Return the point after the last of these, or None if the curve leaves the sweep."""
        point = self._next(points, side, longest, bounds)
        p, before = self.place(point)[0], self.place(points[-1])[0]
        inside = float(np.clip(p, *bounds))
        if abs(p - inside) < ON_BOUND:
            return point
        # Refining a steep stretch moves it sideways, and has moved this one out.
        return (
            None if abs(before - inside) < ON_BOUND else self.between([points[-1], point], inside)
        )

    def _next(
        self, points: Sequence[NeutralPoint], side: int, longest: float, bounds: tuple[float, float]
    ) -> NeutralPoint:
        """Take a step, on finer grids if the usual ones lose the curve."""
        setting, boost = self.setting, self.setting.boost
        try:
            while True:
                plane, level = self._plane(self.place(points[-1]))
                nodes = self._nodes(points[-3:], level)
                try:
                    return self._converged(
                        neutral.advance(setting.engine, plane, nodes, side, longest, bounds)
                    )
                except ConvergenceError:
                    setting.boost *= BOOST
                    if setting.boost > LARGEST_BOOST * boost:
                        raise
        finally:
            setting.boost = boost

    def between(self, points: Sequence[NeutralPoint], p: float) -> NeutralPoint:
        plane, level = self._plane(self.place(points[0]))
        return self._converged(
            neutral.between(self.setting.engine, plane, self._nodes(points, level), p)
        )

    def is_first(self, point: NeutralPoint, modes: Sequence[int]) -> bool:
        """Tell whether every other eigenvalue of these modes decays at a point."""
        place, setting = self.place(point), self.setting
        physics, size = self.physics(*place), Size(point.resolution.radial, point.resolution.axial)
        cylinder = setting.cylinder(
            physics, setting.level_of(physics, size, setting.case.resolution.formulation)
        )
        x, pair = self._on(cylinder, point)
        error = max(
            (point.reynolds_error or 0.0) / point.reynolds, setting.case.stability.tolerance
        )
        crossing = Crossing(
            Point(place[1], cylinder, x), pair, complex(point.slopes[1]), error=3 * error
        )
        scan = replace(setting.scan(physics), modes=list(modes))
        try:
            return not Inspector(setting.engine, scan).confirm(crossing).unstable
        except ConvergenceError:
            return False
