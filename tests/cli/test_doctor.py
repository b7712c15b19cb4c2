"""The doctor on sound and broken installations. Packages put first on the path break them."""

import json
import os
import sys

import pytest
from commands import MPIEXEC, run

from vkflow.cli import probes

COMPLEX_PETSC = """
import numpy
ScalarType = numpy.complex128
class Sys:
    getVersion = staticmethod(lambda: (3, 20, 1))
"""
# None in sys.modules is how Python itself marks a package as absent.
HIDE = "import sys\nsys.modules.update(dict.fromkeys({!r}))"


def environment(folder, files, **variables):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    inherited = {k: v for k, v in os.environ.items() if k != "VKFLOW_ENGINE"}
    return inherited | {"PYTHONPATH": str(folder)} | variables


def examined(env, status=0):
    finished = run("doctor", "--json", env=env)
    assert finished.returncode == status and "Traceback" not in finished.stderr, finished.stderr
    report = json.loads(finished.stdout)
    return report, " ".join(report["advice"])


def test_a_sound_installation_is_described_and_gets_no_advice(petsc, mpi, tmp_path):
    path = os.path.dirname(MPIEXEC) + os.pathsep + os.environ["PATH"]
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    finished = run("doctor", env=environment(tmp_path, {}, PATH=path, **threads))
    rows = {line[:11].strip(): line[11:] for line in finished.stdout.splitlines()}
    assert finished.returncode == 0 and finished.stdout.endswith("Nothing needs attention.\n")
    assert rows["engine"] == "petsc" and "float64 scalars" in rows["PETSc"]
    assert "2 connected ranks" in rows["mpiexec"] and rows["threads"].startswith("1 for each")


def test_without_petsc_and_mpi_the_engine_is_scipy_and_both_are_offered(tmp_path):
    hidden = HIDE.format(["petsc4py", "slepc4py", "mpi4py"])
    report, advice = examined(environment(tmp_path, {"sitecustomize.py": hidden}))
    assert (report["engine"], report["mpi"]) == ("scipy", {"missing": ["mpi4py"]})
    assert "PETSc is optional" in advice and "MPI is optional" in advice


def test_a_complex_petsc_and_a_broken_mpi4py_are_named(tmp_path):
    files = {
        "petsc4py/__init__.py": "def init(arguments, comm): pass",
        "petsc4py/PETSc.py": COMPLEX_PETSC,
        "slepc4py/__init__.py": "def init(arguments): pass",
        "slepc4py/SLEPc.py": COMPLEX_PETSC,
        "mpi4py/__init__.py": "raise RuntimeError('cannot load MPI library')",
    }
    report, advice = examined(environment(tmp_path, files))
    assert (report["engine"], report["petsc"]["scalar_type"]) == ("scipy", "complex128")
    assert "cannot load MPI library" in report["mpi"]["error"]
    assert "real build" in advice and "mpi4py is broken" in advice


def test_libraries_that_kill_the_process_or_do_not_load_make_the_status_3(tmp_path):
    fatal = "import os, signal\nos.kill(os.getpid(), signal.SIGKILL)"
    files = {f"{name}/__init__.py": fatal for name in ("petsc4py", "slepc4py", "mpi4py")}
    files["h5py.py"] = "raise ImportError('libhdf5 is gone')"
    report, advice = examined(environment(tmp_path, files), status=3)
    assert report["engine"] is None and "signal 9" in report["petsc"]["error"]
    assert "VKFLOW_ENGINE=scipy" in advice and "libhdf5 is gone" in advice


def test_the_launcher_of_another_mpi_is_found_out_and_the_right_one_named(mpi, tmp_path):
    files = {
        "mpiexec": '#!/bin/sh\nshift 2\n"$@"\n"$@"\n',
        "sitecustomize.py": HIDE.format(["petsc4py"]),
    }
    env = environment(tmp_path, files, PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    report, advice = examined(env)
    assert "another MPI" in report["mpi"]["mpiexec_error"]
    beside = os.path.dirname(MPIEXEC) == os.path.dirname(sys.executable)
    assert (MPIEXEC if beside else report["mpi"]["library"]) in advice


def test_a_launcher_that_hangs_or_is_not_a_program_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(probes, "_PATIENCE_SECONDS", 0.1)
    forever = [sys.executable, "-c", "import signal; signal.pause()"]
    assert "no answer" in probes.ask("mpi", forever)["error"]
    assert "cannot be started" in probes.ask("mpi", [str(tmp_path)])["error"]


def small_job(tmp_path):
    keys = ["--set=resolution.radial=8", "--set=resolution.axial=12", "--set=corner.delta=0.5"]
    return ["steady", "counter-rotating", *keys, "--set=Re=10", "-o", tmp_path / "out.h5"]


def test_a_launch_under_mpiexec_without_mpi4py_stops_and_writes_nothing(mpi, tmp_path):
    env = environment(tmp_path, {"sitecustomize.py": HIDE.format(["mpi4py"])})
    finished = run(*small_job(tmp_path), ranks=2, env=env)
    assert finished.returncode != 0 and finished.stderr.count("mpi4py cannot be loaded") == 1
    assert not list(tmp_path.glob("*out.h5*"))


@pytest.mark.parametrize("rank", ["0", "1"])
def test_each_copy_started_by_another_mpi_stops_and_writes_nothing(tmp_path, rank):
    files = {"mpi4py/__init__.py": "", "mpi4py/MPI.py": "class COMM_WORLD:\n    size = 1"}
    env = environment(tmp_path, files, OMPI_COMM_WORLD_SIZE="2", OMPI_COMM_WORLD_RANK=rank)
    finished = run(*small_job(tmp_path), env=env)
    assert finished.returncode == 2 and ("another MPI" in finished.stderr) == (rank == "0")
    assert not list(tmp_path.glob("*out.h5*"))
