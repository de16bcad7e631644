"""Every kernel's fast path against the literal formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests import literal
from ustat_accessor.core.bootstrap import replicates
from ustat_accessor.core.bootstrap.multipliers import GeneratedMultipliers, GivenMultipliers
from ustat_accessor.core.bootstrap.weights import WEIGHTS
from ustat_accessor.core.change import about_split, persistence
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.kernels import KERNELS, autocovariance, custom_kernel, quadratic

# The name of the literal formula, the kernel that should match it, and the number of variables.
CASES = {
    "mean": ("mean", KERNELS["mean"], 1),
    "variance": ("variance", KERNELS["variance"], 1),
    "gini": ("gini", KERNELS["gini"], 1),
    "rank": ("rank", KERNELS["rank"], 1),
    "autocovariance": ("autocovariance(2)", autocovariance(2), 1),
    "covariance": ("covariance", KERNELS["covariance"], 2),
    "kendall": ("kendall", KERNELS["kendall"], 2),
    "concordance-2": ("concordance", KERNELS["concordance"], 2),
    "concordance-3": ("concordance", KERNELS["concordance"], 3),
    "custom-1": ("gini", custom_kernel(lambda x, y: np.abs(x - y)), 1),
    "custom-2": ("kendall", custom_kernel(lambda x, y: np.sign(x - y).prod(-1), variables=2), 2),
}


def draw(n_variables, n, ties, seed):
    rng = np.random.default_rng(seed)
    x = 3 + 2 * (rng.standard_t(5, (n_variables, n)) + rng.normal(size=n))
    return x.round() if ties else x


def analyse(kernel, x):
    return kernel.fit(Block.of(x, np.arange(len(x))[None]))


@pytest.mark.parametrize("n", [13, 38, 61])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_statistics_match_the_formulas(case, ties, n):
    name, kernel, n_variables = CASES[case]
    x = draw(n_variables, n, ties, seed=n)
    u, h = analyse(kernel, x), literal.kernel_matrix(name, x)
    process, size = literal.change_process(h), len(h)
    split = np.argmax(np.abs(process).round(10)) + 1

    assert_allclose(u.estimate, literal.u_statistic(h), rtol=1e-11)
    assert_allclose(u.influence[0, :size] * u.unit, 2 * literal.pseudo_observations(h), atol=1e-10)
    assert_allclose(u.change.process[0, :size] * u.unit, process, atol=1e-10)
    assert u.change.split[0] == split
    expected = [literal.u_statistic(h[:split, :split]), literal.u_statistic(h[split:, split:])]
    if not kernel.estimable:
        expected = [np.median(side) for side in np.split(x[0], [split])]
    for splits in (u.change.split, np.array([split])):  # kept by the search, and looked up
        assert_allclose(np.ravel(u.sides(splits)), expected, atol=1e-10)
    pseudo = literal.pseudo_observations(h)
    assert_allclose(persistence(u.influence, u.lengths), literal.persistence(pseudo))
    about = about_split(u.change_scores, u.lengths, u.change.split)[:, 0]
    assert_allclose(persistence(about, u.lengths), literal.persistence(pseudo, split))


def replicates_of(u, method, *options):
    if method == "check":
        return u.check_replicates(*options)
    return replicates.hat(u.influence, u.lengths, *options)


def assert_replicates_match(case, x, method, sequential, n_resamples):
    name, kernel, _ = CASES[case]
    u, h = analyse(kernel, x), literal.kernel_matrix(name, x)
    xi = np.random.default_rng(1).normal(size=(n_resamples, len(h)))
    request = replicates.Request(sequential, keep_paths=True)
    found = replicates_of(u, method, np.array([1]), GivenMultipliers(xi), request)
    expected = literal.replicate_paths(h, xi, method, sequential)
    assert_allclose(found.paths[0, : len(h)] * u.unit, expected, atol=2e-5 * abs(expected).max())
    assert_allclose(found.peaks[0] * u.unit, abs(expected).max(axis=0), rtol=5e-5)


@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("method", ["check", "hat"])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_replicates_match_the_formulas(case, ties, method, sequential):
    x = draw(CASES[case][2], 45 + ties, ties, seed=2)
    assert_replicates_match(case, x, method, sequential, n_resamples=35)


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("case", ["kendall", "concordance-2", "gini"])
def test_check_is_right_where_divide_and_conquer_starts(case, ties):
    x = draw(CASES[case][2], 275, ties, seed=3)
    assert_replicates_match(case, x, "check", sequential=False, n_resamples=3)


@pytest.mark.parametrize("is_wide", [False, True])
def test_hat_series_that_are_swept_together_keep_their_own_replicates(is_wide, monkeypatch):
    lengths, rng = np.array([20, 20, 20, 12, 20, 9, 9]), np.random.default_rng(0)
    rows = rng.normal(size=(7, 20)) * (np.arange(20) < lengths[:, None])
    xi = rng.normal(size=(5, 20))
    options = (np.ones(7, int), GivenMultipliers(xi), replicates.Request(keep_paths=True))
    compiled = replicates.hat(rows, lengths, *options)
    # As Python, the loops can be shown either kind of processor.
    monkeypatch.setattr(replicates, "has_wide_vectors", lambda: is_wide)
    for name in ("_hat_sweep", "_weighted_sums", "record"):
        monkeypatch.setattr(replicates, name, getattr(replicates, name).function)
    for found in (compiled, replicates.hat(rows, lengths, *options)):
        for row, n, peaks, paths in zip(rows, lengths, *found, strict=True):
            sums = (row * xi).cumsum(axis=1)
            tied = (sums - np.arange(1, 21) / n * sums[:, -1:])[:, 1 : n - 2] / np.sqrt(n)
            assert_allclose(paths[1 : n - 2], tied.T, atol=1e-5)
            assert_allclose(peaks, abs(tied).max(axis=1), rtol=1e-5)


@pytest.mark.parametrize("method", ["check", "hat"])
@pytest.mark.parametrize("case", CASES)
def test_replicates_depend_on_neither_neighbours_nor_the_depth_of_stacks(case, method):
    _, kernel, n_variables = CASES[case]
    lengths, bandwidths = [30, 700, 90, 51], np.array([2, 2, 3, 2])
    columns = draw(4 * n_variables, 700, False, seed=6).reshape(4, n_variables, 700)
    for series, n in zip(columns, lengths, strict=True):
        series[:, n:] = np.nan
    multipliers = GeneratedMultipliers(0, WEIGHTS["parzen"], 800)

    def peaks(u, bandwidths):
        return replicates_of(u, method, bandwidths, multipliers, replicates.Request()).peaks

    together = peaks(kernel.fit(Block.joining([columns], True)), bandwidths)
    for s in (0, 2, 3):
        alone = peaks(analyse(kernel, columns[s, :, : lengths[s]]), bandwidths[s : s + 1])
        assert_array_equal(together[s], alone[0])


def test_quadratic_kernels_are_right_across_strips_and_stacks(monkeypatch):
    monkeypatch.setattr(quadratic, "_STRIP_VALUES", 400)
    monkeypatch.setattr(quadratic, "_STACK_ROWS", 104)
    assert_replicates_match("custom-1", draw(1, 47, False, 4), "check", False, n_resamples=100)


@pytest.mark.parametrize("n", [64, 65, 512, 513, 1024, 1025, 2048, 2049, 4500])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("case", ["kendall", "gini"])
def test_row_sums_at_the_edges_of_words_trees_and_stretches(case, ties, n):
    name, kernel, n_variables = CASES[case]
    x = draw(n_variables, n, ties, seed=5)
    u, function = analyse(kernel, x), literal.FUNCTIONS[name]
    earlier, later = (sums[0] * u.unit for sums in u.sums.earlier_and_later)
    for i in range(n - 1, -1, -1 - n // 600):
        row = function(x[:, i : i + 1], x)
        assert_allclose([earlier[i], later[i]], [row[:i].sum(), row[i + 1 :].sum()], atol=1e-7)


def test_a_regime_keeps_its_digits_beside_a_huge_shift():
    x = np.random.default_rng(6).normal(size=100)
    x[30:] += 1e9
    u = analyse(KERNELS["variance"], x[None])
    heads, tails = (u.in_data_units(running)[0] for running in u.running)
    assert_allclose([heads[29], tails[29]], [x[:30].var(ddof=1), x[30:].var(ddof=1)], rtol=1e-6)


@pytest.mark.parametrize(
    ("func", "message"),
    [
        (lambda x, y: x - y, "not symmetric"),
        (lambda x, y: x <= y, "not symmetric"),
        (lambda x, y: max(x, y), "broadcast"),
        (lambda x, y: np.sum(x * y), "must return real numbers of shape"),
    ],
)
def test_unusable_custom_kernels_are_refused(func, message):
    with pytest.raises(ValueError, match=message):
        custom_kernel(func)


def test_asymmetry_that_only_the_data_show_is_refused():
    kernel = custom_kernel(lambda x, y: np.where(x > 100, x, x + y))
    with pytest.raises(ValueError, match="not symmetric"):
        analyse(kernel, 200 + np.arange(20.0)[None])
