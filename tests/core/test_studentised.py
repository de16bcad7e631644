"""The self-normalised and calibrated methods against their formulas and their promises."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, stats

import ustat_accessor as ustat
from tests import literal
from ustat_accessor.core.methods.calibrated import calibrated_statistic
from ustat_accessor.core.methods.selfnorm import selfnorm_statistic
from ustat_accessor.core.methods.spectrum import long_run_variances
from ustat_accessor.core.null_tables.null_law import null_law
from ustat_accessor.simulate import AR1, MA1, Change, panel

METHODS = ["selfnorm", "calibrated"]


def series(n, seed, skewed=False, shift=0.0):
    x = panel(n, model=AR1(seed % 4 / 4), rng=seed).values[:, 0]
    x = (x**2 if skewed else x) + shift * (np.arange(n) >= n // 3)
    return x - x.mean()


def literal_selfnorm(x):
    def wandering(side):
        return np.sum(np.cumsum(side - side.mean()) ** 2)

    n = len(x)
    return max(
        n * np.sum(x[:k] - x.mean()) ** 2 / (wandering(x[:k]) + wandering(x[k:]))
        for k in range(2, n - 1)
    )


def literal_cosine_mean(x, persistence, count):
    j = np.arange(1, len(x))
    shape = (1 - persistence) ** 2 / abs(1 - persistence * np.exp(1j * np.pi * j / len(x))) ** 2
    return np.average(fft.dct(x, norm="ortho")[1:] ** 2 / shape, weights=(count - j + 1).clip(0, 1))


def beyond_ar1(x):
    gamma = [literal.autocovariance(x - x.mean(), lag) for lag in range(3)]
    return gamma[2] / gamma[0] - (gamma[1] / gamma[0]) ** 2


def literal_calibrated(x):
    n, cusum = len(x), np.cumsum(x)
    k = 2 + np.argmax(np.abs(cusum[1 : n - 2]))
    head, tail = x[:k] - x[:k].mean(), x[k:] - x[k:].mean()
    e = np.r_[head, tail]
    r, asymmetry = e[1:] @ e[:-1] / (e @ e), min(stats.skew(e) ** 2, 1)
    many = literal_cosine_mean(e, r, min(4 + 0.3 * n, 64))
    few = literal_cosine_mean(e, r, min(2 + 0.4 * n ** (2 / 3), 32))
    excess = np.log(few / many)
    step = max(min((r / 0.4) ** 2, 1) * excess, 1.6 * (excess - 0.3 + 0.5 * asymmetry))
    imbalance = max(((1 - k / n) * head.var() + k / n * tail.var()) / e.var(), 0.125)
    floor = 0.2 * e.var() * imbalance * (1 + r) / (1 - r)
    step *= 1 - 0.22 * asymmetry * min(n / 200, 1)
    clipped = e.clip(-np.abs(e).mean(), np.abs(e).mean())
    second = (2.4 * beyond_ar1(e) - 1.8 * beyond_ar1(clipped)) * min(np.sqrt(100 / n), 1)
    variance = max(many * np.exp(step) * imbalance**0.35, floor) * np.exp(second)
    return np.mean(cusum**4) ** 0.25 / np.sqrt(n * variance), r, asymmetry


@pytest.mark.parametrize("shift", [0.0, 3.0, 1e6])
@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("n", [10, 37, 200, 512])
def test_statistics_follow_their_formulas(n, skewed, shift):
    rows = np.array([series(n, seed, skewed, shift) for seed in range(4)])
    padded, lengths = np.pad(rows, ((0, 0), (0, 3))), np.full(4, n)
    expected = [literal_selfnorm(row) for row in rows]
    assert_allclose(selfnorm_statistic(padded, lengths), expected, rtol=1e-6)
    expected = [literal_calibrated(row) for row in rows]
    assert_allclose(calibrated_statistic(padded, lengths).T, expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("n", [1000, 5001])
def test_summing_a_long_series_in_blocks_hardly_moves_its_slow_cosines(n):
    x = series(n, 2)
    assert_allclose(long_run_variances(x, 0.5).mean(), literal_cosine_mean(x, 0.5, 64), rtol=0.05)


@pytest.mark.parametrize("kernel", ["mean", "variance"])
def test_the_interval_follows_its_formula(kernel):
    n, x = 150, series(150, 2)
    pseudo = ustat.pseudo_observations(x, kernel).pseudo_observations.values
    r = pseudo[1:] @ pseudo[:-1] / (pseudo @ pseudo)
    r += (1 + 4 * r) / n
    degrees = min(0.8 * n ** (2 / 3), n * (1 - r) / 5)
    error = 2 * np.sqrt(literal_cosine_mean(pseudo, r, degrees) / n)
    t = stats.t.ppf(0.95, degrees)
    stretch = 0.125 * stats.skew(pseudo) * error / (2 * pseudo.std()) * (2 * t**2 + 1)
    steps = error * (t + np.clip([-stretch, stretch], 0, t / 2)) * [-1, 1]

    result = ustat.conf_int(x, kernel, method="calibrated", level=0.9)
    value = result.estimate.item()
    expected = value + steps if kernel == "mean" else value * np.exp(steps / value)
    assert_allclose([result.lower, result.upper, result.std_error], [*expected, error])


@pytest.mark.parametrize("name", METHODS)
def test_pvalues_return_the_tables_own_tails_and_fall_for_ever(name):
    law = null_law(name)
    middle = [len(nodes) // 2 for nodes in law.traits]

    def pvalue(statistic):
        traits = [np.full(len(statistic), t[i]) for t, i in zip(law.traits, middle, strict=True)]
        return law.pvalue(statistic, np.full(len(statistic), law.sizes[7]), *traits)

    assert_allclose(pvalue(np.exp(law.log_quantiles[(7, *middle)])), law.tails)
    falling = pvalue(np.geomspace(0.5, 1e6, 300))
    assert (np.diff(falling[falling < 1]) < 0).all()
    assert 0 < falling[-1] < 1e-20


@pytest.mark.parametrize("model", [AR1(0.0), AR1(0.8), MA1(-0.5)], ids=str)
@pytest.mark.parametrize("kernel", ["mean", "gini"])
def test_the_calibrated_test_holds_its_level(kernel, model):
    data = panel(100, 4000, model=model, rng=11)
    pvalue = data.ustat.change_test(kernel, method="calibrated").pvalue
    assert 0.03 < (pvalue <= 0.05).mean() < 0.07
    assert (pvalue <= 0.005).mean() < 0.013


@pytest.mark.parametrize("method", METHODS)
def test_evidence_keeps_growing_with_the_change(method):
    noise = panel(200, rng=0).values
    data = noise + np.outer(np.arange(200) >= 100, [1, 2, 5, 20, 1000])
    pvalue = ustat.change_test(data, "mean", method=method).pvalue
    assert (np.diff(pvalue) < 0).all()
    assert pvalue[1] < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_one_clear_change_among_ten_thousand_survives_adjustment(method):
    data = panel(100, 10_000, changes=Change(50, mean=3 * (np.arange(10_000) == 77)), rng=5)
    result = data.ustat.change_test("mean", method=method).ustat.adjust("bonferroni", alpha=0.01)
    assert_array_equal(np.flatnonzero(result.significant), [77])


@pytest.mark.parametrize("method", METHODS)
def test_a_step_without_noise_is_certain(method):
    assert ustat.change_test(np.repeat([0.1, 0.3], 30), "mean", method=method).pvalue < 1e-10


@pytest.mark.parametrize(("n", "coefficient", "least"), [(50, 0.5, 0.91), (200, 0.9, 0.87)])
def test_calibrated_intervals_cover(n, coefficient, least):
    data, truth = panel(n, 3000, model=AR1(coefficient), rng=3), 1 / (1 - coefficient**2)
    result = data.ustat.conf_int("variance", method="calibrated")
    assert least < ((result.lower < truth) & (truth < result.upper)).mean() < 0.98


@pytest.mark.parametrize(
    ("kernel", "low", "high"), [("variance", 0, np.inf), ("kendall", -1, 1), ("concordance", 0, 1)]
)
def test_calibrated_intervals_stay_in_range(kernel, low, high):
    data = panel(12, 500, variables=2, tau=0.8, df=2.5, rng=0)
    options = {} if kernel == "variance" else {"across": "variable"}
    result = data.ustat.conf_int(kernel, method="calibrated", level=0.999, **options)
    ordered = (low <= result.lower) & (result.lower < result.upper) & (result.upper <= high)
    assert_array_equal(ordered, result.status == 0)


@pytest.mark.parametrize("method", ["selfnorm", "calibrated"])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_few_outliers_at_an_end_are_no_rarer_than_their_position(method, k):
    x = np.random.default_rng(0).normal(size=200) + 1e6 * (np.arange(200) < k)
    pvalues = ustat.change_test(np.c_[x, x[::-1]], "mean", method=method)["pvalue"]
    assert (pvalues >= 0.999 * 2 / math.comb(200, k)).all()


@pytest.mark.parametrize("name", ["selfnorm", "calibrated"])
def test_extrapolating_from_a_shorter_table_never_understates_the_tail_that_was_cut(name):
    law = null_law(name)
    shorter = law._replace(tails=law.tails[:-3], log_quantiles=law.log_quantiles[..., :-3])
    nodes = [axis.ravel() for axis in np.meshgrid(law.sizes, *law.traits, indexing="ij")]
    pvalues = shorter.pvalue(np.exp(law.log_quantiles[..., -1]).ravel(), *nodes)
    assert (pvalues > law.tails[-1]).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("place", [2, 6, 11])
def test_one_outlier_near_an_end_is_no_rarer_than_its_position(method, place):
    x = np.random.default_rng(0).normal(size=200) + 30 * (np.arange(200) == place)
    pvalues = ustat.change_test(np.c_[x, x[::-1]], "variance", method=method)["pvalue"]
    assert (pvalues >= 2 / 200).all()


def test_sparse_data_get_no_absurd_upper_limit():
    result = ustat.conf_int(np.arange(50) < 2, "gini", method="calibrated")
    assert result.estimate < result.upper < 2
