"""Saves one small result of each verb in today's format: python -m tests.data.save_results"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import ustat_accessor as ustat
from ustat_accessor.results.schema import FORMAT

SAVED = Path(__file__).with_name("saved")


def monitored_rows():
    """Weekly cycles. From row 130 `a` is higher, and `b` moves with `c`."""
    days = pd.date_range("2024-01-01", periods=200, tz="Europe/Berlin")
    values = np.random.RandomState(0).normal(size=(200, 3))  # a stream that NumPy never changes
    values[130:, 0] += 3
    values[130:, 1] = values[130:, 2]
    values[days.day_of_week >= 5] += 4
    return pd.DataFrame(values, days, ["a", "b", "c"])


def results():
    """Between them they have every verb, and each way of storing time."""
    values = np.random.default_rng(0).normal(size=(30, 3)) + 6 * (np.arange(30) >= 18)[:, None]
    values[:, 2] = np.nan
    quarters = pd.period_range("1990Q1", periods=30, freq="Q")
    hours = pd.date_range("2021-03-27 12:00", periods=30, freq="h", tz="Europe/Berlin")
    years = pd.Index(range(1871, 1901), name="year")
    days = xr.date_range("2000-02-15", periods=30, calendar="360_day")

    def frame(index):
        return pd.DataFrame(values, index, ["a", "é", "empty"])

    grid = xr.DataArray(values[..., None], {"time": days, "lat": [0, 5, 10], "lon": [90]})
    rows = monitored_rows()
    return {
        "estimate": ustat.estimate(frame(years), "kendall"),
        "pseudo_observations": ustat.pseudo_observations(frame(quarters), "gini"),
        "bandwidth": ustat.bandwidth(frame(years), "variance"),
        "conf_int": ustat.conf_int(frame(years).iloc[:, :2], "concordance", rng=0),
        "change_test": ustat.change_test(frame(quarters), "mean", rng=0).ustat.adjust(),
        "change_test_grid": ustat.change_test(grid, "mean", method="calibrated"),
        "process": ustat.process(frame(hours), "mean", rng=0),
        "change_points": ustat.change_points(frame(hours), "mean", max_changes=2),
        "panel_test": ustat.panel_test(frame(years), "mean", rng=0),
        "trend_test": ustat.trend_test(frame(quarters)).ustat.adjust(),
        "compare": ustat.compare(frame(years), "median", at=1889),
        "rolling": ustat.rolling(frame(hours), "mean", window=12),
        "scan": ustat.scan(rows, pairs="all"),
        "events": ustat.events(frame(quarters)),
        "monitor": ustat.monitor(rows[:131], "mean", rows.index[100], horizon=500),
        "monitor_restart": ustat.monitor(
            rows[:150] + 20, "mean", rows.index[100], trend="auto", restart=True, max_gap="3D"
        ),
        "monitor_pairs": ustat.monitor(rows[:131], "kendall", rows.index[100]),
    }


def as_csv(result):
    return result.ustat.to_frame().to_csv(float_format="%.6g", lineterminator="\n")


if __name__ == "__main__":
    folder = SAVED / f"format-{FORMAT}"
    folder.mkdir(parents=True)  # fails if it exists: a released format is never rewritten
    for name, result in results().items():
        result.to_netcdf(folder / f"{name}.nc")
        (folder / f"{name}.csv").write_text(as_csv(result), "utf-8")
