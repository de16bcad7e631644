"""The standard deviation, quantiles, correlations, and the two statistics of pairs' order."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ustat_accessor import change_test, conf_int, estimate, process, quantile, simulate
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.data.status import Status
from ustat_accessor.core.kernels import KERNELS, kernel_named
from ustat_accessor.core.kernels.algorithms.pair_selection import count_partners, select_pairs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CORRELATIONS = {"pearson": "pearson", "spearman": "spearman", "tau_b": "kendall"}
ORDER_STATISTICS = ("median", "quantile(0.9)", "hodges_lehmann", "qn")


def over_pairs(x, combine):
    i, j = np.triu_indices(len(x), 1)
    return np.sort(combine(x[i], x[j]))


def literal_qn(x):
    half = len(x) // 2 + 1
    return 2.219144465985076 * over_pairs(x, lambda a, b: abs(a - b))[half * (half - 1) // 2 - 1]


LITERAL = {
    "std": lambda x: np.std(x, ddof=1),
    "median": np.median,
    "quantile(0.9)": lambda x: np.quantile(x, 0.9),
    "hodges_lehmann": lambda x: np.median(over_pairs(x, np.add) / 2),
    "qn": literal_qn,
}


def rain(rng, shape, wet=0.3, size=3.0):
    return (rng.random(shape) < wet) * np.ceil(10 * rng.gamma(0.8, size, shape)) / 10


def awkward_columns(n=61):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    columns = [x, x + rng.standard_cauchy(n), rng.poisson(2, n), rain(rng, n), x.round(1) + 280]
    table = np.column_stack(columns)
    return pd.DataFrame(np.where(rng.random(table.shape) < 0.1, np.nan, table))


def fit(name, *columns):
    return kernel_named(name).fit(Block.of(np.array(columns), np.arange(len(columns))[None]))


@pytest.mark.parametrize("name", LITERAL)
@pytest.mark.parametrize("n", [4, 7, 61])
def test_estimates_are_the_literal_ones(name, n):
    data = awkward_columns(n)
    expected = [LITERAL[name](data[c].dropna().to_numpy()) for c in data]
    assert_allclose(estimate(data, kernel_named(name)).estimate, expected, rtol=1e-12)


@pytest.mark.parametrize("name", CORRELATIONS)
def test_correlations_are_those_of_pandas(name):
    data = awkward_columns()
    expected = data.corr(CORRELATIONS[name]).to_numpy()[np.triu_indices(5, 1)]
    assert_allclose(estimate(data, name).estimate, expected, rtol=1e-11)


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("decimals", [0, 8])
def test_every_rank_among_pairs(sign, decimals):
    y = np.sort(np.random.default_rng(1).normal(0, 2, 23).round(decimals))
    values = over_pairs(y, lambda low, high: high + sign * low)
    rows, lengths = np.tile(y, (len(values), 1)), np.full(len(values), len(y))
    assert_array_equal(select_pairs(rows, lengths, sign, np.arange(len(values))), values)
    matrix = np.maximum.outer(y, y) + sign * np.minimum.outer(y, y)
    np.fill_diagonal(matrix, np.inf)
    expected = (matrix <= values[:, None, None]).sum(axis=2)
    assert_array_equal(count_partners(rows, lengths, sign, values), expected)


@pytest.mark.parametrize("name", ["std", *CORRELATIONS])
@pytest.mark.parametrize("decimals", [0, 8])
def test_influence_is_the_jackknifes(name, decimals):
    x, noise = np.random.default_rng(2).normal(size=(2, 300))
    data = np.array([x] if name == "std" else [x, x + noise]).round(decimals)
    whole = fit(name, *data)
    without = [fit(name, *np.delete(data, i, 1)).estimate[0] for i in range(25)]
    jackknife = 299 * (whole.estimate - without)
    assert_allclose(whole.scaled(whole.influence)[0, :25], jackknife, atol=0.02, rtol=0.03)


@pytest.mark.parametrize(
    ("name", "efficiency"),
    [("median", 2 / np.pi), ("hodges_lehmann", 3 / np.pi), ("qn", 2 * 0.8227)],
)
def test_influence_of_order_statistics_has_the_normal_theory_variance(name, efficiency):
    x = np.random.default_rng(3).normal(size=(40, 2000))
    fitted = KERNELS[name].fit(Block.of(x))
    influence = fitted.scaled(fitted.influence)
    assert_allclose(influence.var(), 1 / efficiency, rtol=0.1)
    assert np.mean(influence * (np.abs(x) if name == "qn" else x)) > 0


@pytest.mark.parametrize("name", LITERAL)
def test_results_are_in_the_datas_units(name):
    x = np.random.default_rng(4).normal(size=120)
    for verb, variables in ((conf_int, "lower upper std_error"), (change_test, "statistic before")):
        plain, scaled = (verb(x * unit, kernel_named(name), rng=0) for unit in (1, 2.0**600))
        for variable in variables.split():
            assert_allclose(scaled[variable], plain[variable] * 2.0**600, rtol=1e-6)


@pytest.mark.parametrize("name", [*LITERAL, *CORRELATIONS])
def test_a_series_does_not_depend_on_its_neighbours_or_its_gaps(name):
    data, kernel = awkward_columns(90), kernel_named(name)
    data.iloc[40:, 0] += 5
    members = [0, 1][: kernel.variables]
    together = change_test(data, kernel, rng=0, n_resamples=99)
    alone = change_test(data[members].dropna(), kernel, rng=0, n_resamples=99)
    for variable in ("statistic", "pvalue", "before", "after"):
        assert_allclose(together[variable].values[0], alone[variable].item(), rtol=1e-12)


def test_constant_and_perfectly_related_series_are_degenerate():
    x = np.random.default_rng(5).normal(size=50)
    for name in LITERAL:
        fitted = fit(name, np.full(50, 0.1))
        assert fitted.status == Status.DEGENERATE
        assert fitted.estimate == (0 if name in ("std", "qn") else 0.1)
    for name in CORRELATIONS:
        flat, opposite = fit(name, x, np.ones(50)), fit(name, x, 0.1 - 3 * x)
        assert flat.status == opposite.status == Status.DEGENERATE
        assert np.isnan(flat.estimate)
        assert opposite.estimate == -1


@pytest.mark.parametrize("method", ["bootstrap", "normal", "calibrated"])
def test_intervals_stay_in_range(method):
    x, noise = np.random.default_rng(6).normal(size=(2, 12, 50))
    for name in CORRELATIONS:
        found = conf_int(x, name, other=x + noise / 4, method=method, rng=0).dropna("series")
        assert ((found.lower >= -1) & (found.lower < found.upper) & (found.upper <= 1)).all()
    for name in ("std", "qn", "median"):
        assert (conf_int(np.exp(3 * x), name, method=method, rng=0).lower >= 0).all()


@pytest.mark.parametrize("name", ORDER_STATISTICS)
@pytest.mark.parametrize("kind", ["counts", "rain"])
def test_tied_data(name, kind):
    rng, kernel = np.random.default_rng(7), kernel_named(name)

    def draw(shape, factor=1):
        if kind == "rain":
            return rain(rng, shape, 0.3 * factor, 3.0 * factor)
        return rng.poisson(3.65 * factor**2, shape).astype(float)

    steady, truth = draw((200, 200)), estimate(draw(100_000), kernel).estimate.item()
    found = conf_int(steady, kernel, method="calibrated")
    assert np.mean((found.lower <= truth + 1e-9) & (truth - 1e-9 <= found.upper)) > 0.9
    assert (found.upper - found.lower > 1e-4).all()
    assert (found.lower >= 0).all()
    assert np.mean(change_test(steady, kernel, method="calibrated").pvalue < 0.05) < 0.1
    changed = np.vstack([draw((200, 20)), draw((200, 20), 2.5)])
    assert np.mean(change_test(changed, kernel, method="calibrated").pvalue < 0.05) > 0.8


@pytest.mark.parametrize("name", [*CORRELATIONS, "copula"])
@pytest.mark.parametrize(("shift", "factor"), [(2, 1), (100, 1), (0, 4), (5, 0.01)])
def test_a_change_of_margins_is_not_one_of_correlation(name, shift, factor):
    x, noise = np.random.default_rng(8).normal(size=(2, 240, 60))
    late = np.arange(240)[:, None] >= 70

    def rejected(y):
        moved = [np.where(late, v * factor + shift, v) for v in (x, y)]
        return np.mean(
            change_test(moved[0], name, other=moved[1], method="calibrated").pvalue < 0.05
        )

    assert rejected(x + noise) <= 0.12
    assert rejected(np.where(late, x, -x) + noise) >= 0.9


@pytest.mark.parametrize("name", ["std", "qn"])
def test_a_shift_in_level_is_not_one_in_spread(name):
    x = simulate.panel(300, 100, rng=9).values
    late = np.arange(300)[:, None] >= 100
    assert np.mean(change_test(x + 8 * late, name, method="calibrated").pvalue < 0.05) <= 0.1
    found = change_test(x * (1 + 2 * late) + 8 * late, name, method="calibrated")
    assert (found.pvalue < 0.05).all()
    assert abs(np.median(found.change_index) - 100) <= 3


@pytest.mark.parametrize("q", [0, 1, 95, -0.1, np.nan, True, "0.5", [0.1, 0.9]])
def test_quantile_refuses_what_is_not_a_share(q):
    with pytest.raises(ValueError, match="strictly between 0 and 1"):
        quantile(q)


@pytest.mark.parametrize("q", [0.5, 1 / 3, 1e-5, 2.5e-7, np.float32(0.9)])
def test_a_quantile_is_rebuilt_from_its_name(q):
    assert kernel_named(quantile(q).name) == quantile(q)


@pytest.mark.parametrize("name", ["median", "hodges_lehmann", "distribution"])
def test_a_large_step_does_not_hide_behind_its_bandwidth(name):
    step = np.arange(100)[:, None] >= 40
    data = np.hstack([np.random.default_rng(10).normal(size=(100, 10)) + 5 * step, step])
    assert (change_test(data, name, rng=0).pvalue < 0.01).all()


@pytest.mark.parametrize("name", [*LITERAL, *CORRELATIONS])
def test_the_sequential_process_is_the_estimate_so_far(name):
    kernel = kernel_named(name)
    data = awkward_columns(30)[[0, 1][: kernel.variables]]
    found = process(data, kernel, kind="sequential", rng=0, n_resamples=99).process.values.ravel()
    for time in data.dropna().index[[2, 9, -1]]:
        assert_allclose(found[time], estimate(data.loc[:time], kernel).estimate, rtol=1e-10)
