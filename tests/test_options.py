"""Bad options fail at the call, before any lazy work, and say what would do."""

import numpy as np
import pytest
import xarray as xr

import ustat_accessor as ustat
from tests.helpers import nothing_computed

CUSTOM = ustat.custom_kernel(lambda x, y: x * y)


@pytest.mark.parametrize(
    ("verb", "kernel", "options", "message"),
    [
        ("estimate", "varience", {}, "'mean', .*'variance', .*'gini'"),
        ("estimate", "rank", {}, "estimates nothing"),
        ("process", "rank", {"kind": "sequential"}, "estimates nothing"),
        ("process", "mean", {"kind": "running"}, "'change', 'sequential'"),
        ("conf_int", "mean", {"level": 95}, "use 0.95"),
        ("conf_int", "mean", {"level": float("nan")}, "between 0 and 1"),
        ("conf_int", "mean", {"method": "check"}, "'bootstrap', 'normal', 'calibrated'"),
        ("change_test", "mean", {"method": "seq"}, "'seq' is 'check'"),
        ("change_test", "mean", {"weights": "flat"}, "'parzen', 'bartlett'"),
        ("change_test", "mean", {"bandwidth": 0}, "'auto' or an integer"),
        ("change_test", "mean", {"bandwidth": 2.5}, "'auto' or an integer"),
        ("change_test", "mean", {"bandwidth": 61}, "exceeds the 60 time steps"),
        ("change_test", "mean", {"n_resamples": 0}, "n_resamples"),
        ("change_test", "mean", {"rng": -1}, "non-negative integer"),
        ("change_test", "mean", {"nan_policy": "drop"}, "'omit', 'propagate', 'raise'"),
        ("change_test", "mean", {"progress": "yes"}, "True, False or None"),
        ("change_test", "mean", {"multipliers": np.ones(60)}, r"shape \(n_resamples, n\)"),
        ("change_test", "mean", {"multipliers": np.ones((5, 59))}, r"\(n_resamples, 60\)"),
        ("change_test", "mean", {"multipliers": np.full((5, 60), np.nan)}, "finite"),
        ("change_test", "mean", {"method": "asymptotic", "keep_replicates": True}, "no use for"),
        ("change_test", "mean", {"method": "calibrated", "bandwidth": 3}, "no use for"),
        ("change_test", "mean", {"pairs": [("a", "b")]}, "takes each on its own"),
        ("change_test", "kendall", {"pairs": [("a", "z")]}, "'z'"),
        ("change_test", "kendall", {"pairs": ("a", "b")}, "list of label pairs"),
        ("change_test", "kendall", {"across": "depth"}, "'site'"),
        ("change_test", "concordance", {"pairs": [("a", "b")]}, "jointly"),
        ("change_test", "mean", {"time": "when"}, "'time', 'site'"),
        ("change_test", "mean", {"by": "site"}, "for tables"),
        ("change_points", "mean", {"alpha": 5}, "use 0.05"),
        ("change_points", "mean", {"min_size": 1}, "at least 2"),
        ("change_points", "mean", {"max_changes": 0}, "max_changes"),
        ("process", "mean", {"n_resamples": 10**7, "keep_replicates": True}, "limit"),
    ],
)
def test_bad_options(frame, verb, kernel, options, message):
    lazy = xr.DataArray(frame, dims=["time", "site"]).chunk()
    with nothing_computed(), pytest.raises(ValueError, match=message):
        getattr(lazy.ustat, verb)(kernel, **options)


def test_a_bare_function_is_pointed_to_custom_kernel(frame):
    with pytest.raises(TypeError, match="custom_kernel"):
        frame.ustat.estimate(lambda x, y: x * y)


@pytest.mark.parametrize(("kernel", "shape"), [(CUSTOM, (100_001,)), ("concordance", (100_001, 3))])
def test_quadratic_work_has_a_limit(kernel, shape):
    with pytest.raises(ValueError, match=r"100,000.*built-in kernel"):
        ustat.estimate(np.zeros(shape), kernel)


def test_pairs_have_a_limit():
    with pytest.raises(ValueError, match="pairs="):
        ustat.estimate(np.zeros((10, 5000)), "kendall")


def test_too_few_resamples_for_the_level_warn(frame):
    with pytest.warns(UserWarning, match="at least 199"):
        frame.ustat.conf_int("mean", level=0.99, n_resamples=99)


def test_a_series_with_no_room_for_two_regimes_is_too_short(frame):
    assert (frame.ustat.change_points("gini", min_size=31)["status"] == 2).all()
    assert (frame.ustat.change_points("gini", min_size=30)["status"] == 0).all()


def test_the_width_that_the_error_asks_of_panel_multipliers_works(frame):
    kernel, normals = ustat.autocovariance(2), np.random.default_rng(0).normal(size=(19, 61))
    for width in (58, 61):
        with pytest.raises(ValueError, match=r"\(n_resamples, 60\)"):
            frame.ustat.panel_test(kernel, multipliers=normals[:, :width])
    assert frame.ustat.panel_test(kernel, multipliers=normals[:, :60])["pvalue"].notnull()
