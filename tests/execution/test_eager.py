"""Progress bars and interruption."""

import _thread
import multiprocessing
import sys
import threading

import dask
import numba
import numpy as np
import pandas as pd
import pytest

import ustat_accessor as ustat
from ustat_accessor import execution
from ustat_accessor.core.numerics.compiled import compiled
from ustat_accessor.execution import progress, threads
from ustat_accessor.inputs import Panel


@pytest.mark.parametrize(
    ("option", "terminal", "quiet_seconds", "expected"),
    [
        (True, False, 100, True),
        (None, True, 0, True),
        (None, True, 100, False),
        (None, False, 0, False),
        (False, True, 0, False),
    ],
)
def test_when_a_bar_shows(monkeypatch, capsys, option, terminal, quiet_seconds, expected):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
    ustat.simulate.panel(200, 300, rng=0).ustat.change_test("mean", progress=option)
    assert ("/300 series" in capsys.readouterr().err) == expected


@pytest.mark.parametrize("n_threads", [1, 2])
def test_ctrl_c_stops_the_threads_inside_one_long_series(monkeypatch, n_threads):
    monkeypatch.setattr(threads, "_caller", threading.local())
    calls = []

    def interrupting(x, y):
        if x.shape[0] > 1 and y.shape[1] > 100:
            calls.append(threading.current_thread())
            if len(calls) == 1:
                _thread.interrupt_main()
        return np.abs(x - y)

    with dask.config.set(num_workers=n_threads), pytest.raises(KeyboardInterrupt):
        ustat.estimate(np.arange(100_000.0), ustat.custom_kernel(interrupting))
    threads._pool(n_threads).shutdown()
    assert len(calls) < 12_500  # of the 25,000 strips


def threaded_estimates():
    with dask.config.set(num_workers=2):
        return ustat.estimate(np.arange(60.0).reshape(20, 3), "mean", progress=True).estimate.values


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_process_does_not_wait_for_its_parents_threads():
    expected = threaded_estimates()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_estimates).get(timeout=60).tolist() == expected.tolist()


def first(rows):
    return rows[0, 0]


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize(
    ("option", "terminal", "expected"),
    [(None, True, 1), (True, True, 1), (False, True, 0), (None, False, 0)],
)
def test_compiling_is_announced_once_on_a_terminal(monkeypatch, capsys, option, terminal, expected):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "_has_announced", threading.Event())
    monkeypatch.setattr("numba.core.caching.Cache._load_overload", lambda *_: None)
    panel = Panel((np.zeros((2, 1, 9)),), pd.RangeIndex(9), (), {}, (None,))

    def analyse(block):
        return {"first": np.array([compiled(first)(block.columns)])}, None

    with dask.config.set(num_workers=2):
        execution.run(execution.Job(analyse, 1.0, 9, False, True), panel, option)
    assert capsys.readouterr().err.count("compiling") == expected
