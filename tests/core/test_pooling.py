"""`panel_test`: its compiled sweep against the formulas, and the whole on simulated panels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import ustat_accessor as ustat
from ustat_accessor.core.bootstrap.multipliers import GivenMultipliers
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.core.numerics.lanes import LANES
from ustat_accessor.core.panel_test import pool_block, whitening
from ustat_accessor.simulate import AR1, Change, panel


def whitened(x):
    """The series and its residuals about the best break, each less its AR(1) forecast."""
    n, x = len(x), x - x.mean()
    k = 4 + np.argmax(np.abs(np.cumsum(x)[3 : n - 4]))
    e = np.r_[x[:k] - x[:k].mean(), x[k:] - x[k:].mean()]
    r = e[1:] @ e[:-1] / (e @ e)
    phi = np.clip(r + (3 + 5 * r) / n, -0.97, 0.97)
    return *(np.r_[np.sqrt(1 - phi**2) * y[0], y[1:] - phi * y[:-1]] for y in (x, e)), k, phi


def amplitudes(x, count):
    bins = np.repeat(x, 64).reshape(64, -1).sum(axis=1) / 64
    return np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(64) + 0.5) / 64) @ bins


def statistic_and_votes(x, shares):
    n, (w, e, k, _) = len(x), whitened(x)
    count = int(np.clip(round(0.6 * n ** (2 / 3)), 4, 48))
    variance = max(2 * np.sum(amplitudes(e, count) ** 2) / (count - 1), e @ e / 4) / n
    welch = ((1 - k / n) * np.mean(e[:k] ** 2) + k / n * np.mean(e[k:] ** 2)) / np.mean(e**2)
    ratio = 4 * np.max(np.cumsum(w - w.mean()) ** 2) / (n * variance * max(welch, 1))

    j = np.arange(1, np.clip(round(0.3 * n ** (2 / 3)), 3, 16) + 1)
    a, votes = amplitudes(w, len(j)), np.zeros(len(shares))
    for i, share in enumerate(np.rint(shares * 256) / 256):
        if 0 < share < 1:
            step = np.sin(np.pi * share * j) / j
            fit = (step @ a) ** 2 / (step @ step) / np.mean(a**2)
            votes[i] = 2 * np.sqrt(share * (1 - share)) * (fit - 1)
    return np.sqrt((count - 1) * np.log1p(ratio / (count - 1))), votes


@pytest.mark.parametrize("n", [40, 150])
def test_the_sweep_follows_its_formulas_on_a_ragged_panel(n):
    data = panel(n, 3, model=AR1(0.4), df=5, rng=n).values.T.copy()
    data[1, : n // 4] = data[2, [7, 8, n - 1]] = np.nan
    xi = np.random.default_rng(0).normal(size=(35, n))
    found, pool = pool_block(KERNELS["mean"].fit(Block.of(data)), GivenMultipliers(xi), 1)

    statistics, votes = [], 0
    for row in data:
        seen = ~np.isnan(row)
        shares = np.cumsum(seen)[np.arange(1, 64) * (n - 1) // 64] / seen.sum()
        _, innovations, _, phi = whitened(row[seen])
        innovations[0] /= np.sqrt(1 - phi**2)
        replicates = signal.lfilter([1], [1, -phi], np.sign(xi[:, seen]) * innovations)
        each = [statistic_and_votes(x, shares) for x in (row[seen], *replicates)]
        statistics.append([statistic for statistic, _ in each])
        votes += np.array([vote for _, vote in each]).T
    assert_allclose(found, np.array(statistics)[:, 0], rtol=1e-4)
    assert_allclose(pool.maxima, np.max(statistics, axis=0), rtol=1e-4)
    assert_allclose(pool.votes, votes, atol=1e-3)


def test_a_shared_factor_does_not_pass_for_a_common_change():
    noise = panel(100, 60 * 21, model=AR1(0.5), rng=1).values.reshape(100, 60, 21)
    results = [
        ustat.panel_test(noise[:, i, 1:] + 2 * noise[:, i, :1], "mean", n_resamples=99, rng=i)
        for i in range(60)
    ]
    pvalues = np.array([result.pvalue.item() for result in results])
    assert np.sum(pvalues <= 0.05) <= 7
    assert 0.35 < pvalues.mean() < 0.65
    assert sum(result.pvalue_adjusted.min().item() <= 0.05 for result in results) <= 7


def test_a_weak_common_change_is_found_and_dated_in_a_ragged_panel():
    data = panel(200, 100, changes=Change(130, mean=0.3), rng=2).values
    data[:60, ::2] = data[:, 5] = np.nan
    result = ustat.panel_test(data, "mean", rng=0)
    assert (ustat.change_test(data, "mean", rng=0).pvalue <= 0.05).mean() < 0.45
    assert result.pvalue <= 0.002
    assert abs(result.change_index - 130) <= 3
    assert_array_equal(np.flatnonzero(result.pvalue_adjusted.isnull()), [5])


def test_a_lone_change_is_traced_to_its_series():
    data = panel(200, 50, changes=Change(70, scale=1 + 3 * (np.arange(50) == 9)), rng=3)
    result = data.ustat.panel_test("gini", rng=0)
    assert result.pvalue <= 0.01
    assert abs(result.change_index - 70) <= 10
    assert_array_equal(np.flatnonzero(result.pvalue_adjusted <= 0.05), [9])


def test_copies_of_a_series_are_no_more_evidence_than_one():
    x = panel(100, changes=Change(50, mean=0.4), rng=4).values
    one, many = (ustat.panel_test(np.tile(x, copies), "mean", rng=0) for copies in (1, 30))
    assert_allclose(many.pvalue, one.pvalue)
    assert_allclose(many.pvalue_adjusted, one.pvalue_adjusted.item())


def test_memory_is_the_sum_of_four_autocorrelations():
    x = np.random.default_rng(0).normal(size=(50, LANES)).astype(np.float32)
    memory = np.ones(LANES)
    whitening.add_memory(x, 50, np.zeros_like(x), memory)
    lagged = sum((x[lag:] * x[:-lag]).sum(axis=0) for lag in range(2, 6))
    assert_allclose(memory, 1 + np.sqrt(50 / 4) * lagged / (x**2).sum(axis=0), atol=1e-4)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_slow_component_under_white_noise_draws_a_warning():
    slow, white = panel(200, 20, model=AR1(0.9), rng=0), panel(200, 20, rng=1)
    lazy = (slow + 3 * white).chunk()
    for unwarned in (slow, white, white + 3 * (white.time > 50), lazy):
        unwarned.ustat.panel_test("mean", rng=0).compute()
    with pytest.warns(UserWarning, match="more memory"):
        (slow + 2 * white).ustat.panel_test("mean", rng=0)
