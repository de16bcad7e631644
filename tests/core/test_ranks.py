"""The sort against NumPy and SciPy, on values that suit it and values that defeat it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from ustat_accessor.core.kernels.algorithms.inversions import count_inversions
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
    "alike but for the last bits": np.r_[1 + np.argsort(NOISE) * 2.0**-52, 5],
    "zeros of both signs": np.array([0.0, -0.0, -1.0, 0.0, -0.0]),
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


@pytest.mark.parametrize("n", [1, 63, 64, 2047, 2048, 2500])
def test_inversions_are_those_of_all_pairs(n):
    order = np.random.default_rng(n).permutation(n).astype(np.uint32)
    expected = np.triu(order[:, None] > order).sum()
    assert count_inversions(order[None], np.array([n])).tolist() == [expected]
