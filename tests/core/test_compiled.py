"""The rules of `core`, and compiling where nothing can be written."""

import importlib
import pkgutil
import re
from pathlib import Path

import numba

from ustat_accessor import core
from ustat_accessor.core.numerics import compiled


def test_only_allocating_functions_call_allocating_ones():
    """Any other caller keeps no reference counts, and would leak what it is returned."""
    calls = []
    for module in pkgutil.walk_packages(core.__path__, f"{core.__name__}."):
        names = vars(importlib.import_module(module.name))
        loops = {name: f for name, f in names.items() if isinstance(f, compiled._Deferred)}
        for caller in loops.values():
            calls += [(caller, loops[n]) for n in caller.function.__code__.co_names if n in loops]
    assert any(callee._options["_nrt"] for _, callee in calls)
    assert not [f.__name__ for f, g in calls if g._options["_nrt"] and not f._options["_nrt"]]


def test_the_core_knows_nothing_of_labels_or_dask():
    source = "".join(path.read_text("utf-8") for path in Path(*core.__path__).rglob("*.py"))
    assert not re.findall(r"^\s*(?:import|from) (pandas|xarray|dask)", source, re.MULTILINE)


def test_a_loop_still_runs_with_nowhere_to_cache_it(monkeypatch):
    def refuse(*_):
        raise PermissionError

    def doubled(x):
        return 2 * x

    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: refuse())
    loop = compiled.compiled(doubled)
    assert loop(21) == 42
    assert isinstance(loop._for_python._cache, numba.core.caching.NullCache)
