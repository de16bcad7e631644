"""Imports run one way. Those inside functions or under TYPE_CHECKING count too."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

import ustat_accessor

ROOT = Path(ustat_accessor.__file__).parent
PACKAGE = ROOT.name
# Each may import from its own row and from those below it.
LAYERS = [
    {"accessors"},
    {"plot", "simulate"},
    {"verbs"},
    {"results"},
    {"execution"},
    {"inputs"},
    {"labels", "zones", "messages", "memory", "import_hook"},
    {"core", "_version"},
]


def module_name(path):
    return ".".join([PACKAGE, *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(
        ".__init__"
    )


PATHS = {module_name(path): path for path in ROOT.rglob("*.py")}


def imported_by(module):
    path = PATHS[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield name if (name := f"{source}.{alias.name}") in PATHS else source


IMPORTS = {module: set(imported_by(module)) for module in PATHS}


def packages_entered(module, name):
    """Importing a module from outside its package runs that package's __init__ first."""
    parents = (name.rsplit(".", n)[0] for n in range(1, name.count(".") + 1))
    return {parent for parent in parents if not f"{module}.".startswith(f"{parent}.")}


def test_there_is_no_import_circle():
    graph = {
        module: {each for name in names for each in {name} | packages_entered(module, name)}
        for module, names in IMPORTS.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_no_layer_imports_one_above_it():
    depth = {name: row for row, names in enumerate(LAYERS) for name in names}
    upward = [
        (module, name)
        for module in PATHS.keys() - {PACKAGE}
        for name in IMPORTS[module] & PATHS.keys()
        if name == PACKAGE or depth[name.split(".")[1]] < depth[module.split(".")[1]]
    ]
    assert not upward


def test_the_core_knows_nothing_of_labels_or_schedulers():
    core = [module for module in PATHS if module.startswith(f"{PACKAGE}.core")]
    libraries = {name.partition(".")[0] for module in core for name in IMPORTS[module]}
    assert "numpy" in libraries
    assert not libraries & {"pandas", "xarray", "dask", "distributed", "matplotlib"}
