"""Dask-backed input stays lazy, and gives what in-memory input gives."""

import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pytest
import xarray as xr

import ustat_accessor as ustat
from tests.helpers import VERBS, assert_same_numbers, call, nothing_computed
from ustat_accessor.execution import blocks, lazy


@pytest.fixture
def cube():
    data = ustat.simulate.panel(70, 20, model=ustat.simulate.AR1(0.2), rng=0).values.copy()
    data[:9, 3] = data[:, 7] = np.nan
    return xr.DataArray(data.reshape(70, 5, 4), dims=["time", "y", "x"])


@pytest.fixture(params=[1, 3, 1000], ids="{} per task".format)
def task_size(request, monkeypatch):
    monkeypatch.setattr(lazy, "_series_per_task", lambda *_: request.param)


@pytest.mark.parametrize("kernel", ["gini", "kendall", "concordance"])
@pytest.mark.parametrize("verb", VERBS)
def test_any_chunking_gives_the_same_result(cube, task_size, verb, kernel):
    options = {} if kernel == "gini" else {"across": "x"}
    with nothing_computed():
        result = call(verb, cube.chunk(time=16, y=2, x=3), kernel, **options)
    assert all(array.chunks is not None for array in result.data_vars.values())
    same = assert_same_numbers if verb == "panel_test" else xr.testing.assert_identical
    same(result.compute(), call(verb, cube, kernel, **options))


def test_other_may_be_lazy_or_not(cube, task_size):
    index = cube.isel(y=0, x=0, drop=True) + cube.isel(y=4, x=1, drop=True)
    expected = call("change_test", cube, "kendall", other=index)
    for data, other in ((cube.chunk(y=2), index), (cube, index.chunk(time=10))):
        with nothing_computed():
            result = call("change_test", data, "kendall", other=other)
        xr.testing.assert_identical(result.compute(), expected)


@pytest.mark.parametrize("method", ["check", "hat", "asymptotic", "selfnorm", "calibrated"])
def test_threads_blocks_and_order_do_not_matter(cube, monkeypatch, method):
    expected = call("change_test", cube, "variance", method=method)
    monkeypatch.setattr(blocks.Job, "series_per_block", 3)
    for config in ({"scheduler": "synchronous"}, {"num_workers": 5}):
        with dask.config.set(config):
            found = call(
                "change_test", cube[:, ::-1, ::-1], "variance", method=method, progress=True
            )
        xr.testing.assert_identical(
            found.isel(y=slice(None, None, -1), x=slice(None, None, -1)), expected
        )


def test_no_seed_is_fixed_when_the_graph_is_built(cube, task_size):
    result = cube.chunk().ustat.change_test("variance")
    xr.testing.assert_identical(result.compute(), result.compute())
    repeated = cube.ustat.change_test("variance", rng=result.attrs["seed"])
    xr.testing.assert_identical(result.compute(), repeated)


def zeros(shape, chunks):
    return xr.DataArray(da.zeros(shape, chunks=chunks), dims=["time", "y", "x"][: len(shape)])


def test_one_chunk_is_split_by_work_and_the_graph_stays_small():
    result = zeros((1000, 20_000), -1).ustat.change_test("gini")
    graph = dict(result.__dask_graph__())
    assert 16 <= result.pvalue.data.npartitions <= 500
    assert len(graph) < 20 * result.pvalue.data.npartitions
    assert len(pickle.dumps(graph)) < 1000 * 999  # less than a byte per multiplier


def test_an_archive_chunked_along_time_gets_blocks_of_bounded_size():
    result = zeros((20_000, 180, 360), (365, -1, -1)).ustat.estimate("mean")
    assert np.prod(result.estimate.data.chunksize) * 20_000 * 8 <= 2**25


def test_all_pairs_never_form_a_pairs_by_time_array():
    result = zeros((1000, 500), (100, -1)).ustat.change_test("kendall")
    assert result.sizes["pair"] == 124_750
    layers = result.pvalue.data.dask.layers.values()
    shapes = [(layer.collection_annotations or {}).get("shape", ()) for layer in layers]
    assert max(map(np.prod, shapes)) == 1000 * 500


@pytest.mark.parametrize("method", ["tasks", "p2p"])
def test_an_archive_is_rechunked_through_blocks_of_bounded_size(method):
    archive = da.zeros((2000, 300, 300), chunks=(10, 300, 300), dtype=np.float32)
    with dask.config.set({"array.rechunk.method": method}), nothing_computed():
        result = ustat.change_test(archive, "variance")
    layers = result.pvalue.data.dask.layers.values()
    shapes = [notes["chunksize"] for layer in layers if (notes := layer.collection_annotations)]
    assert 4 * max(map(np.prod, shapes)) <= 2**25


def source_chunks_read(result, source):
    graph, _ = dask.optimization.cull(
        dict(result.dask), list(dask.core.flatten(result.__dask_keys__()))
    )
    return sum(key[0] == source.data.name for key in graph if isinstance(key, tuple))


def test_a_few_pairs_of_a_wide_array_read_only_their_chunks():
    wide = zeros((50_000, 20_000), (-1, 80))
    result = wide.ustat.estimate("kendall", pairs=[(0, 1), (19_999, 1)])
    assert source_chunks_read(result.estimate.data, wide) == 2


def test_many_pairs_of_a_wide_array_never_gather_it():
    wide = zeros((50_000, 4000), (-1, 80))
    result = wide.ustat.estimate("kendall", pairs=[(i, 3999 - i) for i in range(2000)])
    assert source_chunks_read(result.estimate.data.blocks[0], wide) <= 4


@pytest.mark.parametrize("shared_bytes", [0, 2**27])
@pytest.mark.parametrize("verb", ["change_test", "panel_test"])
def test_chosen_pairs_are_the_same_however_they_are_read(cube, monkeypatch, verb, shared_bytes):
    monkeypatch.setattr(lazy, "_SHARED_COLUMN_BYTES", shared_bytes)
    options = {"across": "y", "pairs": [(4, 0), (0, 2), (2, 4), (3, 0)]}
    found = call(verb, cube.chunk(time=30, y=2, x=3), "kendall", **options)
    assert_same_numbers(found.compute(), call(verb, cube, "kendall", **options))


@pytest.mark.parametrize("verb", VERBS)
def test_equal_calls_have_equal_keys_and_others_do_not(cube, verb):
    def keys(data, kernel):
        return set(call(verb, data.chunk(y=2), kernel).__dask_graph__())

    assert keys(cube, "variance") == keys(cube.copy(), "variance")
    results = (call(verb, cube.chunk(y=2), kernel) for kernel in ("variance", "mean"))
    assert len({result.n_obs.data.name for result in results}) == 2


def test_keys_follow_the_seed_and_what_a_custom_kernel_holds(cube):
    def keys(power, rng):
        kernel = ustat.custom_kernel(lambda x, y: np.abs(x - y) ** power)
        return cube.chunk().ustat.change_test(kernel, rng=rng).ustat.adjust().__dask_keys__()

    assert keys(1, rng=0) == keys(1, rng=0)
    assert keys(1, rng=0) != keys(2, rng=0)
    assert keys(1, rng=0) != keys(1, rng=1)
    assert keys(1, rng=None) != keys(1, rng=None)


def test_a_long_tables_keys_follow_its_values(cube):
    def keys(values):
        table = values.rename("v").to_dataframe().reset_index()
        result = dd.from_pandas(table, 2).ustat.estimate("mean", by=["y", "x"], time="time")
        return result.__dask_keys__()

    assert keys(cube) == keys(cube) != keys(cube + 1)
