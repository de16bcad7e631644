"""The bucket sort against NumPy and SciPy, on values that suit it and values that defeat it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from ustat_accessor.core.kernels.algorithms.ranks import mid_ranks, sort_places

NOISE = np.random.default_rng(0).normal(size=500)
ROWS = {
    "normal": NOISE,
    "ties": NOISE.round(1),
    "an outlier": np.r_[NOISE, 1e300],
    "many decades": np.exp(40 * NOISE),
    "a range that overflows": np.r_[NOISE * 1e307, 1.7e308, -1.7e308],
    "subnormal": NOISE * 1e-320,
    "falling": np.sort(NOISE)[::-1],
    "gaps": np.r_[np.nan, NOISE[:50], np.inf, NOISE[50:], -np.inf, np.nan],
    "gaps and an outlier": np.r_[np.nan, NOISE, 1e30, -np.inf],
    "constant": np.full(20, 0.1),
    "all missing": np.full(5, np.nan),
    "empty": np.empty(0),
}


@pytest.mark.parametrize("name", ROWS)
def test_order_and_ranks(name):
    row, finite = ROWS[name], np.flatnonzero(np.isfinite(ROWS[name]))
    (order,), (count,) = sort_places(np.r_[row, 0.0, -5.0][None], np.array([len(row)]))
    assert_array_equal(order[:count], finite[np.argsort(row[finite], kind="stable")])
    expected = row.copy()
    expected[finite] = stats.rankdata(row[finite])
    assert_array_equal(mid_ranks(np.array([row]))[0], expected)
