"""The `simulate` verb."""

import logging
import time
from collections import deque
from typing import Any

import numpy as np

from vkflow.case.limits import MIN_RADIAL_FUNCTIONS, check_memory
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.monitor import Monitor
from vkflow.dynamics.schemes import Integrator, States
from vkflow.errors import ComputationError, InputError, Interrupted
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.field import Field
from vkflow.results import Checkpoint, Probe, Series, Simulation, Snapshot, Start
from vkflow.studies.common.base_flow import tail_warnings
from vkflow.studies.common.control import PROBLEM_TABLES, RESUME_ADVICE, Control, resume
from vkflow.studies.common.grids import Size
from vkflow.studies.common.job import Job
from vkflow.studies.simulate import clock as clocks
from vkflow.studies.simulate.initial import initial_states
from vkflow.studies.simulate.period import period

log = logging.getLogger(__name__)

# A simulation is not refined, so it takes the level that usually meets the default tolerance.
_LEVEL = 2
# No flow has an r.m.s. velocity this many times its model's typical speed.
_BLOWN_UP = 3.0
# The CFL number costs a third of a step, and changes little over this many.
_CFL_STEPS = 5
# The latest samples that are kept for finding periods.
RECENT_SAMPLES = 20_000
_FIXED_KEYS = (*PROBLEM_TABLES, "time.scheme", "time.probes")


def simulate(
    job: Job,
    control: Control,
    start: Start | None = None,
    previous: Simulation | None = None,
) -> Simulation:
    """Run to `time.end`, from the case's start or on from a stored run.

    With `control.save`, each result that is saved or returned holds only the samples and snapshots
    since the one before.
    """
    if previous is not None:
        free = tuple(
            k
            for k in ("resolution.radial", "resolution.axial")
            if job.case[k] in (None, getattr(previous.resolution, k.partition(".")[2]))
        )
        job = resume(job, previous, _FIXED_KEYS, free)
    with np.errstate(over="ignore", invalid="ignore"):
        return Run(job, control, start, previous).finish()


def _equations(job: Job, previous: Simulation | None) -> Equations:
    case, model = job.case.resolution, job.model
    modes = range((case.azimuthal + 1) // 2)
    size = previous.resolution if previous else job.grids.level(model, _LEVEL).working
    radial = max(size.radial, modes[-1] // 2 + MIN_RADIAL_FUNCTIONS)
    check_memory(radial, size.axial, len(modes), ranks=job.ranks.size)
    d = Discretisation(
        model.aspect, radial, size.axial, case.formulation, case.dealias, model.unknowns
    )
    return Equations.of_modes(model, d, modes, job.ranks, case.dealias)


class Run:
    """One stretch of a simulation. Every rank takes the same decisions."""

    def __init__(
        self, job: Job, control: Control, start: Start | None, previous: Simulation | None
    ) -> None:
        self._job, self._control, self._keys = job, control, job.case.time
        self._equations = equations = _equations(job, previous)
        self._monitor = Monitor(equations, self._keys.probes)
        self._samples: list[dict[str, Any]] = []
        self._snapshots: list[Snapshot] = []
        self._recent: deque[tuple[float, np.ndarray]] = deque(maxlen=RECENT_SAMPLES)
        self._stepping, self._taken, self._cfl = 0.0, 0, 0.0
        self._warned, self._last_step, self._largest_cfl = False, 0.0, 0.0
        if previous is None:
            history = [initial_states(job, equations, start)]
            self._clock = clocks.Clock(
                self._keys.dt or clocks.round_step(clocks.expected_rate(equations))
            )
        else:
            history = self._resume(previous)
        self._integrator = Integrator(equations, self._keys.scheme, self._clock.dt, history)
        speed = np.sqrt(sum(job.ranks.everyone(equations.mean_square(history[0]))))
        self._limit = _BLOWN_UP * max(job.model.rate, speed)
        if previous is None:
            self._after_step()

    def _resume(self, previous: Simulation) -> list[States]:
        saved = previous.checkpoint
        self._clock = clocks.Clock(previous.dt, saved.step, saved.epoch_time, saved.epoch_step)
        self._recent.extend(zip(previous.series.time, previous.series.probes, strict=True))
        if self._clock.steps_to(self._keys.end or 0.0) < 0:
            raise InputError(
                f"time.end = {self._keys.end:g} is before the file's time, {previous.time:g}"
            )
        history = [self._equations.states(flow) for flow in saved.flows]
        if self._keys.dt in (None, previous.dt):
            return history
        self._clock.change(self._keys.dt)
        return history[:1]

    def finish(self) -> Simulation:
        clock, keys = self._clock, self._keys
        end, saved_at = keys.end or 0.0, time.perf_counter()
        self._save()
        while clock.steps_to(end) >= 1:
            signal, elapsed, unsaved = self._step(saved_at)
            self._after_step()
            if signal:
                self._save()
                where = "; the checkpoint is saved" if self._control.save else ""
                raise Interrupted(signal, f"stopped at t = {clock.time:.6g}{where}")
            if elapsed > (keys.wall_seconds or np.inf) and clock.steps_to(end) >= 1:
                self._job.warnings.add(
                    f"stopped at t = {clock.time:.6g} by time.wall_seconds; {RESUME_ADVICE}"
                )
                return self._conclude(None)
            if self._control.save and (self._snapshots or unsaved > keys.checkpoint_seconds):
                self._save()
                saved_at = time.perf_counter()
        return self._conclude(end)

    def _step(self, saved_at: float) -> tuple[int, float, float]:
        """Take a step. Return, as all ranks agree on them, any signal that has come and the
        seconds since the start and since the last checkpoint."""
        before, starting = time.perf_counter(), self._integrator.starting
        self._integrator.step()
        self._clock.step += 1
        square, now = self._equations.mean_square(self._integrator.states), time.perf_counter()
        own = square, self._control.signal(), now - self._job.started, now - saved_at
        squares, signals, elapsed, unsaved = zip(*self._job.ranks.everyone(own), strict=True)
        if not sum(squares) <= self._limit**2:
            raise self._blow_up()
        # A starting step builds solvers of its own, so it is timed only while there is no other.
        if not starting:
            self._stepping, self._taken = (
                self._stepping + time.perf_counter() - before,
                self._taken + 1,
            )
        self._last_step = time.perf_counter() - before
        return max(signals), max(elapsed), max(unsaved)

    def _after_step(self) -> None:
        clock, keys, equations = self._clock, self._keys, self._equations
        sampling = clock.step % keys.sample_steps == 0
        # A step that is far too long shows within a few, and the last may come at any time.
        watched = keys.dt and (clock.step < 4 * _CFL_STEPS or clock.steps_to(keys.end or 0.0) < 1)
        if sampling or watched or clock.step % _CFL_STEPS == 0:
            rate = self._measure_cfl()
        if keys.snapshot_interval and clock.passed_multiple(keys.snapshot_interval):
            self._snapshots.append(Snapshot(clock.time, self._field(self._integrator.states)))
        if sampling:
            sample = self._monitor(self._integrator.states)
            self._samples.append({"time": clock.time, "dt": clock.dt, "cfl": self._cfl, **sample})
            self._recent.append((clock.time, sample["probes"]))
            energy = sample["mode_energy"].sum()
            words = f"t = {clock.time:.6g}, energy = {energy:.6g}, CFL = {self._cfl:.2f}"
            self._control.progress(clock.time / (keys.end or 1), words)
        if keys.dt is None and clock.step % _CFL_STEPS == 0 and self._cfl > clocks.LARGEST_CFL:
            clock.change(clocks.round_step(rate))
            log.info("the time step is now %g, at t = %.6g", clock.dt, clock.time)
            self._integrator = Integrator(
                equations, keys.scheme, clock.dt, [self._integrator.states]
            )

    def _measure_cfl(self) -> float:
        """Note the CFL number of the latest state, and return its advective rate."""
        rate = float(np.max(self._equations.ranks.everyone(self._equations.advective_rate())))
        self._cfl = rate * self._clock.dt
        self._largest_cfl = float(np.fmax(self._largest_cfl, self._cfl))
        return rate

    def _step_warnings(self) -> list[str]:
        dt = self._keys.dt
        if not dt or not clocks.may_be_unstable(self._equations, dt, self._largest_cfl):
            return []
        return [
            f"time.dt = {dt:g} may be unstable, and the result wrong: the CFL number reached "
            f"{self._largest_cfl:.3g}, and the flow turns by {dt * self._job.model.rate:.2g} in a "
            "step. Lower it, or leave it out."
        ]

    def _field(self, states: States) -> Field:
        return self._equations.field(states, everywhere=self._control.save is None)

    def _blow_up(self) -> ComputationError:
        clock = self._clock
        self._measure_cfl()
        advice = f"Lower time.dt from {clock.dt:g}" + (", or leave it out" if self._keys.dt else "")
        kept = " The file keeps its last good checkpoint." if self._control.save else ""
        return ComputationError(
            f"the simulation blew up at t = {clock.time:.6g}, after {clock.step} steps; the "
            f"CFL number reached {self._largest_cfl:.3g}. {advice}, or raise the resolution.{kept}"
        )

    def _save(self) -> None:
        if self._control.save:
            self._commit(self._result(self._integrator.states, self._clock.time, False, False))

    def _commit(self, result: Simulation) -> None:
        self._control.keep(self._job.ranks, result)
        if self._control.save:
            self._samples, self._snapshots = [], []

    def _conclude(self, end: float | None) -> Simulation:
        """A last step shorter than dt stays out of the checkpoint: a resumed run is unbroken."""
        states, clock = self._integrator.states, self._clock
        if end is not None and clock.steps_to(end) > 0:
            states = self._integrator.peek(end - clock.time)
        result = self._result(states, end or clock.time, end is not None, True)
        self._commit(result)
        return result

    def _result(self, states: States, now: float, finished: bool, last: bool) -> Simulation:
        clock, d, job = self._clock, self._equations.discretisation, self._job
        flows = tuple(self._field(x) for x in self._integrator.history)
        extra = states is not self._integrator.states
        flow = self._equations.field(states) if extra or last else flows[0]
        sample, probes = self._monitor(states), self._keys.probes
        warnings = tail_warnings(flow) if flow.modes and clock.step else []
        warnings = self._step_warnings() + warnings
        if last:
            job.warnings.add(*warnings)
        elif warnings and not self._warned:
            self._warned = True
            log.warning("at t = %.6g %s", now, warnings[0])
        times, signals = (np.array(column) for column in zip(*self._recent, strict=True))
        periods = [period(times, signals[:, i]) if last else None for i in range(len(probes))]
        row_like: dict[str, Any] = {"time": 0, "dt": 0, "cfl": 0, **sample}
        columns = {
            name: np.array([row[name] for row in self._samples], float).reshape(
                len(self._samples), *np.shape(value)
            )
            for name, value in row_like.items()
        }
        averaged: dict[str, Any] = {name: float(sample[name]) for name in job.model.averaged}
        return Simulation(
            **job.header(Size(d.radial, d.axial), job.case.resolution.azimuthal),
            time=now,
            steps=clock.step + extra,
            dt=clock.dt,
            finished=finished,
            seconds_per_step=self._stepping / self._taken if self._taken else self._last_step,
            kinetic_energy=float(sample["mode_energy"].sum()),
            mode_energy=tuple(sample["mode_energy"].tolist()),
            probes=tuple(map(Probe.of, probes, sample["probes"].tolist(), periods)),
            **averaged,
            flow=flow,
            checkpoint=Checkpoint(flows, clock.step, clock.epoch_time, clock.epoch_step),
            series=Series(**columns),
            snapshots=tuple(self._snapshots),
        )
