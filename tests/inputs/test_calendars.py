"""Time labels as numbers, and a user's label as a position."""

import datetime

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from ustat_accessor.inputs import position_of, times_of

DAYS = pd.date_range("2019-12-25", periods=800)
MONTHS = pd.period_range("1999-01", periods=72, freq="M")
BERLIN = pd.date_range("2021-10-30", periods=72, freq="60min", tz="Europe/Berlin")


def model_days(calendar, count=800):
    return xr.CFTimeIndex(cftime.num2date(np.arange(count), "days since 2001-01-01", calendar))


def test_elapsed_time_follows_utc_and_cycles_follow_the_local_clock():
    times = times_of(BERLIN)
    assert_allclose(times.elapsed, [moment.timestamp() / 86400 for moment in BERLIN], rtol=1e-15)
    assert_allclose(24 * times.cycles["day"].phase, BERLIN.hour, atol=1e-8)
    assert_allclose(
        7 * times.cycles["week"].phase, BERLIN.day_of_week + BERLIN.hour / 24, atol=1e-8
    )


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS.to_timestamp(),
        MONTHS.to_timestamp() + pd.Timedelta(days=14),
        MONTHS.to_timestamp(how="end"),
        pd.date_range("1999-01-01", periods=72, freq=pd.offsets.BMonthEnd()),
        pd.period_range("1500-01", periods=72, freq="M"),
        model_days("360_day", 72 * 30)[15::30],
    ],
)
def test_a_month_has_one_phase_however_it_is_stamped(index):
    assert_allclose(12 * times_of(index).cycles["year"].phase, np.arange(72) % 12 + 0.5)


def test_a_date_keeps_its_phase_in_leap_years():
    year = times_of(DAYS).cycles["year"]
    assert np.ptp(pd.Series(year.phase).groupby(DAYS.strftime("%m%d")).agg(np.ptp)) < 1e-12
    assert np.all(np.diff(year.unwrapped) > 0)


@pytest.mark.parametrize(
    ("calendar", "length"),
    [("360_day", 360), ("noleap", 365), ("all_leap", 366), ("julian", 365), ("standard", 365)],
)
def test_model_calendars_have_years_of_their_own_length(calendar, length):
    index = model_days(calendar)
    times = times_of(index)
    assert_allclose(np.diff(times.elapsed), 1)
    assert_allclose(times.cycles["year"].unwrapped, 31 + np.arange(800) / length)
    assert int(times.days_per_year) == length
    as_text = times_of(pd.Index([date.isoformat() for date in index]))
    assert_allclose(as_text.cycles["year"].unwrapped, times.cycles["year"].unwrapped)


@pytest.mark.parametrize("index", [DAYS, BERLIN, MONTHS.to_timestamp(), model_days("noleap")])
def test_a_new_row_continues_its_axis(index):
    whole = times_of(index)
    new = times_of(index[-1:], calendar=whole.calendar, monthly=whole.monthly)
    assert new.elapsed[0] == whole.elapsed[-1]
    assert {name: cycle.unwrapped[0] for name, cycle in new.cycles.items()} == {
        name: cycle.unwrapped[-1] for name, cycle in whole.cycles.items()
    }


def test_every_spelling_of_days_gives_the_same_numbers():
    for index in (
        pd.Index(DAYS.date),
        DAYS.to_period("D"),
        DAYS.as_unit("s"),
        DAYS.strftime("%Y%m%d").astype(int),
    ):
        assert_allclose(times_of(index).elapsed, 18255 + np.arange(800))


def test_axes_without_a_calendar():
    hours = times_of(pd.to_timedelta([0, 6, 36], unit="h"))
    assert_allclose(hours.cycles["day"].unwrapped, [0, 0.25, 1.5])
    assert set(hours.cycles) == {"day", "week"}
    years = times_of(pd.Index([1990, 1995, 1996]))
    assert (list(years.elapsed), years.counted, years.cycles) == ([1990, 1995, 1996], False, {})
    for index in (pd.RangeIndex(3), pd.Index(["b", "a", "c"]), pd.Index([0, 1, np.inf])):
        assert times_of(index).counted
        assert list(times_of(index).elapsed) == [0, 1, 2]


@pytest.mark.parametrize(
    ("index", "label", "position"),
    [
        (DAYS, "2020", 7),
        (DAYS, "2019", 0),
        (DAYS, "2019Q4", 0),
        (DAYS, "Feb 2020", 38),
        (DAYS, "20200102", 8),
        (DAYS, "2020-01-01 00:01", 8),
        (DAYS, datetime.date(2020, 1, 2), 8),
        (DAYS, np.datetime64("2020-01-02"), 8),
        (DAYS, pd.Period("2020Q1"), 7),
        (DAYS, xr.DataArray(DAYS)[8], 8),
        (pd.Index(DAYS.date), pd.Timestamp("2020-01-02"), 8),
        (BERLIN, "2021-10-31 02:00", 26),
        (BERLIN, "2021-10-31 02:00+01:00", 27),
        (BERLIN, pd.Timestamp("2021-10-30 00:00", tz="UTC"), 2),
        (BERLIN, pd.Timestamp("2021-10-30 05:00"), 5),
        (MONTHS, "2000", 12),
        (MONTHS, "2000-02-15", 13),
        (MONTHS, pd.Timestamp("2000-02-15"), 13),
        (MONTHS, pd.Period("2000Q2"), 15),
        (MONTHS[3:], "1999", 0),
        (model_days("360_day"), "2001-02-30", 59),
        (model_days("360_day"), cftime.Datetime360Day(2002, 1, 1), 360),
        (model_days("noleap"), pd.Timestamp("2002-01-01"), 365),
        (pd.to_timedelta(range(9), unit="h"), "150min", 3),
        (pd.to_timedelta(range(9), unit="h"), np.timedelta64(2, "h"), 2),
        (pd.Index([1990, 1995, 1996]), 1991, 1),
        (pd.Index([1990, 1995, 1996]), "1996", 2),
        (pd.Index(np.float32([0.5, 0.7, 0.9])), 0.7, 1),
        (pd.Index(["v9", "v10", "v11"]), "v10", 1),
    ],
)
def test_a_label_names_the_first_observation_at_or_after_it(index, label, position):
    assert position_of(index, label, "at") == position


@pytest.mark.parametrize("index", [DAYS, MONTHS, BERLIN, model_days("360_day")])
@pytest.mark.parametrize("label", ["1066", "2100-01", datetime.date(1990, 1, 1)])
def test_a_label_outside_the_axis_is_told_the_range(index, label):
    with pytest.raises(ValueError, match=f"outside the time axis, which runs from {index[0].year}"):
        position_of(index, label, "at")


@pytest.mark.parametrize(
    "label", [30, "soon", "2020-13-01", pd.NaT, pd.Timestamp("2020-02-01", tz="UTC"), ["2020"]]
)
def test_a_label_of_another_kind_is_refused(label):
    with pytest.raises(ValueError, match=r"start=.* is not a label of the time axis"):
        position_of(DAYS, label, "start")
