"""The self-normalised and calibrated methods against their formulas and their promises."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.interpolate import RegularGridInterpolator

import ustat_accessor as ustat
from tests.core.test_dependence import literal_cosines, literal_posterior
from ustat_accessor.core.dependence.long_run_variance import fit_spectrum
from ustat_accessor.core.dependence.spectra import spectra
from ustat_accessor.core.methods.calibrated import weigh_evidence
from ustat_accessor.core.methods.one_step import fit_step
from ustat_accessor.core.methods.selfnorm import selfnorm_statistic
from ustat_accessor.core.methods.studentised import bound_by_chance
from ustat_accessor.core.null_tables.null_law import _interpolated, null_law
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


def literal_calibrated(x):
    """The statistic and the tilt."""
    n, grid = len(x), spectra()

    def residuals(k):
        return np.r_[x[:k] - x[:k].mean(), x[k:] - x[k:].mean()]

    def log_posterior(k):
        return 2 * np.log(k * (n - k)) - np.sum(residuals(k) ** 2) / (2 * x.var())

    k = max(range(2, n - 1), key=log_posterior)
    e, u, ends = residuals(k), (np.arange(n) + 0.5) / n, math.ceil(n / 64)
    weights, scales, _ = literal_posterior(e, 1.0 * (np.arange(n) < k))
    slow = np.isfinite(grid.poles * grid.zeros)
    weights[slow] *= 4 * np.minimum(grid.poles[slow] / 3, 1) ** 2
    weights /= weights.sum()
    emphasis = np.average(2 * (u**3 + (1 - u) ** 3), weights=e**2)
    floor = 2 * (np.sum(e[:ends] ** 2) + np.sum(e[-ends:] ** 2)) / n
    variances = np.maximum(scales * np.minimum(2 * grid.variances[0], 1) * emphasis, floor)
    variance = min(np.prod(variances**weights), max(3 * np.max(literal_cosines(e) ** 2), floor))
    statistic = np.mean(np.cumsum(x) ** 4) ** 0.25 / np.sqrt(n * variance)
    return statistic, weights @ np.log(variances / variances[0])


@pytest.mark.parametrize("shift", [0.0, 3.0, 1e6])
@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("n", [10, 37, 200])
def test_statistics_follow_their_formulas(n, skewed, shift):
    rows = np.array([series(n, seed, skewed, shift) for seed in (0, 3)])
    padded, lengths = np.pad(rows, ((0, 0), (0, 3))), np.full(2, n)
    expected = [literal_selfnorm(row) for row in rows]
    assert_allclose(selfnorm_statistic(padded, lengths), expected, rtol=1e-6)
    expected, step = [literal_calibrated(row) for row in rows], fit_step(padded, lengths)
    assert_allclose(np.transpose(weigh_evidence(step)), expected, atol=1e-6, rtol=1e-6)


@pytest.mark.parametrize("kernel", ["mean", "variance"])
def test_the_interval_follows_its_formula(kernel):
    n, x = 150, series(150, 2)
    influence = 2 * ustat.pseudo_observations(x, kernel).pseudo_observations.values
    (variance,), (degrees,) = fit_spectrum(influence[None], np.array([n])).long_run_variance()
    error, t = np.sqrt(variance / n), stats.t.ppf(0.95, degrees)
    stretch = stats.skew(influence) * error / influence.std() * (2 * t**2 + 1) / 6
    stretch *= 2 - min(influence.var() / variance, 1)
    steps = error * (t + np.clip([-stretch, stretch], 0, 0.75 * t)) * [-1, 1]

    result = ustat.conf_int(x, kernel, method="calibrated", level=0.9)
    value = result.estimate.item()
    expected = value + steps if kernel == "mean" else value * np.exp(steps / value)
    assert_allclose([result.lower, result.upper, result.std_error], [*expected, error])


@pytest.mark.parametrize("n_axes", [1, 2])
def test_tables_are_interpolated_as_scipy_does_within_their_edges(n_axes):
    rng = np.random.default_rng(0)
    axes = [np.array([-1, 0, 0.5, 2]), np.array([0.0, 1.0])][:n_axes]
    table = rng.normal(size=(*map(len, axes), 5))
    point = [np.r_[np.resize(nodes, 4), rng.uniform(-2, 3, 50)] for nodes in axes]
    inside = [np.clip(x, nodes[0], nodes[-1]) for x, nodes in zip(point, axes, strict=True)]
    expected = RegularGridInterpolator(axes, table)(np.transpose(inside))
    assert_allclose(_interpolated(table, axes, point), expected, atol=1e-14)


@pytest.mark.parametrize("name", METHODS)
def test_pvalues_return_the_tables_own_tails_and_fall_for_ever(name):
    law = null_law(name)
    middle = [len(nodes) // 2 for nodes in law.traits]

    def pvalue(statistic):
        traits = [np.full(len(statistic), t[i]) for t, i in zip(law.traits, middle, strict=True)]
        return law.pvalue(statistic, np.full(len(statistic), law.sizes[6]), *traits)

    assert_allclose(pvalue(np.exp(law.log_quantiles[(6, *middle)])), law.tails)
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


@pytest.mark.parametrize(("n", "coefficient", "least"), [(50, 0.5, 0.92), (200, 0.9, 0.92)])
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


@pytest.mark.parametrize(
    ("places", "short", "extreme"), [([0], 1, 1), ([0, 1, 2], 3, 3), ([6], 7, 1), ([11], 12, 1)]
)
def test_a_few_outliers_near_an_end_are_no_rarer_than_their_position(places, short, extreme):
    x = np.random.default_rng(0).normal(size=200) + 1e6 * np.isin(np.arange(200), places)
    rows = np.array([x, x[::-1]]) - x.mean()
    pvalues = bound_by_chance(np.full(2, 1e-12), rows, np.full(2, 200))
    assert_allclose(pvalues, 2 * math.comb(short, extreme) / math.comb(200, extreme))


@pytest.mark.parametrize("method", METHODS)
def test_a_pair_of_outliers_at_an_end_is_bounded_in_either_test(method):
    x = np.random.default_rng(0).normal(size=200) + 1e6 * (np.arange(200) < 2)
    assert_allclose(ustat.change_test(x, "mean", method=method).pvalue, 2 / math.comb(200, 2))


@pytest.mark.parametrize("n", [30, 200, 5000])
def test_a_lone_outlier_is_never_a_discovery(n):
    places = np.r_[:15, n // 2, n - 15 : n]
    data = panel(n, len(places), rng=0).values + 1e4 * (np.arange(n)[:, None] == places)
    assert ustat.change_test(data, "mean", method="calibrated").pvalue.min() > 0.01


def test_a_step_near_an_end_is_found_and_dated():
    data = panel(1000, 200, changes=Change(980, mean=5), rng=0)
    result = data.ustat.change_test("mean", method="calibrated")
    assert (result.pvalue <= 0.05).mean() >= 0.99
    assert np.abs(result.change_index - 980).max() <= 2


@pytest.mark.parametrize("edge", [4, 10, 40])
@pytest.mark.parametrize("size", [20, 1e4])
def test_a_large_step_with_a_soft_edge_is_found(size, edge):
    data = panel(400, 20, rng=0).values + size * np.clip((np.c_[:400] - 200) / edge, 0, 1)
    assert ustat.change_test(data, "mean", method="calibrated").pvalue.max() < 1e-3


def test_slow_noise_under_white_seldom_passes_for_a_change():
    data = np.sqrt(0.19) * panel(200, 1000, model=AR1(0.9), rng=0) + panel(200, 1000, rng=1)
    assert (data.ustat.change_test("mean", method="calibrated").pvalue <= 0.05).mean() < 0.13


@pytest.mark.parametrize("name", ["selfnorm", "calibrated"])
def test_extrapolating_from_a_shorter_table_overstates_the_tail_that_was_cut(name):
    law = null_law(name)
    shorter = law._replace(tails=law.tails[:-3], log_quantiles=law.log_quantiles[..., :-3])
    nodes = [axis.ravel() for axis in np.meshgrid(law.sizes, *law.traits, indexing="ij")]
    pvalues = shorter.pvalue(np.exp(law.log_quantiles[..., -1]).ravel(), *nodes)
    # The last quantile rests on as few as 15 simulated series, so its tail may be off by 25%.
    assert pvalues.min() > 0.75 * law.tails[-1]
    assert np.quantile(pvalues, 0.1) > law.tails[-1]


def test_sparse_data_get_no_absurd_upper_limit():
    result = ustat.conf_int(np.arange(50) < 2, "gini", method="calibrated")
    assert result.estimate < result.upper < 2
