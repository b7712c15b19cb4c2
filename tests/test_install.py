"""Installation with plain pip, outside the checkout. pip must be able to reach a package index."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[1]
LITTER = shutil.ignore_patterns(
    ".*", "__pycache__", "*.egg-info", "build", "dist", "site", "*.h5", "*.so"
)
# The Hopf bifurcation at h = 2, which Boronski and Tuckerman put near 2600 with a period of 26.6.
HOPF = {
    "m": 0,
    "reynolds": pytest.approx(2600, rel=0.01),
    "frequency": pytest.approx(0.236, rel=0.01),
}
QUICK = ["--set=stability.modes=[0]", "--set=stability.estimate_error=false"]


def call(*arguments, folder):
    """Run a command as a stranger would, with nothing that points back at this checkout."""
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "VKFLOW_", "GIT_"))}
    finished = subprocess.run(
        arguments, cwd=folder, env=env, capture_output=True, text=True, timeout=900
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


class Environment:
    """A new virtual environment, with nothing in it."""

    def __init__(self, folder):
        self.folder, self.prefix = folder, folder / "venv"
        venv.create(self.prefix, symlinks=True)

    def install(self, *arguments):
        pip = [sys.executable, "-m", "pip", "--python", self.prefix / "bin" / "python"]
        call(*pip, "install", "--no-compile", *arguments, folder=self.folder)
        origin = self.run("python", "-c", "import vkflow; print(vkflow.__file__)").strip()
        assert Path(origin).is_relative_to(self.prefix)

    def run(self, program, *arguments):
        return call(self.prefix / "bin" / program, *arguments, folder=self.folder)

    def hopf_engine(self, *arguments):
        """Check the threshold, and return the engine that found it."""
        result = json.loads(self.run("vkflow", "threshold", "hopf", "--json", *arguments))
        assert {key: result[key] for key in HOPF} == HOPF
        return result["engine"]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the project as it is now. Building there leaves no litter here."""
    copy = tmp_path_factory.mktemp("source") / "vkflow"
    shutil.copytree(PROJECT, copy, ignore=LITTER)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "Copy"]):
        call(*git, *step, folder=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", repository, folder=folder)
    (built,) = folder.glob("vkflow-*.whl")
    return built


def test_a_wheel_computes_draws_and_exports_in_a_clean_environment(wheel, tmp_path):
    clean = Environment(tmp_path)
    clean.install(wheel)
    assert clean.hopf_engine("-o", "hopf.h5") == "scipy"
    clean.run("vkflow", "plot", "hopf.h5", "--kind", "streamlines", "-o", "hopf.png")
    clean.run("vkflow", "export", "hopf.h5", "-o", "hopf.csv")
    assert (tmp_path / "hopf.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "hopf.csv").read_text().startswith("reynolds,")


@pytest.mark.slow
def test_a_git_url_installs_into_a_clean_environment(repository, tmp_path):
    clean = Environment(tmp_path)
    clean.install(f"git+{repository.as_uri()}")
    assert clean.hopf_engine(*QUICK) == "scipy"


def test_a_wheel_uses_the_petsc_that_its_environment_has(petsc, wheel, tmp_path):
    shared = Environment(tmp_path)
    (packages,) = shared.prefix.glob("lib/python*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("platlib"))
    shared.install("--no-deps", "--ignore-installed", wheel)
    assert shared.hopf_engine(*QUICK) == "petsc"


def test_python_started_in_a_clone_finds_the_bundled_cases(repository):
    script = "import vkflow; print(vkflow.__file__, vkflow.Case.load('hopf').flow.aspect)"
    printed = call(sys.executable, "-c", script, folder=repository)
    assert printed.startswith(str(repository)) and printed.endswith("2.0\n")


def test_the_sdist_holds_every_file_of_the_project(repository, tmp_path):
    call(sys.executable, "-m", "build", "--sdist", "-o", tmp_path, repository, folder=tmp_path)
    with tarfile.open(*tmp_path.glob("*.tar.gz")) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert set(call("git", "ls-files", folder=repository).split()) <= names
