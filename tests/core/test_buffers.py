"""Memory is used again, but never while anything can still read it."""

import dask
import numpy as np

from ustat_accessor import simulate
from ustat_accessor.core.numerics import buffers

SHAPE = (100, 1000)


def test_memory_is_used_again_only_once_every_view_is_gone(monkeypatch):
    monkeypatch.setattr(buffers._pool, "buffers", [])
    first = buffers.zeros(SHAPE)
    address, view = first.ctypes.data, first[3].view(np.int64)[::2].T
    del first
    second = buffers.copy(np.ones(SHAPE))
    assert second.ctypes.data != address
    assert not view.any()
    del view
    assert buffers.empty(SHAPE[::-1], np.int64).ctypes.data == address


def test_little_is_kept_and_what_is_dropped_stays_valid():
    arrays = [buffers.copy(np.full((1000, 1000), k)) for k in range(12)]
    assert sum(len(buffer.memory) for buffer in buffers._pool.buffers) <= 2**26
    assert [array.mean() for array in arrays] == list(range(12))


def test_a_dask_task_keeps_nothing():
    data = simulate.panel(1000, 20, rng=0)
    data.ustat.estimate("mean")
    assert buffers._pool.buffers
    data.chunk().ustat.estimate("mean").compute(scheduler="synchronous")
    assert not buffers._pool.buffers


def test_a_call_inside_the_users_own_task_keeps_nothing():
    data = simulate.panel(1000, 1000, rng=0)
    dask.delayed(lambda: data.ustat.estimate("mean"))().compute(scheduler="synchronous")
    assert not buffers._pool.buffers
