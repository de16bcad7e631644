"""Cached machine code is never stale, and a cache that cannot be used only costs time."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from ustat_accessor import core
from ustat_accessor.core.numerics import compiled, jit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

LOOP = """
from .numerics.compiled import compiled
from .numerics.lanes import LANES

@compiled
def width():
    return LANES
"""
REPORT = "print(width(), 'cached' if width.dispatchers[()].stats.cache_hits else 'compiled')"
UPGRADE = """
lanes = pathlib.Path("small/core/numerics/lanes.py")
lanes.write_text(lanes.read_text().replace("LANES = 32", "LANES = 8"))
"""


@pytest.fixture
def install(tmp_path):
    """The compile machinery and one loop, which import in a fraction of the package's time."""
    source, target = Path(*core.__path__), tmp_path / "small" / "core"
    shutil.copytree(source / "numerics", target / "numerics", ignore=lambda *_: ["__pycache__"])
    for name in ("__init__.py", "progress.py"):
        shutil.copy(source / name, target)
    (target.parent / "__init__.py").touch()
    (target / "loop.py").write_text(LOOP)
    return tmp_path


def run(folder, *lines):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-c", "\n".join(["import pathlib, signal, sys", *lines])]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def test_an_upgrade_under_a_live_process_and_an_edited_constant(install):
    load, lanes = "from small.core.loop import width", install / "small/core/numerics/lanes.py"
    assert run(install, load, UPGRADE, REPORT) == ["32", "compiled"]
    assert run(install, load, REPORT) == ["8", "compiled"]
    assert run(install, load, REPORT) == ["8", "cached"]
    lanes.write_text(lanes.read_text().replace("LANES = 8", "LANES = 16"))
    assert run(install, load, REPORT) == ["16", "compiled"]


def test_from_an_archive_after_two_interrupted_imports_of_numba(install):
    shutil.make_archive(str(install / "packed"), "zip", install, "small")
    shutil.rmtree(install / "small")
    program = """
sys.path.insert(0, "packed.zip")
from small.core.loop import width

def time_out():
    raise TimeoutError

class Interrupter:
    def find_spec(self, name, *_):
        if name == "numba.core.datamodel.models" and interruptions:
            interruptions.pop()()

interruptions = [lambda: signal.raise_signal(signal.SIGINT), time_out]
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
for _ in range(3):
    try:
        print(width())
    except (TimeoutError, KeyboardInterrupt) as error:
        print(type(error).__name__)
"""
    assert run(install, program) == ["TimeoutError", "KeyboardInterrupt", "32"]


def doubled(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_found_in_the_cache(x=21, function=doubled):
    loop = compiled.compiled(function)
    assert loop(x) == 2 * x
    return any(dispatcher.stats.cache_hits for dispatcher in loop.dispatchers.values())


@pytest.mark.parametrize("kept_bytes", [0, 40])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(cache, suffix, kept_bytes):
    assert not is_found_in_the_cache()
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept_bytes])
    assert not is_found_in_the_cache()
    assert is_found_in_the_cache()


@pytest.mark.parametrize("step", ["os.replace", "tempfile.TemporaryFile"])
def test_a_full_or_read_only_disk_is_passed_over(cache, monkeypatch, step):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(step, refuse)
    assert not is_found_in_the_cache()
    assert not list(cache.rglob("*.nb*"))


def test_each_signature_and_processor_has_its_own_files(cache, monkeypatch):
    assert not is_found_in_the_cache(21)
    assert not is_found_in_the_cache(0.5)
    with monkeypatch.context() as patch:
        patch.setattr(jit, "_ENVIRONMENT", "another")
        assert not is_found_in_the_cache(21)
    assert len(list(cache.rglob("*.nbi"))) == 3
    assert is_found_in_the_cache(21)


FACTORS = np.array([2, 3])


@compiled.inlined
def factor():
    return FACTORS[0]


def through_a_callee(x):
    return factor() * x


def test_a_callees_constant_is_in_the_key_and_outdated_files_go(cache, monkeypatch):
    assert not is_found_in_the_cache(function=through_a_callee)
    assert is_found_in_the_cache(function=through_a_callee)
    monkeypatch.setitem(globals(), "FACTORS", np.array([2, 4]))
    assert not is_found_in_the_cache(function=through_a_callee)
    assert len(list(cache.rglob("*.nbi"))) == 1
