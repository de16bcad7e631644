"""Results saved by any release still open, whole."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

from tests.data.save_results import SAVED, as_csv, results
from tests.helpers import VERBS, assert_survives_saving, call
from ustat_accessor.results.schema import FORMAT

FILES = sorted(SAVED.glob("*/*.nc"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_saved_result_gives_the_table_it_gave_then(path):
    result = xr.load_dataset(path)
    assert as_csv(result) == path.with_suffix(".csv").read_text("utf-8")
    ax = result.ustat.plot()
    assert ax.has_data()
    plt.close(ax.figure)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_order_in_a_file_does_not_reach_the_table(path):
    result = xr.load_dataset(path)
    shuffled = result.drop_vars(result.data_vars).assign(dict(reversed([*result.items()])))
    assert list(shuffled.ustat.to_frame()) == list(result.ustat.to_frame())


def test_todays_results_keep_the_names_of_every_format():
    today = results()
    assert {result.attrs["verb"] for result in today.values()} >= set(VERBS)
    assert {path.stem for path in SAVED.glob(f"format-{FORMAT}/*.nc")} == set(today)
    for path in FILES:
        saved, result = xr.load_dataset(path), today[path.stem]
        assert set(saved.attrs) <= set(result.attrs)
        assert all(result[v].dims == saved[v].dims for v in saved.variables)


@pytest.mark.parametrize("verb", VERBS)
def test_results_are_saved_by_the_netcdf_engine_that_needs_no_extra(verb, frame, tmp_path):
    result = call(verb, frame.assign(c=np.nan), "gini")
    result.to_netcdf(tmp_path / "result.nc", engine="scipy")
    read = xr.load_dataset(tmp_path / "result.nc", engine="scipy")
    xr.testing.assert_equal(read, result)
    assert read.attrs == result.attrs


@pytest.mark.parametrize("seed", [2**40, 2**70])
def test_a_large_seed_is_saved_and_repeats_the_run(seed, frame):
    result = call("change_test", frame, "gini", rng=seed)
    assert_survives_saving(result)
    assert call("change_test", frame, "gini", rng=result.attrs["seed"]).identical(result)
