"""The `simulate` verb."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vkflow.dynamics.monitor import Monitor
from vkflow.dynamics.schemes import SCHEMES, Integrator, States
from vkflow.errors import ComputationError, InputError, Interrupted
from vkflow.fields.averages import Averaging
from vkflow.fields.field import Field
from vkflow.fields.space import resized
from vkflow.flows.base_flow import tail_warnings
from vkflow.jobs.control import RESUME_ADVICE, Control
from vkflow.jobs.grids import Size
from vkflow.jobs.job import Job
from vkflow.results import Checkpoint, Named, Probe, Sample, Series, Simulation, Snapshot, Start
from vkflow.studies.simulate import clock as clocks
from vkflow.studies.simulate import doubts, modes, setup
from vkflow.studies.simulate.initial import initial_states
from vkflow.studies.simulate.period import period
from vkflow.studies.simulate.steps import AutomaticStep

log = logging.getLogger(__name__)

# No flow has an r.m.s. velocity this many times its model's typical speed.
_BLOWN_UP = 3.0
# Under a force that speed says little.
_FORCED = 1e4
# The CFL number costs a third of a step, and changes little over this many.
_CFL_STEPS = 5
# The flow takes many times this many steps to fill a mode.
_MODE_STEPS = 10
# Checkpoints begin after this many seconds, and their interval doubles up to the case's.
_FIRST_CHECKPOINT = 5.0
# The latest samples that are kept for finding periods.
RECENT_SAMPLES = 20_000


@dataclass(frozen=True)
class Inputs:
    """What a program may hand to a simulation."""

    force: setup.Force | None = None
    on_sample: Callable[[Sample], object] | None = None
    start: str | None = None  # what it gave as the start, in words

    def __post_init__(self) -> None:
        for name, function in (("force", self.force), ("on_sample", self.on_sample)):
            if not (function is None or callable(function)):
                raise InputError(f"`{name}` must be a function, not {function!r}")


def simulate(
    job: Job,
    control: Control,
    inputs: Inputs,
    start: Start | None = None,
    previous: Simulation | None = None,
) -> Simulation:
    """Run to `time.end`, from the case's start or on from a stored run.

    With `control.save`, each result that is saved or returned holds only the samples and snapshots
    since the one before.
    """
    if previous is not None:
        job = setup.resumed(job, previous, inputs.force)
        inputs = replace(inputs, start=previous.start)
    with np.errstate(over="ignore", invalid="ignore"):
        return Run(job, control, inputs, start, previous).finish()


class Run:
    """One stretch of a simulation. Every rank takes the same decisions."""

    def __init__(
        self,
        job: Job,
        control: Control,
        inputs: Inputs,
        start: Start | None,
        previous: Simulation | None,
    ) -> None:
        self._job, self._control, self._inputs, self._keys = (
            job,
            control,
            inputs,
            job.case.time,
        )
        size = job.case.resolution
        if previous:
            grid, highest = previous.resolution, (previous.resolution.azimuthal - 1) // 2
            self._set_up(Size(grid.radial, grid.axial), highest, previous.checkpoint)
        else:
            automatic, force = size.azimuthal == "auto", inputs.force
            highest = modes.first_highest(job, start, force) if automatic else size.highest_mode
            self._set_up(job.grids.for_simulation(job.model), highest)
        equations = self._equations
        self._samples: list[dict[str, Any]] = []
        self._snapshots: list[Snapshot] = []
        self._recent: deque[tuple[float, np.ndarray]] = deque(maxlen=RECENT_SAMPLES)
        self._averaging: Averaging | None = None
        self._stepping, self._taken, self._cfl = 0.0, 0, 0.0
        self._warned, self._stopped, self._last_step, self._largest_cfl = False, False, 0.0, 0.0
        self._whole = 0.0  # the seconds of the timed steps with their samples and checks
        if previous is None:
            history = [initial_states(job, equations, start)]
            self._clock = clocks.Clock(self._keys.dt or self._automatic.first(history[0]))
        else:
            history = self._resume(previous)
        self._restart(history)
        speed = np.sqrt(sum(job.ranks.everyone(equations.mean_square(history[0]))))
        typical = max(job.model.rate * (1 + abs(job.case.modulation.amplitude)), speed)
        self._limit = (_FORCED if inputs.force else _BLOWN_UP) * typical
        if previous is None:
            self._after_step()

    def _set_up(
        self, size: Size, highest: int, memory: Checkpoint | AutomaticStep | None = None
    ) -> None:
        job, force, self._highest = self._job, self._inputs.force, highest
        self._equations = setup.equations_of(job, size, highest, force)
        self._monitor = Monitor(self._equations, self._keys.probes, highest + 1)
        self._automatic = AutomaticStep(job, self._equations, force is not None, memory)

    def _add_modes(self) -> None:
        """Go on with more azimuthal modes, if the flow has filled those that it has."""
        old, history, clock = self._equations, self._integrator.history, self._clock
        if (highest := modes.needed_highest(self._job, old, history[0])) == old.modes[-1]:
            return
        log.debug("the modes now reach m = %d, at t = %.6g", highest, clock.time)
        size = Size(old.discretisation.radial, old.discretisation.axial)
        self._set_up(size, highest, self._automatic)
        self._restart(modes.carried_over(history, old, self._equations))

    def _move(self, offset: float) -> None:
        """Set the equations' time to that of the latest state, plus an offset."""
        self._equations.set_time(self._clock.time_after(offset))

    def _restart(self, history: list[States]) -> None:
        scheme, dt = self._keys.scheme, self._clock.dt
        kept = 0 if self._keys.dt else self._automatic.states_needed
        self._integrator = Integrator(self._equations, scheme, dt, history, self._move, kept)

    def _resume(self, previous: Simulation) -> list[States]:
        saved, keys, history = previous.checkpoint, self._keys, []
        self._clock = clocks.Clock(previous.dt, saved.step, saved.epoch_time, saved.epoch_step)
        self._recent.extend(zip(previous.series.time, previous.series.probes, strict=True))
        if keys.average_from == previous.case.time.average_from:
            self._averaging = saved.averaging
        if self._clock.steps_to(keys.end or 0.0) < 0:
            raise InputError(
                f"time.end = {keys.end:g} is before the file's time, {previous.time:g}"
            )
        for age, flow in enumerate(saved.flows):
            self._move(-age * previous.dt)
            history.append(self._equations.states(flow))
        if self._averaging is None and self._averages_begin():
            self._averaging = Averaging.at(self._clock.time, saved.flows[0])
        if keys.dt in (None, previous.dt):
            return history
        self._clock.change(keys.dt)
        return history[:1]

    def _averages_begin(self) -> bool:
        begin = self._keys.average_from
        return begin is not None and self._clock.reached(begin)

    def finish(self) -> Simulation:
        clock, keys = self._clock, self._keys
        end, saved_at = keys.end or 0.0, time.perf_counter()
        self._save()
        while clock.steps_to(end) >= 1:
            if self._stopped:
                self._job.warnings.add(
                    f"stopped at t = {clock.time:.6g} by on_sample; {RESUME_ADVICE}"
                )
                return self._conclude(None)
            before, taken = time.perf_counter(), self._taken
            signal, elapsed, unsaved = self._step(saved_at)
            self._after_step()
            self._whole += (self._taken - taken) * (time.perf_counter() - before)
            if signal:
                self._save()
                where = "; the checkpoint is saved" if self._control.save else ""
                raise Interrupted(signal, f"stopped at t = {clock.time:.6g}{where}")
            if elapsed > (keys.wall_seconds or np.inf) and clock.steps_to(end) >= 1:
                self._job.warnings.add(
                    f"stopped at t = {clock.time:.6g} by time.wall_seconds; {RESUME_ADVICE}"
                )
                return self._conclude(None)
            due = min(keys.checkpoint_seconds, max(_FIRST_CHECKPOINT, elapsed / 2))
            if self._control.save and (self._snapshots or unsaved > due):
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
        due = (clock.step if keys.dt else round(clock.time / clock.dt)) % _CFL_STEPS == 0
        if sampling or watched or due:
            self._measure_cfl()
        if keys.snapshot_interval and clock.passed_multiple(keys.snapshot_interval):
            self._snapshots.append(Snapshot(clock.time, self._field(self._integrator.states)))
        if sampling:
            self._sample()
        if self._averages_begin() and (sampling or self._averaging is None):
            flow, so_far = equations.field(self._integrator.states), self._averaging
            self._averaging = (
                so_far.including(clock.time, flow) if so_far else Averaging.at(clock.time, flow)
            )
        # The walls' acceleration jumps at the end of a ramp, and no scheme can reach back over it.
        restart = clock.step > 0 and clock.has_just_reached(self._job.case.modulation.ramp)
        cfl, history = self._cfl if due else None, self._integrator.history
        if keys.dt is None and (dt := self._automatic.after(clock, history, cfl)) != clock.dt:
            clock.change(dt)
            log.debug("the time step is now %g, at t = %.6g", clock.dt, clock.time)
            restart = True
        if restart:
            self._restart([self._integrator.states])
        if self._job.case.resolution.azimuthal == "auto" and clock.step % _MODE_STEPS == 0:
            self._add_modes()

    def _sample(self) -> None:
        clock, states = self._clock, self._integrator.states
        sample = self._monitor(states)
        self._samples.append({"time": clock.time, "dt": clock.dt, "cfl": self._cfl, **sample})
        self._recent.append((clock.time, sample["probes"]))
        energy = float(sample["mode_energy"].sum())
        words = f"t = {clock.time:.6g}, energy = {energy:.6g}, CFL = {self._cfl:.2f}"
        self._control.tell(self._job.ranks, clock.time / (self._keys.end or 1), words)
        if (on_sample := self._inputs.on_sample) is not None:
            arrays = sample["mode_energy"].copy(), sample["probes"].copy()
            given = Sample(clock.time, clock.step, energy, *arrays, self._equations.field(states))
            answers = self._job.ranks.together(lambda: bool(on_sample(given)))
            self._stopped = any(answers)

    def _measure_cfl(self) -> None:
        """Note the CFL number of the latest state."""
        rate = float(np.max(self._equations.ranks.everyone(self._equations.advective_rate())))
        self._cfl = rate * self._clock.dt
        self._largest_cfl = float(np.fmax(self._largest_cfl, self._cfl))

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
        flows, extra = [], states is not self._integrator.states
        for age, earlier in enumerate(self._integrator.history):
            self._move(-age * clock.dt)
            flows.append(self._field(earlier))
        self._move(now - clock.time if extra else 0.0)
        flow = self._equations.field(states) if extra or last else flows[0]
        sample, probes, averaging = self._monitor(states), self._keys.probes, self._averaging
        if averaging and flow.modes and now > averaging.time:
            averaging = averaging.including(now, flow)
        warnings = tail_warnings(flow) if flow.modes and clock.step else []
        warnings[:0] = doubts.about_samples(job.case, clock.dt)
        warnings[:0] = doubts.about_step(job.case, self._equations, self._largest_cfl)
        if last:
            job.warnings.add(*warnings)
        elif warnings and not self._warned:
            self._warned = True
            log.warning("at t = %.6g %s", now, warnings[0])
        times, signals = (np.array(column) for column in zip(*self._recent, strict=True))
        order = SCHEMES[self._keys.scheme].order
        periods = [
            period(times, signals[:, i], clock.dt, order) if last else None
            for i in range(len(probes))
        ]
        row_like: dict[str, Any] = {"time": 0, "dt": 0, "cfl": 0, **sample}
        for row in self._samples:  # the modes that came later had no energy
            row["mode_energy"] = resized(row["mode_energy"], sample["mode_energy"].shape)
        columns = {
            name: np.array([row[name] for row in self._samples], float).reshape(
                len(self._samples), *np.shape(value)
            )
            for name, value in row_like.items()
        }
        given = job.case.resolution.azimuthal
        readings, layout = sample["probes"].tolist(), d.unknowns.layout
        return Simulation(
            **job.header(
                Size(d.radial, d.axial), 2 * self._highest + 1 if given == "auto" else given
            ),
            time=now,
            steps=clock.step + extra,
            dt=clock.dt,
            finished=finished,
            seconds_per_step=self._stepping / self._taken if self._taken else self._last_step,
            whole_seconds_per_step=self._whole / self._taken if self._taken else None,
            kinetic_energy=float(sample["mode_energy"].sum()),
            mode_energy=tuple(sample["mode_energy"].tolist()),
            probes=tuple(map(Probe.of, probes, [layout] * len(probes), readings, periods)),
            diagnostics=Named(
                (name, float(sample[name])) for name in (*job.model.averaged, *job.model.energies)
            ),
            flow=flow,
            checkpoint=Checkpoint(
                tuple(flows),
                clock.step,
                clock.epoch_time,
                clock.epoch_step,
                self._automatic.cfl,
                self._averaging,
                self._automatic.leeway,
                self._automatic.has_failed,
            ),
            series=Series(columns),
            snapshots=tuple(self._snapshots),
            force=setup.name_of(self._inputs.force),
            start=self._inputs.start,
            averages=averaging.closed() if averaging else None,
        )
