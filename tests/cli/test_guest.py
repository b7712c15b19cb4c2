"""What a call leaves of its host's state, and what it needs of the system."""

import os
import pickle
import signal
import subprocess
import time

import numpy as np
import pytest
import samples
from commands import command, python, run

import vkflow
from vkflow import Case
from vkflow.errors import ConvergenceError

KEYS = {"h": 1, "Re": 50, "radial": 8, "axial": 10, "estimate_error": False, "modes": 1, "count": 1}


def test_handlers_that_were_set_in_c_are_kept(tmp_path):
    vkflow.save(samples.steady(), tmp_path / "r.h5")
    source = """
import faulthandler, signal, sys, vkflow
for number in (signal.SIGTERM, signal.SIGUSR1):
    faulthandler.register(number, sys.stdout)
vkflow.save(vkflow.load("r.h5"), "again.h5")
for number in (signal.SIGTERM, signal.SIGUSR1):
    signal.raise_signal(number)
"""
    assert python(source, cwd=tmp_path).count("most recent call first") == 2


def test_averages_leave_the_global_random_state_alone():
    run, before = vkflow.simulate(Case(KEYS, end=1, average_from=0)), np.random.get_state()[1:3]
    assert run.averages.rms(0.5, 0, 0).max() > 0
    assert all(map(np.array_equal, before, np.random.get_state()[1:3]))


def test_thread_variables_that_are_set_late_still_count():
    source = """
import os, numpy, threadpoolctl
from vkflow.process import THREAD_VARIABLES, blas_threads
os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
with blas_threads():
    print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()})
"""
    assert python(source, variables=dict.fromkeys(vkflow.process.THREAD_VARIABLES, "2")) == "{1}\n"


def test_linearised_equations_can_be_pickled():
    own = vkflow.linearised(vkflow.steady(Case(KEYS)), 1)
    vector = np.arange(own.size) * 1j
    assert pickle.loads(pickle.dumps(own)).generator @ vector == pytest.approx(
        own.generator @ vector
    )


@pytest.mark.parametrize("warning", [signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU])
def test_a_schedulers_warning_saves_a_checkpoint(warning, tmp_path):
    line = command("simulate", "-o", path := tmp_path / "r.h5", "-q", keys=KEYS | {"end": 1e9})
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(warning)
        assert "the checkpoint is saved" in process.communicate()[1]
    assert process.returncode == 128 + warning and vkflow.load(path).steps > 0


def test_ctrl_c_during_the_imports_is_one_message():
    source = """
import signal, sys
sys.addaudithook(lambda event, given: event == "import" and given[0] == "argparse"
    and signal.raise_signal(signal.SIGINT))
from vkflow.__main__ import run
try:
    run()
except SystemExit as end:
    print(end.code, "lazy_loader" in sys.modules)
"""
    assert python(source) == "130 False\n"


@pytest.mark.parametrize(
    "option",
    ["-eigen_eps_type nonsense", "-newton_ksp_type nonsense", "-eigen_eps_max_it nonsense"],
)
def test_a_bad_petsc_option_is_named(petsc, option):
    done = run("spectrum", "-q", keys=KEYS, env=os.environ | {"PETSC_OPTIONS": option})
    assert done.returncode == 2 and done.stderr.count("nonsense") == 2, done.stderr


@pytest.mark.parametrize("merit", [None, abs])
def test_nan_in_an_eigenproblem_is_a_failure_to_converge(engine, merit):
    with pytest.raises(ConvergenceError, match="not finite"):
        engine.dominant(lambda v: v * np.nan, np.ones(30), 2, 10, 1e-8, merit)


def test_the_scipy_engine_files_and_plots_need_nothing_of_posix(tmp_path):
    source = f"""
import ctypes, os, signal, sys
import h5py, matplotlib.figure, scipy.linalg, threadpoolctl
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "pwd", "grp", "petsc4py"]))
for name in "pread pwrite sysconf killpg fork chown sched_getaffinity getuid uname".split():
    delattr(os, name)
for name in "KILL STOP PIPE HUP USR1 USR2 XCPU URG".split():
    delattr(signal, "SIG" + name)
import vkflow.process
vkflow.process._c_library = lambda: None
import vkflow.parallel.workers
vkflow.parallel.workers.CAN_FORK = False
from vkflow.cli.main import main
keys = [f"--set={{key}}={{value}}" for key, value in {KEYS}.items()]
for line in (
    ["spectrum", *keys, "-o", "s.h5"],
    ["simulate", *keys, "--set=end=1", "--set=snapshot_interval=0.4", "-o", "r.h5"],
    ["simulate", "r.h5", "--set=end=2", "--resume"],
    ["plot", "s.h5", "--kind", "spectrum"],
    ["export", "r.h5"],
):
    assert main(line) == 0
"""
    assert "scipy engine" in python(source, cwd=tmp_path)
    assert vkflow.load(tmp_path / "r.h5").time == 2 and not list(tmp_path.glob(".*"))
