"""What no result may depend on, for data, kernels and methods that Hypothesis picks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.core.methods.table import TESTS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)

U_STATISTICS = ["mean", "variance", "gini", "rank", "kendall", "covariance"]


@st.composite
def frames(draw, ties=True):
    """Heavy-tailed series with a change and gaps, on a grid so that shifting them is exact."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    n, width = draw(st.integers(8, 90)), draw(st.integers(2, 5))
    values = rng.standard_t(4, (n, width))
    values[draw(st.integers(0, n)) :] *= draw(st.sampled_from([1, 3]))
    steps = draw(st.sampled_from([2**20, 2])) if ties else 2**20
    values = (values * steps).round() / steps
    values[rng.random(values.shape) < draw(st.sampled_from([0, 0.1]))] = np.nan
    return pd.DataFrame(values, columns=list("abcde"[:width]))


@st.composite
def kernels_and_methods(draw, kernels):
    kernel = draw(st.sampled_from(kernels))
    usable = [name for name, method in TESTS.items() if method.applies_to(KERNELS[kernel])]
    return kernel, draw(st.sampled_from(usable))


def result_of(data, kernel, method):
    return ustat.change_test(data, kernel, method=method, n_resamples=40, rng=0)


@seeded
@given(
    frames(),
    kernels_and_methods(U_STATISTICS),
    st.integers(-(10**6), 10**6),
    st.integers(-200, 200),
)
def test_shift_and_scale(frame, case, shift, exponent):
    expected, found = result_of(frame, *case), result_of((frame + shift) * 2.0**exponent, *case)
    assert_array_equal(found.status, expected.status)
    assert_array_equal(found.change_index, expected.change_index)
    assert_allclose(found.pvalue, expected.pvalue, rtol=1e-6)


@seeded
@given(frames(ties=False), st.sampled_from(["mean", "variance", "gini", "covariance"]))
def test_time_reversal(frame, kernel):
    values = frame.dropna().to_numpy()
    forward, backward = (result_of(values[::step], kernel, "asymptotic") for step in (1, -1))
    assert_array_equal(backward.change_index, len(values) - forward.change_index)
    assert_allclose(backward.pvalue, forward.pvalue, rtol=1e-8)
    assert_allclose(backward.before, forward.after, rtol=1e-8, atol=1e-12)


@seeded
@given(
    frames(), kernels_and_methods([n for n, k in KERNELS.items() if k.variables == 1]), st.data()
)
def test_column_order_and_company(frame, case, data):
    some = data.draw(st.lists(st.sampled_from(list(frame)), min_size=1, unique=True))
    xr.testing.assert_identical(
        result_of(frame[some], *case), result_of(frame, *case).sel(series=some)
    )


@seeded
@given(frames(), kernels_and_methods(list(KERNELS)), st.integers(1, 90), st.integers(1, 5))
def test_chunking(frame, case, rows, columns):
    array = xr.DataArray(frame, dims=["time", "site"])
    lazy = result_of(array.chunk(time=max(rows, len(frame) // 4), site=columns), *case)
    xr.testing.assert_identical(lazy.compute(scheduler="sync"), result_of(array, *case))
