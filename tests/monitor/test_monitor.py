"""What a monitor finds, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from ustat_accessor.core.diagnostics import Caution
from ustat_accessor.core.kernels import KERNELS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def noise(n, count, seed=0):
    return np.random.default_rng(seed).normal(size=(n, count))


def test_a_large_shift_is_found_at_once_dated_and_sized():
    values = 20 + noise(200, 41)
    values[150:] += 5
    watch = ustat.monitor(values, "mean", 100)
    assert watch.alarm.all()
    assert np.median(watch.alarm_index) <= 154
    assert np.median(watch.change_index) == 150
    assert_array_equal(watch.n_obs, 200)
    assert_array_equal(watch.history_end_index, 99)


def test_before_and_after_are_the_means_of_their_sides():
    values = noise(700, 20) + 0.6 * (np.arange(700) >= 300)[:, None]
    watch = ustat.monitor(values, "mean", 100, season=None).ustat.to_frame().dropna()
    delays = watch.alarm_index - watch.change_index
    assert delays.min() < 32 < delays.max()
    for series, found in watch.iterrows():
        before, after = np.split(
            values[: int(found.alarm_index) + 1, series], [int(found.change_index)]
        )
        assert_allclose([found.before, found.after], [before.mean(), after.mean()], atol=0.005)


@pytest.mark.parametrize(
    "kernel", [*(k for k in KERNELS.values() if k.estimable), ustat.autocovariance(1)], ids=repr
)
def test_every_kernel_sees_its_own_change(kernel):
    first, second = noise(500, 9, 1), noise(500, 9, 2)
    if kernel.lag:
        for row in range(300, 500):
            first[row] += 0.9 * first[row - 1]
    elif kernel.variables == 1:
        first[300:] = first[300:] + 3 if kernel.aspect == "level" else 4 * first[300:]
    else:
        second[300:] = first[300:] + 0.2 * second[300:]
    other = None if kernel.variables == 1 else second
    watch = ustat.monitor(first, kernel, 200, other=other)
    found = watch.alarm_index >= 300
    assert found.sum() >= 8
    assert abs(np.median(watch.change_index[found]) - 300) <= 10
    assert np.median((watch.after - watch.before)[found]) > 0


def test_few_steady_series_raise_an_alarm():
    values = ustat.simulate.panel(700, 300, model=ustat.simulate.AR1(0.6), rng=0)
    assert ustat.monitor(values, "mean", 100, season=None).alarm.mean() < 0.07


@pytest.mark.parametrize("kernel", ["mean", "variance"])
def test_one_wild_value_is_no_change_and_hides_none(kernel):
    values = noise(400, 20)
    values[50, :10] = values[150, 10:] = 1e9
    values[300:] = values[300:] + 3 if kernel == "mean" else 4 * values[300:]
    watch = ustat.monitor(values, kernel, 100)
    assert ((watch.alarm_index >= 300) & (watch.alarm_index < 340)).sum() >= 19


def test_a_huge_shift_stands_out_of_slow_noise():
    values = ustat.simulate.panel(120, 20, model=ustat.simulate.AR1(0.95), rng=0).values.copy()
    values[100:] += 300
    watch = ustat.monitor(values, "mean", 100)
    assert (watch.alarm_index <= 104).all()
    assert (watch.change_index == 100).all()


def test_a_plain_shift_stands_out_of_wandering_noise():
    slow = ustat.simulate.panel(200, 40, model=ustat.simulate.AR1(0.9), rng=0).values
    values = 0.44 * slow + noise(200, 40, 1)
    values[110:] += 5 * values.std()
    assert (ustat.monitor(values, "mean", 100).alarm_index < 130).mean() > 0.8


def test_a_horizon_or_a_larger_alpha_brings_alarms_forward():
    values = noise(300, 30) + (np.arange(300) >= 150)[:, None]
    usual = ustat.monitor(values, "mean", 100).alarm_index.median()
    assert ustat.monitor(values, "mean", 100, horizon=100).alarm_index.median() < usual
    assert ustat.monitor(values, "mean", 100, alpha=0.3).alarm_index.median() < usual


@pytest.mark.parametrize("season", ["auto", "week", 7])
def test_cycles_are_learnt_from_the_history(season):
    days = pd.date_range("2024-01-01", periods=400)
    values = noise(400, 9) + 30 * (days.day_of_week.to_numpy() >= 5)[:, None]
    values[300:] += 3
    watch = pd.DataFrame(values, days).ustat.monitor("mean", days[143], season=season)
    assert 300 <= watch.alarm_index.median() <= 306
    assert watch.before.median() == pytest.approx(60 / 7, abs=0.3)


def test_a_history_that_changed_or_drifts_gets_a_caution():
    values, rows = noise(150, 3), np.arange(150)
    values[:, 1] += 1.5 * (rows >= 70)
    values[:, 2] += rows / 50
    with pytest.warns(UserWarning, match="2 of 3"):
        watch = ustat.monitor(values, "mean")
    assert_array_equal(watch.caution & Caution.TREND != 0, [False, True, True])


def test_bad_series_get_a_status_and_leave_the_others_alone():
    values = noise(200, 6) + 5 * (np.arange(200) >= 150)[:, None]
    values[:, 1], values[:95, 2], values[:, 3] = np.nan, np.nan, 1.0
    values[120, 4] = values[190, 5] = np.inf
    with pytest.warns(UserWarning, match="1 of 6 series met an infinite value"):
        watch = ustat.monitor(values, "mean", 100)
    statuses = ["ok", "no_data", "too_short", "degenerate", "non_finite", "ok"]
    assert watch.ustat.to_frame().status.tolist() == statuses
    assert_array_equal(watch.alarm, [True, False, False, False, False, True])
    alone = ustat.monitor(values[:, :1], "mean", 100)
    xr.testing.assert_equal(watch.isel(series=[0]), alone)


def test_text_labels_can_be_monitored_in_one_call_only():
    series = pd.Series(noise(150, 1)[:, 0], [f"build {chr(0x100 + i)}" for i in range(150)])
    series.iloc[120:] += 9
    watch = series.ustat.monitor("mean", series.index[100])
    assert watch.change_time.item() == series.index[120]
    for call in (lambda: series.ustat.monitor("mean"), lambda: watch.ustat.update(series)):
        with pytest.raises(ValueError, match="do not give their own order"):
            call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "rank"}, "estimates nothing"),
        ({"alpha": 5}, "use 0.05"),
        ({"horizon": 0}, "`horizon` must be an integer"),
        ({"start": 3}, "leaves a history of 3 rows"),
        ({"start": 500}, "start"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ustat.monitor(noise(120, 2), **{"kernel": "mean"} | options)
