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
    assert 0.05 < ustat.monitor(values, "mean", 100, season=None, alpha=0.5).alarm.mean() < 0.5


def test_volatile_spells_raise_few_alarms():
    values = ustat.simulate.panel(5000, 200, model=ustat.simulate.GARCH(), rng=0)
    assert 0 < ustat.monitor(values, "mean", 100, season=None).alarm.mean() < 0.08


@pytest.mark.parametrize(
    "kernel", ["mean", "median", "hodges_lehmann", ustat.quantile(0.9)], ids=str
)
def test_an_outage_is_seen_at_once_whatever_holidays_the_history_had(kernel):
    days = pd.date_range("2023-01-01", periods=400)
    values = 50 * np.exp(0.1 * noise(400, 10)) * np.where(days.day_of_week >= 5, 0.4, 1)[:, None]
    values[[30, 31, 100, 200, 201, 202]] *= 0.3
    values[380:] = 0
    watch = pd.DataFrame(values, days).ustat.monitor(kernel, days[365])
    assert_array_equal(watch.change_index, 380)
    assert (watch.alarm_index <= 384).all()
    assert_array_equal(watch.after, 0)


def test_a_sudden_shift_is_dated_by_its_values_though_low_ones_came_before():
    values = noise(160, 30)
    values[145:150], values[150:] = -1.3, values[150:] - 7
    watch = ustat.monitor(values, "mean", 100)
    assert (watch.change_index == 150).mean() >= 0.85


def test_a_large_rise_is_seen_in_skewed_values():
    rng = np.random.default_rng(0)
    rain = rng.exponential(size=(420, 50)) * (rng.random((420, 50)) < 0.5)
    rain[400:] += 5 * rain.std()
    assert ustat.monitor(rain, "mean", 300).alarm_index.isin(range(400, 405)).mean() > 0.85


@pytest.mark.parametrize("options", [{}, {"trend": "auto"}])
@pytest.mark.parametrize("kernel", ["mean", "median"])
def test_a_constant_or_mostly_zero_history_is_watched(kernel, options):
    values = np.zeros((300, 4))
    values[[20, 70, 150], 1] = 1
    values[40, 2] = values[160, 3] = 9999
    values[200:] = 500
    watch = ustat.monitor(values, kernel, 100, **options)
    assert_array_equal(watch.change_index, 200)
    assert (watch.alarm_index <= 204).all()
    assert_allclose([watch.before, watch.after], [[0] * 4, [500] * 4], atol=0.02)


def test_rare_events_that_a_history_missed_raise_few_alarms():
    values = np.random.default_rng(0).poisson(0.02, (1100, 200))
    values[:100] = 0
    assert ustat.monitor(values, "mean", 100).alarm.mean() < 0.1


@pytest.mark.parametrize("row", [50, 150, 201])
def test_an_outlier_does_not_move_the_reported_size(row):
    values = 100 + 2 * noise(400, 21) + 4 * (np.arange(400) >= 200)[:, None]
    values[row] = 9999
    watch = ustat.monitor(values, "mean", 100)
    assert_allclose([watch.before, watch.history_estimate], 100, atol=0.6)
    assert_allclose(watch.after, 104, atol=3)
    assert watch.ustat.summary().text.str.contains("level rose.*1 outlier was left out").all()


@pytest.mark.parametrize("length", [120, 121])
def test_a_median_treats_rises_and_falls_alike(length):
    values = noise(300, 20) + 2 * (np.arange(300) >= 150)[:, None]
    rise, fall = (ustat.monitor(sign * values, "median", length) for sign in (1, -1))
    assert_array_equal(rise.alarm_index, fall.alarm_index)


def test_the_score_passes_one_at_the_alarm():
    values = noise(200, 2) + [0, 2] * (np.arange(200) >= 150)[:, None]
    watch = ustat.monitor(values, "mean", 100)
    assert 0 < watch.score[0] < 1 < watch.score[1]
    assert ustat.monitor(values[: int(watch.alarm_index[1])], "mean", 100).score[1] < 1
    assert watch.ustat.to_frame().alarm_kind.tolist() == ["none", "shift"]
    assert watch.watching.values.tolist() == [True, False]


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
    with pytest.warns(UserWarning, match="1 of 6 series") as caught:
        watch = ustat.monitor(values, "mean", 100)
    assert "no usable history" in str(caught[0].message)
    assert "met an infinite value" in str(caught[1].message)
    statuses = ["ok", "no_data", "too_short", "ok", "non_finite", "ok"]
    assert watch.ustat.to_frame().status.tolist() == statuses
    assert_array_equal(watch.alarm, [True, False, False, False, False, True])
    alone = ustat.monitor(values[:, :1], "mean", 100)
    xr.testing.assert_equal(watch.isel(series=[0]), alone)


@pytest.mark.parametrize("options", [{}, {"trend": "auto", "restart": True}])
def test_a_history_of_one_row_is_too_short(options):
    assert ustat.monitor(noise(1, 2), "mean", **options).ustat.to_frame().status[0] == "too_short"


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
        ({"trend": "linear"}, "True, False or 'auto'"),
        ({"restart": "yes"}, "True or False"),
        ({"max_gap": 0}, "`max_gap` must be a positive"),
        ({"max_gap": "3D"}, "needs dates"),
        ({"start": 3}, "leaves a history of 3 rows"),
        ({"start": 500}, "start"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ustat.monitor(noise(120, 2), **{"kernel": "mean"} | options)
