"""The monitor's fast paths, against their formulas written out."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats

from ustat_accessor import monitor
from ustat_accessor.core.kernels import KERNELS, quantile
from ustat_accessor.core.monitor import cusum, dependence, detector, runs
from ustat_accessor.core.monitor.limits import CROSSING_RATE, PATIENCE, Budget, set_limits
from ustat_accessor.core.monitor.scores import (
    CAP,
    influence_of,
    learn_influence,
    learn_scores,
    look_up,
    quantiles,
    scores_of,
)
from ustat_accessor.core.monitor.state import as_block
from ustat_accessor.core.monitor.steady import steady_start

HISTORY, BUDGET = 60, Budget(0.2)


def watched(scores, history=HISTORY):
    """The state and the outcome of the CUSUM alone, given these scores."""
    n = len(scores)
    state = cusum.Cusum.blank(n, 1)._asdict() | {"skewness": np.zeros((n, 2))}
    state |= dict.fromkeys(["centre", "spread", "resolution"], np.ones(n))
    state |= {"history_count": np.full(n, history, np.int32), "positive": np.zeros(n, bool)}
    state["outlier_count"] = np.zeros(n, np.int32)
    positions = np.tile(np.arange(scores.shape[1]), (n, 1))
    arrays = scores[:, None], scores, scores, scores > np.inf, scores, positions, 1.0 * positions
    detector.learn(state, detector.Observations.of(*(a[..., :history] for a in arrays)), BUDGET)
    new = detector.Observations.of(*(a[..., history:] for a in arrays))
    return state, detector.watch(state, new, BUDGET)


def haar_energy(scores):
    energy = np.zeros(dependence.OCTAVES)
    for octave, half in enumerate(dependence.WINDOWS):
        for start in range(0, len(scores) - 2 * half + 1, 2 * half):
            first, second = scores[start : start + 2 * half].reshape(2, half)
            energy[octave] += (first.sum() - second.sum()) ** 2 / (2 * half)
    return energy


def variance_ratios(scores):
    """λ after each score."""
    steps, ratios, recent = np.diff(scores.clip(-CAP, CAP), prepend=0) ** 2, [], 0.0
    for n, step in enumerate(steps, 1):
        recent += (step - recent) / min(n, cusum.FADING)
        ratios.append(recent / steps[:n].mean())
    return np.array(ratios)


def literal_alarm(scores):
    """Every split that is a corner of the hull, found afresh at every step."""
    previous, review, evidence = np.r_[0, scores[:-1]], 0, 0.0
    caps = np.clip(previous * np.sign(scores), CAP, cusum.SHARED_CAP)
    capped = np.clip(scores, -caps, caps)
    sums, ratios = np.r_[0, capped.cumsum()], variance_ratios(scores)
    clustering = np.cumsum((ratios - 1) ** 2 - 3 / (2 * cusum.FADING - 1))
    for n in range(HISTORY + 1, len(scores) + 1):
        if n - 1 >= review and evidence < detector.SUSPICIOUS:
            (limits,), (review,) = set_limits(
                haar_energy(capped[: n - 1])[None], clustering[[n - 2]], np.array([n - 1]),
                np.array([HISTORY]), np.zeros((1, 2)), BUDGET,
            )  # fmt: skip
        points, found = np.r_[0, HISTORY : n + 1], [(0.0, -1)]
        with np.errstate(invalid="ignore"):
            slopes = (sums[points] - sums[points, None]) / (points - points[:, None])
        for side, sign in enumerate((-1, 1)):
            into = np.where(points < points[:, None], sign * slopes, -np.inf).max(axis=1)
            out = np.where(points > points[:, None], sign * slopes, np.inf).min(axis=1)
            for k in points[into < out][1:-1]:
                after = (sign * capped[k:n]).mean()
                contrast = (after - sign * capped[:k].mean()) / np.sqrt(1 / k + 1 / (n - k))
                contrast /= np.sqrt(max(ratios[n - 1], 1))
                found.append((contrast / np.interp(n - k, dependence.WINDOWS, limits[side]), k))
        evidence, split = max(found)
        if evidence > 1:
            return n - 1, split
    return None


def test_alarms_and_dates_are_those_of_a_search_from_scratch():
    scores = np.random.default_rng(0).normal(size=(12, 150))
    scores[:, 100:] += np.array([0, 0, 0.7, -0.7, 1, -1, 1.5, -1.5, 3, -3, 20, -20])[:, None]
    _, outcome = watched(scores)
    found = zip(outcome.row + HISTORY, outcome.change_position, outcome.window, strict=True)
    found = [(row, change) if window else None for row, change, window in found]
    assert found.count(None) <= 4
    assert found == [literal_alarm(row) for row in scores]


def test_running_haar_energy_is_the_transforms():
    scores = np.random.default_rng(1).uniform(-CAP, CAP, size=(1, 333))
    state, _ = watched(scores, history=333)
    assert_allclose(state["haar_energy"][0], haar_energy(scores[0]), rtol=1e-4)


def test_a_slow_drift_with_more_corners_than_are_kept_is_dated_early():
    scores = np.r_[np.random.default_rng(2).normal(size=HISTORY), np.linspace(0.2, 1.2, 200)][None]
    state, outcome = watched(scores)
    assert state["n_corners"][0, 1] == cusum.CORNERS
    assert outcome.window[0] > 20


def literal_run_ratio(x, history, alpha):
    """The rule for runs at the last value, for data that are not all positive."""
    centre, spread, n = np.median(x[:history]), x[:history].std(), len(x)
    seen, ratios = (n - 1) // runs.BLOCK * runs.BLOCK, [0.0]
    rate = -np.log1p(-alpha) / 2 / (2 * PATIENCE) * (1 + (seen - history) / PATIENCE) ** -1.5
    c = 8 * ((9 / (seen + 1) / (rate / 6)) ** (1 / 8) - 1)
    for y, (k, floor) in itertools.product(
        (x - centre, centre - x), [(3, 8), (5, 2.75), (9, 2.25)]
    ):
        sizes = np.zeros(n)
        for end in range(k + 3, n + 1):
            base = max(np.median(y[end - k - 3 : end - k]), 0)
            sizes[end - 1] = max(y[end - k : end].min() - base, 0)
        peaks = np.sort(sizes[:seen].reshape(-1, runs.BLOCK).max(axis=1))[-9:] ** runs.POWER
        limit = (peaks[0] + c * (peaks[1:].mean() - peaks[0])) ** (1 / runs.POWER)
        limit += np.diff(np.sort(x[:history])).min()
        ratios.append(sizes[-1] / max(limit, floor * spread))
    return max(ratios)


def test_the_score_of_a_run_is_its_formula():
    values = np.random.default_rng(7).uniform(-1, 1, size=(206, 12)).cumsum(axis=0) % 3 - 1
    values[-3:] += np.linspace(-40, 40, 12)
    watch = monitor(values, "mean", 150, season=None)
    large = np.flatnonzero((watch.alarm_index == 205) & (watch.score > watch.state_evidence))
    assert len(large) >= 6
    expected = [literal_run_ratio(values[:, s], 150, 0.05) for s in large]
    assert_allclose(watch.score[large], expected, rtol=1e-4)


def test_the_line_is_weighted_least_squares_on_all_earlier_values():
    t = np.arange(300.0)
    y = -0.3 * t + np.random.default_rng(8).uniform(-1, 1, 300)  # too even to be clipped
    _, mean_t, mean_y, sum_tt, sum_ty, *_ = monitor(y, "mean", 50, trend=True).state_line.values[0]
    weights = np.ones(50)
    for _ in range(250):
        weights = np.r_[weights * min(100 / weights.sum(), 1), 1]
    slope, intercept = np.polyfit(t - 49, y, 1, w=np.sqrt(weights))
    assert_allclose([sum_ty / sum_tt, mean_y - slope * mean_t], [slope, intercept])


@pytest.mark.parametrize("sloped", [False, True])
def test_the_last_steady_stretch_begins_at_the_last_change(sloped):
    t = np.arange(400.0)
    rows = np.random.default_rng(9).normal(size=(4, 400)) + 0.1 * t * sloped
    rows[1] += 8 * (t >= 250)
    rows[2] += 8 * (t // 90 % 2)
    rows[3, 300], rows[3, ::7] = 1e6, np.nan
    with np.errstate(all="ignore"):
        assert_array_equal(steady_start(rows, np.tile(t, (4, 1)), sloped), [0, 250, 360, 0])


@pytest.mark.parametrize("coefficient", [0.0, 0.6])
def test_window_variances_are_those_of_the_noise(coefficient):
    n, window = 4000, 16
    noise = signal.lfilter([1], [1, -coefficient], np.random.default_rng(3).normal(size=n))
    found = dependence.window_variances(haar_energy(noise)[None], np.array([n]), np.zeros(1))
    contrast = np.r_[np.full(500, -1 / 500), np.full(window, 1 / window)]
    covariance = linalg.toeplitz(coefficient ** np.arange(500 + window)) / (1 - coefficient**2)
    true = contrast @ covariance @ contrast / (1 / 500 + 1 / window)
    assert found.variance[0, 4] == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize("horizon", [None, 640])
def test_the_limits_spend_alpha_and_no_more(horizon):
    edges = np.unique(np.r_[0, np.geomspace(1, horizon or 1e14, 200)].round().astype(np.int64))
    budget = Budget(0.05, horizon)
    z = budget.normal_limit(edges[:-1], edges[1:])
    crossings = (CROSSING_RATE * z * stats.norm.pdf(z) * np.diff(edges)).sum()
    crossings += budget.first_run_rate() * 2 * PATIENCE * (1 - (1 + edges[-1] / PATIENCE) ** -0.5)
    assert 1 - np.exp(-crossings) == pytest.approx(0.05, rel=1e-3)


def test_tables_interpolate_inside_and_follow_a_chord_outside():
    knots, table = np.array([[0.0, 1, 1, 2, 6]]), np.array([[5.0, 3, 3, 4, 13]])
    inside = np.linspace(0, 6, 25)
    assert_allclose(look_up(inside[None], knots, table)[0], np.interp(inside, knots[0], table[0]))
    assert_allclose(look_up(np.array([[-1, 8, np.nan]]), knots, table), [[7, 17, np.nan]])


def test_knots_have_mid_ranks():
    row = np.random.default_rng(4).poisson(2, 50).astype(float)
    padded = np.r_[row, np.nan][None]
    (knots,), (ranks,) = quantiles(padded, np.array([50]), np.linspace(0, 1, 7))
    assert_allclose(ranks, [stats.percentileofscore(row, knot, "mean") / 100 for knot in knots])


def test_scores_of_skewed_values_are_nearly_normal():
    values = np.random.default_rng(5).exponential(size=(1, 4000))
    scores = scores_of(values[:, 2000:], learn_scores(values[:, :2000], np.array([2000])))
    assert stats.kstest(scores[0], "norm").statistic < 0.04


@pytest.mark.parametrize(
    "kernel", [*(k for k in KERNELS.values() if k.estimable), quantile(0.9)], ids=repr
)
def test_the_learnt_influence_follows_the_kernels_own(kernel):
    values = np.random.default_rng(6).normal(size=(1, 1 if kernel.variables == 1 else 2, 400))
    values[:, 1:] += 0.7 * values[:, :1]
    fitted = kernel.fit(as_block(values))
    own = fitted.scaled(fitted.influence)
    copy = influence_of(values, learn_influence(values, own, fitted.lengths))
    # The worst is a quantile, whose step is spread over the gap between two knots.
    assert np.corrcoef(copy, own)[0, 1] > 0.92
    assert np.std(copy) == pytest.approx(np.std(own), rel=0.15)
