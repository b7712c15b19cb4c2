"""The verbs as functions: each joins a study to its engine, its ranks and its files.

Every verb takes a `Case`, and the keywords of `call.Options`.
Every rank makes the same call and gets the result; the first writes the file.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Unpack

from vkflow.call import Call, ModelMaker, Options, Progress, with_velocity
from vkflow.case import Case, grid
from vkflow.errors import InputError
from vkflow.io import files
from vkflow.io.claims import claimed
from vkflow.io.paths import PathLike, check_result_name
from vkflow.jobs.grids import Size
from vkflow.jobs.job import Job
from vkflow.krylov.choice import get_engine
from vkflow.parallel.ranks import ALONE, world
from vkflow.process import blas_threads, deferred_signals
from vkflow.results import (
    KINDS,
    Branch,
    Diagram,
    Growth,
    Interaction,
    Landau,
    Neutral,
    Resolvent,
    Result,
    Sample,
    Scan,
    Secondary,
    Sensitivity,
    Simulation,
    Spectrum,
    Steady,
    Threshold,
)
from vkflow.results.views import main_frame
from vkflow.verbs import VERBS

# Each verb imports its own study, so that a command starts sooner.
if TYPE_CHECKING:
    from vkflow.results.point_values import PointValues
    from vkflow.studies.gains.operators import Linearised


def load(path: PathLike) -> Result:
    """Return the result that a file holds."""
    return files.load(os.path.expanduser(path))


def save(result: Result, path: PathLike, *, overwrite: bool = False, comm: Any = None) -> None:
    """Store a result, so that `load` gives it back."""
    if getattr(result, "verb", None) not in KINDS:
        raise InputError("save takes the whole result of a verb")
    ranks, path = world(comm), os.path.expanduser(path)
    ranks.agree({"the file's name": path})

    def write() -> None:
        check_result_name(path)
        with claimed(path, overwrite):
            files.save(result, path)

    ranks.on_first(write)


def steady(case: Case, **options: Unpack[Options]) -> Steady:
    """Return the steady axisymmetric flow at `flow.reynolds`."""
    from vkflow.studies.steady import steady as steady_study

    with Call.of("steady", case, options) as call:
        return call.kept(steady_study(call.job, call.steady_start()))


def spectrum(case: Case, **options: Unpack[Options]) -> Spectrum:
    """Return the leading eigenvalues of that flow for each azimuthal mode."""
    from vkflow.studies.spectrum import spectrum as spectrum_study

    with Call.of("spectrum", case, options) as call:
        return call.kept(spectrum_study(call.job, call.steady_start()))


def threshold(case: Case, **options: Unpack[Options]) -> Threshold:
    """Return the critical Re, Ra or Rm, its error and its mode."""
    from vkflow.studies.threshold.study import threshold as threshold_study

    with Call.of("threshold", case, options) as call:
        return call.kept(threshold_study(call.job, call.start()))


def simulate(
    case: Case,
    *,
    resume: bool = False,
    progress: Progress | None = None,
    force: Callable[..., Any] | None = None,
    on_sample: Callable[[Sample], object] | None = None,
    **options: Unpack[Options],
) -> Simulation:
    """Integrate the Navier-Stokes equations to `time.end`, with checkpoints in `output`.

    `resume` goes on from that file. `progress` is called with the share done and a few words.
    `force(r, theta, z, t)` gives a body force. `on_sample` is called with each sample, and stops
    the run by returning True.
    """
    from vkflow.studies.simulate.study import RECENT_SAMPLES, Inputs
    from vkflow.studies.simulate.study import simulate as simulate_study

    start = options.get("start")
    given = f"a result of `{start.verb}`" if isinstance(start, Result) else "a Field"
    inputs, forced = Inputs(force, on_sample, None if start is None else given), force is not None
    with (
        Call.of("simulate", case, options, resume, forced) as call,
        call.journal(Simulation, progress, RECENT_SAMPLES) as (control, previous),
        deferred_signals() as signal,
    ):
        first = None if resume else call.start()
        if on_sample and not call.is_callers:
            inputs = replace(inputs, on_sample=lambda _: None)
        result = simulate_study(call.job, replace(control, signal=signal), inputs, first, previous)
        return result if call.output is None else call.stored(Simulation)


def branch(
    case: Case,
    *,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Branch:
    """Continue a flow in `sweep.parameter`, and find every bifurcation on the way. The flow is the
    basic one, the one in the file `time.start`, or the one born at a chosen bifurcation.

    Each point is saved at once. A branch that cannot go on raises `Incomplete`, which holds it.
    """
    from vkflow.studies.branch.study import branch as branch_study

    with (
        Call.of("branch", case, options, resume) as call,
        call.journal(Branch, progress) as (control, previous),
    ):
        return branch_study(call.job, control, None if resume else call.start(), previous)


def diagram(
    case: Case,
    *,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Diagram:
    """Follow the basic flow in `sweep.parameter`, and `sweep.depth` generations of the branches
    that descend from it. It saves and fails as `branch` does."""
    from vkflow.studies.diagram.study import diagram as diagram_study

    with (
        Call.of("diagram", case, options, resume) as call,
        call.journal(Diagram, progress) as (control, previous),
    ):
        return diagram_study(call.job, control, None if resume else call.start(), previous)


def neutral(
    case: Case,
    *,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Neutral:
    """Follow the thresholds in `sweep.parameter`. It saves and fails as `branch` does."""
    from vkflow.studies.neutral.study import neutral as neutral_study

    with (
        Call.of("neutral", case, options, resume) as call,
        call.journal(Neutral, progress) as (control, previous),
    ):
        return neutral_study(call.job, control, None if resume else call.start(), previous)


def sensitivity(case: Case, **options: Unpack[Options]) -> Sensitivity:
    """Return the leading mode at `flow.reynolds` with its adjoint, derivatives and budget."""
    from vkflow.studies.sensitivity import sensitivity as sensitivity_study

    with Call.of("sensitivity", case, options) as call:
        return call.kept(sensitivity_study(call.job, call.steady_start()))


def growth(case: Case, **options: Unpack[Options]) -> Growth:
    """Return the largest transient growth of each mode against time, with its disturbance."""
    from vkflow.studies.gains.study import growth as growth_study

    with Call.of("growth", case, options) as call:
        return call.kept(growth_study(call.job, call.steady_start()))


def resolvent(case: Case, **options: Unpack[Options]) -> Resolvent:
    """Return the largest response of each mode to a force against frequency, with that force."""
    from vkflow.studies.gains.study import resolvent as resolvent_study

    with Call.of("resolvent", case, options) as call:
        return call.kept(resolvent_study(call.job, call.steady_start()))


def scan(
    verb: str,
    case: Case,
    over: Mapping[str, Any],
    *,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Scan:
    """Run the verb of that name for every combination of the values in `over`, which are lists or
    texts such as "1:2:5" under dotted keys. Each rank takes the next case as it comes free.
    `output` may be a .csv file, which gets each row as it is done."""
    from vkflow.io.csv_files import write_table
    from vkflow.studies.scan import first_case
    from vkflow.studies.scan import scan as scan_study

    name = getattr(verb, "__name__", verb)
    if not (
        isinstance(name, str)
        and name in VERBS
        and isinstance(case, Case)
        and isinstance(over, Mapping)
    ):
        raise InputError(f"scan takes one of {', '.join(VERBS)}, a Case, and values by key")
    output, comm = options.get("output"), options.get("comm")
    case = with_velocity(case, options.get("velocity"))
    values, ranks = grid.axes(over.items()), world(comm)
    ranks.agree({"what is scanned": repr(values)})
    alone = None if ranks.comm is None and comm is None else import_module("mpi4py.MPI").COMM_SELF
    run = partial(globals()[name], **options | {"output": None, "comm": alone})
    first = ranks.together(lambda: first_case(name, case, values))[ranks.rank]
    table = output if os.fspath(output or "").lower().endswith(".csv") else None
    if table and resume:
        raise InputError("only a result file can be resumed; name it .h5, and export it as CSV")
    stored: Options = {**options, "output": None if table else output}
    with (
        Call.of(name, first, stored, resume, runs=False) as call,
        call.journal(Scan, progress) as (control, previous),
        ExitStack() as stack,
    ):
        if table:
            path, overwrite = os.path.expanduser(table), options.get("overwrite", False)
            ranks.on_first(lambda: stack.enter_context(claimed(path, overwrite)))
            control = replace(control, save=partial(write_table, path))
        case = case.with_corner_of(previous.case) if previous else case
        return scan_study(call.job, control, name, values, run, case, previous)


def sample(
    result: Result,
    *,
    at: Any = None,
    line: Sequence[Sequence[float | str]] | None = None,
    plane: str | None = None,
    count: int = 41,
    outside: bool = False,
    columns: Mapping[str, float | str] | None = None,
    origin: str | Sequence[float | str] | None = None,
    units: str | Sequence[str] = (),
) -> "PointValues":
    """Return a result's flow `at` points [r, theta, z] or those of a file, on a `line` between two
    points, or in a `plane` such as "z=0" or "theta=90deg". `count` is the points in each direction.
    With `outside`, points may lie in the vacuum, where there is only a magnetic field.

    `columns` says which of a file's are the coordinates, as in {"r": "x", "z": "-y"}. `origin` is
    where the file's is, such as "bottom", and `units` are those that it does not state."""
    from vkflow.io.point_files import Placement
    from vkflow.io.point_values import point_values

    placement = Placement(columns or {}, origin, [units] if isinstance(units, str) else units)
    with blas_threads():
        return point_values(result, at, line, plane, count, outside, placement)


def linearised(
    result: Result, m: int, *, engine: str | None = None, model: ModelMaker | None = None
) -> "Linearised":
    """Return the equations of mode m, linearised about a result's steady flow and on its grid."""
    from vkflow.studies.gains.operators import Linearised

    frame = main_frame(result) if isinstance(result, Result) else None
    forced = frame and result.case.modulation.oscillates and VERBS[result.verb].floquet
    if frame is None or not frame.solved or frame.period or any(frame.flow.modes) or forced:
        raise InputError("linearised takes a result that holds a steady axisymmetric flow")
    if result.model is not None and model is None:
        raise InputError(f"that result is of the model {result.model}; pass it as `model` too")
    job = Job.of(result.case, get_engine(engine, ALONE), make=model).with_steady_walls()
    job, size = replace(job, model=job.model.with_values(frame.parameters)), result.resolution
    again = partial(linearised, result, m, engine=engine, model=model)
    return Linearised(job, frame.flow, Size(size.radial, size.axial), m, again)


def landau(case: Case, **options: Unpack[Options]) -> Landau:
    """Return the threshold, or the bifurcation that `switch` names, with its cubic normal form."""
    from vkflow.studies.landau import landau as landau_study

    with Call.of("landau", case, options) as call:
        return call.kept(landau_study(*call.birth()))


def interaction(case: Case, **options: Unpack[Options]) -> Interaction:
    """Return the point of the sweep at which the two `stability.modes` are neutral together, with
    their cubic coupling."""
    from vkflow.studies.interaction import interaction as interaction_study

    with Call.of("interaction", case, options) as call:
        return call.kept(interaction_study(call.job, call.start()))


def secondary(case: Case, **options: Unpack[Options]) -> Secondary:
    """Return the flow born at a bifurcation, at `flow.reynolds`, with its stability."""
    from vkflow.studies.secondary.study import secondary as secondary_study

    with Call.of("secondary", case, options) as call:
        return call.kept(secondary_study(*call.birth()))
