"""What `change_points` finds, and how it reports it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from ustat_accessor.simulate import AR1, Change, panel


def two_changes(kernel, first, second, raised, usual):
    changes = [Change(first, **raised), Change(second, **usual)]
    paired = kernel == "kendall"
    data = panel(600, 100, model=AR1(0.3), changes=changes, variables=1 + paired, rng=7)
    return data.ustat.change_points(kernel, across="variable" if paired else None).squeeze()


@pytest.mark.parametrize(
    ("kernel", "first", "second", "raised", "usual"),
    [
        ("mean", 200, 400, {"mean": 2}, {"mean": 0}),
        ("rank", 270, 330, {"mean": 3}, {"mean": 0}),
        ("variance", 200, 400, {"scale": 3}, {"scale": 1}),
        ("kendall", 200, 400, {"tau": 0.7}, {"tau": 0.0}),
    ],
)
def test_a_change_that_reverts_is_found(kernel, first, second, raised, usual):
    result = two_changes(kernel, first, second, raised, usual)
    close = (abs(result.change_index[:, :2] - [first, second]) <= 20).all("change")
    assert ((result.n_changes == 2) & close).mean() >= 0.8


@pytest.mark.parametrize("coefficient", [0.0, 0.8])
def test_few_series_without_a_change_report_one(coefficient):
    data = panel(200, 1000, model=AR1(coefficient), rng=8)
    assert (data.ustat.change_points("mean").n_changes > 0).mean() < 0.08
    assert 0.005 < (data.ustat.change_points("mean", trend=False).n_changes > 0).mean() < 0.08


def test_estimates_and_positions_refer_to_the_original_axis():
    x = panel(300, changes=[Change(100, mean=9), Change(200, mean=-9)], rng=1).values[:, 0]
    x[[5, 99, 100, 250]] = np.nan
    result = ustat.change_points(x, "mean", max_changes=3)
    means = [np.nanmean(regime) for regime in np.split(x, [100, 200])]
    for name in ("change_index", "change_index_lower", "change_index_upper"):
        assert_array_equal(result[name], [101, 200, np.nan])
    assert_allclose(result.before, [*means[:2], np.nan])
    assert_allclose(result.after, [*means[1:], np.nan])


def test_limits_keep_the_strongest_changes_and_whole_regimes():
    changes = [Change(60, mean=2), Change(120, mean=30), Change(130, mean=2)]
    data = panel(240, changes=changes, rng=2)[:, 0]
    every = data.ustat.change_points("mean").dropna("change")
    assert_allclose(every.change_index, [60, 120, 130], atol=3)
    strongest = np.sort(every.sortby("pvalue").change_index[:2])
    assert_array_equal(data.ustat.change_points("mean", max_changes=2).change_index, strongest)
    found = data.ustat.change_points("mean", min_size=25).change_index.dropna("change")
    assert_array_equal(found, [every.change_index[0], every.sortby("pvalue").change_index[0]])


def test_a_change_nearer_an_end_than_min_size_is_left_out_rather_than_misdated():
    data = panel(240, changes=[Change(12, mean=5), Change(150, mean=8)], rng=0)[:, 0]
    found = data.ustat.change_points("mean", min_size=30).change_index.dropna("change")
    assert_allclose(found, [150], atol=2)


def test_steps_without_noise_are_found_exactly():
    result = ustat.change_points(np.repeat([0.1, 0.7, 0.1, 0.3], 25), "mean")
    assert_array_equal(result.change_index.dropna("change"), [25, 50, 75])


def test_the_nile(nile):
    (row,) = nile.ustat.change_points("mean").ustat.to_frame().itertuples()
    assert row.change_time_lower < row.change_time == 1899 < row.change_time_upper


def test_a_louder_burst_is_found_at_least_as_often():
    found = []
    for scale in (3, 10, 1000):
        burst = [Change(80, scale=scale), Change(110, scale=1)]
        result = panel(200, 60, changes=burst, rng=0).ustat.change_points("gini")
        found.append((result.n_changes > 0).mean())
    assert 0.4 < found[0] <= min(found[1:])
    assert min(found[1:]) >= 0.95


def test_one_doubtful_change_does_not_take_the_others_with_it():
    steps = 10 * (np.arange(600) // 20 % 2)
    data = np.random.default_rng(0).normal(size=(600, 30)) + steps[:, None]
    result = ustat.change_points(data, "mean", max_changes=40)
    assert (result.n_changes >= 25).mean() >= 0.8
    assert result.pvalue.max() <= 0.05
