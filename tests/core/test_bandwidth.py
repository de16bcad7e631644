import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from tests import literal
from ustat_accessor.core.bootstrap.bandwidth import select_bandwidth
from ustat_accessor.core.bootstrap.weights import WEIGHTS


def centred_ar1(ar, n, seed):
    x = signal.lfilter([1], [1, -ar], np.random.default_rng(seed).normal(size=n))
    return x - x.mean()


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("n", [10, 11, 25, 100, 400])
@pytest.mark.parametrize("ar", [-0.9, -0.4, 0, 0.5, 0.95])
def test_bandwidth_and_variance_match_the_formulas(ar, n, weights):
    pseudo = np.array([centred_ar1(ar, n, seed) for seed in range(6)])
    bandwidths, variances = select_bandwidth(pseudo, np.full(6, n), WEIGHTS[weights])
    for row, b, variance in zip(pseudo, bandwidths, variances, strict=True):
        assert b == literal.bandwidth(row, weights)
        assert_allclose(variance, literal.long_run_variance(row, b, weights), atol=1e-10)


@pytest.mark.parametrize("fixed", [None, 300])
def test_series_that_need_many_lags_take_the_fft(fixed):
    row = centred_ar1(0.998, 20_000, 0)
    (b,), (variance,) = select_bandwidth(
        row[None], np.array([len(row)]), WEIGHTS["bartlett"], fixed
    )
    assert b == (fixed or literal.bandwidth(row, "bartlett")) > 128
    assert_allclose(variance, literal.long_run_variance(row, b, "bartlett"))
