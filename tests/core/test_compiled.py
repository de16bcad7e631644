"""The rules of compiled code."""

import importlib
import pkgutil

import numpy as np
import pytest

from ustat_accessor import core
from ustat_accessor.core.numerics import compiled
from ustat_accessor.core.numerics.lanes import count_bits


def test_only_allocating_functions_call_allocating_ones():
    """Any other caller keeps no reference counts, and would leak what it is returned."""
    calls = []
    for module in pkgutil.walk_packages(core.__path__, f"{core.__name__}."):
        names = vars(importlib.import_module(module.name))
        loops = {name: f for name, f in names.items() if isinstance(f, compiled.Loop)}
        for caller in loops.values():
            calls += [(caller, loops[n]) for n in caller.function.__code__.co_names if n in loops]
    assert calls
    assert not [f.__name__ for f, g in calls if g.options["_nrt"] and not f.options["_nrt"]]


def scaled(x, factor=2):
    return factor * x


def test_a_loop_takes_defaults_keywords_and_several_types():
    loop = compiled.compiled(scaled)
    assert (loop(3), loop(0.25), loop(3, factor=0.5)) == (6, 0.5, 1.5)


@pytest.mark.parametrize("word", [0, 5, -1, -2, -(2**63), 2**63 - 1])
def test_bits_are_counted_alike_with_and_without_compiling(word):
    assert count_bits(word) == bits(word) == np.binary_repr(word, 64).count("1")


@compiled.compiled
def bits(word):
    return count_bits(word)
