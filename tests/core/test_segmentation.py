"""The parts of `change_points`, each against its formula."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, special

from ustat_accessor.core.dependence.spectra import spectra
from ustat_accessor.core.preprocess.outliers import (
    local_level,
    running_median,
    spike_limits,
    without_spikes,
)
from ustat_accessor.core.segmentation import dating
from ustat_accessor.core.segmentation.calibration import PRICES, weights
from ustat_accessor.core.segmentation.jumps import find_jumps
from ustat_accessor.core.segmentation.kinds import BOTH, SLOPE, STEP
from ustat_accessor.core.segmentation.shapes import weigh_shapes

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


def log_likelihood(y, *columns):
    """Twice the log of the likelihood, with the columns fitted under each spectrum, averaged."""
    q, grid = len(y) - 1, spectra()
    roots = np.sqrt(grid.precisions[:q]).T
    left = [squares(cosines(y) * root, *(cosines(c) * root for c in columns)) for root in roots]
    return 2 * special.logsumexp(weights(PRICES).changed[q] - q / 2 * np.log(left))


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
    where = one(N), one(30), one(0)
    found = weigh_shapes(y[None], TIMES[None], *where, one(0), one(True), None, PRICES)
    assert found.kind == kind
    terms = [PLACES >= 30, *[TIMES] * n_slopes] if kind == STEP else [signal]
    line = log_likelihood(y, TIMES) - PRICES.term * (n_slopes == 0)
    gain = log_likelihood(y, *terms) - max(log_likelihood(y), line)
    assert_allclose(found.evidence, gain - PRICES.term * n_slopes - PRICES.change)


@pytest.mark.parametrize("memory", [0.0, 0.7])
@pytest.mark.parametrize(
    ("kind", "sloped"), [(STEP, False), (STEP, True), (SLOPE, True), (BOTH, True)]
)
def test_dates_are_judged_by_generalised_least_squares(kind, sloped, memory):
    rng = np.random.default_rng(3)
    y, times = rng.normal(size=N), np.sort(rng.random(N))
    gains = np.zeros(N)
    dating._profile(y, times, memory, kind, sloped, 5, *np.zeros((2, N)), gains)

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


def test_a_ramp_is_the_one_that_least_squares_picks():
    def ramp(begin, end):
        return np.clip((PLACES - begin + 1) / (end - begin + 1), 0, 1)

    y = np.random.default_rng(4).normal(size=N) + 30 * ramp(27, 34)
    options = one(STEP), one(False), one(0.0), one(0.0), np.array([[5, N - 5]])
    begin, end, lower, upper = dating.date(y[None], TIMES[None], one(N), one(5), *options)[:, 0]
    pairs = itertools.combinations(range(20, 42), 2)
    assert (lower, upper) == min(pairs, key=lambda pair: squares(y, np.ones(N), ramp(*pair)))
    assert begin < lower < upper < end


def test_a_date_keeps_to_its_window():
    y = np.random.default_rng(4).normal(size=(1, N)) + 9 * (PLACES >= 20) + 3 * (PLACES >= 40)
    options = y, TIMES[None], one(N), one(5), one(STEP), one(False), one(0.0), one(0.0)
    assert dating.date(*options, np.array([[5, N - 5]]))[0] in range(19, 22)
    assert dating.date(*options, np.array([[45, 50]]))[1] >= 45


def test_jumps_are_moves_above_a_gap():
    rng = np.random.default_rng(5)
    apart = rng.normal(size=600) + np.repeat([0, 30, 10, 500], 150)
    graded = rng.laplace(size=600).cumsum()
    found = find_jumps(np.array([apart, graded]), np.full(2, 600), np.full(2, 4.0), np.log(0.0025))
    assert_array_equal(found.series, [0, 0, 0])
    assert_array_equal(found.place, [150, 300, 450])
