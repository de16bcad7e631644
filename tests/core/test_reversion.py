"""The unit-root rule: its formula, and its error rates."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ustat_accessor.core.dependence.reversion import returns_to_its_mean, unit_root


def autoregression(coefficient, n, count=2000):
    return lfilter([1], [1, -coefficient], np.random.default_rng(0).normal(size=(count, n)))


def wanders(rows):
    return unit_root(rows, np.full(len(rows), rows.shape[1])).wanders()


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_the_statistic_is_n_times_half_the_variance_of_the_moves_over_the_variance(unit):
    rows, lengths = autoregression(0.8, 100, 3), np.array([100, 60, 20])
    expected = [
        n * np.diff(x[:n]).var() / (2 * x[:n].var()) for x, n in zip(rows, lengths, strict=True)
    ]
    np.testing.assert_allclose(unit_root(rows * unit, lengths).statistic, expected)


def test_its_critical_values_have_their_stated_rates():
    walks = autoregression(1, 400)
    assert 0.99 <= wanders(walks).mean() < 1
    assert 0.015 <= returns_to_its_mean(walks).mean() <= 0.045
    assert 0.83 <= returns_to_its_mean(autoregression(0.8, 100)).mean() <= 0.93


def test_a_spike_is_no_return_and_a_step_is_no_walk():
    t = np.arange(400)
    assert wanders(autoregression(1, 400, 100) + 300 * (t == 99)).mean() > 0.95
    assert not wanders(autoregression(0, 400, 100) + 100 * (t > 99)).any()


def test_moves_beyond_a_jump_are_left_out_twice_over():
    rng = np.random.default_rng(0)
    row = rng.normal(size=300).cumsum() + np.repeat([0, 500, 485], 100)
    moves = kept = np.diff(row)
    for _ in range(2):
        bound = 3.09 * np.sqrt(2 * np.pi) * np.abs(kept - kept.mean()).mean()
        kept = moves[np.abs(moves - kept.mean()) <= bound]
    found = unit_root(row[None], np.array([300]))
    assert len(kept) == 297
    np.testing.assert_allclose(found.statistic, 300 * kept.var() / (2 * row.var()))
