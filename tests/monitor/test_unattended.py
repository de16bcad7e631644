"""What lets a monitor be left running: trends, restarts, gaps and new series."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.helpers import nothing_computed
from tests.monitor.test_update import assert_equal, reopened

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.arange(700)[:, None]
DAYS = pd.date_range("2022-01-03", periods=len(T))
WEEK = np.where(T % 7 < 5, 1.0, 0.5)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=(len(T), count))


def monitor(values, kernel="mean", start=150, **options):
    return pd.DataFrame(values, DAYS[: len(values)]).ustat.monitor(kernel, DAYS[start], **options)


@pytest.mark.parametrize(
    ("level", "spread"),
    [
        (100 + 0.1 * T, 1 + 0 * T),
        (5 - 0.3 * T, 1 + 0 * T),
        (100 * np.exp(0.001 * T), 3 * np.exp(0.001 * T)),
        (100 * np.exp(0.004 * T) * WEEK, 3 * np.exp(0.004 * T) * WEEK),
    ],
    ids=["line", "falling line", "slow growth", "growth with a cycle"],
)
def test_a_trend_is_followed_and_a_drop_from_it_is_seen(level, spread):
    values = level + spread * noise(50)
    assert monitor(values, trend="auto").alarm.mean() <= 0.06
    assert monitor(values).alarm.mean() > 0.25
    watch = monitor(values - 5 * spread * (T >= 400), trend="auto")
    assert watch.alarm_index.isin(range(400, 410)).mean() >= 0.9
    assert watch.before.median() == pytest.approx(level[397:404].mean(), rel=0.06)
    assert (watch.after - watch.before).median() == pytest.approx(
        -5 * spread[397:404].mean(), rel=0.2
    )


def test_counts_follow_a_trend_without_alarms():
    counts = (
        np.random.default_rng(0).poisson([[0.05, 1, 4, 8]] * 20 + 0 * T[..., None]).reshape(700, -1)
    )
    assert monitor(counts, trend=True).alarm.mean() <= 0.05


@pytest.mark.parametrize("trend", [False, "auto"])
def test_exact_cycles_and_values_of_two_modes_are_steady(trend):
    assert not monitor(np.sin(2 * np.pi * T / 7), trend=trend).alarm.any()
    assert monitor(30 * (noise(50) > 0.5) + 0.3 * noise(50, 1), trend=trend).alarm.mean() <= 0.06


def test_an_exact_line_is_watched_until_it_stalls():
    watch = monitor(0.1 * np.minimum(T, 500), trend=True)
    assert 500 < watch.alarm_index.item() < 510


def test_auto_learns_from_the_last_steady_stretch_but_not_from_the_last_holiday_on():
    values = 20 + noise(2)[:301]
    values[170:, 0] += 6
    values[260:272, 1] -= 6
    watch = monitor(values, start=300, trend="auto")
    assert_allclose(watch.state_history_count, [125, 300], atol=5)
    assert watch.history_estimate[0] == pytest.approx(26, abs=0.4)


@pytest.mark.parametrize("kernel", ["mean", "median", "gini"])
def test_two_shifts_give_two_alarms(kernel):
    steps = (T >= 200) * 1.0 + (T >= 450)
    values = noise(40) * 4**steps if kernel == "gini" else noise(40) + 3 * steps
    watch = monitor(values, kernel, restart=True)
    assert (watch.n_alarms == 2).mean() >= 0.85
    assert abs(watch.change_index.median() - 450) <= 2
    assert watch.watching.mean() > 0.9
    assert monitor(values, kernel).n_alarms.max() == 1


@pytest.mark.parametrize("trend", [False, "auto"])
@pytest.mark.parametrize(("outage", "n_alarms"), [(20, 2), (100, 3)])
def test_cycles_outlast_an_outage(outage, n_alarms, trend):
    """A recovery during the learning raises no alarm, and is not learnt as noise."""
    values = 100 * WEEK * (1 + 0.03 * noise(10)) * np.where(T >= 600, 0.85, 1)
    values[250 : 250 + outage] = 0
    watch = monitor(values, restart=True, trend=trend)
    assert watch.n_alarms.median() == n_alarms
    assert 600 <= watch.alarm_index.median() < 610


@pytest.mark.parametrize("max_gap", [3, "3D", pd.Timedelta(hours=72)])
def test_a_series_that_stops_raises_an_alarm(max_gap):
    values = noise(4)[:300]
    values[200:, 0] = values[200:203, 1] = values[200:204, 2] = values[:, 3] = np.nan
    watch = monitor(values, max_gap=max_gap)
    assert_array_equal(watch.alarm_index, [203, np.nan, 203, np.nan])
    assert watch.ustat.to_frame().alarm_kind.tolist() == ["gap", "none", "gap", "none"]
    assert watch.ustat.summary().text[0] == (
        "series 0: values stopped after 21 Jul 2022; alarm raised on 25 Jul 2022."
    )


def test_each_gap_is_new_once_and_the_series_is_watched_through_it():
    table = pd.DataFrame(noise(2)[:170], DAYS[:170], ["a", "b"])
    table.iloc[162:, 0] += 9
    watch, told = table[:150].ustat.monitor("mean", max_gap="2D", restart=True), []
    for row in range(150, 170):
        watch = watch.ustat.update(table.iloc[[row], int(152 <= row < 160) :])
        told += [(row, what) for what in watch.ustat.summary(new=True).what]
    assert told == [(154, "gap"), (164, "level")]
    with pytest.raises(ValueError, match="not a monitor"):
        table.ustat.compare("mean", at=DAYS[100]).ustat.summary(new=True)


def test_days_that_no_series_has_are_a_gap_in_time():
    series = pd.Series(noise(1)[:200, 0], DAYS[:200]).drop(DAYS[170:180])
    assert series.ustat.monitor("mean", DAYS[150], max_gap="3D").alarm_time == DAYS[180]


@pytest.mark.parametrize("first", [0, 200])
@pytest.mark.parametrize("options", [{}, {"season": 7, "trend": "auto", "restart": True}])
def test_a_new_series_learns_its_history_and_cycles(first, options, tmp_path):
    table = pd.DataFrame(30 * WEEK + noise(2) + [0, 6] * (T >= 400), DAYS, ["old", "new"])[:420]
    table.iloc[:first, 1] = np.nan
    start = table[["old"]][:150].ustat.monitor("mean", **options)
    assert_equal(start.ustat.update(table, new_series="ignore"), start.ustat.update(table[["old"]]))
    watch = start.ustat.update(table[:250], new_series="add")
    assert watch.watching.values.tolist() == [True, first == 0]
    watch = reopened(watch, tmp_path, "scipy").ustat.update(table[250:])
    assert_equal(watch, start.ustat.update(table, new_series="add"))
    assert watch.state_history_count[1] == (100 if first else 150)
    assert_array_equal(watch.change_index, [np.nan, 400])
    assert watch.alarm_index[1] <= 404
    assert watch.change_time[1] == DAYS[400]
    assert_allclose(watch.n_obs, [420, 420 - first])


def test_a_lazy_grid_gains_cells_and_restarts_without_computing():
    values = noise(6).reshape(-1, 2, 3) + 8 * (T >= 300)[..., None]
    cube = xr.DataArray(values, {"time": DAYS, "y": [0.5, 1.5], "x": [1, 2, 3]})
    options = {"restart": True, "trend": True, "max_gap": 2}
    eager = cube[:150, :1, :2].ustat.monitor("mean", **options)
    with nothing_computed():
        lazy = cube.chunk(x=1)[:150, :1, :2].ustat.monitor("mean", **options)
        lazy = lazy.ustat.update(cube.chunk(x=2)[150:], new_series="add")
    assert_equal(lazy.compute(), eager.ustat.update(cube[150:], new_series="add"))
    assert_array_equal(lazy.n_alarms, 1)


def test_what_cannot_be_added_is_refused():
    table = pd.DataFrame(noise(3), DAYS, ["a", "b", "c"])
    pairs, plain = (table[["a", "b"]][:150].ustat.monitor(kernel) for kernel in ("kendall", "mean"))
    for watch, rows, how, message in [
        (pairs, table, "add", "monitor of pairs"),
        (plain, table, "raise", "new_series='add'"),
        (plain, table, "yes", "must be one of"),
        (plain, table.set_axis([1, 2, 3], axis=1), "add", "cannot hold both"),
    ]:
        with pytest.raises(ValueError, match=message):
            watch.ustat.update(rows, new_series=how)
