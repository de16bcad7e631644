"""`change_points`: its steps against their formulas, and the whole on planted changes."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import ustat_accessor as ustat
from ustat_accessor.core.segmentation import evidence, location, scan
from ustat_accessor.simulate import AR1, Change, panel


def squared_error(x, *splits):
    return sum(np.sum((regime - regime.mean()) ** 2) for regime in np.split(x, splits))


def literal_burg(x, order):
    """Reflections, innovation variance and prediction filter, recomputing every error."""
    taps, reflections = np.ones(1), []
    for lag in range(1, order + 1):
        forward = signal.lfilter(taps, 1, x)[lag:]
        backward = signal.lfilter(taps[::-1], 1, x)[lag - 1 : -1]
        reflections.append(2 * forward @ backward / (forward @ forward + backward @ backward))
        taps = np.r_[taps, 0] - reflections[-1] * np.r_[0, taps[::-1]]
    return reflections, np.mean(x**2) * np.prod(1 - np.square(reflections)), taps


def literal_evidence(x, splits, order):
    n, regimes = len(x), np.split(x, splits)
    residuals = np.concatenate([regime - regime.mean() for regime in regimes])
    straddling = np.concatenate([np.arange(split, split + order) for split in splits])
    variances, jumps = [], []
    for errors in (x - x.mean(), residuals):
        _, variance, taps = literal_burg(errors, order)
        variances.append(variance)
        jumps.append(np.sum(signal.lfilter(taps, 1, errors)[straddling] ** 2))

    shifts = np.array([regime.mean() - x.mean() for regime in regimes]) / residuals.std()
    weights = np.array([len(regime) for regime in regimes]) * shifts**2
    noise, signed, squared = (
        np.average(values, weights=weights)
        for values in ([r.var() for r in regimes], shifts.clip(-3, 3), shifts.clip(-3, 3) ** 2)
    )
    skew, kurtosis = np.clip([stats.skew(residuals), stats.kurtosis(residuals)], -2, 2)
    inflation = max(
        1, noise / residuals.var(), 1 + 0.4 * skew * signed, 1 + 0.1 * kurtosis * squared
    )

    without, within = variances
    whole = n / inflation * np.log(without / within)
    sustained = n / inflation * np.log(max((without - (jumps[0] - jumps[1]) / n) / within, 1))
    return min(whole, max(sustained, whole - 12 * len(splits)))


@pytest.mark.parametrize("splits", [[70], [30, 90, 140]])
@pytest.mark.parametrize("seed", range(6))
def test_evidence_follows_its_formula(seed, splits):
    noise = panel(160, df=5, rng=seed).values[:, 0]
    x = signal.lfilter([1, 0.15 * seed], [1, -0.5], noise) + seed * (np.arange(160) >= 70)
    edges = np.array([0, *splits, 160])
    constant, changing = evidence.fit_constant(x), evidence.fit_regimes(x, edges, 3.0)
    assert_allclose(constant.reflections, literal_burg(x - x.mean(), 5)[0])
    expected = literal_evidence(x, splits, len(changing.reflections))
    assert_allclose(evidence.evidence(constant, changing, edges), expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_location_is_least_squares_and_its_interval_inverts_that(seed):
    x = panel(120, changes=Change(30, mean=1.5), rng=seed).values[:, 0]
    gains = {k: squared_error(x) - squared_error(x, k) for k in range(1, 120)}
    best = max(range(5, 116), key=gains.get)
    _, split, lower, upper = location.locate(x, 5, location.allowed_drop(0.95))

    fit = evidence.fit_regimes(x, np.array([0, best, 120]), 3.0)
    drop = 7.35 * max(np.prod((1 + fit.reflections) / (1 - fit.reflections)), 1)
    assert_allclose(location.allowed_drop(0.95), 7.35, atol=0.01)
    assert lower == min(k for k in gains if gains[k] >= gains[best] - drop * x[best:].var())
    assert upper == max(k for k in gains if gains[k] >= gains[best] - drop * x[:best].var())
    assert split == best


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_episode_that_trying_every_pair_does(seed):
    x = panel(90, changes=[Change(40, mean=4), Change(52, mean=0)], rng=seed).values[:, 0]
    best = min(itertools.combinations(range(5, 86), 2), key=lambda pair: squared_error(x, *pair))
    assert_array_equal(scan.search(x, 5)[1], best)


def two_changes(kernel, first, second, raised, usual):
    changes = [Change(first, **raised), Change(second, **usual)]
    paired = kernel == "kendall"
    data = panel(600, 100, model=AR1(0.3), changes=changes, variables=1 + paired, rng=7)
    return data.ustat.change_points(kernel, across="variable" if paired else None).squeeze()


@pytest.mark.parametrize(
    ("kernel", "first", "second", "raised", "usual"),
    [
        ("mean", 200, 400, {"mean": 2}, {"mean": 0}),
        ("rank", 270, 330, {"mean": 3}, {"mean": 0}),
        ("variance", 200, 400, {"scale": 3}, {"scale": 1}),
        ("kendall", 200, 400, {"tau": 0.7}, {"tau": 0.0}),
    ],
)
def test_a_change_that_reverts_is_found(kernel, first, second, raised, usual):
    result = two_changes(kernel, first, second, raised, usual)
    close = (abs(result.change_index[:, :2] - [first, second]) <= 20).all("change")
    assert ((result.n_changes == 2) & close).mean() >= 0.8


@pytest.mark.parametrize("coefficient", [0.0, 0.8])
def test_few_series_without_a_change_report_one(coefficient):
    data = panel(200, 1000, model=AR1(coefficient), rng=8)
    assert 0.005 < (data.ustat.change_points("mean").n_changes > 0).mean() < 0.08


def test_estimates_and_positions_refer_to_the_original_axis():
    x = panel(300, changes=[Change(100, mean=9), Change(200, mean=-9)], rng=1).values[:, 0]
    x[[5, 99, 100, 250]] = np.nan
    result = ustat.change_points(x, "mean", max_changes=3)
    means = [np.nanmean(regime) for regime in np.split(x, [100, 200])]
    for name in ("change_index", "change_index_lower", "change_index_upper"):
        assert_array_equal(result[name], [101, 200, np.nan])
    assert_allclose(result.before, [*means[:2], np.nan])
    assert_allclose(result.after, [*means[1:], np.nan])


def test_limits_keep_the_strongest_changes_and_whole_regimes():
    changes = [Change(60, mean=2), Change(120, mean=30), Change(130, mean=2)]
    data = panel(240, changes=changes, rng=2)[:, 0]
    every = data.ustat.change_points("mean").dropna("change")
    assert_allclose(every.change_index, [60, 120, 130], atol=3)
    strongest = np.sort(every.sortby("pvalue").change_index[:2])
    assert_array_equal(data.ustat.change_points("mean", max_changes=2).change_index, strongest)
    found = data.ustat.change_points("mean", min_size=25).change_index.dropna("change")
    assert_array_equal(found, [every.change_index[0], every.sortby("pvalue").change_index[0]])


def test_a_change_nearer_an_end_than_min_size_is_left_out_rather_than_misdated():
    data = panel(240, changes=[Change(12, mean=5), Change(150, mean=8)], rng=0)[:, 0]
    found = data.ustat.change_points("mean", min_size=30).change_index.dropna("change")
    assert_allclose(found, [150], atol=2)


def test_steps_without_noise_are_found_exactly():
    result = ustat.change_points(np.repeat([0.1, 0.7, 0.1, 0.3], 25), "mean")
    assert_array_equal(result.change_index.dropna("change"), [25, 50, 75])


def test_the_nile(nile):
    (row,) = nile.ustat.change_points("mean").ustat.to_frame().itertuples()
    assert row.change_time_lower < row.change_time == 1899 < row.change_time_upper


def test_a_louder_burst_is_found_at_least_as_often():
    found = []
    for scale in (3, 10, 1000):
        burst = [Change(80, scale=scale), Change(110, scale=1)]
        result = panel(200, 60, changes=burst, rng=0).ustat.change_points("gini")
        found.append((result.n_changes > 0).mean())
    assert found[0] <= found[1] <= found[2] == 1


def test_one_doubtful_change_does_not_take_the_others_with_it():
    steps = 10 * (np.arange(600) // 20 % 2)
    data = np.random.default_rng(0).normal(size=(600, 30)) + steps[:, None]
    result = ustat.change_points(data, "mean", max_changes=40)
    assert (result.n_changes >= 25).mean() >= 0.8
    assert result.pvalue.max() <= 0.05
