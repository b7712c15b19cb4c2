"""The `growth` and `resolvent` verbs.

Each mode is surveyed on the first grid. Then each gain is refined by itself, on finer grids and
with shorter time steps, and each peak is found again on every grid.
"""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vkflow.bifurcation.continuation.samples import StabilityAnalysis
from vkflow.bifurcation.eigen.estimates import estimates
from vkflow.bifurcation.nonmodal import surveys
from vkflow.bifurcation.nonmodal.gains import Amplifier, Optimal, peak
from vkflow.bifurcation.system import Point
from vkflow.dynamics.perturbations import Perturbations
from vkflow.flows import base_flow, pointwise
from vkflow.flows.fields import size_of, system_of
from vkflow.jobs.grids import RATIO, Level, Size
from vkflow.jobs.job import Job
from vkflow.jobs.refinement import GridRefinement
from vkflow.results import ForcedGain, Growth, Resolvent, Start, TransientGain
from vkflow.results.text import listed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Limits:
    # The eigensolver's residual is this times the root of the tolerance. Its square, over the gap
    # to the next gain, is then within the second share of the tolerance.
    residual: float = 0.15
    iteration_share: float = 0.2
    # A linear solve is this share of the tolerance, and the peak's place costs the second.
    solve_share: float = 3e-2
    peak_share: float = 0.05
    # The usual time step leaves about this relative error in a gain, and the error is of order 4.
    step_error: float = 3e-4
    # So many eigenvalues of a mode are looked at for resonances.
    resonances: int = 5
    # The modes are widened while the last has this share of the largest gain, up to this m.
    matters: float = 0.5
    highest_mode: int = 64


_LIMITS = _Limits()


@dataclass(frozen=True, eq=False)
class _Found:
    """The optimal of some grid, which is the guess for the next one at the place `at`."""

    linear: Perturbations
    at: float
    optimal: Optimal


@dataclass
class _Gains:
    """What the two verbs share. `in_time` tells them apart."""

    job: Job
    in_time: bool
    steady: base_flow.SteadyFlow
    first: Point  # that flow on the search grid
    _flows: dict[Level, Point] = field(default_factory=dict)

    def flow(self, level: Level) -> Point:
        if level not in self._flows:
            self._flows[level] = self.steady.on(level, self.first)
        return self._flows[level]

    def linear(self, point: Point, m: int) -> Perturbations:
        return Perturbations(self.job.engine, system_of(point).linearise(point.x), m)

    def amplifier(self, linear: Perturbations, fineness: float = 1.0) -> Amplifier:
        if self.in_time:
            return Amplifier.in_time(linear, fineness)
        return Amplifier.forced(linear, _LIMITS.solve_share * self.job.case.stability.tolerance)

    def survey(self, m: int, growth_rate: float) -> surveys.Survey:
        log.info("surveying the gains of m = %d", m)
        job, linear, pencil = self.job, self.linear(self.first, m), self.first.pencils(m)
        if self.in_time:
            return surveys.over_time(job.engine, linear, job.model.rate, growth_rate)
        rotation = linear.base.rotation
        middle, half = -m * rotation.mean, max(rotation.band(m), pencil.scale)
        values = [pair.value for pair in estimates(job.engine, pencil, m, _LIMITS.resonances)]
        band = middle - half, middle + half
        return surveys.over_frequency(job.engine, linear, band, values, pencil.paired)

    def refined(self, m: int, at: float | None, survey: surveys.Survey) -> tuple[Any, Size]:
        """Return the gain at a time or frequency, or with None the optimum."""
        if self.in_time and at == 0:
            return TransientGain(m, 0.0, 1.0, 0.0), size_of(self.first)
        job, tolerance = self.job, self.job.case.stability.tolerance
        residual, levels = _LIMITS.residual * np.sqrt(tolerance), list[Level]()
        known = survey.optimum if at is None else survey.nearest(at)
        assert known is not None

        def compute(level: Level, last: _Found) -> _Found:
            linear, old = self.linear(self.flow(level), m), last.optimal
            fineness = max(_LIMITS.step_error / tolerance, 1) ** 0.25 * RATIO ** len(levels)
            amplifier, guess = (
                self.amplifier(linear, fineness),
                linear.vector(last.linear.potentials(old.input)),
            )
            solve = amplifier.improved if levels or at is None else amplifier.search
            levels.append(level)
            found = solve(job.engine, last.at, residual, guess)
            if at is None:
                found = peak(
                    lambda place, near: amplifier.improved(job.engine, place, residual, near.input),
                    replace(found, curvature=old.curvature),
                    found.at / 10 if self.in_time else found.gain**-0.5,
                    _LIMITS.peak_share * tolerance,
                    0.0 if self.in_time else -np.inf,
                )
            return _Found(linear, found.at, found)

        place = known.at if at is None else at
        converged = GridRefinement[_Found](
            job,
            job.model,
            compute,
            lambda found: np.log([found.optimal.gain]),
            f"the gain of m = {m} at {'time' if self.in_time else 'frequency'} {place:.4g}",
            _LIMITS.iteration_share * tolerance,
        ).run(_Found(self.linear(self.first, m), place, known))
        result, optimal = converged.result, converged.result.optimal
        error = None if converged.errors is None else optimal.gain * float(converged.errors[0])
        fields = [
            job.model.perturbation([m], [result.linear.potentials(v)])
            for v in (optimal.input, optimal.output)
        ]
        grid = result.linear.base.grids.working
        kind = TransientGain if self.in_time else ForcedGain
        return kind(m, result.at, optimal.gain, error, *fields), Size(grid.radial, grid.axial)


def _surveyed(gains: _Gains) -> tuple[dict[int, surveys.Survey], list[int]]:
    """Return the survey of each mode, and the modes that grow, scanned or not."""
    job, point = gains.job, gains.first
    every = replace(job, case=job.case.replace({"stability.modes": None})).scan(job.model)
    every.extend_to(job.model.highest_mode())
    analysis, scan = StabilityAnalysis(job.engine, every), job.scan(job.model)
    sample = analysis.sample(point)

    def survey(m: int) -> surveys.Survey:
        pairs = sample.pairs.get(m) or analysis.leading(point, m)
        return gains.survey(m, max(pair.growth for pair in pairs))

    def excess(m: int) -> float:
        return max(point.gain for point in found[m].known) - gains.in_time

    unstable = sorted({pair.m for pair in sample.unstable})
    scan.extend_to(max(unstable, default=0))
    found = scan.each(survey, scan.modes)
    while scan.automatic and (last := scan.modes[-1]) < _LIMITS.highest_mode:
        if excess(last) <= max(min(_LIMITS.matters * max(map(excess, found)), excess(last - 1)), 0):
            break
        scan.extend_to(last + 1)
        found |= scan.each(survey, [m for m in scan.modes if m not in found])
    return found, unstable


def _fields(job: Job, in_time: bool, start: Start | None) -> dict[str, Any]:
    """Return what either result holds."""
    model, keys = job.model, job.case.nonmodal

    def prepared(flow: base_flow.SteadyFlow) -> _Gains:
        return _Gains(flow.job, in_time, flow, flow.on(flow.job.grids.for_search(model)))

    gains = base_flow.with_flow(job, model, start, prepared, len(job.scan(model).modes))
    found, unstable = _surveyed(gains)
    given = keys.times if in_time else keys.frequencies
    tasks: list[tuple[int, float | None]] = [
        (m, at) for m, s in found.items() for at in given or s.places
    ]
    tasks += [(m, None) for m, survey in found.items() if survey.optimum]
    outcomes = job.ranks.share(lambda task: gains.refined(*task, found[task[0]]), tasks)
    listed_gains = [
        gain for (gain, _), (_, at) in zip(outcomes, tasks, strict=True) if at is not None
    ]
    peaks = {gain.m: gain for gain, _ in outcomes[len(listed_gains) :]}
    bounded = [m for m in found if not (in_time and m in unstable)]
    optima = [
        max(
            [
                peaks.get(m) or TransientGain(m, 0.0, 1.0, 0.0),
                *(g for g in listed_gains if g.m == m),
            ],
            key=lambda g: g.gain,
        )
        for m in bounded
    ]
    size = max((size for _, size in outcomes), key=lambda s: s.radial * s.axial)
    point = gains.flow(job.grids.with_coarse(model, size, "galerkin"))
    flow = pointwise.steady_flow(job, point)
    if unstable:
        consequence = (
            "their gains grow without bound"
            if in_time
            else "a force would never settle to these responses"
        )
        job.warnings.add(f"the flow is unstable to m = {listed(unstable)}, so {consequence}")
    return {
        **job.header(size_of(point)),
        "reynolds": model.stated_reynolds,
        "unstable_modes": tuple(unstable),
        "gains": tuple(listed_gains),
        "optimum": max(optima, key=lambda g: g.gain) if len(bounded) == len(found) else None,
        "optima": tuple(optima),
        "flow": flow,
    }


def growth(job: Job, start: Start | None = None) -> Growth:
    """Return the largest growth of energy of each mode against time, and its optimum."""
    return Growth(**_fields(job, True, start))


def resolvent(job: Job, start: Start | None = None) -> Resolvent:
    """Return the largest response of each mode to a force against frequency, and its optimum."""
    return Resolvent(**_fields(job, False, start))
