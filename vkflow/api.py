"""The verbs as functions: each joins a study to its engine, its ranks and its files.

Every verb takes a `Case`, and these keywords:

- `output`: a result file to write. It is checked before anything is computed.
- `overwrite`: whether that file may replace one that exists.
- `engine`: "petsc" or "scipy". The default is PETSc wherever it is installed.
- `model`: a function from the case to other equations, as docs/code.md shows.

Under `mpiexec`, every rank makes the same call and gets the result; the first writes the file.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from vkflow.case import Case
from vkflow.case.requirements import check_case
from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.io import files
from vkflow.io.journal import Journal
from vkflow.io.paths import PathLike, check_writable
from vkflow.io.starts import stored_start
from vkflow.krylov.choice import get_engine
from vkflow.parallel.ranks import world
from vkflow.physics.model import Model
from vkflow.process import blas_threads, deferred_signals
from vkflow.results import (
    Branch,
    Landau,
    Neutral,
    Result,
    Secondary,
    Sensitivity,
    Simulation,
    Spectrum,
    Steady,
    Threshold,
)
from vkflow.studies.branch.study import branch as branch_study
from vkflow.studies.common.control import Control
from vkflow.studies.common.job import Job
from vkflow.studies.landau import landau as landau_study
from vkflow.studies.neutral.study import neutral as neutral_study
from vkflow.studies.secondary.study import secondary as secondary_study
from vkflow.studies.sensitivity import sensitivity as sensitivity_study
from vkflow.studies.simulate.study import RECENT_SAMPLES
from vkflow.studies.simulate.study import simulate as simulate_study
from vkflow.studies.spectrum import spectrum as spectrum_study
from vkflow.studies.steady import steady as steady_study
from vkflow.studies.threshold.study import threshold as threshold_study

R = TypeVar("R", bound=Result)
Progress = Callable[[float, str], None]
ModelMaker = Callable[[Case], Model]


def load(path: PathLike) -> Result:
    """Return the result that a file holds."""
    return files.load(path)


def save(result: Result, path: PathLike, *, overwrite: bool = False) -> None:
    """Store a result, so that `load` gives it back."""

    def write() -> None:
        check_writable(path, overwrite)
        files.save(result, path)

    world().on_first(write)


@contextmanager
def _job(
    verb: str,
    case: Case,
    output: PathLike | None,
    overwrite: bool,
    engine: str | None,
    model: ModelMaker | None,
) -> Iterator[Job]:
    if not isinstance(case, Case):
        raise InputError(f"{verb} takes a vkflow.Case, such as vkflow.Case.load({case!r})")
    ranks = world()
    check_case(verb, case, ranks.size)
    if output is not None:
        ranks.on_first(lambda: check_writable(output, overwrite))
    solver = get_engine(engine)
    with blas_threads():
        yield Job.of(case, solver, ranks, model)


def _start(job: Job) -> Field | None:
    time = job.case.time
    if time.start in ("rest", "steady"):
        return None
    return job.ranks.on_first(lambda: stored_start(time.start, time.start_point))


def _kept(job: Job, result: R, output: PathLike | None) -> R:
    if output is not None:
        job.ranks.on_first(lambda: files.save(result, output))
    return result


def _previous(job: Job, kind: type[R], output: PathLike | None) -> R:
    if output is None:
        raise InputError("there is nothing to resume: name the file with -o")
    if not os.path.exists(output):
        raise InputError(f"there is nothing to resume: {output} does not exist")
    stored = job.ranks.on_first(lambda: files.load(output, RECENT_SAMPLES))
    if not isinstance(stored, kind):
        raise InputError(f"cannot resume: {output} was made by `{stored.verb}`, not `{kind.verb}`")
    return stored


def _saver(output: PathLike | None) -> Callable[[Result], None] | None:
    return None if output is None else lambda result: files.save(result, output)


def _control(save: Callable[[Any], None] | None, progress: Progress | None) -> Control:
    return Control(save, progress) if progress else Control(save)


def steady(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
) -> Steady:
    """Return the steady axisymmetric flow at `flow.reynolds`."""
    with _job("steady", case, output, overwrite, engine, model) as job:
        return _kept(job, steady_study(job, _start(job)), output)


def spectrum(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
) -> Spectrum:
    """Return the leading eigenvalues of that flow for each azimuthal mode."""
    with _job("spectrum", case, output, overwrite, engine, model) as job:
        return _kept(job, spectrum_study(job, _start(job)), output)


def threshold(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
) -> Threshold:
    """Return the critical Reynolds number, its error and its mode."""
    with _job("threshold", case, output, overwrite, engine, model) as job:
        return _kept(job, threshold_study(job), output)


def simulate(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Integrate the Navier-Stokes equations to `time.end`, with checkpoints in `output`.

    `resume` goes on from that file. `progress` is called with the share done and a few words.
    """
    with (
        _job("simulate", case, output, overwrite or resume, engine, model) as job,
        ExitStack() as stack,
    ):
        journal = None if output is None else Journal(output, resume)
        if journal:
            job.ranks.on_first(lambda: bool(stack.enter_context(journal)))
        previous = _previous(job, Simulation, output) if resume else None
        start = None if resume else _start(job)
        control = _control(journal.commit if journal else None, progress)
        control = replace(control, signal=stack.enter_context(deferred_signals()))
        result = simulate_study(job, control, start, previous)
        if output is None:
            return result
        whole = job.ranks.on_first(lambda: files.load(output))
        assert isinstance(whole, Simulation)
        return whole


def branch(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
    progress: Progress | None = None,
) -> Branch:
    """Continue the steady flow in `sweep.parameter`, and find every bifurcation on the way.

    Each point is saved at once. A branch that cannot go on raises `Incomplete`, which holds it.
    """
    with _job("branch", case, output, overwrite or resume, engine, model) as job:
        previous = _previous(job, Branch, output) if resume else None
        start = None if resume else _start(job)
        return branch_study(job, _control(_saver(output), progress), start, previous)


def neutral(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
    progress: Progress | None = None,
) -> Neutral:
    """Follow the thresholds in `sweep.parameter`. It saves and fails as `branch` does."""
    with _job("neutral", case, output, overwrite or resume, engine, model) as job:
        previous = _previous(job, Neutral, output) if resume else None
        return neutral_study(job, _control(_saver(output), progress), previous)


def sensitivity(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
) -> Sensitivity:
    """Return the leading mode at `flow.reynolds` with its adjoint, derivatives and budget."""
    with _job("sensitivity", case, output, overwrite, engine, model) as job:
        return _kept(job, sensitivity_study(job, _start(job)), output)


def landau(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
) -> Landau:
    """Return the threshold with its cubic normal form."""
    with _job("landau", case, output, overwrite, engine, model) as job:
        return _kept(job, landau_study(job), output)


def secondary(
    case: Case,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    engine: str | None = None,
    model: ModelMaker | None = None,
) -> Secondary:
    """Return the flow born at the threshold, at `flow.reynolds`, with its stability."""
    with _job("secondary", case, output, overwrite, engine, model) as job:
        return _kept(job, secondary_study(job, _start(job)), output)
