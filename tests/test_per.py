"""The unit of slopes on each kind of time axis."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.inputs import Selection, read_panel
from ustat_accessor.verbs.per import slope_unit

DAYS = pd.date_range("2020-01-01", periods=5)


def unit_of(index, per):
    return slope_unit(read_panel(pd.Series(np.ones(5), index), KERNELS["mean"], Selection()), per)


@pytest.mark.parametrize(
    ("index", "per", "length", "name"),
    [
        (DAYS, "year", 365.25, "year"),
        (DAYS, "day", 1, "day"),
        (DAYS, "week", 7, "week"),
        (DAYS, "month", 30.4375, "month"),
        (DAYS, "decade", 3652.5, "decade"),
        (pd.RangeIndex(1990, 1995), "decade", 10, "decade"),
        (DAYS - DAYS[0], "hour", 1 / 24, "hour"),
        (pd.Index([1, 2, 4, 8, 9], name="depth"), "year", 1, "unit of depth"),
        (pd.RangeIndex(5), "year", 1, "observation"),
    ],
)
def test_length_and_name(index, per, length, name):
    unit = unit_of(index, per)
    assert (unit.length, unit.name) == (length, name)


def test_a_calendar_unit_needs_a_calendar():
    with pytest.raises(ValueError, match="slopes are per observation"):
        unit_of(pd.RangeIndex(5), "day")


@pytest.mark.parametrize(("per", "years"), [("decade", 10), ("month", 1 / 12)])
@pytest.mark.parametrize("calendar", ["standard", "360_day", None])
def test_slopes_sentences_and_fitted_lines_follow_the_unit(per, years, calendar):
    values = 0.5 * np.arange(80) + np.random.default_rng(0).normal(0, 0.1, 80)
    time = np.arange(1940, 2020)
    if calendar:
        time = xr.date_range("1940", periods=80, freq="YS", calendar=calendar)
    data = xr.DataArray(values, {"time": time}, attrs={"units": "K"})
    slope = data.ustat.trend_test(per=per).slope
    assert (slope.item(), slope.units) == (pytest.approx(0.5 * years, rel=0.01), f"K/{per}")
    assert f"K per {per}" in data.ustat.scan(per=per).ustat.summary().text[0]
    found = (data.ustat.change_points("mean", trend=True, per=unit) for unit in (per, "year"))
    xr.testing.assert_allclose(*(data.ustat.regimes(each).fitted for each in found))
