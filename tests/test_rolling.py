"""rolling, as users call it."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from tests.helpers import assert_survives_saving, nothing_computed

pytestmark = pytest.mark.filterwarnings("ignore:The result may mislead")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.fixture
def pair():
    hours = np.sort(np.random.default_rng(0).choice(900, 200, replace=False))
    index = pd.Timestamp("2024-03-10", tz="Europe/Paris") + pd.to_timedelta(hours, unit="h")
    frame = pd.DataFrame(noise(200, 2), index).mask(noise(200, 2, seed=1) > 1.8)
    frame.iloc[100:130, 0] = np.nan
    return frame[0], frame[1]


PANDAS = {
    "mean": lambda windows, _: windows.mean(),
    "variance": lambda windows, _: windows.var(),
    "std": lambda windows, _: windows.std(),
    "median": lambda windows, _: windows.median(),
    ustat.quantile(0.9): lambda windows, _: windows.quantile(0.9),
    "covariance": lambda windows, other: windows.cov(other),
    "pearson": lambda windows, other: windows.corr(other),
}


@pytest.mark.parametrize("kernel", PANDAS, ids=str)
def test_estimates_equal_pandas(pair, kernel):
    x, y = pair
    other = y if kernel in ("covariance", "pearson") else None
    for window, least in [(1, None), (15, None), (15, 0), (500, 3), ("48h", None), ("48h", 8)]:
        found = x.ustat.rolling(kernel, window=window, min_periods=least, other=other, level=None)
        expected = PANDAS[kernel](x.rolling(window, min_periods=least), y)
        assert_allclose(found.estimate, expected, rtol=1e-8, atol=1e-12, err_msg=window)


@pytest.mark.parametrize(
    "kernel",
    ["gini", "qn", "hodges_lehmann", "kendall", "tau_b", "spearman", "concordance",
     ustat.custom_kernel(lambda x, y: x + y > 0)],
    ids=str,
)  # fmt: skip
def test_other_kernels_equal_their_estimate_on_the_window(kernel):
    data = noise(90, 2).round(1)
    found = ustat.rolling(data, kernel, window=30)
    for last in (29, 57, 89):
        expected = ustat.estimate(data[last - 29 : last + 1], kernel).estimate
        assert_allclose(found.estimate[..., last], expected, atol=1e-12)
    assert found.estimate[..., :29].isnull().all()
    assert ((found.lower <= found.estimate) & (found.estimate <= found.upper))[..., 29:].all()


def test_a_duration_in_any_spelling_and_on_any_calendar():
    data = xr.DataArray(noise(60), {"time": pd.date_range("2001-02-01", periods=60)})
    expected = data.ustat.rolling("mean", window=7, min_periods=1, level=None).estimate
    for window in ("7D", "1W", "7 days", datetime.timedelta(7), np.timedelta64(168, "h")):
        for axis in (data, data.convert_calendar("noleap")):
            assert_array_equal(
                axis.ustat.rolling("mean", window=window, level=None).estimate, expected
            )


def test_the_band_is_the_calibrated_interval_and_ignores_the_future():
    x = noise(300)
    whole, start = (ustat.rolling(data, "variance", window=64) for data in (x, x[:200]))
    xr.testing.assert_allclose(whole.isel(time=slice(200)).upper, start.upper)
    interval = ustat.conf_int(x[:64], "variance", method="calibrated")
    assert_allclose([whole.lower[63], whole.upper[63]], [interval.lower, interval.upper])


def test_the_band_follows_a_burst_at_once():
    x = np.r_[np.zeros(131), noise(100), 1000 * noise(100)]
    band = ustat.rolling(x, "mean", window=100)
    width = (band.upper - band.lower).values
    assert np.isnan(width[:131]).all()
    assert (width[131:231] < 2).all()
    assert (width[231:] > 2).all()


def test_a_bad_series_gets_a_status():
    data = np.column_stack([noise(40), np.full(40, np.nan), np.r_[np.inf, noise(39)], np.ones(40)])
    result = ustat.rolling(data, "mean", window=20)
    assert result.status.values.tolist() == [0, 1, 4, 3]
    assert result.estimate[:, -1].notnull().values.tolist() == [True, False, False, True]
    assert ustat.rolling(data[:5, 0], "mean", window=20).status == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"window": bad}, "`window` must be")
            for bad in (0, 2.5, True, "3MS", "250", "-1D", "x")
        ),
        ({"window": "3D"}, "needs dates"),
        ({"window": 5, "min_periods": 6}, "`min_periods` must be an integer from 0 to 5"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ustat.rolling(noise(30), "mean", **options)


def test_lazy_and_saved():
    data = xr.DataArray(noise(50, 3), {"time": pd.date_range("2000", periods=50)}, ("time", "x"))
    with nothing_computed():
        lazy = data.chunk(time=7, x=2).ustat.rolling("kendall", window="20D")
    xr.testing.assert_identical(lazy.compute(), data.ustat.rolling("kendall", window="20D"))
    assert_survives_saving(lazy)


def test_keys_that_never_share_a_time_are_explained():
    long = pd.DataFrame({"key": ["a", "b"] * 30, "t": 2 * np.arange(60), "value": noise(60)})
    with pytest.warns(UserWarning, match="2 of 2 series have no window with 10 observations"):
        result = long.ustat.rolling("mean", window=10, by="key", time="t")
    assert result.status.values.tolist() == [2, 2]


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_squares_do_not_overflow(scale):
    x = noise(30, 2)
    plain, scaled = (ustat.rolling(x * s, "pearson", window=12) for s in (1, scale))
    assert_allclose(scaled.upper, plain.upper)


def test_a_window_that_would_smooth_nothing_is_not_taken_in_silence():
    daily = pd.Series(np.arange(200.0), pd.date_range("2020", periods=200))
    with pytest.raises(ValueError, match=r"minutes or months.*'3min'.*'90D'"):
        daily.ustat.rolling("mean", "3m")
    with pytest.warns(UserWarning, match="never holds more than one row"):
        daily.ustat.rolling("mean", "3min", level=None)


def test_cycles_are_taken_out_unless_season_is_none():
    days = pd.date_range("2020", periods=400)
    sales = pd.Series(np.random.default_rng(0).normal(size=400) + 30 * (days.day_of_week > 4), days)
    adjusted, plain = (
        sales.ustat.rolling("std", 56, season=season, level=None).estimate
        for season in ("auto", None)
    )
    assert_allclose(adjusted.median(), 1, rtol=0.15)
    assert_allclose(plain, sales.rolling(56).std())
