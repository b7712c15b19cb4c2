"""Ranks, launchers, signals and file systems, as a shared machine has them."""

import errno
import fcntl
import json
import os
import resource
import signal
import subprocess
import sys
import time

import pytest
from commands import command, python, run

import vkflow
from vkflow import machine

SMALL = {"h": 2, "s": -1, "Re": 300, "resolution.radial": 12, "resolution.axial": 20}
SMALL |= {"stability.modes": 1, "stability.count": 1, "stability.estimate_error": False}
SLURM = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "1"}


def test_ranks_with_different_cases_are_refused_unless_each_has_its_own_comm(mpi, tmp_path):
    source = f"""
import json, vkflow
from mpi4py import MPI
rank, own = MPI.COMM_WORLD.rank, MPI.COMM_SELF
case = vkflow.Case({SMALL}).replace(Re=300 + 100 * rank, delta=0.02)
try:
    vkflow.spectrum(case)
except vkflow.InputError as error:
    refusal = str(error)
found = vkflow.spectrum(case, comm=own, output=f"{{rank}}.h5")
found.export(f"{{rank}}.csv", comm=own)
if rank:
    vkflow.steady(case, comm=own)
answers = MPI.COMM_WORLD.gather((refusal, found.eigenvalues[0].growth_rate))
if answers:
    print(json.dumps(answers))
"""
    (refusal, slow), (_, fast) = json.loads(python(source, 2, cwd=tmp_path))
    assert "flow.reynolds is 300.0 on rank 0 but 400.0 on rank 1" in refusal and "comm=" in refusal
    assert (slow, fast) == pytest.approx((-0.0182, 0.0138), abs=2e-4)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0.csv", "0.h5", "1.csv", "1.h5"]


def test_a_call_leaves_the_signals_as_it_found_them(petsc):
    source = f"""
import os, signal, vkflow
seen = []
signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGTERM, lambda *_: seen.append("handled"))
def dispositions():
    return [line for line in open("/proc/self/status") if line.startswith(("SigIgn", "SigCgt"))]
before = [int(line.split()[1], 16) % 2**31 for line in dispositions()]
vkflow.spectrum(vkflow.Case({SMALL}), engine="petsc")
vkflow.simulate(vkflow.Case({SMALL}, time={{"end": 0.1}}))
assert before == [int(line.split()[1], 16) % 2**31 for line in dispositions()]
for number in (signal.SIGHUP, signal.SIGPIPE, signal.SIGTERM):
    os.kill(os.getpid(), number)
print(seen)
"""
    assert python(source) == "['handled']\n"


@pytest.mark.parametrize(
    ("verb", "delay"), [("threshold", 0.3), ("spectrum", 1.0), ("secondary", 2.5)]
)
def test_sigterm_stops_any_verb_with_one_message(verb, delay, tmp_path):
    line = command(verb, "hopf", "-o", tmp_path / "r.h5", keys={"stability.tolerance": 1e-7})
    process = subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=dict(os.environ))
    process.stderr.readline()
    time.sleep(delay)
    process.terminate()
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + signal.SIGTERM and not list(tmp_path.iterdir())
    assert (
        errors.endswith("vkflow: stopped\n") and "Traceback" not in errors and "PETSC" not in errors
    )


def test_one_of_slurms_tasks_runs_alone_and_says_so(tmp_path):
    env, path = os.environ | SLURM, tmp_path / "Re2.5"
    done = run("spectrum", "hopf", "-q", "-o", path, keys=SMALL | {"corner.delta": 0.1}, env=env)
    assert done.returncode == 0 and "Eigenvalues" in done.stdout and "runs alone" in done.stderr
    assert run("plot", path, env=env).returncode == 0 and (tmp_path / "Re2.5.png").exists()
    assert "unknown key" in run("steady", "hopf", keys={"nonsense": 1}, env=env).stderr


@pytest.fixture
def plain_machine(monkeypatch, tmp_path):
    monkeypatch.delenv("VKFLOW_MEMORY_GB", raising=False)
    monkeypatch.setattr(machine, "CGROUP_FILE", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    return machine.memory_limit()


@pytest.mark.parametrize(
    "variables",
    [
        {"PMI_SIZE": "64", "MPI_LOCALNRANKS": "16"},
        {"OMPI_COMM_WORLD_SIZE": "16"},
        {"SLURM_STEP_NUM_TASKS": "40", "SLURM_STEP_TASKS_PER_NODE": "16(x2),8"},
    ],
)
def test_the_ranks_of_a_node_share_its_memory(plain_machine, monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert machine.memory_limit() == pytest.approx(plain_machine / 16)


@pytest.mark.parametrize(
    ("entry", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_control_group_limits_the_memory(plain_machine, tmp_path, entry, file):
    (tmp_path / "cgroup").write_text(f"3:cpu:/\n{entry}\n")
    (tmp_path / file).with_name("step").mkdir(parents=True)
    (tmp_path / file).write_text("100000000\n")
    assert machine.memory_limit() == pytest.approx(0.8e8)
    with pytest.raises(vkflow.InputError, match="memory"):
        vkflow.simulate(
            vkflow.Case(h=2, Re=10, time={"end": 1}, resolution={"radial": 90, "azimuthal": 128})
        )


@pytest.mark.parametrize("number", [errno.ENOLCK, 524])
def test_files_open_and_are_claimed_where_there_are_no_locks(monkeypatch, tmp_path, number):
    def refuse(*_):
        raise OSError(number, "no locks")

    def second_run(*_):
        with pytest.raises(vkflow.InputError, match="another run"):
            vkflow.steady(case, output=path, overwrite=True)

    monkeypatch.setattr(fcntl, "flock", refuse)
    case, path = vkflow.Case(SMALL, time={"end": 0.3}), tmp_path / "r.h5"
    (tmp_path / ".r.h5.lock").write_text("elsewhere 1")
    second_run()
    os.utime(tmp_path / ".r.h5.lock", (0, 0))
    vkflow.simulate(case, output=path, progress=second_run)
    assert vkflow.load(path).finished


@pytest.mark.parametrize(
    "arguments", [("steady", "counter-rotating", "--json", "-q"), ("cases", "hopf")]
)
def test_a_full_disk_under_the_output_is_one_message(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            command(*arguments),
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
            env=dict(os.environ),
        )
    assert done.returncode == 3
    assert done.stderr == "vkflow: the output could not be written: No space left on device\n"


def test_a_copied_case_that_does_not_fit_leaves_nothing(tmp_path):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    done = run("cases", "hopf", "-o", tmp_path / "c.toml", preexec_fn=no_room)
    assert done.returncode == 3 and "could not be written" in done.stderr
    assert not list(tmp_path.iterdir())


def test_sigterm_inside_a_destructor_still_stops_the_run():
    source = """
import signal, time
from vkflow.cli import main
class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
main.verbs.compute = lambda _: (Doomed() and None, time.sleep(20))[0]
main.run()
"""
    done = subprocess.run(
        [sys.executable, "-c", source, "steady", "hopf"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (143, "vkflow: stopped\n")


EXCHANGE = """
import numpy as np
from vkflow.parallel import transpose
from vkflow.parallel.ranks import world

ranks, rows = world(), [3, 0, 2]
if {apart}:
    transpose.shared_zeros = lambda *_: None
whole = np.arange(5.0 * 4 * 7).reshape(5, 4, 7)
own = slice(sum(rows[: ranks.rank]), sum(rows[: ranks.rank + 1]))
there = transpose.Transpose(ranks, rows, 4, 7)
back = there.reply(slice(1, None, 2))
for factor in range(1, 20):
    there.wait_for_readers()
    there.by_mode[...] = factor * whole[own]
    there.to_points()
    assert (there.by_point == factor * whole[..., there.points]).all()
    back.by_point[...] = -there.by_point[:, ::2]
    back.to_modes()
    assert (back.by_mode == -factor * whole[own, ::2]).all()
    assert (there.by_point[:, ::2] == factor * whole[:, ::2, there.points]).all()
if ranks.rank == 0:
    print(np.shares_memory(there.by_mode, there.by_point))
"""


@pytest.mark.parametrize("apart", [False, True])
def test_modes_and_points_are_exchanged_in_shared_memory_or_by_messages(mpi, apart):
    shared = sys.platform == "linux" and not apart
    assert python(EXCHANGE.format(apart=apart), ranks=3).split() == [str(shared)]


def test_a_simulation_is_the_same_on_ranks_that_share_no_memory(mpi):
    source = """
import vkflow
from vkflow.parallel import transpose

transpose.shared_zeros = lambda *_: None
keys = {"radial": 10, "axial": 16, "azimuthal": 8}
found = vkflow.simulate(vkflow.Case(h=2, Re=100, resolution=keys, time={"end": 1, "noise": 0.01}))
if vkflow.parallel.ranks.speaks():
    print(*found.series.mode_energy[-1])
"""
    alone, apart = ([float(x) for x in python(source, ranks).split()] for ranks in (1, 2))
    assert min(alone) > 0 and apart == pytest.approx(alone, rel=1e-9)
    workers = python(source, variables={"VKFLOW_CORES": "2"}).split()
    assert list(map(float, workers)) == pytest.approx(alone, rel=1e-9)


def test_ranks_that_have_kept_different_transforms_of_a_wave_build_them_again(mpi):
    """Between two branches that all ranks follow, a busy one forgets what an idle one keeps."""
    source = """
import numpy as np, vkflow
from vkflow.krylov.choice import get_engine
from vkflow.parallel.ranks import ALONE, world
from vkflow.flows.kinds.patterned import Patterned
from vkflow.jobs.grids import Level, Size
from vkflow.jobs.job import Job

job = Job.of(vkflow.Case(h=2, Re=100), get_engine("scipy"), world())

def steady(radial=8):
    return job.systems.steady(job.model, Level(Size(radial, 10), Size(4, 6)))

def residual(steady):
    system = Patterned(1, 2).rotating(job, steady)
    x = np.random.default_rng(0).standard_normal(system.layout.size)
    norm = np.linalg.norm(system.residual(x, 0.0))
    if job.ranks.rank == 0:
        print(norm)

residual(first := steady())
if job.ranks.rank == 0:
    for count in range(3, 9):
        job.systems.harmonics(first.grids, 1, count, ALONE)
residual(first)
# The first rank now has two copies of one grid, where the other has one.
if job.ranks.rank == 0:
    for radial in range(9, 15):
        steady(radial)
residual(steady())
residual(first)
"""
    alone, shared = ([float(x) for x in python(source, ranks).split()] for ranks in (1, 2))
    assert len(shared) == 4 and shared == pytest.approx(alone, rel=1e-12)
