"""Real series with a known incident, replayed a row at a time through a saved file.

Beside the monitor run river's ADWIN and Page-Hinkley, at their defaults, and a rule of thumb.
"""

import importlib.util
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import ustat_accessor as ustat

from ..command import print_table
from ..real_series import r_data, r_regular, series

# An alarm is for the incident if it comes within so many rows. One before the incident is false.
WITHIN = 30


class Incident(NamedTuple):
    values: pd.Series  # from the start of the history
    start: str
    date: str
    period: int  # rows from one like row to the next


def _air_transport():
    jobs = r_data("fpp3", "us_employment")
    jobs = jobs[jobs.Title.str.endswith("Air Transportation")].dropna(subset="Employed")
    return pd.Series(jobs.Employed.values, pd.to_datetime(jobs.Month, format="%Y %b"))


def _closed_station():
    table = r_data("modeldata", "Chicago")  # whose stations are given 14 days late
    riders = pd.Series(table.Austin.values, pd.to_datetime(table.date) - pd.Timedelta("14D"))
    return riders["2013-08":].mask(lambda x: x.index >= "2015-03-10", 0.0)


def _strike():
    return r_regular("fpp2", "melsyd", "1987-06-22", "7D", "Economy.Class")


INCIDENTS = {
    "Puerto Rico, daily deaths: hurricane Maria": lambda: Incident(
        series("Puerto Rico deaths").sort_index(), "2017-01-01", "2017-09-20", 7
    ),
    "Ansett, weekly passengers: pilots' strike": lambda: Incident(
        _strike(), "1988-12-01", "1989-08-14", 1
    ),
    "US airlines, monthly jobs: September 2001": lambda: Incident(
        _air_transport()["1990":], "1999-01-01", "2001-10-01", 12
    ),
    "UK front seats, monthly casualties: belt law": lambda: Incident(
        series("UK front-seat casualties"), "1980-01-01", "1983-02-01", 12
    ),
    "VIX, daily: February 2018": lambda: Incident(
        series("VIX")["2016-07":].dropna(), "2017-06-01", "2018-02-05", 5
    ),
    "Oil, daily price: invasion of Kuwait": lambda: Incident(
        series("oil price")["1989":].dropna(), "1990-01-01", "1990-08-02", 5
    ),
    "Chicago, daily riders: a planted outage": lambda: Incident(
        _closed_station(), "2014-08-01", "2015-03-10", 7
    ),
}


def _ours(values, start, **options):
    """The positions of the alarms."""
    alarms = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        path = Path(folder) / "watch.nc"
        ustat.monitor(values.iloc[:start], "mean", restart=True, **options).to_netcdf(path)
        for row in range(start, len(values)):
            watch = xr.load_dataset(path).ustat.update(values.iloc[row : row + 1])
            alarms += [row] * bool(watch.new_alarm)
            watch.to_netcdf(path)
    return alarms


def _river(name, values, start):
    """On values in standard deviations of the history, which its default thresholds suit."""
    if importlib.util.find_spec("river") is None:
        return None
    detector, alarms = getattr(importlib.import_module("river.drift"), name)(), []
    scaled = (values - values.iloc[:start].mean()) / values.iloc[:start].std()
    for row, value in enumerate(scaled):
        if not np.isnan(value):
            detector.update(value)
            alarms += [row] * bool(detector.drift_detected and row >= start)
    return alarms


def _rule_of_thumb(values, start, period):
    """Two rows in a row over a quarter from the median of the last four like rows."""
    usual = pd.concat([values.shift(period * k) for k in range(1, 5)], axis=1).median(axis=1)
    is_off = ((values / usual - 1).abs() > 0.25).rolling(2).sum() == 2
    return [row for row in np.flatnonzero(is_off & ~is_off.shift(fill_value=False)) if row >= start]


def _cell(alarms, date):
    if alarms is None:
        return "not installed"
    delays = [row - date for row in alarms if row >= date]
    return f"{delays[0] if delays else 'missed'} ({len(alarms) - len(delays)})"


def incidents():
    def row(name):
        values, start, date, period = INCIDENTS[name]()
        start, date = values.index.searchsorted([pd.Timestamp(start), pd.Timestamp(date)])
        values = values.iloc[: date + WITHIN + 1]
        found = (
            _ours(values, start),
            _ours(values, start, trend="auto"),
            *(_river(detector, values, start) for detector in ("ADWIN", "PageHinkley")),
            _rule_of_thumb(values, start, period),
        )
        return [name, date - start, *(_cell(alarms, date) for alarms in found)]

    print_table(
        "Rows from the incident to its alarm, and in brackets the alarms before the incident",
        ["", "rows before", "monitor", 'trend="auto"', "ADWIN", "Page-Hinkley", "same weekday"],
        map(row, INCIDENTS),
    )


SECTIONS = {"monitor_incidents": incidents}
