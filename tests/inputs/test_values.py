"""Missing, degenerate and unusually typed values."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ustat_accessor as ustat
from tests.helpers import VERBS, assert_same_numbers, assert_survives_saving, call

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
METHODS = ["check", "hat", "asymptotic", "selfnorm", "calibrated"]
SQUARED = ustat.custom_kernel(lambda x, y: (x - y) ** 2 / 2)


def statuses(result):
    return result.ustat.to_frame()["status"].tolist()


@pytest.mark.parametrize("kernel", ["mean", "variance", "gini", SQUARED], ids=str)
@pytest.mark.parametrize("verb", VERBS)
def test_a_bad_series_gets_a_status_and_stops_nothing(frame, verb, kernel):
    row = np.arange(60)
    data = frame[["a"]].assign(
        land=np.nan, one=frame.b.where(row < 1), three=frame.b.where(row < 3),
        flat=0.1, infinite=frame.b.mask(row == 5, -np.inf),
    )  # fmt: skip
    result = call(verb, data, kernel)
    assert result.status.values.tolist() == [0, 1, 2, 0 if verb == "estimate" else 2, 3, 4]
    assert result.n_obs.values.tolist() == [60, 0, 1, 3, 60, 60]
    assert_same_numbers(result.sel(series=["a"]), call(verb, data[["a"]], kernel))
    for name in set(result.data_vars) - {"n_obs", "status"}:
        if "series" in result[name].dims:
            untested = result[name].sel(series=["land", "one", "infinite"])
            has_no_nan = untested.dtype.kind in "bi"  # flags, booleans and counts
            assert (untested == 0 if has_no_nan else untested.isnull()).all(), name
    if "estimate" in result:
        assert result.estimate.sel(series="flat") == (0.1 if kernel == "mean" else 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kernel", ["variance", "gini", "rank", "kendall"])
def test_omit_gives_what_dropna_gives_on_the_original_axis(frame, kernel, method):
    data = frame[["a", "b"]] if kernel == "kendall" else frame[["a"]]
    data = data.copy()
    data.iloc[[0, 1, 2, 17, 59], 0] = data.iloc[[20, 21], -1] = np.nan
    found = call("change_test", data, kernel, method=method)
    expected = call("change_test", data.dropna(), kernel, method=method)
    assert_same_numbers(found.drop_vars("change_index"), expected.drop_vars("change_index"))
    assert found.change_time == expected.change_time == data.index[int(found.change_index[0])]


def test_results_along_time_are_blank_where_the_data_are(frame):
    data = frame.a.mask(frame.index.month == 3)
    found = data.ustat.process("gini", rng=0).process.to_series()
    assert_array_equal(found.isna(), data.isna())
    assert_allclose(found.dropna(), data.dropna().ustat.process("gini", rng=0).process)


def test_lagged_pairs_are_formed_before_gaps_are_dropped(frame):
    data = frame.a.mask(frame.index.month == 3)
    result = data.ustat.estimate(ustat.autocovariance(1))
    assert result.n_obs == 49
    assert_allclose(result.estimate, data.cov(data.shift()))
    assert frame.a.ustat.estimate(ustat.autocovariance(1), nan_policy="propagate").status == 0
    assert frame.a.ustat.estimate(ustat.autocovariance(100)).status == 1


def test_other_nan_policies(frame):
    frame.iloc[4, 1] = np.nan
    assert statuses(frame.ustat.estimate("mean", nan_policy="propagate")) == [
        "ok",
        "non_finite",
        "ok",
    ]
    with pytest.raises(ValueError, match="'b' at 2000-05-01"):
        frame.ustat.estimate("mean", nan_policy="raise")
    lazy = (
        xr.DataArray(frame, dims=["time", "x"]).chunk().ustat.estimate("mean", nan_policy="raise")
    )
    with pytest.raises(ValueError, match="nan_policy"):
        lazy.compute()


NOISE = np.random.default_rng(1).normal(size=101)
ONE_ULP_STEP = np.where(np.arange(101) < 50, 0.3, 0.1 + 0.2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("kernel", "data"),
    [
        *((k, np.full(101, v)) for k in ("mean", "variance", "gini", "rank") for v in (0.0, 0.1)),
        *((k, ONE_ULP_STEP) for k in ("mean", "variance", "gini", "rank", SQUARED)),
        *(
            (k, offset + size * (-1.0) ** np.arange(n))
            for k in ("variance", "gini", SQUARED)
            for n, offset, size in ((100, 0, 1), (101, 0, 1), (1001, 298.15, 0.1))
        ),
        *((k, np.c_[NOISE, np.exp(NOISE)]) for k in ("kendall", "concordance")),
        *((k, np.c_[NOISE, ONE_ULP_STEP]) for k in ("kendall", "concordance", "covariance")),
        ("kendall", np.c_[NOISE, -NOISE]),
        ("concordance", np.c_[NOISE, NOISE, NOISE]),
    ],
)
def test_a_degenerate_series_is_never_a_discovery(kernel, data, method):
    result = ustat.change_test(data, kernel, method=method).ustat.adjust()
    assert statuses(result) == ["degenerate"]
    assert result.pvalue.isnull()
    assert not result.significant


@pytest.mark.parametrize("method", METHODS)
def test_a_noiseless_step_is_dated(method):
    result = ustat.change_test(np.repeat([0.1, 0.7], [40, 60]), "mean", method=method, rng=0)
    assert (result.status, result.change_index) == (0, 40)
    assert_allclose([result.before, result.after], [0.1, 0.7])
    assert result.pvalue < (0.01 if method in ("check", "selfnorm", "calibrated") else 1)


def test_a_custom_kernel_that_is_not_finite_on_one_series(frame):
    kernel = ustat.custom_kernel(lambda x, y: np.log(x * y))
    data = frame[["a", "b"]].assign(a=frame.a.abs())
    assert statuses(data.ustat.change_test(kernel)) == ["ok", "non_finite"]


FORMS = {
    "Int64": lambda x: x.astype("Int64"),
    "UInt8": lambda x: x.astype("UInt8"),
    "Float32": lambda x: x.astype("Float32"),
    "arrow-int": lambda x: x.astype("Int64").astype("int64[pyarrow]"),
    "arrow-double": lambda x: x.astype("double[pyarrow]"),
    "sparse": lambda x: x.astype(pd.SparseDtype(float)),
    "mixed": lambda x: x.astype({"a": "Int16", "b": "float32"}),
    "objects": lambda x: x.astype(object).where(x.notna(), None),
    "objects-with-NA": lambda x: x.astype("Int64").astype(object),
    "decimals": lambda x: x.map(Decimal),
    "big-endian": lambda x: x.to_numpy().astype(">f8"),
    "half": lambda x: x.to_numpy().astype("float16"),
    "masked": lambda x: np.ma.masked_equal(x.fillna(-999).to_numpy().astype(">i4"), -999),
    "read-only": lambda x: np.broadcast_to(x.to_numpy(), x.shape),
    "near-the-int64-limit": lambda x: x.astype("Int64") + (2**63 - 200),
    "near-the-uint64-limit": lambda x: x.astype("UInt64") + np.uint64(2**64 - 200),
}


@pytest.mark.parametrize("kernel", ["variance", "kendall"])
@pytest.mark.parametrize("form", FORMS)
def test_every_numeric_type_gives_the_same_answer(frame, form, kernel):
    clean = (5 * frame + 100).round()
    clean.iloc[[3, 30], 0] = np.nan
    result = call("change_test", FORMS[form](clean), kernel)
    assert_same_numbers(result, call("change_test", clean, kernel))
    assert_survives_saving(result)


@pytest.mark.parametrize("lazy", [False, True])
def test_large_integers_keep_their_differences_and_their_level(frame, lazy):
    small = (5 * frame).round().astype("int64")
    large = xr.DataArray(small - (2**63 - 200), dims=["time", "series"])
    large = large.chunk() if lazy else large
    assert_same_numbers(call("change_test", large, "gini"), call("change_test", small, "gini"))
    assert_allclose(large.ustat.estimate("mean").estimate, -(2.0**63))


def test_booleans_and_float32_temperatures(frame):
    for data in (frame > 0, (frame > 0).astype("boolean"), (298 + frame / 50).astype("float32")):
        twin = data.astype(float)
        assert_same_numbers(call("change_test", data, "gini"), call("change_test", twin, "gini"))


def test_a_long_tied_pair_does_not_overflow():
    rng, n = np.random.default_rng(0), 200_000
    x = np.maximum(rng.normal(size=n), 0).round(1)
    y = (x * (np.arange(n) >= 150_000) + rng.normal(size=n)).round()
    pairs = n * (n - 1) / 2
    untied = [pairs - sum(c * (c - 1) / 2 for c in pd.Series(v).value_counts()) for v in (x, y)]
    tau_a = stats.kendalltau(x, y).statistic * np.sqrt(untied[0] * untied[1]) / pairs
    assert_allclose(ustat.estimate(x, "kendall", other=y).estimate, tau_a)
    result = ustat.change_test(x, "kendall", other=y, method="hat", n_resamples=31, bandwidth=1)
    assert abs(result.change_index - 150_000) < 1000
    assert result.pvalue == 1 / 32


@pytest.mark.parametrize(
    ("convert", "message"),
    [
        (lambda b: b.map("{:.1f}".format).str.replace(".", ","), "text, such as '.*,.*decimal="),
        (lambda b: b.astype(object).mask(b > 1, "1,234.5"), "text, such as '1,234.5'"),
        (lambda b: b.astype(str).mask(b > 1, "12%").astype("string"), "text, such as '12%'"),
        (lambda b: b.round().astype("category"), "categories.*select_dtypes"),
        (lambda b: b * 1j, "complex numbers.*np.real"),
        (lambda b: b.index.to_series(), "dates or durations"),
    ],
)
def test_what_is_not_a_real_number_is_named(frame, convert, message):
    with pytest.raises(TypeError, match=f"Column 'b' holds {message}"):
        frame.assign(b=convert(frame.b)).ustat.estimate("mean")


@pytest.mark.parametrize("kernel", ["variance", "gini", "kendall", SQUARED], ids=str)
@pytest.mark.parametrize("verb", VERBS)
def test_the_data_are_never_modified(frame, verb, kernel):
    values = frame.to_numpy().copy(order="F")
    values[3, 0] = np.nan
    before = values.copy()
    call(verb, values, kernel)
    assert_array_equal(values, before)
    assert values.flags.writeable


@pytest.mark.parametrize("kernel", ["mean", "variance", "gini", "rank"])
def test_the_steps_of_a_steady_trend_are_rounding_noise(kernel):
    time = np.arange(400)
    steps = pd.DataFrame({"line": 0.1 * time, "growth": np.log(100 * 1.02**time)}).diff()
    assert (steps.nunique() > 1).all()
    assert_array_equal(call("change_test", steps, kernel)["status"], 3)


def test_counts_on_a_large_base_are_not_rounding_noise():
    counts = np.random.default_rng(0).poisson(3, 80)
    expected = call("change_test", counts, "variance")
    assert_same_numbers(call("change_test", counts + 10**15, "variance"), expected)


@pytest.mark.parametrize("kernel", ["mean", "variance", "rank"])
def test_rounding_noise_in_single_precision_is_degenerate(kernel):
    shares = np.random.default_rng(0).dirichlet(np.ones(5), size=(80, 20)).astype("f4")
    data = pd.DataFrame(shares.sum(axis=2))
    assert (data.nunique() > 1).all()
    for each in (data, data.astype(float)):
        assert set(statuses(each.ustat.change_test(kernel))) == {"degenerate"}


@pytest.mark.parametrize("verb", ["conf_int", "change_test", "process"])
def test_a_series_shorter_than_a_fixed_bandwidth_is_too_short(frame, verb):
    frame.iloc[12:, 1] = np.nan
    assert call(verb, frame, "mean", bandwidth=30).status.values.tolist() == [0, 2, 0]


def test_a_list_of_masked_rows_keeps_its_masks(frame):
    masked = np.ma.masked_greater(frame.to_numpy(), 1)
    assert_allclose(ustat.estimate(list(masked), "mean").estimate, masked.mean(axis=0))


@pytest.mark.parametrize("units", ["days since 1970-01-01", "days"])
@pytest.mark.parametrize("kernel", ["mean", "variance"])
def test_values_in_units_of_time_are_read_back_as_numbers(frame, kernel, units):
    onset = xr.DataArray(frame.a.to_numpy(), dims="time", attrs={"units": units})
    assert_survives_saving(call("change_test", onset, kernel))
