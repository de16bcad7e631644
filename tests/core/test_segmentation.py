"""The parts of `change_points`, each against its formula."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, special

from ustat_accessor.core.noise.spectra import spectra
from ustat_accessor.core.segmentation import dating, pursuit
from ustat_accessor.core.segmentation.calibration import PRICES, null_weights
from ustat_accessor.core.segmentation.jumps import find_jumps
from ustat_accessor.core.segmentation.kinds import BOTH, SLOPE, STEP
from ustat_accessor.core.segmentation.search import search
from ustat_accessor.core.segmentation.shapes import weigh_shapes
from ustat_accessor.core.segmentation.spikes import (
    local_level,
    running_median,
    spike_limits,
    without_spikes,
)

N = 60
PLACES = np.arange(N)
TIMES = PLACES / (N - 1)


def one(value):
    return np.array([value])


def squares(y, *columns):
    design = np.array(columns).reshape(-1, len(y)).T
    return np.sum((y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2)


def cosines(x):
    return fft.dct(np.asarray(x, float), norm="ortho")[1:]


def log_likelihood(y, *columns, weights=None):
    """Twice the log of the likelihood, with the columns fitted under each spectrum, averaged."""
    q, grid = len(y) - 1, spectra()
    roots = np.sqrt(grid.precisions[:q]).T
    left = [squares(cosines(y) * root, *(cosines(c) * root for c in columns)) for root in roots]
    weights = grid.log_weights if weights is None else weights
    return 2 * special.logsumexp(weights[q] - q / 2 * np.log(left))


@pytest.mark.parametrize("radius", [1, 4])
def test_the_running_median_is_that_of_the_nearest_values(radius):
    rows = np.random.default_rng(0).integers(6, size=(2, 30)).astype(float)
    found = running_median(rows, np.array([30, 17]), np.full(2, radius))
    for row, medians, n in zip(rows, found, (30, 17), strict=True):
        starts = np.clip(np.arange(n) - radius, 0, n - 2 * radius - 1)
        assert_array_equal(medians[:n], [np.median(row[s : s + 2 * radius + 1]) for s in starts])


def test_only_spikes_are_clipped():
    clean = np.sin(PLACES * 2.4) + 5 * PLACES + 100 * (PLACES >= 30)
    spiked = clean + 1e6 * np.isin(PLACES, [10, 50])
    rows, lengths = np.array([clean, spiked]), np.full(2, N)
    level = local_level(rows, lengths, np.full(2, 5))
    clipped = without_spikes(rows, level, spike_limits(rows, lengths))
    assert_array_equal(clipped[0], clean)
    assert_array_equal(np.flatnonzero(clipped[1] != spiked), [10, 50])
    assert np.abs(clipped[1] - clean).max() < 7


def test_adding_and_dropping_rows_keeps_the_least_squares_fit():
    rng, q, rows = np.random.default_rng(1), 20, 12
    dictionary, data = rng.normal(size=(rows, q)), rng.normal(size=q)
    vectors = np.r_[data, dictionary @ data], np.zeros((4, q + rows))
    fit = pursuit.Pursuit(dictionary, (dictionary**2).sum(axis=1), *vectors, np.zeros(4, np.int64))
    for count, row in enumerate([3, 7, 1, 9]):
        pursuit.add_row(fit, q, rows, count, row)
    pursuit.drop_row(fit, q, rows, 4, 1, data)
    assert_array_equal(fit.chosen[:3], [3, 9, 1])
    chosen = dictionary[[3, 9, 1]]
    assert_allclose(np.sum(fit.residual[:q] ** 2), squares(data, *chosen))
    assert_allclose(fit.residual[q:], dictionary @ fit.residual[:q], atol=1e-12)
    assert_allclose(fit.unexplained, [squares(row, *chosen) for row in dictionary], atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_episode_that_trying_every_pair_does(seed):
    y = 0.2 * np.random.default_rng(seed).normal(size=N) + 2 * (np.abs(PLACES - 26) < 6 + seed)
    prices = PRICES._replace(change=15.0, brevity=0.0)
    found = search(y[None], TIMES[None], one(N), one(5), False, one(0.0), prices)
    pairs = itertools.combinations(range(5, N - 4), 2)
    best = min(pairs, key=lambda pair: squares(y, np.ones(N), *(k <= PLACES for k in pair)))
    assert sorted(found.steps[found.steps > 0]) == list(best)

    regimes = np.diff([0, *best, N])
    residuals = y - np.repeat([part.mean() for part in np.split(y, best)], regimes)
    gain = log_likelihood(residuals) - log_likelihood(y, weights=null_weights(PRICES))
    assert_allclose(found.evidence, gain - prices.change, atol=0.01)


@pytest.mark.parametrize(
    ("signal", "kind", "n_slopes"),
    [
        (3.0 * (PLACES >= 30), STEP, 0),
        (6.0 * (PLACES >= 30) + 20 * TIMES, STEP, 1),
        (30 * np.maximum(TIMES - TIMES[30], 0), SLOPE, 1),
    ],
)
def test_a_shape_is_weighed_by_its_likelihood_over_the_spectra(signal, kind, n_slopes):
    y = np.random.default_rng(2).normal(size=N) + signal
    found = weigh_shapes(y[None], TIMES[None], one(N), one(30), one(0), one(-np.inf), None, PRICES)
    assert found.kind == kind
    terms = [PLACES >= 30, *[TIMES] * n_slopes] if kind == STEP else [signal]
    line = log_likelihood(y, TIMES) - PRICES.slope * (n_slopes == 0)
    gain = log_likelihood(y, *terms) - max(log_likelihood(y), line)
    assert_allclose(found.evidence, gain - PRICES.slope * n_slopes)


@pytest.mark.parametrize("memory", [0.0, 0.7])
@pytest.mark.parametrize(
    ("kind", "sloped"), [(STEP, False), (STEP, True), (SLOPE, True), (BOTH, True)]
)
def test_dates_are_judged_by_generalised_least_squares(kind, sloped, memory):
    rng = np.random.default_rng(3)
    y, times = rng.normal(size=N), np.sort(rng.random(N))
    gains = np.zeros(N)
    split = dating._profile(y, times, memory, kind, sloped, 5, *np.zeros((2, N)), gains)

    def whitened(x):
        x = np.asarray(x, float)
        return np.r_[np.sqrt(1 - memory**2) * x[0], x[1:] - memory * x[:-1]]

    base = [whitened(x) for x in (np.ones(N), *[times] * sloped)]
    expected = []
    for k in range(5, N - 4):
        terms = [k <= PLACES] * (kind != SLOPE) + [np.maximum(times - times[k], 0)] * (kind != STEP)
        expected.append(
            squares(whitened(y), *base) - squares(whitened(y), *base, *map(whitened, terms))
        )
    assert_allclose(gains[5 : N - 4], expected, atol=1e-8)
    assert split == 5 + np.argmax(expected)


def test_a_ramp_is_the_one_that_least_squares_picks():
    def ramp(begin, end):
        return np.clip((PLACES - begin + 1) / (end - begin + 1), 0, 1)

    y = np.random.default_rng(4).normal(size=N) + 30 * ramp(27, 34)
    options = one(STEP), one(False), one(0.0), one(0.0)
    begin, end, lower, upper = dating.date(y[None], TIMES[None], one(N), one(5), *options)[:, 0]
    pairs = itertools.combinations(range(20, 42), 2)
    assert (lower, upper) == min(pairs, key=lambda pair: squares(y, np.ones(N), ramp(*pair)))
    assert begin < lower < upper < end


def test_jumps_are_moves_above_a_gap():
    rng = np.random.default_rng(5)
    apart = rng.normal(size=600) + np.repeat([0, 30, 10, 500], 150)
    graded = rng.laplace(size=600).cumsum()
    found = find_jumps(np.array([apart, graded]), np.full(2, 600), np.full(2, 4.0), np.log(0.0025))
    assert_array_equal(found.series, [0, 0, 0])
    assert_array_equal(found.place, [150, 300, 450])
