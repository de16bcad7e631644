"""Running medians and Hampel's filter, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ustat_accessor.core.preprocess.medians import medians_at_lags, order_statistic, running_median
from ustat_accessor.core.preprocess.outliers import screen

LENGTHS = np.array([0, 1, 2, 3, 4, 5, 8, 9, 10, 40, 256, 265, 300])


def literal_median(x, radius):
    radius = min(radius, (len(x) - 1) // 2)
    starts = np.clip(np.arange(len(x)) - radius, 0, len(x) - 2 * radius - 1)
    return np.array([sorted(x[start : start + 2 * radius + 1])[radius] for start in starts])


def largest(values, n_above):
    return sorted(values, reverse=True)[n_above] if n_above < len(values) else 0.0


def literal_screen(x, burst):
    n, moves = len(x), np.diff(x)
    drift = largest(moves, len(moves) // 2)
    level = x - drift * np.arange(n)
    for radius in (min(burst, 1), min(burst, 2), burst):
        level[radius : n - radius] = literal_median(level, radius)[radius : n - radius]
        for row in (level, level[::-1]):
            near, far = row[min(1, n - 1)], row[min(2, n - 1)]
            row[0] = np.median([row[0], near, 3 * near - 2 * far])
    level += drift * np.arange(n)
    sizes = np.where(np.abs(x - level) < 1e-12 * np.abs(level), 0, np.abs(x - level))
    of_tail = largest(sizes, max(np.count_nonzero(sizes) // 20, burst)) / 1.96
    of_moves = largest(np.abs(moves - drift), len(moves) // 2) / 0.9539
    sigma = np.maximum(literal_median(sizes, burst) / 0.6745, max(of_tail, of_moves))
    is_outlier = sizes > 8 * sigma
    return (
        level,
        np.where(is_outlier, level, x.clip(level - 4 * sigma, level + 4 * sigma)),
        is_outlier,
    )


def series(kind):
    rng, shape = np.random.default_rng(0), (len(LENGTHS), LENGTHS.max())
    tails = rng.standard_t(1.5, shape)
    return {
        "heavy tails": tails,
        "trend and step": tails + 5.0 * np.arange(shape[1]) + 300 * (np.arange(shape[1]) > 20),
        "sparse counts": rng.poisson(0.1, shape) + 50.0 * (tails > 20),
    }[kind]


@pytest.mark.parametrize("kind", ["heavy tails", "sparse counts"])
@pytest.mark.parametrize("most", [0, 1, 4, 7])
def test_running_median(kind, most):
    rows, radii = series(kind), np.maximum(most - np.arange(len(LENGTHS)) % 2, 0)
    found = running_median(rows, LENGTHS, radii)
    for row, n, radius, own in zip(rows, LENGTHS, radii, found, strict=True):
        assert_array_equal(own, np.pad(literal_median(row[:n], radius), (0, len(row) - n)))


def test_medians_of_values_that_lie_apart():
    rows, lags = series("heavy tails")[:1], np.array([0, 3, 7, 11, 14])
    found = medians_at_lags(rows, np.array([300]), np.array([2]), lags)
    assert_array_equal(found[0, 7:-7], np.median(rows[0, np.arange(286)[:, None] + lags], axis=1))


@pytest.mark.parametrize("kind", ["heavy tails", "trend and step", "sparse counts"])
@pytest.mark.parametrize("burst", [0, 1, 3, 4])
def test_screen_is_its_formula(kind, burst):
    rows = series(kind)
    found = screen(rows, LENGTHS, np.full(len(rows), burst))
    for s, n in enumerate(LENGTHS):
        if n:
            for own, expected in zip(found, literal_screen(rows[s, :n], burst), strict=True):
                assert_allclose(own[s, :n], expected, rtol=1e-10, atol=1e-10)
        assert not found.is_outlier[s, n:].any()
    assert found.is_outlier.any() == (burst > 0)


def test_a_burst_is_outlying_and_a_longer_one_is_a_regime():
    rows = np.tile(np.random.default_rng(0).normal(size=200), (2, 1))
    rows[0, 50:54] += 100
    rows[1, 50:55] += 100
    found = screen(rows, np.full(2, 200), np.full(2, 4))
    assert [np.flatnonzero(row).tolist() for row in found.is_outlier] == [[50, 51, 52, 53], []]


@pytest.mark.parametrize(
    ("lengths", "ranks"), [([9, 9], [4, 4]), ([9, 6], [3, 3]), ([9, 6], [8, 0]), ([0, 6], [0, 6])]
)
def test_an_order_statistic_is_that_of_the_row_within_its_length(lengths, ranks):
    rows = np.random.default_rng(0).normal(size=(2, 9))
    wanted = [
        sorted(x[:n])[k] if k < n else 0 for x, n, k in zip(rows, lengths, ranks, strict=True)
    ]
    assert order_statistic(rows, np.array(lengths), np.array(ranks))[:, 0].tolist() == wanted
