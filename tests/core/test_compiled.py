"""The rules of compiled code, and its reliance on Numba."""

import gc
import importlib
import itertools
import pkgutil
import re
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest

from ustat_accessor import core
from ustat_accessor.core import numerics
from ustat_accessor.core.numerics import compiled


def test_only_allocating_functions_call_allocating_ones():
    """Any other caller keeps no reference counts, and would leak what it is returned."""
    calls = []
    for module in pkgutil.walk_packages(core.__path__, f"{core.__name__}."):
        names = vars(importlib.import_module(module.name))
        loops = {name: f for name, f in names.items() if isinstance(f, compiled._Deferred)}
        for caller in loops.values():
            calls += [(caller, loops[n]) for n in caller.function.__code__.co_names if n in loops]
    assert calls
    assert not [f.__name__ for f, g in calls if g._options["_nrt"] and not f._options["_nrt"]]


def test_the_core_knows_nothing_of_labels_or_dask():
    source = "".join(path.read_text("utf-8") for path in Path(*core.__path__).rglob("*.py"))
    assert not re.findall(r"^\s*(?:import|from) (pandas|xarray|dask)", source, re.MULTILINE)


def extremes(x, i, count, flag):
    return (
        min(x, i), max(x, 1.0), max(1.0, x), min(i, 3, 5), max(count, 2),
        min((x, 2.0)), i // -2, x % 3, count - i, abs(-i), flag + flag, x < i,
    )  # fmt: skip


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="compares two ways of compiling")
def test_the_quick_pipeline_means_what_numbas_own_does():
    ours, usual = compiled.compiled(extremes), numba.njit(extremes, error_model="numpy")
    for x in (np.nan, -0.0, 7.5, -np.inf):
        arguments = x, -3, np.uint32(4), True
        assert repr(ours(*arguments)) == repr(usual(*arguments))
    assert gc.isenabled()


def indexed(cube, i, j, out):
    out[0, i] = cube[i, j, -1] + cube[np.uint32(1)][j][i] + cube[i][j, np.int8(-2)]
    for start in range(-5, 6):
        for stop in range(-5, 6):
            row, rows = cube[i, j, start:stop], cube[i, start:stop]
            out[1, start] += 100 * len(row) + rows.size + len(cube[:stop]) + len(cube[i, j, start:])
            for k in range(len(row)):
                out[2, stop] += row[k] * (k + 1) + cube[i, :, 1][j] + cube[i, j, ::2][1]
            for k in range(np.uint64(1), np.uint64(len(rows) - 1)):
                out[3, stop] += rows[k, j] + rows.strides[0]
    twice = range(np.int32(i), np.int32(3))
    for first in twice:
        for second in twice:
            out[4, first] += second + 10


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="compares two ways of compiling")
def test_quick_indexing_and_ranges_mean_what_numbas_own_do():
    cube = np.random.default_rng(0).normal(size=(2, 3, 4))
    loops = compiled.compiled(indexed), numba.njit(indexed)
    for i, j in itertools.product(range(-2, 2), range(-3, 3)):
        found, expected = outputs = np.zeros((2, 5, 11))
        for loop, out in zip(loops, outputs, strict=True):
            loop(cube, i, j, out)
        assert expected.any(axis=1).all()
        np.testing.assert_array_equal(found, expected)


def test_the_bound_on_numba_is_the_one_that_pip_sees():
    requirements = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    assert f"numba{compiled.NUMBA_VERSIONS}" in requirements["project"]["dependencies"]


def test_a_moved_part_of_numba_is_named_with_the_cure(monkeypatch):
    monkeypatch.delattr("numba.core.codegen.CPUCodeLibrary._optimize_final_module")
    monkeypatch.delitem(sys.modules, f"{numerics.__name__}.backend", raising=False)
    monkeypatch.delattr(numerics, "backend", raising=False)
    with pytest.raises(ImportError, match=r"_optimize_final_module.*install 'numba>=0\.60,<"):
        compiled.compiled(extremes)(1.0, 1, 1, True)
