"""Long tables, unusual columns, Datasets, grids and second objects."""

import io
import subprocess
import sys

import dask.dataframe as dd
import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.datasets import grunfeld

from tests.helpers import VERBS, assert_same_numbers, assert_survives_saving, call
from ustat_accessor import autocovariance


@pytest.fixture
def ragged(frame):
    frame.iloc[:12, 1] = frame.iloc[50:, 2] = np.nan
    return frame.rename_axis(index="date", columns="key")


@pytest.fixture
def long(ragged):
    table = ragged.melt(ignore_index=False).dropna().reset_index()
    return table.sample(frac=1, random_state=0)


@pytest.mark.parametrize("kernel", ["gini", "kendall"])
@pytest.mark.parametrize("verb", VERBS)
def test_a_long_table_is_its_pivot(ragged, long, verb, kernel):
    expected = call(verb, ragged, kernel)
    for data in (long, long.set_index("date"), long.set_index(["key", "date"])["value"]):
        result = call(verb, data, kernel, by="key", values="value")
        xr.testing.assert_equal(result, expected)
    assert_survives_saving(result)


def test_several_keys_and_several_values(ragged, long):
    table = pd.concat([long.assign(site=1), long[long.key != "b"].assign(site=2)])
    table = table.assign(twice=2 * table.value, key=table.key.astype("category"))
    result = table.ustat.estimate("mean", by=["site", "key"])
    assert result.estimate.dims == ("site", "key", "series")
    assert_allclose(result.estimate.sel(site=1, series="twice"), 2 * ragged.mean())
    assert result.status.sel(site=2, series="value").values.tolist() == [0, 1, 0]
    paired = table.ustat.estimate("covariance", by=["site", "key"], values="value", across="key")
    assert_allclose(paired.estimate.sel(site=2, pair="a ~ c"), ragged.a.cov(ragged.c))
    assert_survives_saving(paired)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: pd.concat([t, t[t.key == "b"].iloc[:1]]), "more than once for 'b'"),
        (lambda t: t.assign(key=t.key.where(t.value < 2)), "key 'key' is missing"),
        (lambda t: t.rename(columns={"key": "name"}), "by='key' is neither.*'name'"),
        (lambda t: t.assign(note="x"), "Column 'note' holds text"),
    ],
)
def test_bad_long_tables(long, spoil, message):
    with pytest.raises(ValueError, match=message):
        spoil(long).ustat.estimate("mean", by="key")


@pytest.mark.parametrize("layout", ["columns", "index", "text", "two keys", "integers", "gaps"])
def test_a_dask_table_from_parquet_gives_the_same(long, tmp_path, layout):
    large = (10 * long.value).astype("int64") + 2**62
    table, by = {
        "columns": (long, "key"),
        "index": (long.set_index("date"), "key"),
        "text": (long.assign(date=long.date.astype(str)), "key"),
        "two keys": (long.assign(site=long.key == "a"), ["key", "site"]),
        "integers": (long.assign(value=large), "key"),
        "gaps": (long.assign(value=large.astype("Int64").mask(long.value > 1.5)), "key"),
    }[layout]
    for number, start in enumerate(range(0, len(table), 50)):
        table.iloc[start : start + 50].to_parquet(tmp_path / f"part{number}.parquet")
    options = {"by": by, "values": "value", "rng": 0}
    result = dd.read_parquet(tmp_path).ustat.change_test("gini", **options)
    assert result.pvalue.chunks
    xr.testing.assert_identical(result.compute(), table.ustat.change_test("gini", **options))


def test_the_accessor_reaches_dask_dataframes_imported_later():
    program = (
        "import ustat_accessor, pandas, dask.dataframe as dd;"
        "print(dd.from_pandas(pandas.DataFrame({'a': [1]}), 1).ustat.estimate.__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "estimate"


def test_grunfeld():
    table = grunfeld.load().data
    result = table.ustat.change_test("mean", by="firm", values="invest", time="year", rng=0)
    wide = table.pivot(index="year", columns="firm", values="invest")
    xr.testing.assert_equal(result, wide.ustat.change_test("mean", rng=0))
    assert (result.after > result.before).all()
    with pytest.warns(UserWarning, match="'year' is taken as the time axis"):
        guessed = table.ustat.change_test("mean", by="firm", values="invest", rng=0)
    xr.testing.assert_equal(guessed, result)


def test_multiindex_columns(frame):
    data = pd.concat({"close": frame, "volume": frame**2}, axis=1, names=["field", "ticker"])
    result = data.ustat.estimate("mean")
    assert result.ustat.to_frame().loc["volume, b", ["field", "ticker"]].tolist() == ["volume", "b"]
    assert_allclose(result.estimate, data.mean())
    within = data.ustat.estimate("covariance", across="ticker")
    assert_allclose(within.estimate.sel(field="close", pair="a ~ b"), frame.a.cov(frame.b))
    chosen = data.ustat.estimate("covariance", pairs=[(("close", "a"), ("volume", "b"))])
    assert_allclose(chosen.estimate, frame.a.cov(frame.b**2))
    for each in (result, within, chosen):
        assert_survives_saving(each)


@pytest.mark.parametrize(
    "labels",
    [
        [10, 2, 7],
        ["Zürich", "東京", "$x$"],
        [1, "one", (1, 2)],
        pd.period_range("2020", periods=3, freq="Y"),
        pd.CategoricalIndex(["z", "y", "x"], name="m/s"),
        pd.interval_range(0, 3),
    ],
    ids=str,
)
@pytest.mark.parametrize("kernel", ["gini", "kendall"])
def test_any_column_labels(frame, labels, kernel):
    result = call("change_test", frame.set_axis(labels, axis=1), kernel)
    assert_same_numbers(result, call("change_test", frame, kernel))
    assert_survives_saving(result)


def test_duplicate_columns_and_lone_columns_are_refused(frame):
    with pytest.raises(ValueError, match="'a' appears more than once"):
        frame[["a", "b", "a"]].ustat.estimate("mean")
    for lone in (frame.a, frame[["a"]], frame[[]]):
        with pytest.raises(ValueError, match=r"at least two series.*other="):
            lone.ustat.estimate("kendall")


@pytest.mark.parametrize("verb", VERBS)
def test_no_rows_or_no_columns(frame, verb):
    for kernel in ("gini", "kendall", "mean"):
        no_rows = call(verb, frame.iloc[:0], kernel)
        assert no_rows.status.values.tolist() == [1, 1, 1]
    no_columns = call(verb, frame[[]], "gini")
    assert no_columns.sizes["series"] == 0
    assert no_columns.ustat.to_frame().empty
    assert_survives_saving(no_rows)
    assert_survives_saving(no_columns)


def test_a_dataset_skips_bounds_and_grid_mappings(frame):
    dataset = xr.Dataset({name: ("time", frame[name]) for name in frame}, {"time": frame.index})
    dataset["time_bnds"] = ("time", "nv"), np.c_[frame.index, frame.index]
    dataset["crs"] = 0
    for kernel in ("gini", "kendall"):
        xr.testing.assert_equal(
            call("change_test", dataset, kernel), call("change_test", frame, kernel)
        )


def test_coordinates_are_kept_and_renamed_only_on_a_clash(frame):
    cube = xr.DataArray(
        np.stack([frame, -frame]),
        dims=["pair", "time", "status"],
        coords={"left": ("pair", [5, 6]), "lon": (("pair", "status"), np.eye(2, 3)), "height": 2.0},
    )
    single = cube.ustat.estimate("mean")
    assert single.estimate.dims == ("pair", "status_input")
    assert set(single.coords) == {"left", "lon", "height"}
    paired = cube.ustat.estimate("kendall", across="status")
    assert paired.estimate.dims == ("pair_input", "pair")
    assert paired.left_input.values.tolist() == [5, 6]
    assert paired.left.values.tolist() == [0, 0, 1]
    assert_survives_saving(single)
    assert_survives_saving(paired)
    assert_survives_saving(cube.stack(cell=["pair", "status"]).ustat.estimate("mean"))


def test_other_is_aligned_by_label_and_broadcast(frame):
    market = frame.c.iloc[10:].sample(frac=1, random_state=0)
    result = call("change_test", frame.iloc[:50, :2], "kendall", other=market)
    twin = call("change_test", frame.iloc[10:50], "kendall", pairs=[("a", "c"), ("b", "c")])
    assert_same_numbers(result, twin)
    assert result.series.values.tolist() == ["a", "b"]

    matched = frame.ustat.estimate("covariance", other=2 * frame[["c", "a"]])
    assert_allclose(matched.estimate.sel(series=["a", "c"]), 2 * frame[["a", "c"]].var())
    crossed = frame.ustat.estimate("covariance", other=frame.rename_axis(columns="factor"))
    assert_allclose(crossed.estimate, frame.cov())


def test_other_without_overlap_is_refused(frame):
    for other in (frame.c.shift(100, freq="MS"), frame.c.to_period(), frame.c.tz_localize("UTC")):
        with pytest.raises(ValueError, match="do not overlap"):
            frame.ustat.estimate("kendall", other=other)
    with pytest.raises(ValueError, match="no label in common"):
        frame.ustat.estimate("kendall", other=frame.add_prefix("x"))
    with pytest.raises(ValueError, match="60 time steps and `other` has 59"):
        frame.ustat.estimate("kendall", other=np.zeros(59))


@pytest.mark.parametrize("name", ["A1B_north_america.nc", "ostia_monthly.nc"])
@pytest.mark.parametrize("chunks", [None, {}])
def test_real_grids(name, chunks):
    with xr.open_dataset(f"{iris_sample_data.path}/{name}", chunks=chunks) as dataset:
        dataset = dataset.isel(longitude=slice(None, None, 8))
        result = dataset.ustat.change_test("mean", method="asymptotic")
        (variable,) = result.series.values
        assert result.before.units == "K"
        assert ((result.status == 1) == dataset[variable].isnull().all("time")).all()
        assert (result.status <= 1).all()
        assert_survives_saving(result)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text,
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: text + ",,,\n,,,\n",
        lambda text: text.replace(",", ", "),
        lambda text: "\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]),
    ],
)
def test_csv_files_read_with_no_options(frame, save):
    data = pd.read_csv(io.BytesIO(save(frame.to_csv(index_label="date")).encode()))
    result, expected = call("change_test", data, "gini"), call("change_test", frame, "gini")
    assert_same_numbers(result, expected)
    assert (result.change_time.values == expected.change_time.values).all()


def weekly_table(frame):
    frame = frame.set_axis(pd.Index([f"week {number}" for number in range(60)], name="week"))
    frame.iloc[:20, 0] = frame.iloc[25:30, 1] = np.nan
    return frame, frame.melt(ignore_index=False, var_name="key").dropna().reset_index()


@pytest.mark.parametrize("lazy", [False, True])
def test_text_times_keep_the_order_of_every_key_when_the_first_starts_late(frame, lazy):
    wide, long = weekly_table(frame)
    long = dd.from_pandas(long, npartitions=3) if lazy else long
    result = call("change_test", long, "gini", by="key", time="week").compute()
    assert_same_numbers(result, call("change_test", wide, "gini"))


def test_keys_that_disagree_on_the_order_of_text_times_are_refused(frame):
    shuffled = weekly_table(frame)[1].sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match="in different orders"):
        call("change_test", shuffled, "gini", by="key", time="week")


def test_a_lag_over_keys_whose_times_interleave_draws_a_warning(frame):
    long = frame["a"].reset_index().assign(key=["odd", "even"] * 30)
    with pytest.warns(UserWarning, match="2 of 2 series skip most steps"):
        call("estimate", long, autocovariance(2), by="key")


@pytest.mark.parametrize("labelled", [pd.Series, xr.DataArray])
def test_an_unlabelled_partner_follows_the_rows_when_they_are_sorted(frame, labelled):
    shuffled = frame.rename_axis("time").sample(frac=1, random_state=0)
    expected = call("change_test", frame["a"], "kendall", other=frame["b"])
    sides = [labelled(shuffled["a"]), shuffled["b"].to_numpy()]
    for data, other in (sides, sides[::-1]):
        assert_same_numbers(call("change_test", data, "kendall", other=other), expected)


def test_one_member_pairs_with_the_array_it_was_selected_from(frame):
    array = xr.DataArray(frame, dims=("time", "name"))
    expected = frame.corr("kendall")["a"]
    for data, other in ((array.sel(name="a"), array), (array, array.sel(name="a"))):
        result = call("estimate", data, "kendall", other=other)
        assert_allclose(result["estimate"].sel(name=["a", "b", "c"]), expected)


def test_a_label_given_as_other_is_told_to_pass_the_data(frame):
    with pytest.raises(TypeError, match=r"data\['a'\]"):
        call("estimate", frame, "kendall", other="a")


def test_a_saved_row_number_draws_a_warning(frame):
    read = pd.read_csv(io.StringIO(frame.reset_index(drop=True).to_csv()))
    with pytest.warns(UserWarning, match="time='Unnamed: 0'"):
        call("estimate", read, "mean")


def test_no_variable_of_a_dataset_is_dropped_in_silence(frame):
    dataset = frame.rename(columns={"c": "out_of_bounds"}).rename_axis("time").to_xarray()
    assert list(call("estimate", dataset, "mean")["series"]) == ["a", "b", "out_of_bounds"]
    with pytest.raises(TypeError, match="'note' holds text"):
        call("estimate", dataset.assign(note=("time", ["x"] * 60)), "mean")


def test_lazy_two_dimensional_coordinates_are_chunked_like_the_result():
    values = np.random.default_rng(0).normal(size=(30, 4, 6))
    cube = xr.DataArray(values, {"lat": (("y", "x"), values[0])}, ("time", "y", "x"))
    result = call("change_test", cube.chunk(time=10, y=3, x=1), "mean")
    assert result["lat"].chunks == result["pvalue"].chunks
    assert_survives_saving(result)


@pytest.mark.parametrize(
    "time", [{"t": np.arange(60, 0, -1)}, {"t": pd.date_range("2001", periods=60)}]
)
def test_other_taken_from_the_same_rows_is_paired_row_by_row(frame, time):
    table = frame.reset_index(drop=True).assign(**time)
    result = table.ustat.estimate("covariance", time="t", values="a", other=table.b)
    assert_allclose(result.estimate, frame.a.cov(frame.b))


def test_other_taken_from_the_rows_of_a_long_table_gets_their_keys(ragged, long):
    result = long.ustat.estimate("covariance", by="key", values="value", other=2 * long.value)
    assert_allclose(result.estimate, 2 * ragged.var())


def test_a_plain_array_of_the_same_shape_is_paired_cell_by_cell(frame):
    cube = xr.DataArray(frame.to_numpy().reshape(30, 2, 3), dims=("time", "lat", "lon"))
    result = cube.ustat.estimate("covariance", other=2 * cube.values)
    xr.testing.assert_allclose(result.estimate, 2 * cube.var("time", ddof=1))
    named = frame.rename_axis(columns="ticker")
    assert_allclose(named.ustat.estimate("covariance", other=frame.values).estimate, frame.var())


@pytest.mark.parametrize(
    ("verb", "options"), [("panel_test", {}), ("estimate", {"nan_policy": "propagate"})]
)
def test_keys_that_share_no_time_are_not_laid_on_one_axis(frame, verb, options):
    with pytest.raises(ValueError, match="time="):
        call(verb, frame.melt(var_name="key"), "mean", by="key", **options)


@pytest.mark.parametrize("name", ["time", "by", "values"])
def test_a_column_given_in_place_of_its_label(long, name):
    with pytest.raises(TypeError, match=f"`{name}` takes"):
        long.ustat.estimate("mean", **{"by": "key", name: long.key})


def test_nested_keys_are_named_as_the_cause_of_a_huge_grid():
    station = np.arange(2000) // 4
    table = pd.DataFrame({"id": station, "lat": station, "lon": station, "x": 1.0})
    table["year"] = np.arange(2000) % 20
    with pytest.raises(ValueError, match="few of which occur"):
        table.ustat.estimate("mean", by=["id", "lat", "lon"], time="year")


def test_a_mistyped_column_level_lists_the_levels(frame):
    data = pd.concat({"close": frame}, axis=1, names=["field", "ticker"])
    with pytest.raises(ValueError, match="'field', 'ticker'"):
        data.ustat.estimate("kendall", across="Ticker")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_dask_table_whose_first_partition_was_filtered_away(long):
    table = long.assign(date=long.date.astype(str)).sort_values("key").reset_index(drop=True)
    lazy = dd.from_pandas(table, 12)
    found, expected = (t[t.key != "a"].ustat.estimate("gini", by="key") for t in (lazy, table))
    xr.testing.assert_identical(found.compute(), expected)
