"""Each sliding update against its formula, worked out afresh in every window."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ustat_accessor.core.data.block import Block
from ustat_accessor.core.data.windows import Windows
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.core.kernels.algorithms import window_moments, window_pairs, window_ranks

N = 150


def over_pairs(h):
    return lambda x, y: np.mean([h(a - c, b - d) for (a, b), (c, d) in pairs_of(x, y)])


def pairs_of(x, y):
    return itertools.combinations(zip(x, y, strict=True), 2)


def largest_gap(rows, columns):
    return np.abs(rows - columns).max(axis=-1)


def hodges_lehmann(x):
    return np.median(np.add.outer(x, x)[np.triu_indices(len(x), 1)] / 2)


def qn(x):
    gaps = np.sort(np.abs(np.subtract.outer(x, x))[np.triu_indices(len(x), 1)])
    return gaps[math.comb(len(x) // 2 + 1, 2) - 1] / (math.sqrt(2) * stats.norm.ppf(5 / 8))


CASES = {
    "mean": (window_moments.window_means, lambda x, _: x.mean()),
    "covariance": (window_moments.window_covariances, lambda x, y: np.cov(x, y)[0, 1]),
    "std": (window_moments.window_deviations, lambda x, _: x.std(ddof=1)),
    "pearson": (window_moments.window_correlations, lambda x, y: np.corrcoef(x, y)[0, 1]),
    "quantile": (lambda w: window_ranks.window_quantiles(w, 0.3), lambda x, _: np.quantile(x, 0.3)),
    "hodges_lehmann": (KERNELS["hodges_lehmann"].in_windows, lambda x, _: hodges_lehmann(x)),
    "qn": (KERNELS["qn"].in_windows, lambda x, _: qn(x)),
    "spearman": (
        window_ranks.window_spearman,
        lambda x, y: np.corrcoef(stats.rankdata(x), stats.rankdata(y))[0, 1],
    ),
    "gini": (window_pairs.window_gini, over_pairs(lambda dx, _: abs(dx))),
    "tau_a": (window_pairs.window_tau_a, over_pairs(lambda dx, dy: np.sign(dx) * np.sign(dy))),
    "tau_b": (window_pairs.window_tau_b, lambda x, y: stats.kendalltau(x, y).statistic),
    "any": (
        lambda w: window_pairs.window_pair_means(w, largest_gap),
        over_pairs(lambda dx, dy: max(abs(dx), abs(dy))),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_updates_equal_the_formula_with_ties_gaps_and_a_huge_value(name):
    update, formula = CASES[name]
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(2, N)).round(1)
    columns[rng.random((2, N)) < 0.1] = columns[0, 60:135] = np.nan
    columns[:, 20] = 1e15, 3.0
    first = np.maximum.accumulate(np.maximum(np.arange(N) - rng.integers(2, 25, N), 0))
    sample = KERNELS["covariance"].sample(Block.of(columns, np.array([[0, 1]])), 1)
    with np.errstate(all="ignore"):
        (found,) = update(Windows.trailing(sample, first))
        for t in range(N):
            window = columns[:, first[t] : t + 1]
            window = window[:, ~np.isnan(window).any(axis=0)]
            if window.shape[1] > 1:
                assert_allclose(found[t], formula(*window), rtol=1e-11, atol=1e-13, err_msg=t)


@pytest.mark.parametrize("formula", [hodges_lehmann, qn])
@pytest.mark.parametrize("decimals", [0, 2, 15])
def test_a_search_that_starts_from_the_last_answer_survives_jumps(formula, decimals):
    levels, scales = np.repeat([[0, 50, 50, -1e9], [1, 1, 1e-2, 1e6]], 100, axis=1)
    x = np.random.default_rng(1).normal(levels, scales).round(decimals)
    first = np.maximum(np.arange(len(x)) - 79, 0)
    kernel = KERNELS[formula.__name__]
    windows = Windows.trailing(kernel.sample(Block.of(x[None], np.array([[0]])), 1), first)
    expected = [formula(x[first[t] : t + 1]) for t in range(1, len(x))]
    assert_allclose(kernel.in_windows(windows)[0, 1:], expected, rtol=1e-13)
