import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ustat_accessor.core.numerics import sums


@pytest.mark.parametrize("n", [1, 2, 15, 16, 17, 32, 333])
def test_sums_match_their_formulas_and_read_nothing_beyond_the_row(n):
    padded = np.full((2, n + 40), np.nan)
    x, y = padded[:, 3 : n + 3]
    x[:], y[:] = np.random.default_rng(n).normal(size=(2, n))
    assert_allclose(sums.total(x), math.fsum(x), rtol=1e-12)
    assert_allclose(sums.dot(x, y), math.fsum(x * y), rtol=1e-12)
    assert_allclose(sums.mean_size(x), math.fsum(abs(x)) / n, rtol=1e-12)
    moments = [math.fsum(x**power) / n for power in (3, 4)]
    assert_allclose(sums.third_and_fourth_moments(x), moments, rtol=1e-12)


def test_the_compiler_keeps_the_order_of_additions():
    for x, y in np.random.default_rng(0).normal(size=(20, 2, 333)):
        assert sums.total(x) == sums.total.function(x)
        assert sums.dot(x, y) == sums.dot.function(x, y)
