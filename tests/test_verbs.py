"""The public functions against the formulas, other libraries and known changes."""

import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import ustat_accessor as ustat
from tests import literal
from tests.helpers import VERBS, call
from ustat_accessor.core.methods.asymptotic import asymptotic_pvalue

SPREAD = ustat.custom_kernel(lambda x, y: np.abs(x - y) ** 0.5, name="spread")
JOINT = ustat.custom_kernel(lambda x, y: np.abs(x - y).sum(axis=-1), variables="all")
NAMED = ["mean", "variance", "gini", "kendall", "covariance", "concordance"]
KERNELS = [*NAMED, ustat.autocovariance(1), SPREAD, JOINT]
TESTS = ["check", "hat", "asymptotic", "selfnorm", "calibrated"]


def test_the_great_moderation(growth):
    row = growth.ustat.change_test("gini", rng=0).ustat.to_frame().loc["realgdp"]
    assert_allclose(row.statistic, 2.084553, atol=5e-7)
    assert (row.bandwidth, row.change_time) == (4, pd.Period("1984Q3"))
    assert row.pvalue <= 0.005


@pytest.mark.parametrize("kernel", ["mean", "rank"])
def test_the_nile(nile, kernel):
    result = nile.ustat.change_test(kernel, rng=0)
    describe = np.mean if kernel == "mean" else np.median
    assert result.change_time == 1899
    assert result.pvalue < 0.01
    assert_allclose(result.before, describe(nile.loc[:1898]))
    assert_allclose(result.after, describe(nile.loc[1899:]))


@pytest.mark.parametrize("year", [1871, 1920, 1970])
@pytest.mark.parametrize("outlier", [1e6, -1e30])
def test_ranks_date_the_nile_despite_an_outlier(nile, year, outlier):
    result = nile.mask(nile.index == year, outlier).ustat.change_test("rank", rng=0)
    assert result.change_time == 1899
    assert result.pvalue < 0.01


def test_estimates_agree_with_numpy_and_scipy(frame):
    def estimate(kernel):
        return frame.ustat.estimate(kernel).estimate

    upper = np.triu_indices(3, 1)
    assert_allclose(estimate("mean"), frame.mean())
    assert_allclose(estimate("variance"), frame.var())
    assert_allclose(estimate("covariance"), np.cov(frame.T)[upper])
    assert_allclose(estimate("kendall")[0], stats.kendalltau(frame.a, frame.b).statistic)
    assert_allclose(estimate(ustat.autocovariance(3))[0], frame.a.cov(frame.a.shift(3)))


def test_joes_tau_for_three_variables_is_the_mean_of_kendalls(frame):
    result = frame.ustat.conf_int("concordance", rng=0)
    assert_allclose(result.tau, frame.ustat.estimate("kendall").estimate.mean())
    assert_allclose(result.tau_lower, (4 * result.lower - 1) / 3)
    assert_allclose(result.tau_upper, (4 * result.upper - 1) / 3)


def test_intervals_follow_the_formulas(frame):
    h = literal.kernel_matrix("gini", frame.a.to_numpy()[None])
    value, pseudo = literal.u_statistic(h), literal.pseudo_observations(h)
    variance = literal.long_run_variance(pseudo, literal.bandwidth(pseudo, "parzen"), "parzen")
    assert_allclose(frame.a.ustat.bandwidth("gini").long_run_variance, variance)
    assert_allclose(frame.a.ustat.pseudo_observations("gini").pseudo_observations, pseudo)

    normal = frame.a.ustat.conf_int("gini", method="normal", level=0.9)
    assert_allclose(normal.std_error, 2 * np.sqrt(variance / 60))
    limits = stats.norm.interval(0.9, value, normal.std_error.item())
    assert_allclose([normal.lower, normal.upper], limits)

    xi = np.random.default_rng(0).normal(size=(199, 60))
    basic = frame.a.ustat.conf_int("gini", level=0.9, multipliers=xi, keep_replicates=True)
    replicates = 2 / np.sqrt(60) * xi @ pseudo
    assert_allclose(basic.replicates, replicates, atol=1e-4)
    limits = value - np.sort(replicates)[[189, 9]] / np.sqrt(60)
    assert_allclose([basic.lower, basic.upper], limits, rtol=1e-5)


@pytest.mark.parametrize("method", ["check", "hat"])
def test_bands_and_pvalues_follow_the_formulas(frame, method):
    h = literal.kernel_matrix("variance", frame.b.to_numpy()[None])
    xi = np.random.default_rng(0).normal(size=(99, 60))
    options = {"method": method, "multipliers": xi}

    peaks = np.abs(literal.replicate_paths(h, xi, method)).max(axis=0)
    exceeding = np.sum(peaks >= np.abs(literal.change_process(h)).max())
    assert frame.b.ustat.change_test("variance", **options).pvalue == (1 + exceeding) / 100
    change = frame.b.ustat.process("variance", level=0.9, **options)
    assert_allclose(change.process, literal.change_process(h), atol=1e-12)
    assert_allclose([change.upper, -change.lower], np.sort(peaks)[89], rtol=1e-5)

    paths = literal.replicate_paths(h, xi, method, sequential=True)
    running = frame.b.ustat.process("variance", kind="sequential", keep_replicates=True, **options)
    assert_allclose(running.process, frame.b.expanding().var())
    assert_allclose(running.replicates, paths, atol=1e-4)
    reach = np.sort(np.abs(paths).max(axis=0))[94] * np.sqrt(60) / np.arange(2, 61)
    assert_allclose((running.upper - running.process)[1:], reach, rtol=1e-5)


@pytest.mark.parametrize("n", [10, 19, 20, 50, 1000])
def test_asymptotic_pvalue_is_the_finite_sample_law(n):
    x = np.linspace(0.01, 3, 200)
    exact = np.minimum(1, 2 * special.smirnov(n, x / np.sqrt(n)))
    assert_allclose(asymptotic_pvalue(x, np.full(200, n)), exact, atol=4e-4)


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_every_kernel_has_every_verb_and_method(frame, kernel):
    results = [call(verb, frame, kernel) for verb in VERBS if verb != "change_points"]
    results += [call("change_test", frame, kernel, method=method) for method in TESTS]
    results += [call("conf_int", frame, kernel, method=m) for m in ("normal", "calibrated")]
    results += [call("process", frame, kernel, kind="sequential", method="hat")]
    for result in results:
        assert (result.status == 0).all()
        assert all(array.notnull().mean() > 0.95 for array in result.data_vars.values())
        assert all("long_name" in array.attrs for array in result.data_vars.values())
    assert call("change_points", frame, kernel).n_changes.notnull().all()


@pytest.mark.parametrize("method", TESTS)
@pytest.mark.parametrize("kernel", [*NAMED, "rank", ustat.autocovariance(1), SPREAD], ids=str)
def test_shift_and_scale_leave_the_pvalue(frame, kernel, method):
    frame = (frame * 1024).round() / 1024  # so that adding 1e9 is exact
    expected = call("change_test", frame, kernel, method=method)
    for changed in (frame + 1e9, frame * 1e100, frame * 1e-100, frame * -3):
        found = call("change_test", changed, kernel, method=method)
        assert_allclose(found.pvalue, expected.pvalue, rtol=1e-6)
        assert_array_equal(found.change_index, expected.change_index)


@pytest.mark.parametrize("method", ["check", "hat"])
@pytest.mark.parametrize("kernel", [*NAMED, "rank", SPREAD], ids=str)
def test_reversing_time_mirrors_the_result(frame, kernel, method):
    xi = np.random.default_rng(0).normal(size=(40, 60))
    forward, backward = (
        ustat.change_test(
            frame.to_numpy()[::step], kernel, method=method,
            multipliers=xi[:, ::step], keep_replicates=True,
        )
        for step in (1, -1)
    )  # fmt: skip
    assert_allclose(backward.statistic, forward.statistic)
    assert_allclose(backward.replicates, forward.replicates, rtol=1e-4)
    assert_array_equal(backward.change_index, 60 - forward.change_index)
    assert_allclose(backward.before, forward.after)
    assert_array_equal(backward.bandwidth, forward.bandwidth)


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1), 2**70])
def test_the_recorded_seed_repeats_the_run(frame, rng):
    first = frame.ustat.change_test("variance", rng=rng)
    again = frame.ustat.change_test("variance", rng=int(first.attrs["seed"]))
    xr.testing.assert_identical(first, again)


def test_a_series_does_not_depend_on_its_neighbours(frame):
    frame.iloc[:20, 1] = np.nan
    whole = frame.ustat.change_test("gini", rng=3, keep_replicates=True)
    for name in frame:
        alone = frame[name].ustat.change_test("gini", rng=3, keep_replicates=True)
        xr.testing.assert_identical(alone, whole.sel(series=name, drop=True))


def test_units_follow_the_kernel(frame):
    array = xr.DataArray(frame, dims=["time", "site"], attrs={"units": "m s-1"})
    assert array.ustat.estimate("gini").estimate.units == "m s-1"
    assert array.ustat.change_test("variance").before.units == "(m s-1)^2"
    assert "units" not in array.ustat.estimate("kendall").estimate.attrs
    assert "units" not in array.ustat.change_test("mean", method="selfnorm").statistic.attrs


@pytest.mark.parametrize("units", ["degC", "K", "degree_Celsius", "degrees_F", "°C"])
def test_differences_of_temperatures_are_marked(frame, units):
    def marked(result):
        return {name for name, v in result.data_vars.items() if "units_metadata" in v.attrs}

    array = xr.DataArray(frame, dims=["time", "site"], attrs={"units": units})
    assert array.ustat.estimate("gini").estimate.units_metadata == "temperature: difference"
    assert marked(call("conf_int", array, "mean")) == {"std_error"}
    assert marked(call("change_test", array, "mean")) == {"statistic"}
    assert marked(call("process", array, "mean")) == {"process", "lower", "upper"}
    assert not marked(array.assign_attrs(units="kPa").ustat.estimate("gini"))


@pytest.mark.parametrize("verb", VERBS)
def test_accessor_methods_show_the_functions_signature(frame, verb):
    function, method = getattr(ustat, verb), getattr(frame.ustat, verb)
    assert list(inspect.signature(method).parameters) == list(
        inspect.signature(function).parameters
    )[1:]  # fmt: skip
    for name in inspect.signature(function).parameters:
        assert f"\n{name} : " in method.__doc__


def test_importing_leaves_the_slow_libraries_for_later():
    program = (
        "import sys, pandas, xarray; before = set(sys.modules); import ustat_accessor;"
        "slow = {'numba', 'scipy', 'dask', 'matplotlib', 'tqdm'};"
        "print(sorted(slow & (set(sys.modules) - before)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
