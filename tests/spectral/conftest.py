import os
import shutil
import subprocess
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from sysconfig import get_path

import pytest

from vkflow.spectral import lu, program

EXTENSIONS = {"_program": program, "_lu": lu}


@pytest.fixture(scope="session")
def any_width(tmp_path_factory):
    """The extensions with their wide vectors made of narrow ones, which any processor can run."""
    folder, built = tmp_path_factory.mktemp("extensions"), {}
    flags = ["-O1", "-shared", "-fPIC", "-DVKFLOW_ANY_WIDTH", "-I", get_path("include")]
    for name in EXTENSIONS:
        source, library = Path(program.__file__).with_name(f"{name}.c"), folder / f"{name}.so"
        subprocess.run(["cc", *flags, source, "-o", library], check=True)
        built[name] = module_from_spec(spec_from_file_location(name, library))
    return built


@pytest.fixture(params=[8, 4, 2, None], ids=["8 lanes", "4 lanes", "2 lanes", "not compiled"])
def width(request, monkeypatch):
    """Run the compiled kernels on vectors of each width, or do without them."""
    lanes = request.param
    if lanes and not (program.extension and lu.extension and shutil.which("cc")):
        expected = os.environ.get("CI") and shutil.which("cc")
        (pytest.fail if expected else pytest.skip)("the extensions were not built")
    for name, module in EXTENSIONS.items():
        if not lanes or lanes > program.lanes:
            monkeypatch.setattr(
                module, "extension", lanes and request.getfixturevalue("any_width")[name]
            )
    monkeypatch.setattr(program, "lanes", lanes)
    return lanes
