"""Work that cannot fit in memory is refused at once, with its size and a cure."""

import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr

import ustat_accessor as ustat
from tests.helpers import assert_survives_saving, nothing_computed
from ustat_accessor import memory
from ustat_accessor.core.numerics import buffers
from ustat_accessor.verbs import sizing


def zeros(*shape):
    return np.broadcast_to(0.0, shape)


@pytest.mark.parametrize(
    ("verb", "kernel", "shape", "options", "cure"),
    [
        ("panel_test", "mean", (100, 50), {"n_resamples": 5 * 10**6}, "lower n_resamples"),
        ("pseudo_observations", "covariance", (5000, 500), {}, "pairs=.*to_zarr"),
        ("change_points", "mean", (50, 20_000), {"max_changes": 10_000}, "lower max_changes"),
        ("process", "mean", (1000, 900), {"keep_replicates": True}, "keep_replicates"),
        ("change_test", "gini", (5 * 10**6,), {}, "coarser step"),
    ],
)
def test_what_cannot_fit_is_refused(monkeypatch, verb, kernel, shape, options, cure):
    monkeypatch.setattr(memory, "available_bytes", lambda: 3e9)
    with pytest.raises(ValueError, match=rf"{verb} on .* needs about .* GB .* 3.0 GB .*{cure}"):
        getattr(ustat, verb)(zeros(*shape), kernel, **options)


def test_the_lazy_cure_is_not_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 3e9)
    data = xr.DataArray(zeros(5000, 500), dims=["time", "asset"]).chunk()
    with nothing_computed():
        assert ustat.pseudo_observations(data, "covariance").nbytes > 4e9


@pytest.mark.parametrize(
    ("verb", "shape", "options"),
    [
        ("pseudo_observations", (500, 4000), {}),
        ("change_test", (140_000,), {"n_resamples": 32}),
        ("change_points", (12, 100), {"max_changes": 5000}),
        ("process", (200, 5), {"keep_replicates": True}),
    ],
)
def test_the_estimate_is_near_what_is_used(monkeypatch, verb, shape, options):
    data, estimates = np.random.default_rng(0).normal(size=shape), []
    monkeypatch.setattr(sizing, "_FEW_VALUES", 0)
    monkeypatch.setattr(sizing, "require_memory", lambda size, *_: estimates.append(size))
    getattr(ustat, verb)(data[:150, ...][..., :150], "gini", **options)  # compiles
    # Buffers that this or any other thread has kept would not be traced.
    buffers.release()
    tracemalloc.start()
    try:
        with dask.config.set(num_workers=1):
            getattr(ustat, verb)(data, "gini", **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0.7 * peak < estimates[-1] < 2.5 * peak


def test_running_out_after_all_is_explained(frame):
    def greedy(x, y):
        return x + y if x.size < 40 else np.empty(2**58)

    with pytest.raises(ValueError, match=r"more memory than is available.*fewer series"):
        frame.ustat.estimate(ustat.custom_kernel(greedy))


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/jobs/mine",
            {
                "jobs/mine/memory.max": "max",
                "jobs/mine/memory.current": "100",
                "jobs/memory.max": "5000",
                "jobs/memory.current": "3000",
                "jobs/memory.stat": "anon 2500\nactive_file 100\ninactive_file 400",
            },
        ),
        (
            "5:cpu:/\n4:memory:/docker/unseen",
            {
                "memory/memory.limit_in_bytes": "5000",
                "memory/memory.usage_in_bytes": "3000",
                "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 500",
            },
        ),
    ],
)
def test_control_groups_of_both_versions_count(monkeypatch, tmp_path, membership, files):
    files = files | {"self/cgroup": membership, "meminfo": "MemAvailable:   900 kB"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.available_bytes() == 2500
    (tmp_path / "self/cgroup").unlink()
    assert memory.available_bytes() == 900 * 1024


def test_a_limit_on_the_address_space_counts(monkeypatch, tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "self").mkdir()
    (tmp_path / "self/status").write_text("VmSize:\t   3 kB\nVmData:\t   1 kB\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (4096, 4096))
    assert memory.available_bytes() == 1024


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
@pytest.mark.parametrize("lazy", [False, True])
def test_times_of_a_model_calendar_take_no_more_room_than_numbers(frame, lazy):
    days = xr.date_range("2000-02-15", periods=60, calendar="360_day")
    data = xr.DataArray(frame.to_numpy(), {"time": days, "site": [1, 2, 3]})
    result = ustat.change_points(data.chunk() if lazy else data, "gini")
    assert result.change_time.nbytes == result.change_index.nbytes
    first = result.isel(site=0, change=0).compute()
    assert first.change_time.item() == days[int(first.change_index)].isoformat()
    assert_survives_saving(result)
