"""trend_test, as users call it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import ustat_accessor as ustat
from tests.helpers import assert_survives_saving, nothing_computed
from ustat_accessor import simulate
from ustat_accessor.core.diagnostics import Caution

pytestmark = pytest.mark.filterwarnings("ignore:The result may mislead")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.fixture
def gappy():
    days = np.sort(np.random.default_rng(0).choice(600, 150, replace=False))
    series = pd.Series((noise(150) + days / 200).round(1), pd.to_datetime(days, unit="D"))
    return series.mask(noise(150, seed=1) > 1.3), days


def test_slopes_use_the_real_times(gappy):
    series, days = gappy
    x, t = series.dropna().to_numpy(), days[series.notna()]
    sen = series.ustat.trend_test(per="day")
    assert_allclose(sen.slope, stats.theilslopes(x, t).slope, rtol=1e-12)
    assert_allclose(sen.tau, stats.kendalltau(t, x).statistic)
    assert sen.lower < 1 / 200 < sen.upper
    least_squares = series.ustat.trend_test("mean")
    assert_allclose(least_squares.slope, 365.25 * np.polyfit(t, x, 1)[0])
    assert (sen.slope.units, least_squares.upper.units) == ("1/day", "1/year")
    assert "tau" not in least_squares


@pytest.mark.parametrize("kernel", ["rank", "mean", "median", "hodges_lehmann"])
def test_a_steep_trend_moves_the_slope_and_not_the_width(kernel):
    x = noise(100)
    flat, steep = (ustat.trend_test(x + b * np.arange(100), kernel) for b in (0.0, 50.0))
    width = (flat.upper - flat.lower).item()
    assert abs(steep.slope - 50 - flat.slope) < width / 10
    assert_allclose(steep.upper - steep.lower, width, rtol=0.1)
    assert 0 < steep.pvalue < 1e-12


def test_a_quantile_has_a_slope_of_its_own():
    n = 4000
    result = ustat.trend_test(noise(n) * np.linspace(1, 3, n), ustat.quantile(0.9))
    assert result.lower < stats.norm.ppf(0.9) * 2 / n < result.upper
    assert result.lower > 0


@pytest.mark.parametrize("kernel", ["variance", "gini", "std"])
def test_spread_is_measured_about_the_level(kernel):
    t, x = np.arange(300), noise(300)
    data = np.column_stack([x, x + t**1.0 / 10, x + 9 * (t > 240), x * (1 + t / 150)])
    assert (ustat.trend_test(data, kernel).pvalue < 0.05).values.tolist() == [0, 0, 0, 1]


def test_a_cycle_is_taken_out_or_flagged():
    months = pd.date_range("2000-01", periods=96, freq="MS")
    data = pd.Series(
        noise(96) + 20 * np.sin(np.arange(96) * np.pi / 6) + np.arange(96) / 24, months
    )
    result = data.ustat.trend_test()
    assert (result.lower < 0.5 < result.upper, result.lower > 0, result.caution) == (True, True, 0)
    assert data.ustat.trend_test(season=None).caution.item() & Caution.SEASONAL


def test_a_random_walk_is_flagged_and_a_trend_is_not():
    data = np.column_stack([noise(1000).cumsum(), noise(1000) + np.arange(1000)])
    assert ustat.trend_test(data).caution.values.tolist() == [Caution.WANDERING, 0]


@pytest.mark.parametrize("kernel", ["rank", "mean", "median"])
def test_odd_series_get_a_status_and_leave_their_neighbours_alone(kernel):
    t = np.arange(40.0)
    columns = {
        "good": noise(40),
        "line": 2 * t,
        "constant": 0 * t,
        "short": np.where(t < 5, t, np.nan),
        "empty": t * np.nan,
        "infinite": np.where(t == 3, np.inf, t),
    }
    found = pd.DataFrame(columns).ustat.trend_test(kernel).ustat.to_frame()
    assert list(found.status) == ["ok", "ok", "degenerate", "too_short", "no_data", "non_finite"]
    assert found.pvalue["good"] == ustat.trend_test(columns["good"], kernel).pvalue
    assert_allclose(found.loc["line", ["lower", "slope", "upper"]].astype(float), 2)
    assert found.pvalue["line"] < 1e-12
    assert found.slope["constant"] == 0
    assert found.pvalue.iloc[2:].isna().all()


def test_the_verdict_ignores_origin_scale_and_direction():
    x = noise(99) + np.arange(99) / 80
    results = ustat.trend_test(np.column_stack([x, 1e200 * x, 1e6 + x, -x, x[::-1]]))
    assert_allclose(results.pvalue, results.pvalue[0], rtol=1e-6)


def test_persistent_noise_is_not_a_trend():
    data = simulate.panel(60, 400, model=simulate.AR1(0.8), rng=0)
    assert 0.02 < (data.ustat.trend_test().pvalue < 0.05).mean() < 0.075


def test_lazy_and_saved():
    data = xr.DataArray(noise(30, 4), {"time": pd.date_range("2000", periods=30)}, ("time", "x"))
    data.attrs["units"] = "K"
    with nothing_computed():
        lazy = data.chunk(time=7, x=3).ustat.trend_test(per="hour")
    xr.testing.assert_identical(lazy.compute(), data.ustat.trend_test(per="hour"))
    assert lazy.slope.units == "K/hour"
    assert_survives_saving(lazy.ustat.adjust())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"per": "moon"}, "`per` must be"), ({"kernel": "distribution"}, "estimates nothing")],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ustat.trend_test(noise(30), **options)


def test_ties_are_no_trend_in_a_quantile():
    counts = np.random.default_rng(0).poisson(1.7, (200, 100))
    assert (ustat.trend_test(counts, "median").pvalue < 0.05).mean() < 0.1
    steep = ustat.trend_test(np.round(noise(200) / 2 + np.arange(200) / 20), "median")
    assert_allclose(steep.slope, 1 / 20, rtol=0.05)
