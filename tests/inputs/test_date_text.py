"""Dates that come as text or as loose objects."""

import datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ustat_accessor as ustat
from tests.helpers import assert_survives_saving
from ustat_accessor.inputs.time.parsing import read_labels

pytestmark = pytest.mark.filterwarnings("error:Time labels")
DAYS = pd.date_range("2021-03-01", periods=60)
MONTHS = pd.date_range("1949-01-01", periods=144, freq="MS")
HOURS = pd.date_range("2021-03-12", periods=60, freq="60min")
STEP = np.repeat([0.0, 1.0], [20, 40])


def change(labels):
    """The one row of the result for a step at 20, with the newest row first."""
    data = pd.Series(STEP, labels)[::-1]
    return ustat.change_test(data, "mean", method="asymptotic").ustat.to_frame().iloc[0]


@pytest.mark.parametrize(
    ("dates", "layout"),
    [
        *((DAYS, f) for f in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%m-%d-%y", "%Y/%m/%d")),
        *((DAYS, f) for f in ("%b %d, %Y", "%d-%b-%y", "%d%b%Y", "%A, %d %B %Y", "%Y%m%d")),
        *((MONTHS, f) for f in ("%b-%y", "%B %Y", "%m/%Y", "%Y/%m", "%Y%m", "%Y %b")),
        *((HOURS, f) for f in ("%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S", "%Y-%m-%d %I:%M %p")),
        (HOURS, "%Y-%m-%d_%H:%M:%S"),
        (HOURS, "%a %b %d %H:%M:%S %Y"),
        (DAYS, "%Y年%m月%d日"),
        (HOURS.tz_localize("UTC"), "%Y-%m-%d %H:%M:%S UTC"),
        (HOURS.tz_localize("UTC"), "%a, %d %b %Y %H:%M:%S GMT"),
        (pd.date_range("2020-12-07", periods=9, freq="7D"), "%G-W%V"),
        (pd.period_range("1999Q3", periods=9, freq="Q"), "Q%q %Y"),
        (pd.period_range("1999-03", periods=19, freq="M"), "%YM%m"),
    ],
)
def test_dates_with_one_reading_are_read(dates, layout):
    assert read_labels(dates.strftime(layout)[::-1]).tolist() == dates[::-1].tolist()


def test_years_kept_as_text_are_sorted():
    found = change(pd.Index(range(1950, 2010)).astype(str))
    assert (found.before, found.after, found.change_time) == (0, 1, 1970)


def test_newest_first_text_does_not_swap_before_and_after():
    found = change(DAYS.strftime("%m/%d/%Y"))
    assert (found.before, found.after, found.change_time) == (0, 1, DAYS[20])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (DAYS[:12].strftime("%m/%d/%Y"), "3 January 2021 or 1 March 2021.*'%d/%m/%Y'.*'%m/%d/%Y'"),
        (HOURS[:9].strftime("%d.%m.%Y %I:%M %p"), "format='%d.%m.%Y %I:%M %p'"),
        (DAYS.strftime("%y/%m/%d"), "ambiguous.*format='%y/%m/%d'"),
        (["13/01/2021", "14/01/2021", "01/15/2021"], "'01/15/2021' are not dates spelled in one"),
        (["13/01/2021", "14/01/2021", "2021-01-15"], "'2021-01-15' are not dates spelled in one"),
        (["13/01/2021", "14/01/2021", "Total"], "except for 'Total'"),
        ([*DAYS.date, "Total"], "except for 'Total'"),
        ([*DAYS.date, pd.Timestamp("2022", tz="UTC").to_pydatetime()], "2022-01-01 .* UTC offset"),
        ([pd.Timestamp("2020", tz="UTC"), *DAYS], "2020-01-01 .* has a UTC offset"),
    ],
)
def test_dates_with_two_readings_or_none_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        read_labels(pd.Index(labels))


@pytest.mark.parametrize(
    "labels",
    [["1.2.10", "1.2.11"], ["2019/20", "2020/21"], ["2020.1", "2020.2"], ["1-2-3", "1-2-4"]],
)
def test_versions_and_seasons_stay_text(labels):
    assert read_labels(pd.Index(labels)).tolist() == labels


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Berlin", "America/Halifax"])
@pytest.mark.parametrize("spell", [str, lambda day: datetime.datetime.fromisoformat(str(day))])
def test_utc_offsets_are_kept(zone, spell):
    days = DAYS.tz_localize(zone)
    labels = pd.Index([spell(day) for day in days], dtype=object)
    assert read_labels(labels).map(str).tolist() == days.map(str).tolist()
    assert str(change(labels).change_time) == str(days[20])


def test_a_result_with_offsets_can_be_saved():
    data = pd.Series(STEP, DAYS.tz_localize("Europe/Berlin").astype(str))
    assert_survives_saving(ustat.change_test(data, "mean", method="asymptotic"))


def test_every_partition_of_a_dask_table_is_read_in_one_way():
    table = pd.DataFrame({"day": DAYS.strftime("%d/%m/%Y"), "key": "a", "x": STEP})
    found, expected = (
        ustat.change_test(data, "mean", by="key", method="asymptotic")
        for data in (dd.from_pandas(table, 6), table)
    )
    xr.testing.assert_identical(found.compute(), expected)
    assert found.change_time.values[0] == DAYS[20]
