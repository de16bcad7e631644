"""Sen's slope and Mann-Kendall's S against a list of all pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from ustat_accessor.core.trend.mann_kendall import mann_kendall
from ustat_accessor.core.trend.slopes import Slopes, median_slopes

SERIES = {
    "noise": lambda t, e: e,
    "trend": lambda t, e: e + t / 10,
    "heavy tails": lambda t, e: e / np.roll(e, 1, axis=1),
    "random walk": lambda t, e: e.cumsum(axis=1),
    "counts": lambda t, e: -np.round(e / 3 + t / 2),
    "mostly zeros": lambda t, e: np.maximum(e + t / t.max() - 1, 0),
    "straight line": lambda t, e: 3 + 0.1 * t,
    "bare step": lambda t, e: 1.0 * (t > t.mean()),
    "growth": lambda t, e: np.exp(e + 30 * t / t.max()),
    "far from zero": lambda t, e: 1e12 + e,
    "huge value": lambda t, e: np.where(t == t[:, 1:2], 1e300, e),
}


def draw(name, n, uneven):
    rng = np.random.default_rng(n)
    steps = rng.exponential(size=(4, n)) if uneven else np.ones((4, n))
    times = steps.cumsum(axis=1) - steps[:, :1]
    return SERIES[name](times, rng.normal(size=(4, n))), times, np.array([n, n, n - 1, n // 2 + 1])


def all_slopes(values, times):
    i, j = np.triu_indices(len(values), 1)
    return np.sort((values[j] - values[i]) / (times[j] - times[i]))


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("uneven", [False, True])
def test_counts_and_order_statistics_equal_those_of_all_pairs(name, uneven):
    for n in (3, 12, 67, 300):
        values, times, lengths = draw(name, n, uneven)
        listed = [all_slopes(x[:m], t[:m]) for x, t, m in zip(values, times, lengths, strict=True)]
        medians = median_slopes(values, times, lengths)
        assert_allclose(medians, [np.median(slopes) for slopes in listed], rtol=1e-10)
        slopes = Slopes(values, times, lengths)
        assert_array_equal(slopes.negative, [np.sum(row < 0) for row in listed])
        assert_array_equal(slopes.positive, [np.sum(row > 0) for row in listed])


@pytest.mark.parametrize("name", ["noise", "trend", "heavy tails", "counts", "mostly zeros"])
def test_a_slope_near_a_rank_is_within_its_slack(name):
    values, times, lengths = draw(name, 300, uneven=False)
    slopes = Slopes(values, times, lengths)
    ranks = slopes.pairs * 55 // 100
    for s, found in enumerate(slopes.near(ranks, np.full(4, 100.0))):
        listed = all_slopes(values[s, : lengths[s]], times[s, : lengths[s]])
        assert listed[ranks[s] - 100] - 1e-12 <= found <= listed[ranks[s] + 100] + 1e-12


def test_work_stays_near_linear_when_most_slopes_are_equal(monkeypatch):
    probes, probe = [], Slopes._probe
    monkeypatch.setattr(Slopes, "_probe", lambda *given: probes.append(1) or probe(*given))
    times = np.arange(20_000.0)[None]
    assert median_slopes(times // 3, times, np.array([20_000])) == pytest.approx(1 / 3, rel=1e-12)
    assert len(probes) < 30


@pytest.mark.parametrize("name", ["noise", "trend", "mostly zeros"])
def test_tau_is_scipys_and_the_interval_agrees_with_the_test(name):
    values, times, lengths = draw(name, 120, uneven=True)
    found = mann_kendall(values, times, lengths, 0.6)
    expected = [
        stats.kendalltau(t[:m], x[:m])[0] for x, t, m in zip(values, times, lengths, strict=True)
    ]
    assert_allclose(found.tau, expected)
    excludes_zero = (found.inference.lower > 0) | (found.inference.upper < 0)
    if name != "mostly zeros":
        assert_array_equal(excludes_zero, found.inference.pvalue < 0.4)


def test_the_variance_of_s_is_kendalls_for_independent_values():
    n, rng = 200, np.random.default_rng(0)
    times, lengths = np.tile(np.arange(float(n)), (200, 1)), np.full(200, n)
    for values in (rng.normal(size=(200, n)), rng.poisson(0.5, (200, n)) * 1.0):
        found, slopes = mann_kendall(values, times, lengths, 0.95), Slopes(values, times, lengths)
        tied = np.array([np.unique(row, return_counts=True)[1] for row in values], object)
        ties = np.array([np.sum(t * (t - 1) * (2 * t + 5)) for t in tied], float)
        classical = (slopes.positive - slopes.negative) / np.sqrt(
            (n * (n - 1) * (2 * n + 5) - ties) / 18
        )
        assert np.nanmedian(found.inference.statistic / classical) == pytest.approx(1, abs=0.15)
