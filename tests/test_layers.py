import ast
from graphlib import TopologicalSorter
from pathlib import Path

import vkflow

ROOT = Path(vkflow.__file__).parent
# A layer imports only from those before it. Names in one entry share a level.
ORDER = [
    "errors arrays process verbs presenters machine",
    "case",
    "parallel",
    "spectral",
    "krylov",
    "bifurcation",
    "fields",
    "physics",
    "dynamics",
    "results",
    "studies",
    "io plot",
    "call",
    "api",
    "__init__",
    "cli",
    "__main__",
]
LEVELS = {name: level for level, names in enumerate(ORDER) for name in names.split()}
IGNORANT = {
    "krylov": {"fields", "physics", "dynamics", "case"},
    "bifurcation": {"fields", "physics", "dynamics", "case"},
    "io": {"krylov", "bifurcation", "studies"},
    "plot": {"krylov", "bifurcation", "studies"},
}


def imports():
    for path in ROOT.rglob("*.py"):
        layer = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((layer, f"{node.module}.{alias.name}") for alias in node.names)


def test_a_layer_imports_only_from_those_above_it():
    pairs = {(a, name.split(".")[1]) for a, name in imports() if name.startswith("vkflow.")}
    pairs = {(a, b if b in LEVELS else "__init__") for a, b in pairs}
    assert len(pairs) > 20
    assert not {(a, b) for a, b in pairs if LEVELS[b] > LEVELS[a]}
    assert not {(a, b) for a, b in pairs if b in IGNORANT.get(a, ())}


def test_no_files_import_each_other_in_a_circle():
    def module(path):
        return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)

    files = {module(path).removesuffix(".__init__"): path for path in ROOT.rglob("*.py")}
    graph = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module in files:
                targets = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {t if t in files else node.module for t in targets}
    assert len(list(TopologicalSorter(graph).static_order())) == len(files) > 100


def test_only_the_krylov_layer_imports_petsc():
    users = {layer for layer, name in imports() if name.startswith(("petsc4py", "slepc4py"))}
    assert users == {"krylov"}


def test_every_public_name_loads():
    assert all(getattr(vkflow, name).__name__ == name for name in vkflow.__all__)
