"""What surrounds one call of a verb: its checks, its ranks, and its claim on a file."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypedDict, TypeVar

import numpy as np

from vkflow.case import Case, magnetic
from vkflow.case.keys import KEYS
from vkflow.case.requirements import check_case
from vkflow.case.values import FUNCTION
from vkflow.errors import InputError
from vkflow.fields.field import Field
from vkflow.flows import kinematic
from vkflow.io import files
from vkflow.io.claims import claimed
from vkflow.io.hdf5 import load_h5py
from vkflow.io.journal import Journal
from vkflow.io.paths import PathLike, check_result_name
from vkflow.io.starts import start_of, stored_start
from vkflow.io.velocities import velocity_of
from vkflow.jobs.control import Control
from vkflow.jobs.cost import useful_team
from vkflow.jobs.job import Job, checked_model
from vkflow.krylov.choice import get_engine
from vkflow.parallel.ranks import ALONE, Ranks, notes_on_launch, world
from vkflow.parallel.team import team
from vkflow.parallel.workers import chosen_cores
from vkflow.physics.model import Model
from vkflow.process import blas_threads
from vkflow.results import Result, Start
from vkflow.results.views import Frame, main_frame
from vkflow.verbs import VERBS

R = TypeVar("R", bound=Result)
Progress = Callable[[float, str], None]
ModelMaker = Callable[[Case], Model]


class Options(TypedDict, total=False):
    """The keywords of every verb."""

    output: PathLike | None  # a result file, which is checked and claimed before any work
    overwrite: bool  # whether that file may replace one that exists
    engine: str | None  # "petsc" or "scipy"; the default is PETSc wherever it is installed
    start: Field | Result | None  # in place of `time.start`
    model: ModelMaker | None  # a function from the case to other equations, as docs/code.md shows
    velocity: Callable[..., Any] | None  # from r and z to the flow of a kinematic dynamo
    comm: Any  # an mpi4py communicator whose ranks share the work; the default is all of them
    cores: int | None  # how many to use without MPI; the default is all that the process may


def _energy_of(start: object) -> str | None:
    """Refuse what cannot be a start, and return enough to tell one from another."""
    if start is None:
        return None
    if not isinstance(start, Field | Result):
        raise InputError(
            f"`start` must be a Field or a result, not a {type(start).__name__}; Field.from_arrays "
            "and Field.from_function make one, and time.start takes a file"
        )
    frame = main_frame(start) if isinstance(start, Result) else Frame(start)
    if frame is None:
        raise InputError("`start` holds no flow yet")
    flow = frame.flow
    shapes = [np.shape(p) for p in flow.potentials]
    if (
        not shapes
        or len(shapes) != len(flow.modes)
        or any(len(s) != 3 or s[0] != flow.layout.potential_count or 0 in s for s in shapes)
    ):
        raise InputError(
            "`start` must have potentials of shape [2 and its other potentials, k, j] for each of "
            "its modes"
        )
    if not all(np.isfinite(p).all() for p in flow.potentials):
        raise InputError("`start` is not finite")
    return f"{flow.kinetic_energy():.9g}"


def with_velocity(case: Case, velocity: object) -> Case:
    """Return the case that says that its flow is the caller's function, if there is one."""
    if velocity is not None and not callable(velocity):
        raise InputError(
            f"`velocity` must be a function of r and z, not {velocity!r}; magnetic.velocity takes "
            "a file"
        )
    return case if velocity is None else case.replace({magnetic.VELOCITY: FUNCTION})


def _with_walls_of(verb: str, job: Job) -> Job:
    """Return the job with as much of its modulation as a verb takes, and say what it leaves."""
    keys = job.case.modulation
    if verb == "simulate" or not keys.walls:
        return job
    if keys.oscillates and VERBS[verb].floquet:
        job.warnings.add(*["only `simulate` takes modulation.ramp"] if keys.ramp else [])
        return job
    job.warnings.add(f"`{verb}` does not take this modulation, and so its walls are steady")
    return job.with_steady_walls()


@contextmanager
def _workers(
    verb: str, runs: bool, case: Case, cores: int, make: ModelMaker | None
) -> Iterator[Ranks]:
    """Give the ranks of a call that has no others. Only a verb that runs `by_team` starts any at
    once, and each of them then runs the block."""
    if cores == 1 or not (runs and VERBS[verb].by_team):
        yield Ranks(cores=cores) if cores > 1 else ALONE
        return
    with team(min(cores, useful_team(verb, case, checked_model(case, make)))) as comm:
        yield Ranks(comm) if comm else ALONE


@dataclass(frozen=True)
class Call:
    """Only the first rank touches files. The others get what it reads, or its error."""

    job: Job
    output: str | None
    resume: bool
    given: Field | Result | None
    follows: bool = False  # the verb goes on from a bifurcation

    @staticmethod
    @contextmanager
    def of(
        verb: str,
        case: Case,
        options: Options,
        resume: bool = False,
        forced: bool = False,
        runs: bool = True,
    ) -> Iterator["Call"]:
        if unknown := sorted(options.keys() - Options.__optional_keys__):
            raise TypeError(f"{verb}() got an unexpected keyword argument {unknown[0]!r}")
        output, start, comm = options.get("output"), options.get("start"), options.get("comm")
        if not isinstance(case, Case):
            raise InputError(f"{verb} takes a vkflow.Case, such as vkflow.Case.load({case!r})")
        case = with_velocity(case, velocity := options.get("velocity"))
        ranks, path = world(comm), None if output is None else os.path.expanduser(output)
        ranks.agree(
            {"the verb": verb, **{key: case[key] for key in KEYS}, "resume": resume, "output": path}
        )
        ranks.agree(
            {
                "the start's energy": ranks.together(lambda: _energy_of(start))[ranks.rank],
                "whether there is a force": forced,
            }
        )
        cores = ranks.each(lambda: chosen_cores(options.get("cores"), ranks.size))
        if resume:
            if path is None or not ranks.on_first(lambda: os.path.exists(path)):
                why = "name the file with -o" if path is None else f"{path} does not exist"
                raise InputError(f"there is nothing to resume: {why}")
            case = case.with_corner_of(ranks.on_first(lambda: files.load_case(path)))
        ranks.together(lambda: check_case(verb, case, ranks.size, forced or start is not None))
        with ExitStack() as stack:
            if path is not None:
                replaces = resume or options.get("overwrite", False)
                ranks.on_first(lambda: bool(load_h5py()))  # a fault in it must show before the work
                if not resume:
                    check_result_name(path)
                ranks.on_first(lambda: stack.enter_context(claimed(path, replaces)))
            engine = get_engine(options.get("engine"), ranks)
            stack.enter_context(blas_threads())
            if ranks.size == 1:
                ranks = stack.enter_context(_workers(verb, runs, case, cores, options.get("model")))
            job = ranks.each(lambda: Job.of(case, engine, ranks, options.get("model")))
            ranks.agree({"the engine": job.engine.name, "the model": job.own_model})
            job.warnings.add(*notes_on_launch() if comm is None else [])
            job = _with_walls_of(verb, job)
            call = Call(job, path, resume, start, VERBS[verb].follows)
            yield call._kinematic(verb, velocity) if VERBS[verb].kinematic and runs else call

    @property
    def is_callers(self) -> bool:
        """Whether the caller's own program runs in this process, and so hears of the progress."""
        return self.job.ranks.by_mpi or self.job.ranks.rank == 0

    def _kinematic(self, verb: str, velocity: Callable[..., Any] | None) -> "Call":
        """Return the call for the magnetic modes alone, if the case asks for those."""
        job, name = self.job, self.job.case[magnetic.VELOCITY]
        if name and job.own_model:
            raise InputError(f"{magnetic.VELOCITY} gives the flow, so `model` would have no effect")
        if name:
            self.start()  # a file that does not exist is refused all the same
            function = (
                (lambda _, r, z: velocity(r, z))
                if velocity
                else velocity_of(job.case, job.warnings.add)
            )
            return replace(self, job=job.ranks.each(lambda: kinematic.on_given_flow(job, function)))
        if self._seeks_dynamo():
            return replace(self, job=kinematic.on_computed_flow(job, VERBS[verb].sweeps))
        return self

    def _seeks_dynamo(self) -> bool:
        """Tell whether a search is of the basic flow's magnetic modes."""
        if self.job.own_model or not magnetic.seeks_dynamo(self.job.case):
            return False
        start = self.start()
        return start is None or (start.frame.solved == "basic" and start.bifurcation is None)

    def birth(self) -> tuple[Job, Start | None]:
        """Return the job and the start of a verb that goes on from a bifurcation. A dynamo's is
        found among the magnetic modes alone, and handed on as if it had been stored."""
        if not self._seeks_dynamo() or ((start := self.start()) and start.threshold):
            return self.job, self.start()
        from vkflow.studies.threshold.study import threshold

        found = threshold(kinematic.on_computed_flow(self.job, False))
        chosen = {"switch.mode": None, "switch.crossing": 1}
        time = Case(h=1, time={"start": "a file", "start_bifurcation": 0}).time
        return replace(self.job, case=self.job.case.replace(chosen)), start_of(found, time, "")

    def start(self) -> Start | None:
        """Return what the caller's own start offers, or else `time.start` if that is a file. The
        magnetic modes of a flow need none."""
        if self.job.model.unknowns.given_velocity:
            return None
        time = self.job.case.time
        if isinstance(self.given, Result):
            return self._checked(start_of(self.given, time, "the start"))
        if self.given is not None:
            still = Field(self.given.aspect, (0,), (np.zeros((2, 1, 1)),))
            return Start(Frame(still + self.given, solved=None))
        if time.start in ("rest", "steady"):
            return None
        return self._checked(self.job.ranks.on_first(lambda: stored_start(time)))

    def _checked(self, start: Start) -> Start:
        if start.threshold and start.case and start.case.modulation.oscillates and self.follows:
            raise InputError(
                "time.start is a threshold between oscillating walls, and only `simulate` can "
                "follow the flow that is born there"
            )
        return start

    def steady_start(self) -> Start | None:
        """Return that, for a verb that gives a steady axisymmetric flow from any first guess."""
        start = self.start()
        if start and start.frame.solved and not start.is_steady_state:
            self.job.warnings.add(
                "this result is of a steady axisymmetric flow, not of time.start; `secondary` "
                "gives that flow and its stability"
            )
        return start

    def kept(self, result: R) -> R:
        if (path := self.output) is not None:
            self.job.ranks.on_first(lambda: files.save(result, path))
        return result

    def stored(self, kind: type[R], samples: int | None = None) -> R:
        path = self.output or ""
        result = self.job.ranks.on_first(lambda: files.load(path, samples))
        if not isinstance(result, kind):
            raise InputError(
                f"cannot resume: {path} was made by `{result.verb}`, not `{kind.verb}`"
            )
        return result

    @contextmanager
    def journal(
        self, kind: type[R], progress: Progress | None, samples: int | None = None
    ) -> Iterator[tuple[Control, R | None]]:
        """Give the control of a run that saves as it goes, and the result that it resumes."""
        previous = self.stored(kind, samples) if self.resume else None
        journal = None if self.output is None else Journal(self.output, self.resume)
        with ExitStack() as stack:
            if journal is not None:
                self.job.ranks.on_first(lambda: bool(stack.enter_context(journal)))
            save = journal.commit if journal else None
            control = Control(save, progress) if progress and self.is_callers else Control(save)
            yield control, previous
