"""The monitor's fast paths, against their formulas written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats

from ustat_accessor.core.kernels import KERNELS, quantile
from ustat_accessor.core.monitor import detector, memory, tally
from ustat_accessor.core.monitor.influence import influence_of, learn_influence
from ustat_accessor.core.monitor.knots import look_up, order_statistics
from ustat_accessor.core.monitor.limits import CROSSING_RATE, Budget, set_limits
from ustat_accessor.core.monitor.scores import CAP, SHARED_CAP, learn_scores, scores_of
from ustat_accessor.core.monitor.state import as_block

HISTORY, BUDGET = 60, Budget(0.2)


def rows_of(scores, start, stop):
    part, positions = scores[:, start:stop], np.arange(start, stop)
    tiled = np.tile(positions, (len(scores), 1))
    return detector.Rows.of(part[:, None], part, part, tiled, positions.astype(float))


def haar_energy(scores):
    energy = np.zeros(memory.OCTAVES)
    for octave, half in enumerate(memory.WINDOWS):
        for start in range(0, len(scores) - 2 * half + 1, 2 * half):
            first, second = scores[start : start + 2 * half].reshape(2, half)
            energy[octave] += (first.sum() - second.sum()) ** 2 / (2 * half)
    return energy


def loudness(scores):
    steps, fading = np.diff(scores, prepend=0) ** 2, tally.FADING
    recent = steps[:fading].mean()
    for step in steps[fading:]:
        recent += (step - recent) / fading
    return recent / steps.mean()


def literal_alarm(scores):
    """Every split that is a corner of the hull, found afresh at every step."""
    previous, review, evidence = np.r_[0, scores[:-1]], 0, 0.0
    caps = np.clip(previous * np.sign(scores), CAP, SHARED_CAP)
    capped = np.clip(scores, -caps, caps)
    sums = np.r_[0, capped.cumsum()]
    for n in range(HISTORY + 1, len(scores) + 1):
        if n - 1 >= review and evidence < detector.SUSPICIOUS:
            (limits,), (review,) = set_limits(
                haar_energy(capped[: n - 1])[None], np.array([n - 1]), np.array([HISTORY]),
                np.zeros((1, 2)), BUDGET,
            )  # fmt: skip
        points, found = np.r_[0, HISTORY : n + 1], [(0.0, -1)]
        with np.errstate(invalid="ignore"):
            slopes = (sums[points] - sums[points, None]) / (points - points[:, None])
        for side, sign in enumerate((-1, 1)):
            into = np.where(points < points[:, None], sign * slopes, -np.inf).max(axis=1)
            out = np.where(points > points[:, None], sign * slopes, np.inf).min(axis=1)
            for k in points[into < out][1:-1]:
                after = (sign * capped[k:n]).mean()
                if n - k >= tally.RUN and after >= CAP:
                    after = max(after, (sign * scores[n - tally.RUN : n]).min())
                contrast = (after - sign * capped[:k].mean()) / np.sqrt(1 / k + 1 / (n - k))
                contrast /= np.sqrt(max(loudness(scores[:n].clip(-CAP, CAP)), 1))
                found.append((contrast / np.interp(n - k, memory.WINDOWS, limits[side]), k))
        evidence, split = max(found)
        if evidence > 1:
            return n - 1, split
    return None


def test_alarms_and_dates_are_those_of_a_search_from_scratch():
    scores = np.random.default_rng(0).normal(size=(12, 150))
    scores[:, 100:] += np.array([0, 0, 0.7, -0.7, 1, -1, 1.5, -1.5, 3, -3, 20, -20])[:, None]
    state = tally.Tally.blank(len(scores), 1)
    detector.learn(state, rows_of(scores, 0, HISTORY))
    history, skewness = state.n_scores.copy(), np.zeros((len(scores), 2))
    alarms = detector.watch(state, rows_of(scores, HISTORY, 150), history, skewness, BUDGET)
    dates = state.corner_position[alarms.series, alarms.side, alarms.corner]
    found = dict(zip(alarms.series, zip(alarms.row + HISTORY, dates, strict=True), strict=True))
    assert len(found) >= 8
    assert [found.get(s) for s in range(len(scores))] == [literal_alarm(row) for row in scores]


def test_running_haar_energy_is_the_transforms():
    scores = np.random.default_rng(1).uniform(-CAP, CAP, size=(1, 333))
    state = tally.Tally.blank(1, 1)
    detector.learn(state, rows_of(scores, 0, 333))
    assert_allclose(state.haar_energy[0], haar_energy(scores[0]), rtol=1e-4)


def test_a_hull_with_too_many_corners_keeps_its_strongest():
    scores = np.r_[np.random.default_rng(2).normal(size=HISTORY), np.linspace(0.2, 1.2, 200)][None]
    state = tally.Tally.blank(1, 1)
    detector.learn(state, rows_of(scores, 0, HISTORY))
    new = rows_of(scores, HISTORY, 260)
    alarms = detector.watch(state, new, state.n_scores.copy(), np.zeros((1, 2)), BUDGET)
    assert_array_equal(alarms.side, [1])
    assert state.n_corners[0, 1] == tally.CORNERS
    assert state.corner_position[0, 1, alarms.corner[0]] < HISTORY + alarms.row[0] - 20


@pytest.mark.parametrize("coefficient", [0.0, 0.6])
def test_window_variances_are_those_of_the_noise(coefficient):
    n, window = 4000, 16
    noise = signal.lfilter([1], [1, -coefficient], np.random.default_rng(3).normal(size=n))
    found = memory.window_variances(haar_energy(noise)[None], np.array([n]), np.zeros(1))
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
    assert 1 - np.exp(-crossings) == pytest.approx(0.05, rel=1e-3)


def test_tables_interpolate_inside_and_follow_a_chord_outside():
    knots, table = np.array([[0.0, 1, 1, 2, 6]]), np.array([[5.0, 3, 3, 4, 13]])
    inside = np.linspace(0, 6, 25)
    assert_allclose(look_up(inside[None], knots, table)[0], np.interp(inside, knots[0], table[0]))
    assert_allclose(look_up(np.array([[-1, 8, np.nan]]), knots, table), [[7, 17, np.nan]])


def test_knots_have_mid_ranks():
    row = np.random.default_rng(4).poisson(2, 50).astype(float)
    padded = np.r_[row, np.nan][None]
    (knots,), (ranks,) = order_statistics(padded, np.array([50]), np.linspace(0, 1, 7))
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
