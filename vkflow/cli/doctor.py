"""`vkflow doctor`: what this installation computes with, and what to do about its faults."""

import argparse
import json
import os
import platform
import shutil
import sys
from collections.abc import Iterator
from typing import Any

from vkflow.cli.probes import Findings, ask
from vkflow.errors import ComputationError
from vkflow.krylov.versions import OLDEST_PETSC
from vkflow.parallel.ranks import speaks
from vkflow.process import THREAD_VARIABLES

_GET_PETSC = "`conda install -c conda-forge 'petsc=*=real*' petsc4py slepc4py`"
_GET_MPI = "`conda install -c conda-forge mpich mpi4py`"
_TRIAL_RANKS = 2


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "doctor",
        help="check the engine, PETSc, MPI and BLAS",
        description="Check the installation. The exit status is 3 if vkflow cannot work with it.",
    )
    parser.set_defaults(command=doctor)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def doctor(options: argparse.Namespace) -> None:
    if not speaks():
        return
    report = _examine()
    report["advice"] = [*_engine_advice(report), *_mpi_advice(report["mpi"]), *_blas_advice(report)]
    print(json.dumps(report) if options.json else "\n".join(_lines(report)), flush=True)
    if not report["usable"]:
        raise ComputationError("this installation cannot be used as it is")


def _examine() -> Findings:
    from importlib.metadata import version

    engine, libraries, mpi = ask("engine"), ask("libraries"), ask("mpi")
    if mpi.pop("ranks", None):
        mpi |= _launchers()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return {
        "vkflow": version("vkflow"),
        "python": platform.python_version(),
        "executable": sys.executable,
        "usable": "name" in engine and libraries.get("broken") == {},
        "engine": engine.get("name"),
        "engine_error": engine.get("error"),
        "compiled": engine.get("compiled"),
        "petsc": ask("petsc"),
        "mpi": mpi,
        "blas": ask("blas"),
        "cores": cores,
        "libraries": libraries,
    }


def _launchers() -> Findings:
    """Try the mpiexec on PATH and, failing that, the one beside this Python."""

    def fault(launcher: str) -> str | None:
        found = ask("mpi", [launcher, "-n", str(_TRIAL_RANKS)])
        if found.get("ranks") == _TRIAL_RANKS:
            return None
        return str(found.get("error", "it belongs to another MPI, and starts unconnected copies"))

    usual = shutil.which("mpiexec")
    own = shutil.which("mpiexec", path=os.path.dirname(sys.executable))
    error = fault(usual) if usual else None
    working = usual if error is None else None
    if not working and own and own != usual and fault(own) is None:
        working = own
    return {"mpiexec": usual, "mpiexec_error": error, "working_mpiexec": working}


def _engine_advice(report: Findings) -> Iterator[str]:
    libraries, petsc = report["libraries"], report["petsc"]
    if "error" in libraries:
        yield f"Loading the libraries failed ({libraries['error']}). Use a fresh environment."
    for name, error in libraries.get("broken", {}).items():
        yield f"{name} cannot be loaded ({error}). Run `pip install --force-reinstall {name}`."
    if report["engine"] is None:
        yield f"No engine works ({report['engine_error']}). VKFLOW_ENGINE=scipy avoids PETSc."
    if report["compiled"] is False:
        yield (
            "The C extensions did not load, so vkflow runs at about half its speed. Install it "
            "again with a C compiler on PATH, such as GCC 9 or later."
        )
    if "missing" in petsc:
        yield (
            f"PETSc is optional: without {' and '.join(petsc['missing'])} the SciPy engine gives "
            f"the same answers. To add it, run {_GET_PETSC}."
        )
    elif "error" in petsc:
        yield f"PETSc or SLEPc is broken. Install a matching pair: {_GET_PETSC}."
    elif petsc["scalar_type"] != "float64":
        yield (
            f"PETSc's scalars are {petsc['scalar_type']}, and the PETSc engine needs float64. "
            f"Install the real build: {_GET_PETSC}."
        )
    elif tuple(map(int, petsc["version"].split("."))) < OLDEST_PETSC:
        yield "PETSc {} is too old: the PETSc engine needs {}.{}. Run {}.".format(
            petsc["version"], *OLDEST_PETSC, _GET_PETSC
        )
    elif report["engine"] == "scipy" and os.environ.get("VKFLOW_ENGINE", "").lower() == "scipy":
        yield "VKFLOW_ENGINE chooses SciPy. Unset it to use PETSc."


def _mpi_advice(mpi: Findings) -> Iterator[str]:
    if "missing" in mpi:
        yield (
            "MPI is optional: without mpi4py vkflow runs on one machine, and refuses mpiexec. "
            f"To add it, run {_GET_MPI}, or `pip install mpi4py` where there is an MPI already."
        )
    elif "error" in mpi:
        yield f"mpi4py is broken. Load the MPI that it was built for, or run {_GET_MPI}."
    elif mpi["mpiexec"] is None or mpi["mpiexec_error"]:
        trouble = "The mpiexec on PATH does not work" if mpi["mpiexec"] else "No mpiexec is on PATH"
        remedy = mpi["working_mpiexec"] or f"the launcher of {mpi['library']}, which mpi4py loads"
        yield f"{trouble}. For several ranks, use {remedy}."


def _blas_advice(report: Findings) -> Iterator[str]:
    blas = report["blas"]
    if blas.get("libraries") == [] and sys.platform != "darwin":  # Accelerate goes undetected
        yield "No optimised BLAS was found, so vkflow will be slow. Install NumPy with OpenBLAS."
    if (blas.get("threads") or 1) > 1:
        yield (
            f"BLAS has {blas['threads']} threads for each rank. One is usually faster here: "
            f"unset {', '.join(THREAD_VARIABLES)}, and use MPI ranks instead."
        )


def _state(findings: Findings, working: str) -> str:
    if "missing" in findings:
        return f"not installed (no {', '.join(findings['missing'])})"
    return f"broken ({findings['error']})" if "error" in findings else working.format_map(findings)


def _lines(report: Findings) -> list[str]:
    mpi, blas = report["mpi"], report["blas"]
    versions = report["libraries"].get("versions", {})
    rows = {
        "vkflow": report["vkflow"],
        "Python": f"{report['python']}, {report['executable']}",
        "engine": report["engine"] or "none",
        "extension": {True: "loaded", False: "not loaded", None: "unknown"}[report["compiled"]],
        "PETSc": _state(report["petsc"], "{version} with {scalar_type} scalars, SLEPc {slepc}"),
        "MPI": _state(mpi, "{library}, mpi4py {mpi4py}"),
    }
    if "mpiexec" in mpi:
        outcome = mpi["mpiexec_error"] or f"it starts {_TRIAL_RANKS} connected ranks"
        rows["mpiexec"] = f"{mpi['mpiexec']}: {outcome}" if mpi["mpiexec"] else "not on PATH"
    rows |= {
        "BLAS": ", ".join(blas.get("libraries", [])) or _state(blas, "not recognised"),
        "threads": f"{blas.get('threads') or 'unknown'} for each rank, on {report['cores']} cores",
        "libraries": ", ".join(f"{name} {number}" for name, number in versions.items()),
    }
    advice = [f"- {line}" for line in report["advice"]] or ["Nothing needs attention."]
    return [*(f"{name:11}{text}" for name, text in rows.items()), "", *advice]
