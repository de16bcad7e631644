"""Time labels of every kind, and in any order."""

import datetime
import io
import re

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import VERBS, assert_same_numbers, assert_survives_saving, call

DAYS = pd.date_range("2021-03-01", periods=60)
HOURS = pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin")


def model_dates(calendar):
    return xr.CFTimeIndex(cftime.num2date(np.arange(60) * 1.5, "days since 0850-01-10", calendar))


AXES = {
    **{unit: DAYS.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "nanosecond steps": pd.date_range("2021-03-01", periods=60, freq="ns"),
    "medieval": pd.DatetimeIndex(np.arange("1300", "1360", dtype="M8[Y]").astype("M8[s]")),
    "daylight saving": HOURS,
    "fixed offset": DAYS.tz_localize(datetime.timezone(-datetime.timedelta(hours=3.5))),
    "quarters": pd.period_range("1990Q1", periods=60, freq="Q-MAR"),
    "months": pd.period_range("1990-01", periods=60, freq="M"),
    "weeks": pd.period_range("1990-01-01", periods=60, freq="W"),
    "old years": pd.period_range("1500", periods=60, freq="Y"),
    "timedelta": pd.to_timedelta(np.arange(60), unit="h"),
    "years": pd.Index(np.arange(1900, 1960), name="year"),
    "epoch nanoseconds": pd.Index(1_700_000_000_000_000_001 + np.arange(60), name="t"),
    "fractional years": pd.Index(1900 + np.arange(60) / 12),
    "dates": pd.Index(DAYS.date),
    "360_day": model_dates("360_day"),
    "noleap": model_dates("noleap"),
}


@pytest.mark.parametrize("axis", AXES)
def test_labels_are_sorted_and_come_back_in_their_own_type(frame, axis):
    labels = AXES[axis]
    data = frame.assign(c=np.nan).set_axis(labels)
    expected = call("change_test", data.to_numpy(), "gini")
    label = labels[int(expected.change_index[0])]
    for rows in (data, data.iloc[::-1], data.sample(frac=1, random_state=0)):
        result = call("change_test", rows, "gini")
        assert_same_numbers(result, expected)
        times = result.ustat.to_frame()["change_time"]
        assert times["a"] == label
        assert type(times["a"]) is type(label)
        assert str(times["a"]) == str(label)
        assert pd.isna(times["c"])
    assert_survives_saving(result)
    assert_survives_saving(result.sel(series="c"))
    along = call("pseudo_observations", rows.a, "gini")
    assert along.ustat.to_frame().index.tolist() == labels.tolist()
    assert_survives_saving(along)


@pytest.mark.parametrize("axis", ["ns", "360_day", "timedelta", "years"])
@pytest.mark.parametrize("verb", VERBS)
def test_lazy_results_save_on_any_axis(frame, verb, axis):
    data = xr.DataArray(frame.assign(c=np.nan), {"time": AXES[axis].rename("time")}, ["time", "x"])
    assert_survives_saving(call(verb, data.chunk(time=25, x=1), "gini"))


@pytest.mark.parametrize(
    "column",
    [
        DAYS,
        DAYS.date,
        DAYS.to_period(),
        DAYS.strftime("%Y-%m-%d"),
        DAYS.strftime(" %Y-%m-%dT%H:%M:%S "),
        pd.Categorical(DAYS.strftime("%Y-%m-%d")),
        pd.array(DAYS, dtype="timestamp[us][pyarrow]"),
        pd.array(DAYS.date, dtype="date32[pyarrow]"),
    ],
)
def test_a_date_column_is_the_time_axis(frame, column):
    data = frame.reset_index(drop=True).assign(day=column).sample(frac=1, random_state=0)
    result, expected = call("change_test", data, "gini"), call("change_test", frame, "gini")
    assert_same_numbers(result, expected)
    assert (result.change_time == DAYS[expected.change_index.values.astype(int)]).all()


def test_text_with_changing_utc_offsets_is_sorted_by_instant(frame):
    data = frame.set_axis(HOURS.map(str)).iloc[::-1]
    assert_same_numbers(call("change_test", data, "gini"), call("change_test", frame, "gini"))


def test_date_text_that_cannot_be_read_keeps_its_order_with_one_warning(frame):
    labels = DAYS.strftime("%d-%b")
    with pytest.warns(UserWarning, match="look like dates") as caught:
        result = call("change_test", frame.set_axis(labels), "gini")
    assert len(caught) == 1
    assert caught[0].filename.endswith("helpers.py")
    assert_same_numbers(result, call("change_test", frame, "gini"))
    assert result.change_time[0] == labels[int(result.change_index[0])]


@pytest.mark.filterwarnings("error")
def test_plain_text_keeps_its_order_silently(frame):
    result = call("change_test", frame.set_axis([f"run {60 - i}" for i in range(60)]), "gini")
    assert_same_numbers(result, call("change_test", frame, "gini"))
    assert_survives_saving(result)


@pytest.mark.parametrize("order", [("t", "y", "x"), ("y", "t", "x"), ("y", "x", "t")])
def test_time_may_be_any_dimension(frame, order):
    cube = xr.DataArray(frame.to_numpy()[:, None], {"t": frame.index}, ["t", "y", "x"])
    expected = call("change_test", frame, "gini")
    assert_same_numbers(call("change_test", cube.transpose(*order), "gini").isel(y=0), expected)
    bare = cube.transpose(*order).drop_vars("t")
    assert_same_numbers(call("change_test", bare, "gini", time="t").isel(y=0), expected)
    with pytest.raises(ValueError, match="time="):
        call("change_test", bare, "gini")


def test_blank_rows_are_dropped(frame):
    expected = call("change_test", frame, "gini")
    for labels in (frame.index, frame.index.strftime("%Y-%m-%d"), np.arange(1900, 1960)):
        table = frame.set_axis(labels).rename_axis("when").reset_index()
        table = table.reindex([*range(20), 100, *range(20, 60), 101]).reset_index(drop=True)
        assert_same_numbers(call("change_test", table, "gini", time="when"), expected)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: pd.concat([f, f.iloc[[7]]]), "2000-08-01.*more than once.*duplicate"),
        (lambda f: f.melt(ignore_index=False), "2000-01-01.*long table.*by="),
        (lambda f: f.melt(ignore_index=False).reset_index(), "long table.*by="),
        (
            lambda f: f.set_axis(f.index.where(f.index != "2000-08-01")),
            "missing .NaT. at position 7",
        ),
        (lambda f: f.reset_index(drop=True).sort_values("a"), "ambiguous.*reset_index"),
        (lambda f: pd.concat([f.reset_index(drop=True)] * 2), "59 is followed by 0.*ambiguous"),
        (lambda f: f.reset_index().assign(due=f.index), "Several columns hold dates.*time="),
        (lambda f: f.set_axis([*f.index[1:].astype(str), "Total"]), "except for 'Total'"),
    ],
)
def test_unusable_labels_are_shown(frame, spoil, message):
    with pytest.raises(ValueError, match=message):
        spoil(frame).ustat.estimate("mean")


@pytest.mark.parametrize(("sep", "decimal"), [(";", "."), (";", ","), ("\t", "."), ("|", ".")])
def test_a_file_read_with_the_wrong_separator_is_refused(frame, sep, decimal):
    text = frame.rename_axis("date").to_csv(sep=sep, decimal=decimal)
    with pytest.raises(ValueError, match=re.escape(f"Read it with sep={sep!r}")):
        pd.read_csv(io.StringIO(text)).ustat.estimate("mean")


@pytest.mark.parametrize("name", ["Date", "year"])
def test_numbered_time_left_as_a_column_gets_a_warning(frame, name):
    table = frame.reset_index(drop=True).assign(**{name: range(1900, 1960)})
    with pytest.warns(UserWarning, match=f"pass time='{name}'"):
        table.ustat.estimate("mean")
    assert table.ustat.change_test("gini", time=name, rng=0).change_time[0] == 1935


WEEKS = [f"week {number}" for number in range(60)]
ORDERED = {
    "ordered categories": pd.CategoricalIndex(WEEKS, categories=WEEKS, ordered=True),
    "intervals": pd.interval_range(0, 60),
    "360-day text": pd.Index([f"2000-{m:02}-{d:02}" for m in (2, 3) for d in range(1, 31)]),
    "dates and timestamps": pd.Index([d.date() if d.day % 2 else d for d in DAYS], dtype=object),
}


@pytest.mark.filterwarnings("error:Time labels")
@pytest.mark.parametrize("name", ORDERED)
def test_any_labels_with_an_order_of_their_own_are_sorted(name, frame):
    shuffled = frame.set_axis(ORDERED[name].rename("when")).sample(frac=1, random_state=0)
    long = shuffled.melt(ignore_index=False).reset_index()
    expected = call("change_test", frame, "gini")
    for data, options in ((shuffled, {}), (long, {"by": "variable", "time": "when"})):
        result = call("change_test", data, "gini", **options)
        assert_same_numbers(result, expected)
        assert_survives_saving(result)


def test_stacked_time_is_reversed_if_newest_first_and_otherwise_draws_a_warning(frame):
    cube = xr.DataArray(
        frame["a"].to_numpy().reshape(5, 12), {"year": range(5), "month": range(12)}
    )
    stacked = cube.stack(time=("year", "month"))
    expected = call("change_test", frame["a"], "gini")
    assert_same_numbers(call("change_test", stacked[::-1], "gini"), expected)
    with pytest.warns(UserWarning, match="several parts"):
        call("change_test", stacked.roll(time=5, roll_coords=True), "gini")


def test_row_numbers_that_fall_to_zero_are_sorted_with_a_warning(frame):
    numbered = frame.reset_index(drop=True)
    with pytest.warns(UserWarning, match="reset_index"):
        result = call("change_test", numbered[::-1], "gini")
    assert_same_numbers(result, call("change_test", numbered, "gini"))


def test_numbers_sorted_as_text_draw_a_warning(frame):
    with pytest.warns(UserWarning, match="astype"):
        call("estimate", frame.set_axis(np.arange(60).astype(str)).sort_index(), "mean")


def test_dates_beside_a_dimension_of_row_numbers_are_the_time_axis(frame):
    expected = call("change_test", frame, "gini")
    dataset = frame[::-1].rename_axis("date").reset_index().to_xarray()
    array = dataset.set_coords("date").a.drop_vars("index").rename(index="obs")
    for data, wanted in ((dataset, expected), (array, expected.sel(series="a", drop=True))):
        xr.testing.assert_equal(call("change_test", data, "gini"), wanted)
    with pytest.raises(ValueError, match="Several variables hold dates"):
        call("change_test", array.assign_coords(issued=array.date), "gini")


def test_one_moment_of_a_field_is_not_tested_along_space():
    transect = xr.DataArray(np.arange(20.0), dims="lat", coords={"time": DAYS[0]})
    with pytest.raises(ValueError, match="single moment"):
        transect.ustat.estimate("mean")
    assert transect.ustat.estimate("mean", time="lat").estimate == 9.5


@pytest.mark.parametrize("dtype", [">i4", ">f8"])
def test_big_endian_labels(frame, dtype):
    years = np.arange(1950, 2010)[::-1]
    expected = call("change_test", frame.set_axis(pd.Index(years, name="t")), "gini")
    table = frame.reset_index(drop=True).assign(t=years.astype(dtype))
    array = xr.DataArray(frame.to_numpy(), {"t": years.astype(dtype)}, ("t", "series"))
    for data in (table, array):
        assert_same_numbers(call("change_test", data, "gini", time="t"), expected)


def test_years_in_a_file_that_was_not_split_are_refused(frame):
    saved = frame.a.set_axis(range(1950, 2010)).round(2).to_csv(sep=";", decimal=",")
    with pytest.raises(ValueError, match="sep=';'"):
        pd.read_csv(io.StringIO(saved)).ustat.estimate("mean")
