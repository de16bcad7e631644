"""A real cluster of worker processes."""

import os
import signal
import time

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import ustat_accessor as ustat
from tests.helpers import assert_same_numbers, call
from ustat_accessor.execution import lazy, threads

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def panel(monkeypatch):
    monkeypatch.setattr(lazy, "_series_per_task", lambda *_: 3)
    return ustat.simulate.panel(80, 12, rng=0)


@pytest.mark.parametrize(
    ("verb", "kernel"),
    [
        ("change_test", "gini"),
        ("change_test", "kendall"),
        ("conf_int", "variance"),
        ("change_points", "mean"),
        ("change_test", ustat.custom_kernel(lambda x, y: np.minimum(x, y))),
    ],
    ids=str,
)
def test_workers_give_the_same_bits(client, panel, verb, kernel):
    expected = call(verb, panel, kernel)
    found = client.compute(call(verb, panel.chunk(time=20), kernel)).result()
    xr.testing.assert_identical(found, expected)


def test_an_adjusted_result_computes_as_one_collection(client, panel):
    expected = call("change_test", panel, "gini").ustat.adjust()
    found = client.compute(call("change_test", panel.chunk(), "gini").ustat.adjust()).result()
    xr.testing.assert_identical(found, expected)


def test_a_panel_is_pooled_across_workers(client, panel):
    expected = call("panel_test", panel, "mean")
    assert_same_numbers(
        client.compute(call("panel_test", panel.chunk(), "mean")).result(), expected
    )


def test_killing_a_worker_mid_job_changes_nothing(client, panel, tmp_path):
    expected = call("change_test", panel, "gini")
    victim = tmp_path / "victim"

    def hang_once(block, block_id):
        if block_id == (0, 2) and not victim.exists():
            (tmp_path / "pid").write_text(str(os.getpid()))
            (tmp_path / "pid").rename(victim)
            time.sleep(120)
        return block

    data = panel.chunk(sample=3)
    data = data.copy(data=data.data.map_blocks(hang_once, meta=data.data._meta))
    future = client.compute(call("change_test", data, "gini"))
    for _ in range(1200):
        if victim.exists():
            break
        time.sleep(0.05)
    pid = int(victim.read_text())
    assert pid in client.run(os.getpid).values()
    assert not future.done()
    os.kill(pid, signal.SIGKILL)
    xr.testing.assert_identical(future.result(timeout=120), expected)


def test_a_call_inside_a_workers_task_takes_one_thread(client):
    def count():
        with dask.config.set(num_workers=4):
            return threads.thread_count()

    assert (count(), client.submit(count).result()) == (4, 1)
