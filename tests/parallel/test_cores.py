"""Workers on the machine's cores, without MPI."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from commands import command, python, run, run_json

import vkflow
from vkflow import machine
from vkflow.jobs.cost import useful_team
from vkflow.parallel import workers
from vkflow.parallel.tasks import TaskSharing, as_completed
from vkflow.physics.choice import model_of

COUNTER = {"h": 2, "top": -1, "delta": 0.1, "Re": 395}
SIMULATION = COUNTER | {"radial": 12, "axial": 20, "azimuthal": 12, "noise": 1e-4, "end": 2}
PATTERN = COUNTER | {"radial": 12, "axial": 24, "azimuthal": 10, "estimate_error": False}


@pytest.fixture
def eight_cores(monkeypatch, tmp_path):
    for name in ("VKFLOW_CORES", "VKFLOW_MEMORY_GB"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    monkeypatch.setattr(machine, "CGROUP_FILE", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setenv("VKFLOW_MEMORY_GB", "100")
    # The workers of pytest-xdist need not run their tests in the main thread.
    monkeypatch.setattr(workers.threading, "main_thread", workers.threading.current_thread)


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000"}, 8),
        ("0::/job/step", {"job/cpu.max": "350000 100000"}, 3),
        ("0::/job", {"job/cpu.max": "50000 100000"}, 1),
        ("3:cpu:/a", {"cpu/a/cpu.cfs_quota_us": "200000", "cpu/a/cpu.cfs_period_us": "100000"}, 2),
        ("3:cpu:/a", {"cpu/a/cpu.cfs_quota_us": "-1", "cpu/a/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_the_default_is_what_the_affinity_and_the_control_groups_allow(
    eight_cores, tmp_path, group, files, cores
):
    for name, text in (files | {"cgroup": group}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert workers.chosen_cores() == cores


def test_memory_a_variable_or_a_launcher_lowers_it(eight_cores, monkeypatch):
    monkeypatch.setenv("VKFLOW_MEMORY_GB", "2.5")
    assert workers.chosen_cores() == 2
    monkeypatch.setenv("VKFLOW_CORES", " 5 ")
    assert (workers.chosen_cores(), workers.chosen_cores(3)) == (5, 3)
    assert workers.chosen_cores(ranks=2) == 1
    with pytest.raises(vkflow.InputError, match="each rank takes one core"):
        workers.chosen_cores(2, ranks=2)


@pytest.mark.parametrize("cores", [0, -1, 1.5, True, "all"])
def test_a_bad_count_is_refused_by_name(cores, monkeypatch):
    with pytest.raises(vkflow.InputError, match="cores must be"):
        vkflow.steady(vkflow.Case(COUNTER), cores=cores)
    monkeypatch.setenv("VKFLOW_CORES", str(cores))
    with pytest.raises(vkflow.InputError, match="VKFLOW_CORES must be"):
        vkflow.steady(vkflow.Case(COUNTER))


def pid_after(seconds):
    time.sleep(seconds)
    return os.getpid()


def test_only_tasks_that_are_long_enough_get_workers():
    assert set(TaskSharing(3).results(lambda _: os.getpid(), range(20))) == {os.getpid()}
    assert len(set(TaskSharing(3).results(pid_after, [0.1] * 7))) == 3


def test_a_task_starts_no_workers_of_its_own():
    def task(_):
        return os.getpid(), {pid for _, pid in as_completed(lambda _: pid_after(0.05), 3, 2)}

    assert all(inner == {outer} for _, (outer, inner) in as_completed(task, 2, 2))


def test_the_earliest_error_is_raised_as_in_a_loop():
    def task(number):
        time.sleep(0.2 * (number == 1))
        if number:
            raise vkflow.InputError(f"task {number}")

    with pytest.raises(vkflow.InputError, match="task 1"):
        list(as_completed(task, 5, 3))


def test_a_worker_that_dies_is_an_error_with_advice():
    caller = os.getpid()
    with pytest.raises(vkflow.ComputationError, match="fewer --cores"):
        list(as_completed(lambda _: pid_after(0.2) == caller or os._exit(1), 2, 2))


@pytest.mark.parametrize(
    ("verb", "keys", "name"),
    [
        ("threshold", {"h": 2}, "reynolds"),
        ("simulate", SIMULATION, "mode_energy"),
        ("secondary", PATTERN | {"count": 1}, "perturbation_energy"),
    ],
)
def test_the_answer_is_the_same_on_one_core_and_on_three(verb, keys, name):
    one, three = (run_json(verb, f"--cores={n}", keys=keys)[name] for n in (1, 3))
    assert three == pytest.approx(one, rel=1e-6)


def test_a_scan_has_its_rows_in_order():
    arguments = "scan", "steady", "--over", "Re=90,10,50", "--csv"
    one, two = (run(*arguments, f"--cores={n}", keys={"h": 1}).stdout for n in (1, 2))
    assert [row.split(",")[:5] for row in one.split()] == [r.split(",")[:5] for r in two.split()]
    assert one.count(",ok,") == 3


def test_a_force_may_follow_what_the_caller_does_with_the_samples():
    def energies(cores):
        gain = [0.0]

        def force(r, theta, z, t):
            return 0, 0, gain[0] * r**3 * (1 - r) * np.cos(3 * theta)

        def steer(sample):
            gain[0] = float(sample.time > 0.2)

        case = vkflow.Case(SIMULATION, dt=0.02, end=1)
        return vkflow.simulate(case, force=force, on_sample=steer, cores=cores).mode_energy

    assert energies(3) == pytest.approx(energies(1), rel=1e-9)


def test_a_job_takes_fewer_cores_rather_than_run_short_of_memory(monkeypatch):
    case = vkflow.Case(h=0.1, Re=1000, sweep={"to": 30000})
    monkeypatch.setenv("VKFLOW_MEMORY_GB", "1")
    model, unstated = model_of(case), case.replace(Re=None, switch={"mode": 19})
    assert useful_team("branch", case, model) < 3 < useful_team("secondary", case, model)
    assert useful_team("branch", unstated, model_of(unstated)) < 3
    monkeypatch.setenv("VKFLOW_MEMORY_GB", "0.01")
    assert set(TaskSharing(3).results(pid_after, [0.1] * 4)) == {os.getpid()}


def test_a_script_with_no_guard_runs_once_and_its_own_pool_is_not_multiplied():
    source = f"""
import atexit, json, multiprocessing, os, vkflow
print("top"); atexit.register(print, "exit")
forks, seen = [], []
os.register_at_fork(after_in_parent=lambda: forks.append(1))
def job(_):
    before = len(forks)
    vkflow.simulate(vkflow.Case({SIMULATION}), on_sample=lambda s: seen.append(s.step))
    return len(forks) - before
own = job(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(json.dumps([own, pool.map(job, range(2)), seen[:3]]))
"""
    top, counts, last = python(source, variables={"VKFLOW_CORES": "2"}).splitlines()
    assert (top, json.loads(counts), last) == ("top", [1, [0, 0], [0, 10, 20]], "exit")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def soon(condition):
    deadline = time.monotonic() + 60
    while not (met := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return met


def children(parent):
    def is_child(stat):
        try:
            return int(stat.read_text().rpartition(")")[2].split()[1]) == parent
        except OSError:
            return False

    return [int(s.parent.name) for s in Path("/proc").glob("[0-9]*/stat") if is_child(s)]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        (["simulate"], SIMULATION | {"end": 1e5}),
        (["scan", "threshold", "--over", "h=2:3:50"], {}),
    ],
)
def test_a_kill_or_ctrl_c_leaves_no_worker(arguments, keys, number):
    line = command(*arguments, "--cores=2", "--engine=scipy", "-q", keys=keys)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=dict(os.environ)) as process:
        try:
            soon(lambda: children(process.pid))
            time.sleep(0.5)
            (worker,) = soon(lambda: children(process.pid))
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode in (-number, 128 + number)
    soon(lambda: not is_running(worker))
