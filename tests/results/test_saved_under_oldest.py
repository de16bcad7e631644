"""Files saved under the oldest pandas and xarray that are supported open under any later ones."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.data.save_under_oldest import AXES, CHANGE, FOLDER, SEEN, N, table
from tests.helpers import assert_survives_saving
from ustat_accessor.labels import restore, store


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*-change_test.*")), ids=lambda path: path.name)
def test_a_change_keeps_its_date(path, chunks):
    data = table(path.name.partition("-")[0])
    with xr.open_dataset(path, chunks=chunks) as result:
        dates = result.ustat.to_frame().change_time
        assert dates["early"] == data.index[CHANGE]
        assert pd.isna(dates["empty"])
        assert data.index[CHANGE] in list(result.ustat.summary(alpha=0.99).change_time)
        assert data.ustat.regimes(result).regime["early"].tolist() == list(np.arange(N) >= CHANGE)
        at = data.ustat.compare("mean", at=result.change_time)
        assert at.change_index.sel(series="early") == CHANGE
        if chunks is None:
            data.ustat.plot(result)
            plt.close("all")


@pytest.mark.parametrize("axis", AXES)
def test_a_result_along_time_keeps_its_axis(axis):
    frame = xr.load_dataset(FOLDER / f"{axis}-rolling.nc").ustat.to_frame()
    assert list(frame.loc["early"].index) == list(AXES[axis])


@pytest.mark.parametrize("axis", AXES)
def test_a_monitor_goes_on(axis):
    watch = xr.load_dataset(FOLDER / f"{axis}-monitor.nc").ustat.update(table(axis)[SEEN:])
    assert list(watch.ustat.to_frame().change_time[:2]) == list(AXES[axis][[CHANGE, SEEN]])
    assert_survives_saving(watch)


@pytest.mark.parametrize(
    ("old", "new", "offset"),
    [
        ("2A-JUN", "2Y-JUN", pd.offsets.YearEnd(2, month=6)),
        ("W-SAT", "W-SAT", pd.offsets.Week(weekday=5)),
        ("6H", "6h", pd.offsets.Hour(6)),
        ("T", "min", pd.offsets.Minute()),
        ("S", "s", pd.offsets.Second()),
        ("L", "ms", pd.offsets.Milli()),
        ("U", "us", pd.offsets.Micro()),
    ],
)
def test_periods_are_saved_in_one_spelling_and_read_in_both(old, new, offset):
    periods = pd.period_range("2020-01-01", periods=3, freq=offset)
    values, attributes = store(periods)
    assert attributes["time_freq"] == new
    for spelling in (old, new):
        assert restore(values, attributes | {"time_freq": spelling}).equals(periods)
