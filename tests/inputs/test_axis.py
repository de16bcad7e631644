"""Which labels are taken for time, and which columns for data."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ustat_accessor as ustat

pytestmark = pytest.mark.filterwarnings("error:Column", "error:Time labels", "error:The index")
STEP = np.repeat([0.0, 1.0], 20) + np.random.default_rng(0).normal(0, 0.01, 40)
DAYS = pd.date_range("2021-03-01", periods=40)
SECONDS = np.random.default_rng(1).uniform(10, 99, 40)


def changes(data, **options):
    return ustat.change_test(data, "mean", method="asymptotic", **options).ustat.to_frame()


@pytest.mark.parametrize("index", [pd.RangeIndex(40), pd.RangeIndex(100, 140, name="build"), DAYS])
@pytest.mark.parametrize("dtype", ["m8[ns]", object, "duration[ns][pyarrow]"])
def test_unsorted_durations_are_values(index, dtype):
    took = pd.Series(pd.to_timedelta(SECONDS, unit="s"), index).astype(dtype)
    data = pd.DataFrame({"cpu": STEP, "build_time": took})
    found = changes(data)
    assert found.change_index["cpu"] == 20
    assert found.data_units.tolist() == ["", "second"]
    assert_allclose(ustat.estimate(data, "mean").estimate, [STEP.mean(), SECONDS.mean()])


@pytest.mark.parametrize("rows", [np.arange(40), np.argsort(SECONDS)])
def test_durations_named_as_time_are_time(rows):
    data = pd.DataFrame({"elapsed": pd.to_timedelta(rows, unit="h"), "cpu": STEP[rows]})
    assert changes(data).change_time.to_dict() == {"cpu": pd.Timedelta(hours=20)}


@pytest.mark.parametrize("name", ["Year", "time (s)", "t", "Unnamed: 0"])
def test_numbers_named_as_time_are_time_with_a_warning(name):
    data = pd.DataFrame({name: range(1950, 1990), "x": STEP})[::-1].reset_index(drop=True)
    with pytest.warns(UserWarning, match="is taken as the time axis"):
        found = changes(data)
    assert found.change_time.to_dict() == {"x": 1970}
    assert found.after["x"] > found.before["x"]
    assert list(changes(data, values=[name, "x"]).index) == [name, "x"]


@pytest.mark.parametrize("column", [{"time": SECONDS}, {"week": np.roll(np.arange(40), 9)}])
def test_numbers_named_as_time_but_out_of_order_are_values(column):
    with pytest.warns(UserWarning, match="out of order"):
        assert changes(pd.DataFrame({**column, "x": STEP})).change_index["x"] == 20


def test_two_columns_that_disagree_on_time_are_refused():
    with pytest.raises(ValueError, match=r"'year', 'step'.*time="):
        changes(pd.DataFrame({"year": range(40), "step": range(40, 0, -1), "x": STEP}))


WIDE = pd.DataFrame({"a": STEP, "b": 2 * STEP, "c": -STEP})
MELTED = WIDE.melt(var_name="id")


@pytest.mark.parametrize(
    "table",
    [
        MELTED,
        MELTED.iloc[:-5],
        MELTED.sort_values("id", ascending=False, kind="stable"),
        MELTED.set_index("id", append=True),
        WIDE.melt(var_name="id", ignore_index=False),
        MELTED.iloc[np.arange(120).reshape(3, 40).T.ravel()].reset_index(drop=True),
        MELTED.reindex(range(122)),
    ],
)
def test_a_long_table_without_times_counts_the_rows_of_each_key(table):
    found = changes(table, by="id")
    assert found.change_index.tolist() == found.change_time.tolist() == [20, 20, 20]


def test_other_follows_the_rows_of_a_long_table_without_times():
    twice = 2 * MELTED.value
    for other in (twice, twice.to_numpy(), twice[::-1].sort_index()):
        result = ustat.estimate(MELTED, "covariance", by="id", other=other)
        assert_allclose(result.estimate, 2 * WIDE.var())
    result = ustat.estimate(MELTED, "covariance", by="id", other=WIDE.a)
    assert_allclose(result.estimate, WIDE.cov().a)


def test_keys_that_share_no_time_are_refused_with_the_size():
    table = pd.DataFrame({"id": np.arange(50_000) // 2, "at": np.arange(50_000), "x": 1.0})
    with pytest.raises(ValueError, match=r"10\.0 GB.*cumcount"):
        ustat.estimate(table, "mean", by="id", time="at")


@pytest.mark.parametrize("twin", ["north", "North ", "North.", "NORTH\xa0", "\ufeffNorth"])
def test_keys_that_look_alike_are_named(twin):
    table = MELTED.replace({"a": "North", "b": twin})
    with pytest.warns(UserWarning, match="differ only in case") as caught:
        assert len(changes(table, by="id")) == 3
    assert all(repr(key) in str(caught[0].message) for key in ("North", twin))


@pytest.mark.parametrize("dated", [{}, {"day": DAYS}])
@pytest.mark.parametrize(
    "counter",
    [
        {"rownames": range(1, 41)},
        {"Unnamed: 0": range(0, 80, 2)},
        {"index": range(40)},
        {"X": range(1, 41)},
    ],
)
def test_row_numbers_are_left_out(counter, dated):
    with pytest.warns(UserWarning, match="only numbers the rows"):
        found = changes(pd.DataFrame({**counter, **dated, "x": STEP}))
    assert found.change_index.to_dict() == {"x": 20}


def test_a_measurement_with_the_name_of_a_counter_is_kept():
    assert list(changes(pd.DataFrame({"index": STEP, "id": STEP})).index) == ["index", "id"]


CSV = WIDE.set_axis(DAYS).to_csv(index_label="date")
HEADER, ROWS = CSV.split("\n", 1)


@pytest.mark.parametrize("options", [{}, {"index_col": 0}])
@pytest.mark.parametrize(
    "text",
    ["Sales\n" + CSV, "Sales 2021,,,\n,,,\n" + CSV, f"{HEADER}\n,kg,kg,kg\n{ROWS}"],
    ids=["title", "padded title", "units"],
)
def test_text_above_the_data_suggests_skiprows(text, options):
    options = {} if text.startswith("Sales\n") else options
    with pytest.raises(ValueError, match="skiprows= or header="):
        changes(pd.read_csv(io.StringIO(text), **options))


@pytest.mark.parametrize("options", [{"sep": ";"}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_any_file_that_was_not_split_suggests_sep(options):
    for table, by in ((WIDE, None), (MELTED, "id")):
        with pytest.raises(ValueError, match="Read it with sep="):
            changes(pd.read_csv(io.StringIO(table.to_csv(index=False, **options))), by=by)


def test_objects_that_start_late_are_not_a_header():
    late = MELTED.astype({"value": object}).mask(MELTED.index.to_series() < 3, axis=0)
    assert changes(late.assign(id=MELTED.id), by="id").change_index.tolist() == [20, 20, 20]


def test_a_missing_header_and_trailing_separators():
    with pytest.warns(UserWarning, match="header=None"):
        changes(pd.read_csv(io.StringIO(ROWS)))
    with pytest.raises(ValueError, match="index_col=False"):
        changes(pd.read_csv(io.StringIO(HEADER + "\n" + ROWS.replace("\n", ",\n"))))
    assert list(changes(pd.read_csv(io.StringIO(CSV.replace("\n", ",,\n")))).index) == list("abc")


def cube(dim, **coords):
    return xr.DataArray(np.c_[STEP, STEP], coords, (dim, "site"), name="x")


@pytest.mark.parametrize(
    ("data", "label"),
    [
        (cube("Time"), 20),
        (cube("Time", XTIME=("Time", DAYS)), DAYS[20]),
        (cube("record", valid=("record", DAYS)), DAYS[20]),
        (cube("Time", built=("site", DAYS[:2])), 20),
        (cube("year", year=np.arange(1950, 1990)), 1970),
        (cube("k", k=("k", np.arange(40) / 2, {"axis": "T"})), 10),
        (cube("k", k=("k", np.arange(40) / 2, {"units": "days since 2000-01-01"})), 10),
        (cube("k", age=("k", np.arange(40) / 2, {"standard_name": "time"})), 10),
        (cube("lead", lead=DAYS - DAYS[0], time=DAYS[0]), pd.Timedelta(days=20)),
        (
            cube("Time", XTIME=("Time", DAYS))
            .to_dataset()
            .assign(Times=("Time", np.array(DAYS.strftime("%Y-%m-%d_%H:%M:%S"), "S19"))),
            DAYS[20],
        ),
        (
            cube("Time")
            .to_dataset()
            .assign(Times=("Time", np.array(DAYS.strftime("%Y-%m-%d_%H:%M:%S"), "S19"))),
            DAYS[20],
        ),
    ],
)
def test_the_time_dimension_is_found(data, label):
    assert changes(data).change_time.tolist() == [label, label]


def test_two_dimensions_that_may_be_time_are_refused():
    with pytest.raises(ValueError, match=r"may be 'year', 'month'.*time="):
        changes(cube("year").rename(site="month"))
