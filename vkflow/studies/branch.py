"""The `branch` verb."""

import logging
from dataclasses import dataclass, field

import numpy as np

from vkflow.bifurcation.continuation import arclength
from vkflow.bifurcation.continuation.corrector import Direction
from vkflow.bifurcation.continuation.detector import STABLE_PAIRS, Event, Interval
from vkflow.bifurcation.eigen.stability import Inspector, Station
from vkflow.bifurcation.system import Point
from vkflow.errors import ConvergenceError, Incomplete, InputError
from vkflow.fields.field import Field
from vkflow.physics.swirl.diagnostics import axis_stagnation
from vkflow.results import Bifurcation, Branch, BranchPoint, BubbleEvent
from vkflow.studies.common import base_flow
from vkflow.studies.common.control import Control, check_resumable
from vkflow.studies.common.critical import certified, refined
from vkflow.studies.common.fields import flow_field, mode_field
from vkflow.studies.common.job import BOOST, LARGEST_BOOST, Level, Parameter, Setting

log = logging.getLogger(__name__)

_RUNG = 1.5
_RESIDUAL = 1e-9
_LONGEST_STEP = 0.2
_MOST_POINTS = 2000
# A branch that turns back is followed this far behind its start, or half the sweep if that is more.
_RETREAT = 0.3
SWEEP_KEYS = ("flow.", "corner.", "resolution.", "stability.", "sweep.parameter")


def branch(
    setting: Setting, control: Control, start: Field | None = None, previous: Branch | None = None
) -> Branch:
    """Follow the steady state from the case's own parameters to `sweep.to`."""
    if previous is not None:
        check_resumable(setting.case, previous.case, SWEEP_KEYS)
        earlier, goal = previous.case["sweep.to"], setting.case["sweep.to"]
        if (goal - earlier) * (earlier - setting.physics[previous.parameter]) < 0:
            raise InputError(
                f"cannot resume: sweep.to = {goal:g} falls short of the file's {earlier:g}; a "
                "resumed branch can only go further"
            )
    walk = Walk(setting, control)
    try:
        walk.run(start, previous)
    except ConvergenceError as error:
        if not walk.points:
            raise
        where = walk.parameter.describe(walk.parameter.q(walk.points[-1].value))
        result = walk.saved(f"the branch stops at {where}: {error}")
        raise Incomplete(
            f"{result.stopped}. Its {len(result.points)} points are kept.", result
        ) from None
    return walk.saved(finished=True)


@dataclass
class Walk:
    """A branch as far as it has been followed."""

    setting: Setting
    control: Control
    points: list[BranchPoint] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)
    bubbles: list[BubbleEvent] = field(default_factory=list)

    def __post_init__(self) -> None:
        setting, sweep = self.setting, self.setting.case.sweep
        self.parameter = Parameter(sweep.parameter)
        self._origin = self.parameter.q(setting.physics[sweep.parameter])
        self._goal = self.parameter.q(sweep.to or 0.0)
        self._span = self._goal - self._origin
        self._longest = min(abs(self._span) / sweep.points, _LONGEST_STEP)
        self._inspector = Inspector(setting.engine, setting.scan())
        self._level = self._level_at(self._origin)

    def _level_at(self, q: float) -> Level:
        return self.setting.level(self.parameter.at(self.setting.physics, q), _RUNG)

    def _stored(self, point: BranchPoint) -> Point:
        q = self.parameter.q(point.value)
        physics = self.parameter.at(self.setting.physics, q)
        guess = base_flow.from_field(self.setting, physics, self._level_at(q), point.flow)
        return Point(q, guess.system, guess.x)

    def _begin(self, start: Field | None, previous: Branch | None) -> tuple[Point, Direction]:
        """Return the point to go on from, and which way."""
        setting, forward = self.setting, Direction(None, float(np.sign(self._span)))
        if previous is None:
            guess = base_flow.first_guess(setting, setting.physics, start)
            point = base_flow.on_level(setting, setting.physics, self._level, guess)
            return Point(self._origin, point.system, point.x), forward
        self.points, self.bubbles = list(previous.points), list(previous.bubbles)
        self.bifurcations = list(previous.bifurcations)
        self._inspector.scan.modes[:] = previous.modes_scanned
        last = [self._stored(point) for point in self.points[-2:]]
        self._level = self._level_at(last[-1].q)
        return last[-1], Direction.between(*last) if len(last) > 1 else forward

    def run(self, start: Field | None, previous: Branch | None) -> None:
        setting = self.setting
        point, forward = self._begin(start, previous)
        if previous is not None and previous.finished and abs(point.q - self._goal) < 1e-12:
            return
        family = setting.family(setting.physics, self.parameter, self._level)
        heading = arclength.set_out(
            setting.engine, family, point, forward, self._longest / 2, _RESIDUAL
        )
        stations = [self._inspector.station(heading.point, None, STABLE_PAIRS)]
        if previous is None:
            self.points.append(self._listed(stations[0]))
            self.saved()
        behind = self._origin - np.copysign(max(abs(self._span) / 2, _RETREAT), self._span)
        while heading.point.q != self._goal:
            if heading.point.q == behind:
                raise ConvergenceError("it has turned back, far behind its start")
            if len(self.points) > _MOST_POINTS:
                raise ConvergenceError(f"it has {_MOST_POINTS} points, and may be a closed loop")
            try:
                heading, stations = self._step(
                    heading, stations, (min(behind, self._goal), max(behind, self._goal))
                )
            except ConvergenceError as error:
                if setting.fixed or setting.boost * BOOST > LARGEST_BOOST:
                    advice = "; the resolution may be too coarse for this flow"
                    raise ConvergenceError(f"{error}{advice}") from None
                log.info("%s; trying finer grids", error)
                setting.boost *= BOOST
                continue
            self.saved()
            done = (heading.point.q - self._origin) / self._span
            self.control.progress(done, self.parameter.describe(heading.point.q))

    def _step(
        self, heading: arclength.Heading, stations: list[Station], bounds: tuple[float, float]
    ) -> tuple[arclength.Heading, list[Station]]:
        """Take one step, and record it only if all that lies on it has been found."""
        setting, here, going = self.setting, heading.point, heading.tangent.q
        level = self._level_at(here.q + self._longest / 2 * heading.tangent.q)
        family = setting.family(setting.physics, self.parameter, level)
        if level != self._level:
            heading = arclength.set_out(
                setting.engine, family, here, heading.tangent, heading.step, _RESIDUAL
            )
        heading = arclength.advance(
            setting.engine, family, heading, self._longest, bounds, _RESIDUAL
        )
        end = self._inspector.station(heading.point, None, STABLE_PAIRS)
        interval = Interval(self._inspector, family)
        points, bifurcations = list(self.points), list(self.bifurcations)
        for item in interval.events(stations[0] if len(stations) > 1 else None, stations[-1], end):
            if isinstance(item, Station):
                points.append(self._listed(item))
            else:
                bifurcations.append(self._bifurcation(item, len(points) - 1))
        folded = any(b.kind == "fold" for b in bifurcations[len(self.bifurcations) :])
        if heading.tangent.q * going < 0 and not folded:
            setting.warnings.append(
                f"the branch turns back near {self.parameter.describe(heading.point.q)} with no "
                "crossing of the scanned modes: it meets another branch, or m = 0 is not scanned"
            )
        changes = interval.changes(
            stations[-1].point,
            end.point,
            lambda point: len(axis_stagnation(flow_field(point))),
            max(setting.case.stability.tolerance, 1e-6),
        )
        self.bubbles += [
            BubbleEvent(self.parameter.value(q), "appears" if after > before else "vanishes", after)
            for q, before, after in changes
        ]
        self.points, self.bifurcations, self._level = points, bifurcations, level
        return heading, [stations[-1], end]

    def _listed(self, station: Station) -> BranchPoint:
        flow, value = flow_field(station.point), self.parameter.value(station.point.q)
        stagnation = tuple(axis_stagnation(flow))
        return BranchPoint(value, flow.kinetic_energy(), len(station.unstable), stagnation, flow)

    def _bifurcation(self, event: Event, after: int) -> Bifurcation:
        converged = refined(self.setting, self.setting.physics, self.parameter, event.crossing)
        crossing = certified(self.setting, converged.result)
        kind = "fold" if event.fold else "hopf" if crossing.frequency else "steady"
        log.info(
            "%s bifurcation of m = %d at %s",
            kind,
            crossing.pair.m,
            self.parameter.describe(crossing.q),
        )
        errors, flow = converged.errors, flow_field(crossing.point)
        return Bifurcation(
            self.parameter.value(crossing.q),
            None if errors is None else self.parameter.error(crossing.q, float(errors[0])),
            crossing.pair.m,
            float(crossing.frequency),
            kind,
            flow.kinetic_energy(),
            after,
            flow,
            mode_field(crossing.point, crossing.pair),
        )

    def saved(self, stopped: str | None = None, finished: bool = False) -> Branch:
        if finished or stopped:
            self.setting.warnings += base_flow.tail_warnings(self.points[-1].flow)
        result = Branch(
            **self.setting.header(self._level.working),
            parameter=self.parameter.name,
            finished=finished,
            stopped=stopped,
            modes_scanned=tuple(self._inspector.scan.modes),
            points=tuple(self.points),
            bifurcations=tuple(self.bifurcations),
            bubbles=tuple(self.bubbles),
        )
        self.control.keep(self.setting.ranks, result)
        return result
