"""How many threads an in-memory call takes, and calls from where pools do not work."""

import subprocess
import sys
import threading

import dask
import numpy as np
import pytest

import ustat_accessor as ustat
from ustat_accessor.execution import threads


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 8)
    # An earlier test's cluster may have left its workers' variables behind.
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "MALLOC_TRIM_THRESHOLD_"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("environment", "num_workers", "expected"),
    [
        ({}, None, 8),
        ({"OMP_NUM_THREADS": "1"}, None, 1),
        ({"NUMBA_NUM_THREADS": "1"}, None, 1),
        ({"OMP_NUM_THREADS": " 4,2", "NUMBA_NUM_THREADS": "6"}, None, 4),
        ({"OMP_NUM_THREADS": "64"}, None, 8),
        ({"OMP_NUM_THREADS": "", "NUMBA_NUM_THREADS": "0"}, None, 8),
        ({"OMP_NUM_THREADS": "all"}, None, 8),
        ({"OMP_NUM_THREADS": "1"}, 3, 3),
    ],
)
def test_the_limits_that_people_set(monkeypatch, environment, num_workers, expected):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    with dask.config.set(num_workers=num_workers):
        assert threads.thread_count() == expected


@pytest.mark.parametrize(("users_own", "expected"), [("", 8), ("3", 3)])
def test_the_limit_that_a_local_cluster_leaves_behind_is_ignored(monkeypatch, users_own, expected):
    import distributed.nanny  # noqa: F401

    monkeypatch.setattr(threads, "_AT_IMPORT", {"OMP_NUM_THREADS": users_own})
    for name, value in dask.config.get("distributed.nanny.pre-spawn-environ").items():
        monkeypatch.setenv(name, str(value))
    assert threads.thread_count() == expected


def stays_on_its_thread():
    seen = set()

    def distance(x, y):
        seen.add(threading.current_thread())
        return np.abs(x - y)

    ustat.estimate(np.arange(80.0).reshape(10, 8), ustat.custom_kernel(distance), progress=True)
    return seen == {threading.current_thread()}


def test_a_call_inside_a_dask_task_starts_no_threads():
    assert not stays_on_its_thread()
    assert dask.delayed(stays_on_its_thread)().compute(scheduler="threads")


def test_a_call_works_when_no_thread_can_be_started(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_caller", threading.local())
    monkeypatch.setattr(threading.Thread, "start", refuse)
    monkeypatch.setattr("tqdm.std.tqdm.monitor_interval", 0)
    assert stays_on_its_thread()


def test_first_calls_after_the_main_thread_has_ended():
    program = """
import atexit, threading, numpy as np, ustat_accessor as ustat

def call():
    x = np.tile(np.arange(1001.0), (2000, 1)).T
    print(ustat.estimate(x, "mean").estimate.values.mean().round(6))

threading.Thread(target=lambda: (threading.main_thread().join(), call())).start()
atexit.register(call)
"""
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["500.0"] * 2
    )
