"""The `secondary` verb."""

import logging
import time
from dataclasses import dataclass, field, replace

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.continuation import corrector
from vkflow.bifurcation.continuation.corrector import STATE_WEIGHT
from vkflow.bifurcation.continuation.waves import STILL
from vkflow.bifurcation.system import Point
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.flows import base_flow, pointwise, starts
from vkflow.flows.fields import size_of
from vkflow.flows.follower import Energies, Follower
from vkflow.flows.kinds.flow import Flow, Kind
from vkflow.flows.kinds.patterned import warn_of_truncation
from vkflow.flows.parent import ParentFlow
from vkflow.jobs.grids import Level, Size
from vkflow.jobs.job import Job
from vkflow.jobs.refinement import GridRefinement, TorqueMeasure, logarithms, with_errors
from vkflow.results import Secondary, Start
from vkflow.results.views import azimuthal_size
from vkflow.studies.secondary.stability import stability

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    # The energy of a flow near its threshold magnifies the threshold's error, and is weighed less.
    energy_weight: float = 0.03
    # So does the torque that its amplitude adds.
    torque_weight: float = 0.1
    # The residual, as a share of the tolerance times the amplitude: the slowest mode magnifies it.
    residual_share: float = 1e-2
    # Below this amplitude, the slowest mode's decay rate falls as the amplitude's square.
    small: float = 5e-3
    # Stability needs fewer digits. A flow's energy is as sensitive to the grid as its slowest
    # eigenvalue is, so the coarsest level whose energy is within this share serves.
    rough_energy: float = 0.01
    # The multipliers of a three-dimensional flow cost far more than the flow. There the share
    # follows a looser tolerance, as this multiple of it, up to the roughest.
    rough_by_tolerance: float = 100.0
    roughest: float = 0.1
    # Harmonics are added until two more change the flow by this share of the tolerance.
    harmonic_share: float = 0.25
    # On another grid a solution keeps this share of each amplitude, or it is another flow.
    kept: float = 0.25
    # A branch that ends short of the goal on this many levels does so on all.
    most_misses: int = 4
    # A flow that repeats takes about this many times as long on each level, and its stability this
    # many times as long as the first. A wait of so many seconds is announced.
    dearer: float = 2.2
    stability_cost: float = 3.0
    worth_a_word: float = 20.0


_LIMITS = _Limits()


@dataclass(frozen=True)
class Solution:
    """`energy` is that of its difference from its parent, or else from the basic flow. With none,
    it is not at the goal. `misses` counts the levels that had none there."""

    flow: Flow
    energy: float | None = None
    misses: int = 0
    averages: dict[str, float] = field(default_factory=dict)
    torques: Array = field(default_factory=lambda: np.zeros(3))  # as they are measured
    energies: Energies | None = None
    truncation: Array | float = 0.0  # the change of the measures with two more harmonics

    @property
    def measure(self) -> Array:
        motion = self.flow.motion
        period, energy = np.log([motion.period or 1.0, self.energy or 1.0])
        averages = self.weights * logarithms(self.flow.model, self.averages)
        turns = (motion.shift or 0.0) / (2 * np.pi)
        measures = np.r_[period, turns, _LIMITS.energy_weight * energy, averages, self.torques]
        return measures * (np.nan if self.energy is None else 1.0)

    @property
    def weights(self) -> Array:
        """Those of the averages."""
        energies = self.flow.model.energies
        return np.array([_LIMITS.energy_weight if n in energies else 1.0 for n in self.averages])


@dataclass(frozen=True)
class _Solver:
    """Solves for the flow at the job's parameters on one level after another."""

    job: Job
    follower: Follower
    goal: float
    torques: TorqueMeasure
    levels: list[Level] = field(default_factory=list)

    def __call__(self, level: Level, last: Solution) -> Solution:
        """Each level has more harmonics or time steps too, so that the error bar counts them. A
        flow that has both is given enough harmonics on the first, and keeps them."""
        kind, first, began = last.flow.kind, last.energy is None, time.monotonic()
        if not first and (kind.has_period or not kind.fixed):
            kind = (kind.with_shorter_steps if kind.has_period else kind.finer)(last.flow.point)
        solution = replace(self.solved(kind, level, last), truncation=last.truncation)
        if kind.has_period:
            _say_time_left(time.monotonic() - began, len(self.levels))
        self.levels.append(level)
        if kind.symmetry and first and not kind.fixed:
            solution, change = self.with_enough_harmonics(level, solution)
            return replace(solution, truncation=kind.has_period * np.nan_to_num(change))
        return solution

    def with_enough_harmonics(self, level: Level, solution: Solution) -> tuple[Solution, Array]:
        """Return the solution that two more harmonics hardly change, and that change."""
        allowed = _LIMITS.harmonic_share * self.job.case.stability.tolerance
        while True:
            kind = solution.flow.kind.with_more_harmonics(solution.flow.point)
            richer = self.solved(kind, level, solution)
            if not (change := abs(richer.measure - solution.measure)).max() > allowed:
                return solution, change
            solution = richer

    def solved(self, kind: Kind, level: Level, last: Solution) -> Solution:
        job, follower, goal, old = self.job, self.follower, self.goal, last.flow
        before = {k: a for k, a in follower.amplitudes(old.kind, old.point).items() if a > STILL}
        least = min(before.values(), default=_LIMITS.small)
        atol = _LIMITS.residual_share * job.case.stability.tolerance * least
        atol = max(atol * min(least / _LIMITS.small, 1) ** 2, base_flow.RESIDUAL)
        system = follower.curve(kind, level, old.point).family(goal)
        try:
            x = corrector.solve(job.engine, system, old.point.moved(system).x, atol)
            now = follower.amplitudes(kind, point := Point(goal, system, x))
            if any(now.get(key, a) < _LIMITS.kept * a for key, a in before.items()):
                raise ConvergenceError("it fell on a more symmetric flow")
        except ConvergenceError:
            try:
                point = self._followed(kind, level, old)
            except ComputationError as error:
                if last.misses + 1 >= _LIMITS.most_misses or job.grids.fixed:
                    raise self.lost(level.working, str(error)) from None
                return replace(last, energy=None, misses=last.misses + 1)
        flow = Flow(kind, point)
        energies = follower.energies(flow, instants := flow.instants)
        if (energy := energies.perturbation_energy) is None:
            raise self.lost(level.working, "the basic flow at its parameters was not found")
        if job.model.is_negligible(energy):
            raise ComputationError(
                "the flow has become the basic steady flow, which `steady` gives"
            )
        torques, averages = (
            self.torques.scaled(job.model.torques(instants)),
            job.model.averages(instants),
        )
        return Solution(flow, energies.parent_energy or energy, 0, averages, torques, energies)

    def resolved(self, solution: Solution) -> Flow:
        """Return a solution on the grid that its velocity needs at points."""
        kind = solution.flow.kind

        def solve(level: Level, point: Point) -> Point:
            finer = self.solved(kind, level, replace(solution, flow=Flow(kind, point)))
            if finer.energy is None:
                raise self.lost(level.working, "its branch ends short of the goal there")
            return finer.flow.point

        return Flow(kind, pointwise.resolved(self.job, solution.flow.point, kind.flow, solve))

    def _followed(self, kind: Kind, level: Level, last: Flow) -> Point:
        """Near its end, a branch is moved by a change of grid further than Newton's method reaches.
        So the amplitude is held as the grid changes, and the branch is then followed."""
        old = self.follower.curve(last.kind, last.level, last.point)
        heading = old.set_out(last.point, corrector.ALONG_PARAMETER, 0.0)
        follower = replace(self.follower, level=level)
        position = follower.along(kind, heading.point, heading.tangent, 0.0)
        heading, gap = position.heading, self.goal - position.point.q
        heading = heading if gap * heading.tangent.q > 0 else heading.reversed()
        size = STATE_WEIGHT * min(position.approach.amplitudes.values(), default=_LIMITS.small)
        position = replace(position, heading=replace(heading, step=size / 2))
        return starts.reach(follower, position, self.goal, "its branch", exactly=True).flow.point

    def lost(self, size: Size, cause: str) -> ConvergenceError:
        return ConvergenceError(
            f"the secondary flow was lost on {size}: {cause.rstrip('.')}. Raise the "
            "resolution, or move further from the end of its branch."
        )


def _say_time_left(seconds: float, done: int) -> None:
    """Tell how long the other levels and the stability may take, given the seconds of this one."""
    later = _LIMITS.dearer ** np.arange(1, max(3 - done, 1)).astype(float)
    left = seconds * (later.sum() + _LIMITS.stability_cost / _LIMITS.dearer**done)
    if left > _LIMITS.worth_a_word:
        log.info("about %.0f min are left, if three grids meet the tolerance", np.ceil(left / 60))


def secondary(job: Job, start: Start | None = None) -> Secondary:
    """Return the flow born at a bifurcation, or the one that a file holds, with its stability."""
    reached, model = starts.secondary_flow(job, start), job.model
    parameter = reached.parameter
    follower = Follower(job, model, parameter, parent=ParentFlow(reached.parent))
    torques = TorqueMeasure(model, _LIMITS.torque_weight)
    solver = _Solver(job, follower, parameter.q(model[parameter.name]), torques)
    first = Solution(reached.flow, averages=model.averages(reached.flow.instants))
    floor = _LIMITS.residual_share * job.case.stability.tolerance
    converged = GridRefinement[Solution](
        job, model, solver, lambda solution: solution.measure, "the secondary flow", floor
    ).run(first)
    solution, errors = converged.result, converged.errors
    own, point, energy = solution.flow, solution.flow.point, solution.energy
    if energy is None or solution.energies is None:
        raise solver.lost(converged.levels[-1][0], "its branch ends short of the goal there")
    if errors is not None:
        errors = errors + (_truncation(solver, solution) if own.kind.fixed else solution.truncation)
    motion, mean_torques = own.motion, model.torques(own.instants)
    resolved = solver.resolved(solution)
    flow, instants = resolved.field, resolved.instants
    job.warnings.add(*base_flow.tail_warnings(flow))
    log.info("finding its stability")
    share = min(_LIMITS.rough_by_tolerance * job.case.stability.tolerance, _LIMITS.roughest)
    share = max(share * bool(own.kind.has_period and own.kind.symmetry), _LIMITS.rough_energy)
    rough = next(s for _, s in converged.levels if abs((s.energy or 0) / energy - 1) <= share)
    found = stability(job, rough.flow)
    return Secondary(
        **job.header(size_of(point), azimuthal_size(flow)),
        **motion._asdict(),
        **found,
        diagnostics=with_errors(
            solution.averages, None if errors is None else errors[3:-3] / solution.weights
        ),
        **torques.reported(mean_torques, errors),
        reynolds=model.reynolds,
        period_error=None if errors is None or not motion.period else motion.period * errors[0],
        shift_error=None if errors is None or motion.shift is None else 2 * np.pi * errors[1],
        **solution.energies._asdict(),
        parent=follower.parent.last,
        residual=float(np.linalg.norm(point.system.residual(point.x))),
        flow=flow,
        fixed_harmonics=job.case.resolution.fixes_harmonics,
        instants=tuple(instants) if len(instants) > 1 else (),
    )


def _truncation(solver: _Solver, solution: Solution) -> Array:
    """Return the error that a fixed number of harmonics leaves, and warn if it is large."""
    richer, change = solver.with_enough_harmonics(solution.flow.level, solution)
    errors: Array = abs(richer.measure - solution.measure) + 2 * change
    warn_of_truncation(solver.job, errors.max())
    return np.nan_to_num(errors, nan=1.0)
