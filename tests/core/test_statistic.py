"""A kernel with no row sums, or with no one parameter, works in every verb that it can."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from tests.helpers import VERBS, call
from ustat_accessor.core.methods.table import INTERVALS, TESTS
from ustat_accessor.core.statistic import Kernel, Statistic, Supply


@dataclass(frozen=True, repr=False)
class MeanSquare(Kernel):
    def statistic(self, sample):
        squares = sample.values[:, 0] ** 2
        return Statistic(self, sample, squares.sum(axis=1) / sample.lengths, squares)

    def cost(self, n, n_variables):
        return 5.0, 0.05


class TwoMoments(Statistic):
    @cached_property
    def change_scores(self):
        x = self.sample.values[:, 0]
        scores = np.stack([x, x**2], axis=1)
        return scores - scores.mean(axis=2, keepdims=True)


@dataclass(frozen=True, repr=False)
class Moments(MeanSquare):
    def statistic(self, sample):
        nothing = np.full(len(sample.lengths), np.nan)
        return TwoMoments(self, sample, nothing, sample.values[:, 0].copy())


MEAN_SQUARE = MeanSquare("mean square", "mean square", bounds=(0, np.inf))
MOMENTS = Moments("moments", "first two moments", supplies=Supply.NOTHING)


def test_influence_values_give_the_process_the_split_and_both_sides(frame):
    frame.iloc[[3, 50], 0] = np.nan
    squares = frame.a.dropna() ** 2
    cusum = (squares - squares.mean()).cumsum() / np.sqrt(58)
    split = cusum.abs().argmax() + 1
    result = frame.ustat.change_test(MEAN_SQUARE, rng=0).sel(series="a")
    assert result.change_time == squares.index[split]
    assert_allclose(result.statistic, cusum.abs().max())
    assert_allclose([result.before, result.after], [squares[:split].mean(), squares[split:].mean()])
    running = frame.a.ustat.process(MEAN_SQUARE, kind="sequential", rng=0).process.dropna("time")
    assert_allclose(running, squares.expanding(2).mean().dropna())


@pytest.mark.parametrize("method", ["hat", "asymptotic", "selfnorm"])
def test_it_is_tested_as_the_mean_of_its_influence_values_is(frame, method):
    found = ustat.change_test(frame, MEAN_SQUARE, method=method, rng=0)
    expected = ustat.change_test(frame**2, "mean", method=method, rng=0)
    # The mean's pseudo-observations are shrunk by (n - 2) / (n - 1).
    assert_allclose(found.pvalue, expected.pvalue, atol=0.03)
    assert_array_equal(found.change_index, expected.change_index)


@pytest.mark.parametrize("verb", VERBS)
def test_a_constant_or_empty_series_gets_its_status_in_every_verb(frame, verb):
    result = call(verb, frame.assign(b=2.0, c=np.nan), MEAN_SQUARE)
    assert result.status.values.tolist() == [0, 3, 1]


def test_intervals_stay_inside_the_range():
    sparse = np.r_[np.zeros(20), 5.0, np.zeros(20)]
    for method in INTERVALS:
        assert ustat.conf_int(sparse, MEAN_SQUARE, method=method, rng=0).lower > 0


def test_the_default_gives_way_but_a_method_asked_for_does_not(frame):
    assert frame.ustat.change_test(MEAN_SQUARE).attrs["method"] == "hat"
    with pytest.raises(ValueError, match="do: 'hat', 'asymptotic', 'selfnorm', 'calibrated'"):
        frame.ustat.change_test(MEAN_SQUARE, method="check")
    with pytest.raises(ValueError, match="do: 'hat', 'selfnorm', 'calibrated'"):
        frame.ustat.change_test(MOMENTS, method="asymptotic")


def test_channels_share_the_error_rate_and_the_best_gives_the_date(frame):
    each = [ustat.change_test(frame**power, "mean", method="selfnorm") for power in (1, 2)]
    found = ustat.change_test(frame, MOMENTS, method="selfnorm")
    assert_allclose(found.pvalue, np.minimum(2 * np.minimum(each[0].pvalue, each[1].pvalue), 1))
    assert found.change_index[0] == each[1].change_index[0]


@pytest.mark.parametrize(("verb", "table"), [("change_test", TESTS), ("conf_int", INTERVALS)])
def test_records_say_what_methods_return_and_take(frame, verb, table):
    of_some_method = {name for method in table.values() for name in method.variables}
    for name, method in table.items():
        result = getattr(ustat, verb)(frame, "gini", method=name)
        assert of_some_method & set(result.data_vars) == set(method.variables)
        assert ("weights" in result.attrs) == ("weights" in method.options)
        assert method.summary[:40] in getattr(ustat, verb).__doc__


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("varience", "'variance'"),
        ("var", "'variance'"),
        ("Kendall's tau", "'kendall'"),
        ("autocovariance(2)", r"ustat_accessor.autocovariance\(lag\)"),
    ],
)
def test_an_unknown_kernel_name_suggests_the_nearest(frame, typed, meant):
    with pytest.raises(ValueError, match=f"Did you mean {meant}"):
        frame.ustat.estimate(typed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [60, 1000])
def test_kendall_on_heavy_ties_points_to_tau_b(n):
    values = np.random.default_rng(0).normal(size=(n, 3))
    ustat.estimate(values.round(2), "kendall")
    values[:, 0] = values[:, 0] > 0
    with pytest.warns(UserWarning, match="2 of 3 series.*'tau_b'"):
        ustat.estimate(values, "kendall")


@pytest.mark.parametrize("kernel", ["median", "std", "qn", "pearson", "spearman", "tau_b"])
def test_the_sequential_process_is_the_estimate_so_far(frame, kernel):
    frame.iloc[5, 0] = np.nan
    process = frame.ustat.process(kernel, kind="sequential", n_resamples=39).process
    for k in (4, 21, 60):
        expected = frame[:k].ustat.estimate(kernel).estimate
        assert_allclose(process.isel(time=k - 1), expected, atol=1e-12)


def test_refitting_at_every_time_has_a_limit():
    with pytest.raises(ValueError, match=r"10,000.*kind='change'"):
        ustat.process(np.zeros(10_001), MEAN_SQUARE, kind="sequential")
