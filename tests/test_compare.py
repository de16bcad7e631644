"""compare, as users call it."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ustat_accessor as ustat
from tests.helpers import assert_survives_saving, nothing_computed
from ustat_accessor.core.comparison.difference import compare_estimates
from ustat_accessor.core.diagnostics import Caution

pytestmark = pytest.mark.filterwarnings("ignore:The result may mislead")

DAYS = pd.date_range("2024-01-01", periods=120)
T = np.arange(120)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.fixture
def frame():
    return pd.DataFrame(noise(120, 3) + 3 * (T[:, None] >= [40, 60, 80]), DAYS, list("abc"))


@pytest.mark.parametrize(
    "kernel", ["mean", "median", "variance", "qn", "kendall", "pearson", ustat.autocovariance(1)]
)
def test_the_sides_are_the_kernels_estimates(kernel):
    data = pd.DataFrame(noise(120, 2), DAYS)
    result = data.ustat.compare(kernel, at="2024-03", trend=False)
    lag = getattr(kernel, "lag", 0)
    assert_allclose(result.before, data[:60].ustat.estimate(kernel).estimate)
    assert_allclose(result.after, data[60 - lag :].ustat.estimate(kernel).estimate)
    assert_allclose(result.difference, result.after - result.before)
    assert ((result.lower < result.difference) & (result.difference < result.upper)).all()
    assert (result.change_time == np.datetime64("2024-03-01")).all()


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, np.inf), (-1, 1)])
def test_the_interval_reaches_zero_at_the_pvalue(bounds):
    values, errors, degrees = np.array([[0.2], [0.7]]), np.array([[0.05], [0.2]]), np.array([9.0])
    (pvalue,) = compare_estimates(values, errors, degrees, 0.95, bounds).pvalue
    assert_allclose(
        compare_estimates(values, errors, degrees, 1 - pvalue, bounds).lower, 0, atol=1e-9
    )


def test_with_a_trend_the_difference_is_the_jump():
    x = noise(120) + 0.2 * T + 4 * (T >= 70) + 0.1 * np.maximum(T - 70, 0)
    lines = [np.polyfit(T[side] - 70, x[side], 1) for side in (T < 70, T >= 70)]
    result = ustat.compare(x, "mean", at=70)
    found = [[result.slope_before, result.before], [result.slope_after, result.after]]
    assert_allclose(found, lines)
    assert result.lower < 4 < result.upper
    assert result.caution == 0
    assert ustat.compare(x, "mean", at=70, trend=False).caution.item() & Caution.TREND
    assert abs(ustat.compare(x, "median", at=70).difference - 4) < 1


def test_a_trend_is_no_step_and_a_step_no_trend():
    on_trend = ustat.compare(noise(120, 100) + T[:, None] / 10, "mean", at=60)
    assert (on_trend.pvalue < 0.05).mean() < 0.1
    stepped = ustat.compare(noise(120, 100) + (T[:, None] >= 60), "mean", at=60)
    assert (stepped.pvalue < 0.05).mean() > 0.9
    assert (stepped.slope_before == 0).mean() > 0.9


def test_spread_is_measured_about_the_level():
    x = noise(120)
    data = np.column_stack(
        [x + 9 * (T >= 60), x + 9 * (T >= 90), x + T / 3 * (T > 0), x * (1 + 2 * (T >= 60))]
    )
    assert (ustat.compare(data, "variance", at=60).pvalue < 0.05).values.tolist() == [0, 0, 0, 1]


def test_data_without_noise():
    data = np.column_stack([1.0 * (T >= 60), 0.1 * T, 0.1 * T + (T >= 60), 0 * T, 1.0 * (T == 99)])
    found = ustat.compare(data, "mean", at=60).ustat.to_frame()
    assert_allclose(found.difference[:4], [1, 0, 1, 0], atol=1e-12)
    assert list(found.pvalue < 0.01) == [True, False, True, False, False]
    assert list(found.status) == ["ok", "ok", "ok", "degenerate", "ok"]


DATES = {"c": DAYS[80], "a": "2024-02-10", "b": DAYS[60].date()}


@pytest.mark.parametrize(
    "at",
    [
        DATES,
        pd.Series(DATES | {"unused": DAYS[3]}),
        [DATES[name] for name in "abc"],
        DAYS[[40, 60, 80]],
        DAYS.values[[40, 60, 80]],
        xr.DataArray(DAYS.values[[80, 60, 40]], {"series": list("cba")}),
    ],
)
def test_each_series_may_have_its_own_date(frame, at):
    result = frame.ustat.compare("mean", at=at)
    assert result.change_index.values.tolist() == [40, 60, 80]
    assert result.pvalue[2] == frame["c"].ustat.compare("mean", at=DAYS[80]).pvalue


def test_dates_for_keys_pairs_and_from_a_result(frame):
    zoned = frame.tz_localize("Asia/Tokyo")
    dated = zoned.ustat.change_test("mean", method="calibrated")
    assert_allclose(
        zoned.ustat.compare("mean", at=dated.change_time).change_index, dated.change_index
    )
    paired = frame.ustat.compare("kendall", pairs=[("a", "c")], at={("a", "c"): DAYS[50]})
    assert paired.change_index == 50
    long = pd.concat({"x": frame, "y": frame}, names=["site", "day"]).rename_axis(columns="key")
    long = long.stack().rename("value").reset_index()
    by_key = long.ustat.compare("mean", by=["site", "key"], at=DATES)
    assert by_key.change_index.values.tolist() == [[40, 60, 80]] * 2


def test_too_little_on_one_side(frame):
    frame.iloc[:55, 0] = frame.iloc[60:63, 1] = np.nan
    found = frame.ustat.compare("mean", at={"a": DAYS[60], "b": DAYS[60], "c": None})
    found = found.ustat.to_frame()
    assert list(found.status) == ["too_short", "ok", "too_short"]
    assert found.change_time["b"] == DAYS[63]
    assert found.loc[["a", "c"], "before":"pvalue"].isna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": "2025"}, "runs from 2024-01-01.* to 2024-04-29"),
        ({"at": DATES | {"a": "1999"}}, "outside the time axis"),
        ({"at": {"a": DAYS[50]}}, "no time for 'b', 'c'"),
        ({"at": DAYS[[30, 60]]}, "one for each series"),
        ({"at": DAYS[50], "trend": "yes"}, "`trend` must be"),
    ],
)
def test_bad_options(frame, options, message):
    with pytest.raises(ValueError, match=message):
        frame.ustat.compare("mean", **options)


@pytest.mark.parametrize("at", [DAYS[60], DATES])
def test_lazy_and_saved(frame, at):
    data = xr.DataArray(frame.rename_axis(index="time", columns="series"))
    with nothing_computed():
        lazy = data.chunk(time=50, series=2).ustat.compare("median", at=at)
    xr.testing.assert_identical(lazy.compute(), data.ustat.compare("median", at=at))
    assert_survives_saving(lazy)


def test_huge_integers_keep_their_difference():
    counts = (100 * noise(120)).astype(np.int64) + 70 * (T >= 60)
    small, huge = (ustat.compare(counts + origin, "mean", at=60) for origin in (0, 2**60))
    assert_allclose(
        [huge.difference, huge.pvalue, huge.after], [small.difference, small.pvalue, 2.0**60]
    )


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y"])
def test_a_date_is_read_as_the_data_write_theirs(frame, spelling):
    written = frame.set_axis(DAYS.strftime(spelling))
    long = written.rename_axis("day").reset_index().melt("day", var_name="id")
    at = written.index[61]  # 2 March, or else 3 February
    for result in (
        written.ustat.compare("mean", at),
        written.ustat.compare("mean", at=dict.fromkeys("abc", at)),
        long.ustat.compare("mean", at=at, by="id", time="day"),
        written.rename_axis("time").to_xarray().ustat.compare("mean", at=at),
    ):
        assert result.change_index.values.tolist() == [61] * 3
    assert written.ustat.monitor("mean", at).history_end_index.values.tolist() == [60] * 3


def test_a_moderate_trend_seldom_passes_for_a_step_in_silence():
    rising = ustat.compare(noise(100, 400) + 0.016 * T[:100, None], "mean", at=50)
    assert ((rising.pvalue < 0.05) & (rising.caution == 0)).mean() < 0.17
    stepped = ustat.compare(noise(100, 400) + (T[:100, None] >= 50), "mean", at=50)
    assert (stepped.pvalue < 0.05).mean() > 0.93
    assert (stepped.caution != 0).mean() < 0.08


def test_all_pairs_may_be_asked_for_by_name(frame):
    named = frame.ustat.compare("pearson", at=DAYS[60], pairs="all")
    xr.testing.assert_equal(named, frame.ustat.compare("pearson", at=DAYS[60]))
    pd.testing.assert_frame_equal(ustat.summary(named), named.ustat.summary())


def test_the_sentence_and_the_map_say_whether_they_show_a_jump_between_trend_lines():
    t = np.arange(100)
    values = np.random.default_rng(0).normal(0, 0.1, (100, 2, 2))
    values[:, 0] += (t >= 50)[:, None]
    values[:, 1] += (t % 50 / 25)[:, None]  # a saw tooth, whose halves have the same mean
    grid = xr.DataArray(values, {"time": t, "lat": [0, 5], "lon": [0, 5]})
    result = grid.ustat.compare("mean", at=50)
    texts = result.ustat.summary().set_index("series").text
    for (lat, _), text in texts.items():
        assert ("jump between two trend lines" if lat else "compares the two whole periods") in text
    assert len(texts) == 4

    ax = result.ustat.plot()
    assert "from trend lines in 2 of 4" in ax.figure.axes[-1].get_ylabel()
    (striped,) = (each for each in ax.collections if each.get_hatch())
    assert [path.vertices[:, 1].min() for path in striped.get_paths()] == [2.5, 2.5]
    row = grid.isel(lat=1).ustat.compare("mean", at=50).ustat.plot()
    assert "from trend lines, at the date" in row.get_xlabel()
    plt.close("all")
