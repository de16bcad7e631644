"""Cycles come out, and nothing else does."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from ustat_accessor.core.data.block import Block
from ustat_accessor.core.data.times import Times
from ustat_accessor.core.preprocess.season import read_season, remove_cycles, require_cycles
from ustat_accessor.core.preprocess.season.harmonics import fast_length, refit
from ustat_accessor.core.preprocess.season.level import running_level, without_jumps
from ustat_accessor.core.preprocess.season.phases import PhaseGrid
from ustat_accessor.inputs import times_of


def dates(n, frequency, **options):
    return pd.date_range("2001-01-01", periods=n, freq=frequency, **options)


def removed(rows, index=None, season="auto", spread=False):
    rows = np.atleast_2d(np.asarray(rows, float))
    times = Times.counting(rows.shape[1]) if index is None else times_of(index)
    block, cycles = remove_cycles(replace(Block.of(rows), times=times), read_season(season), spread)
    return block.columns, cycles


def noise(n, count=8, seed=0):
    return np.random.default_rng(seed).normal(size=(count, n))


def wave(phase):
    return 5 * np.sin(2 * np.pi * phase) + 2 * np.cos(4 * np.pi * phase)


def error(cycle, rest, index=None, season="auto"):
    """The standard deviation of the fitted cycle's error, in the worst series."""
    return np.nanstd(removed(rest + cycle, index, season)[0] - rest, axis=1).max()


def disturbances(n):
    t = np.arange(n)
    at = int(0.37 * n)
    return {
        "step": 100.0 * (t >= at),
        "small step": 3.0 * (t >= at),
        "ramp": 100 * np.clip((t - at) / 6, 0, 1),
        "episode": 30.0 * ((t >= at) & (t < at + n // 20)),
        "trend": 2.0 * t,
        "spikes": np.where(t == at, 1e30, 100.0 * (t == n // 2 + 5)),
        "gaps": np.where(np.random.default_rng(1).random(n) < 0.2, np.nan, 0.3 * t),
    }


@pytest.mark.parametrize("kind", disturbances(100))
@pytest.mark.parametrize(
    ("n", "frequency", "bound"), [(120, "MS", 0.55), (1095, "D", 0.25), (260, "7D", 0.45)]
)
def test_nothing_bends_a_cycle_or_passes_for_one(kind, n, frequency, bound):
    index = dates(n, frequency)
    rest = noise(n) + disturbances(n)[kind]
    cycle = wave(times_of(index).cycles["year"].unwrapped)
    misses = np.where(rest < 1e20, removed(rest + cycle, index)[0] - rest, np.nan)
    assert np.nanstd(misses, axis=1).max() < bound
    assert np.count_nonzero(removed(rest, index)[1].shifts.any(axis=(1, 2))) <= 1


@pytest.mark.parametrize("step", [0, 20])
@pytest.mark.parametrize(
    ("n", "ends"), [(731, [360, 740]), (731, [180, 549]), (1096, [180, 549, 907])]
)
def test_a_dip_with_one_sharp_edge_leaves_no_sawtooth(n, ends, step):
    t = np.arange(n)
    dips = sum(np.clip(end - 30 - t, -30, 0) * (t < end) / 3 for end in ends)
    rest = noise(n) + step * (t >= 270)
    misses = removed(rest + dips + wave(t / 365.25), dates(n, "D"))[0] - rest
    assert pd.DataFrame(misses.T).rolling(45).median().std().max() < 0.7


@pytest.mark.parametrize("places", [[365], [150, 525]])
def test_steps_that_no_slope_undoes_stay_out_of_a_cycle_of_two_periods(places):
    t = np.arange(731)
    rest = noise(731) + sum(20.0 * (t >= at) for at in places)
    assert error(wave(t / 365.25), rest, dates(731, "D")) < 0.4


@pytest.mark.parametrize("index", [None, dates(1000, "D"), pd.bdate_range("2001", periods=1000)])
def test_random_walks_are_left_exactly_as_they_were(index):
    walks = noise(1000, 100).cumsum(axis=1)
    assert (removed(walks, index)[0] == walks).all(axis=1).sum() >= 96


@pytest.mark.parametrize(("n", "frequency", "size"), [(260, "7D", 1), (1095, "D", 4)])
def test_a_yearly_cycle_is_found_under_a_random_walk(n, frequency, size):
    index, walks = dates(n, frequency), noise(n, 100).cumsum(axis=1)
    cycle = size * wave(times_of(index).cycles["year"].unwrapped)
    misses = removed(walks + cycle, index)[0] - walks
    assert np.mean(misses.std(axis=1) < 0.8 * cycle.std()) >= 0.85


def test_the_rounding_errors_of_sparse_events_are_no_cycle():
    rng = np.random.default_rng(0)
    rows = (rng.random((100, 1000)) < 0.02) * rng.exponential(3, (100, 1000))
    sizes = np.abs(removed(rows, dates(1000, "D"))[1].shifts).max(axis=(1, 2))
    assert not np.any((sizes > 0) & (sizes < 1e-9))


def test_a_sharp_day_with_a_quiet_weekend_leaves_only_noise():
    index = dates(288 * 21, "5min")
    busy = (index.hour >= 9) & (index.hour < 17)
    assert (
        error(200.0 * busy * (1 - 0.7 * (index.day_of_week > 4)), noise(len(index), 2), index)
        < 0.65
    )


def test_the_day_follows_the_local_clock_across_summer_time():
    index = pd.date_range("2021-03-01", periods=24 * 56, freq="h", tz="Europe/Paris")
    assert error(50.0 * (index.hour == 9), noise(len(index)), index, "day") < 0.2


def test_business_days_with_holidays_have_a_week():
    index = pd.bdate_range("2020", periods=500).delete(np.arange(7, 500, 23))
    cycle = np.array([9.0, 0, 1, 2, -7])[index.day_of_week]
    assert error(cycle, noise(len(index)), index, "week") < 0.2


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_model_calendars_have_their_own_year(calendar):
    pytest.importorskip("cftime")
    index = xr.date_range("2001", periods=1500, calendar=calendar, use_cftime=True)
    days = 360 if calendar == "360_day" else 365
    assert error(20 * wave(np.arange(1500) / days), noise(1500), index, "year") < 0.15


@pytest.mark.parametrize("season", ["auto", "given"])
@pytest.mark.parametrize("lengths", [[12], [17.3], [7, 52.5]])
def test_lengths_in_observations(lengths, season):
    cycle = sum(wave(np.arange(900) / length) for length in lengths)
    assert error(cycle, noise(900), None, lengths if season == "given" else season) < 0.35


def test_a_length_just_off_a_whole_number_is_not_rounded():
    assert error(200 * np.sin(np.arange(3000) * 2 * np.pi / 365.25), noise(3000, 2)) < 0.2


def test_numeric_labels_place_a_cycle_across_missing_rows():
    kept = np.flatnonzero(np.random.default_rng(0).random(1200) > 0.25)
    assert error(wave(kept / 12), noise(len(kept)), pd.Index(1900 + kept / 12)) < 0.2


def test_readings_at_random_times():
    days = np.sort(np.random.default_rng(0).random(1500)) * 30
    index = pd.Timestamp("2020") + pd.to_timedelta(days, unit="D")
    assert error(wave(days), noise(1500), index) < 0.3


@pytest.mark.parametrize(("n", "regime", "size"), [(400, 50, 20), (1000, 50, 10), (600, 30, 3)])
def test_alternating_regimes_are_changes_and_not_a_cycle(n, regime, size):
    rows = noise(n) + size * (np.arange(n) // regime % 2)
    np.testing.assert_array_equal(removed(rows)[0], rows)


def test_amplitude_follows_the_level():
    t = np.arange(144)
    level = 100 + 3 * t + 200 * (t >= 90)
    assert error(level * wave(t / 12) / 25, level + noise(144), dates(144, "MS")) < 1


def test_three_periods_show_that_amplitude_follows_the_level():
    t = np.arange(1096)
    level = 100 + 0.3 * t
    assert error(level * wave(t / 365.25) / 100, level + noise(1096), dates(1096, "D")) < 0.5


def test_the_cycle_in_the_spread_goes_and_a_change_of_spread_stays():
    t = np.arange(24 * 100)
    rows = 10 + noise(len(t)) * np.where(t % 24 < 8, 4, 1) * np.where(t < 1200, 1, 2)
    evened = removed(rows, dates(len(t), "h"), spread=True)[0]
    assert evened[:, t % 24 < 8].std() / evened[:, t % 24 >= 8].std() == pytest.approx(1, abs=0.15)
    assert evened[:, 1200:].std() / evened[:, :1200].std() == pytest.approx(2, rel=0.08)
    assert evened.std() == pytest.approx(rows.std(), rel=0.08)


@pytest.mark.parametrize("index", [None, dates(1200, "h")])
def test_fitted_cycles_apply_to_later_rows(index):
    rest = noise(1200)
    rows = rest + wave(np.arange(1200) / 24)
    past, later = (
        (None, Times.counting(205)) if index is None else (index[:995], times_of(index[995:]))
    )
    cycles = removed(rows[:, :995], past)[1]
    assert (cycles.remove_from(rows[:, 995:], later, start=995) - rest[:, 995:]).std() < 0.2


def test_the_average_stays_and_a_cycle_with_no_noise_leaves_a_constant():
    left = removed(np.tile([1.0, 5, 2, -8], 30) + np.array([[0], [7]]), season=4)[0]
    assert np.ptp(left, axis=1).tolist() == [0, 0]
    np.testing.assert_allclose(left[:, 0], [0, 7], atol=1e-9)


@pytest.mark.parametrize("spread", [False, True])
def test_no_series_depends_on_its_neighbours_or_its_unit(spread):
    t, index = np.arange(1100), dates(1100, "D")
    rows = noise(1100, 9) + wave(t / 7)
    rows[0], rows[1], rows[2, ::3], rows[3, 500] = np.nan, 4.0, np.nan, np.inf
    rows[4] = rows[4] * (1 + t / 100) + t
    rows[5] += 50 * (t > 300) + wave(t / 365)
    rows[6] += wave(t / 30.3)
    rows[7, 5:] = np.nan
    together = removed(rows, index, spread=spread)[0]
    for row, expected in zip(rows, together, strict=True):
        np.testing.assert_array_equal(removed(row, index, spread=spread)[0][0], expected)
    np.testing.assert_array_equal(np.isfinite(together), np.isfinite(rows))
    np.testing.assert_array_equal(
        removed(rows * 2.0**900, index, spread=spread)[0], together * 2.0**900
    )


@pytest.mark.parametrize("n", [0, 1, 2, 4, 5, 9, 20, 21])
@pytest.mark.parametrize("count", [0, 2])
def test_tiny_blocks(n, count):
    for index in (None, dates(n, "12h")):
        assert removed(noise(n, count), index, spread=True)[0].shape == (count, n)


def test_running_level_is_the_centred_mean_and_follows_a_line_across_gaps():
    row = noise(50, 1)
    expected = np.convolve(row[0], np.ones(7) / 7, "valid")
    np.testing.assert_allclose(running_level(row, 7)[0, 3:-3], expected, atol=1e-12)
    line = np.where(np.isin(np.arange(50), [0, 9, 10, 30]), np.nan, 3.0 * np.arange(50))
    np.testing.assert_allclose(running_level(line[None], 6)[0], 3.0 * np.arange(50), atol=1e-9)


def test_a_running_level_does_not_depend_on_the_gaps_of_the_row_before():
    rows = noise(50, 5)
    rows[2, 7:11] = np.nan
    alone = [running_level(row[None], 6)[0] for row in rows]
    np.testing.assert_array_equal(running_level(rows, 6), alone)


def literal_shape(row, gain, size, alpha):
    """The harmonics of the seasonal means that pass their F tests, for a period of `size` rows."""
    n, length, seen = len(row), fast_length(len(row)), ~np.isnan(row)
    x, g = (np.where(seen, values, 0).reshape(-1, size) for values in (row, gain))
    weights = (g**2).sum(axis=0)
    means = (g * x).sum(axis=0) / weights
    absorbed = np.sum((g**4).sum(axis=0) / weights**3) / np.sum(1 / weights)
    j = np.arange(length // 2 + 1)
    power = np.abs(np.fft.rfft((g * (x - g * means) / weights).ravel(), length)) ** 2
    power /= (1 - np.sinc(np.maximum(j * size / length, 0.5))) ** 2

    def estimate(ordinates):
        free = 1 - max(absorbed, length / (n * len(ordinates)))
        return ordinates.mean() / free, len(ordinates) * n / length * free

    harmonics, pvalues = np.fft.rfft(means), []
    for k in range(1, size // 2 + 1):
        centre = k * length / size
        reach = np.clip(centre / 2, 1, 24)
        first = max(round(centre - reach), 1)
        options = [estimate(power[first : round(centre + reach) + 1])]
        if reach < 12:
            as_walk = power * (np.sin(np.pi * j / length) / np.sin(np.pi * k / size)) ** 2
            variance, m = estimate(as_walk[first : first + 24])
            options.append((max(variance, options[0][0]), m))
        variance, m = min(options, key=lambda o: o[0] * stats.f.isf(0.005, 2, 2 * o[1]))
        ratio = abs(harmonics[k]) ** 2 / variance / (2 if 2 * k == size else 1)
        pvalues.append(stats.f.sf(ratio, 2, 2 * m))
    k = np.arange(1, size // 2 + 1)
    weighted = pvalues / (0.5 / len(k) + 0.5 / k**2 / np.sum(1 / k**2))
    ranks = stats.rankdata(weighted, "max")
    kept = weighted <= max(weighted[weighted <= 0.2 * ranks], default=-1)
    return np.fft.irfft(harmonics * np.r_[0, kept] * np.any(weighted < alpha * ranks), size)


@pytest.mark.parametrize("is_plain", [True, False])
@pytest.mark.parametrize(("size", "n_periods"), [(7, 31), (12, 6), (60, 5)])
def test_a_shape_keeps_the_harmonics_that_its_formula_does(size, n_periods, is_plain):
    n, rng = size * n_periods, np.random.default_rng(size)
    rows = noise(n, 40) + np.linspace(0, 3, 40)[:, None] * wave(np.arange(n) / size) / n**0.5
    rows[::2] += 0.2 * noise(n, 20, seed=1).cumsum(axis=1)
    gain = np.ones((40, 1)) if is_plain else 0.5 + rng.random(rows.shape)
    rows[:, : 2 * size][rng.random((40, 2 * size)) < (0 if is_plain else 0.3)] = np.nan
    grid = PhaseGrid.of(size, Times.counting(n))
    found = refit(np.zeros((40, size)), rows, gain, grid, 0.005, np.zeros(40))
    expected = [literal_shape(*pair, size, 0.005) for pair in zip(rows, gain, strict=True)]
    np.testing.assert_allclose(found, expected, atol=1e-10)
    assert 0 < found.any(axis=1).sum() < 40


def test_a_jump_is_sized_by_the_means_on_either_side():
    row = noise(1000, 1)
    taken = (
        row
        + 100 * (np.arange(1000) >= 400)
        - without_jumps(row + 100 * (np.arange(1000) >= 400), 32)
    )
    expected = 100 + row[0, 400:432].mean() - row[0, 368:400].mean()
    np.testing.assert_allclose(taken[0, 400:] - taken[0, 0], expected, atol=0.02)


@pytest.mark.parametrize("season", ["month", "Year", 1, -12, True, np.nan, np.inf, [12, None], {}])
def test_a_malformed_season_is_refused(season):
    with pytest.raises(ValueError, match="`season` must be None, 'auto'"):
        read_season(season)


def test_spellings_of_season():
    assert read_season(np.array([7, 12.0, 7])) == read_season([7, 12]) == (7, 12)
    assert read_season(None) == read_season([]) == ()


@pytest.mark.parametrize(
    ("season", "index", "message"),
    [
        ("year", pd.RangeIndex(100), "labels are not dates"),
        ("week", dates(100, "MS"), "define no week, only 'year'"),
        ("day", dates(100, "D"), "fewer than two observations a day"),
        ("year", dates(500, "D"), "cover it 1.3 times"),
        (60, dates(100, "D"), "cover it 1.6 times"),
    ],
)
def test_a_cycle_that_the_axis_cannot_show_is_refused(season, index, message):
    with pytest.raises(ValueError, match=message):
        require_cycles(read_season(season), times_of(index))
