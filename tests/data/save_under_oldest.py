"""Saves results with each kind of time label: python -m tests.data.save_under_oldest

The files were written once, by release 0.2.0 under the versions in .ci/oldest.txt.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import ustat_accessor as ustat

FOLDER = Path(__file__).with_name("oldest")
N, HISTORY, SEEN, CHANGE = 130, 80, 110, 100
AXES = {
    "durations": pd.timedelta_range(0, periods=N, freq="60min"),
    "years": pd.period_range("1880", periods=N, freq="Y"),
    "hours": pd.period_range("2020", periods=N, freq=pd.offsets.Hour()),
    "minutes": pd.period_range("2020", periods=N, freq="15min"),
    "zoned": pd.date_range("2021-01-01", periods=N, tz="Europe/Berlin"),
}


def table(axis):
    """`early` changes before the monitor is saved, `late` after, and `empty` has no date at all."""
    values = np.random.RandomState(0).normal(size=(N, 3))  # a stream that NumPy never changes
    values[CHANGE:, 0] += 9
    values[SEEN:, 1] += 9
    values[:, 2] = np.nan
    return pd.DataFrame(values, AXES[axis], ["early", "late", "empty"])


def results(axis):
    data = table(axis)
    return {
        "change_test": ustat.change_test(data, "mean", method="asymptotic"),
        "rolling": ustat.rolling(data, "mean", 5, level=None, season=None),
        "monitor": ustat.monitor(data[:SEEN], "mean", data.index[HISTORY]),
    }


if __name__ == "__main__":
    FOLDER.mkdir()  # fails if it exists: these files are never rewritten
    for axis in AXES:
        for verb, result in results(axis).items():
            result.to_netcdf(FOLDER / f"{axis}-{verb}.nc", engine="scipy")
    # NetCDF 4 and Zarr hold 64-bit integers, and so mark a missing time in another way.
    for axis in ("durations", "zoned"):
        results(axis)["change_test"].to_netcdf(FOLDER / f"{axis}-change_test.nc4", engine="netcdf4")
