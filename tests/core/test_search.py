"""The search for sets of changes, against its formulas."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, special

from ustat_accessor.core.dependence.spectra import spectra
from ustat_accessor.core.segmentation import dictionary, path, pursuit
from ustat_accessor.core.segmentation.calibration import PRICES, weights
from ustat_accessor.core.segmentation.dictionary import BEND, HALF_WIDTHS, N_SHAPES
from ustat_accessor.core.segmentation.loudness import BIPOWER_VARIANCE, cell_loudness
from ustat_accessor.core.segmentation.search import Sets, search
from ustat_accessor.core.segmentation.sets import significant_members
from ustat_accessor.core.segmentation.visibility import visible_squares
from ustat_accessor.core.segmentation.weighing import Noise, weigh

N = 60
Q = N - 1
PLACES = np.arange(N)
# White noise, and an AR(1).
SPECTRA = [0, 7]


def one(value):
    return np.array([value])


def cosines(x):
    return fft.dct(np.asarray(x, float), norm="ortho")[1:]


def shape_of(row):
    """A unit change, as a series."""
    shape, cell = divmod(row, N)
    if shape == BEND:
        return np.maximum(PLACES - cell + 1, 0) / N
    half = HALF_WIDTHS[shape]
    return np.mean([k <= PLACES for k in range(cell - half, cell + half + 1)], axis=0)


def is_inside(row):
    shape, cell = divmod(row, N)
    return HALF_WIDTHS[shape] < cell < N - HALF_WIDTHS[shape]


ROWS = np.array([row for row in range(N_SHAPES * N) if is_inside(row)])


def fitted(y, rows, spectrum):
    """A pursuit with these rows chosen, and the roots that whiten it."""
    roots, n_rows = np.sqrt(spectra().precisions[:Q, spectrum]), N_SHAPES * N
    table, waits = np.zeros((n_rows, Q)), np.full(N, 1 / N)
    dictionary.fill_dictionary(table, Q, N, N, roots, waits, np.zeros(Q))
    table[BEND * N] = cosines(PLACES) * roots
    vectors = np.zeros(n_rows), np.zeros(Q + n_rows), np.zeros((8, Q + n_rows))
    data, norms = cosines(y) * roots, (table**2).sum(axis=1)
    fit = pursuit.Pursuit(Q, N, table, waits, data, norms, *vectors, np.zeros(8, np.int64))
    pursuit.start(fit)
    for count, row in enumerate(rows):
        pursuit.add_row(fit, count, row)
    return fit, roots


def path_of(fit, sloped):
    merits = np.zeros((BEND + sloped) * N)
    return path.Path(fit, sloped, True, 5, PRICES, np.zeros(N_SHAPES * N), merits)


def regression(y, rows, roots):
    """Generalised least squares: the whitened design, coefficients, and whitened residuals."""
    design = np.array([cosines(shape_of(row)) * roots for row in rows]).reshape(-1, Q).T
    sizes = np.linalg.lstsq(design, cosines(y) * roots, rcond=None)[0]
    return design, sizes, cosines(y) * roots - design @ sizes


def squares(y, rows, roots):
    return np.sum(regression(y, rows, roots)[2] ** 2)


def loudness(y):
    return cell_loudness(y[None], one(N), np.arange(N + 1.0)[None], one(N))[0]


def literal_score(y, rows, roots):
    """The formula in docs/mathematics.md."""
    design, sizes, left = regression(y, rows, roots)
    plain = fft.idct(np.r_[0, left / roots], norm="ortho")
    edges = [0, *sorted({row % N for row in rows} - {0}), N]
    price, paid = PRICES.line * (BEND * N in rows), set()
    for row, size, dual in zip(rows, sizes, np.linalg.pinv(design), strict=True):
        shape, cell = divmod(row, N)
        if not cell:
            continue
        before, after = edges[edges.index(cell) - 1], edges[edges.index(cell) + 1]
        reach = (cell - before) * (after - cell) / (after - before)
        if shape == BEND:
            halves = [np.split(side, [len(side) // 2]) for side in np.split(plain, edges)[1:-1]]
            slopes = [2 * N * (b.mean() - a.mean()) / (len(a) + len(b)) for a, b in halves]
            missed, reach = np.diff(slopes)[edges.index(cell) - 1], reach**3 / (3 * N**2)
        else:
            missed = plain[cell:after].mean() - plain[before:cell].mean()
        share = reach * (size * np.clip(1 + missed / size, 0, 1)) ** 2 / (N * y.var())
        own = (PRICES.term if cell in paid else PRICES.change) + PRICES.few / Q
        own += PRICES.bend if shape == BEND else PRICES.ramp * (shape > 0)
        own += PRICES.slight * max(np.log(PRICES.notable / share), 0)
        bearing = fft.idct(np.r_[0, dual], norm="ortho") ** 2
        bearing /= bearing.sum()
        error = np.sqrt(BIPOWER_VARIANCE * np.sum((bearing - 1 / N) ** 2))
        price += own * max(bearing @ loudness(y) - error, 1)
        paid.add(cell)
    price -= PRICES.brevity * np.log(np.diff(edges) / np.diff(edges).mean()).sum()

    sums = (left / roots) ** 2 @ spectra().precisions[:Q]
    each = weights(PRICES).changed[Q] - Q / 2 * np.log(sums)
    return 2 * special.logsumexp(each) - price


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_the_dictionary_holds_the_cosines_of_each_change(spectrum):
    fit, roots = fitted(np.zeros(N), [], spectrum)
    expected = np.sqrt(2 * N) * np.array([cosines(shape_of(row)) * roots for row in ROWS])
    assert_allclose(fit.dictionary[ROWS], expected, atol=1e-9)


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_adding_and_dropping_rows_keeps_the_least_squares_fit(spectrum):
    y = np.random.default_rng(1).normal(size=N)
    fit, roots = fitted(y, [BEND * N, 13, 2 * N + 40, BEND * N + 25], spectrum)
    pursuit.drop_row(fit, 4, 1)
    chosen = [BEND * N, BEND * N + 25, 2 * N + 40]
    assert_array_equal(fit.chosen[:3], chosen)
    assert_allclose(fit.residual[:Q], regression(y, chosen, roots)[2], atol=1e-9)
    assert_allclose(fit.residual[Q:][ROWS], fit.dictionary[ROWS] @ fit.residual[:Q], atol=1e-8)

    gains, without = np.zeros(N_SHAPES * N), squares(y, chosen[:2], roots)
    pursuit.add_gains(fit, 2, 1.0, gains)
    rows = [row for row in ROWS[::7] if row not in chosen[:2]]
    expected = [without - squares(y, [*chosen[:2], row], roots) for row in rows]
    assert_allclose(gains[rows], expected, atol=1e-7)
    assert_allclose(pursuit.gain_of(fit, 2), without - squares(y, chosen, roots))


@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize(
    "rows",
    [[20], [2 * N + 15, 48], [BEND * N, BEND * N + 22, 41], [BEND * N, 30, BEND * N + 30]],
)
def test_a_set_scores_its_likelihood_less_its_price(rows, spectrum):
    y = np.random.default_rng(2).normal(size=N) * np.where(PLACES < 45, 1, 4)
    y += sum((60 if row > BEND * N else 9) * shape_of(row) for row in rows)
    fit, roots = fitted(y, rows, spectrum)
    priors, spare = weights(PRICES), np.zeros(300)
    noise = Noise(
        N,
        np.zeros(2),
        PRICES.notable * N * y.var(),
        loudness(y),
        roots,
        spectra().precisions,
        spare,
    )
    sloped = int(BEND * N in rows)
    score, _, size = weigh(path_of(fit, sloped), noise, priors.changed[Q], len(rows), np.zeros(8))
    assert size == len({row % N for row in rows} - {0})
    assert_allclose(score, literal_score(y, rows, roots), atol=0.01)


def test_a_sudden_fall_between_a_low_regime_and_a_high_one_is_not_visible():
    def seen(y):
        fit, roots = fitted(y, [30], np.argmin(spectra().poles))
        return visible_squares(path_of(fit, 0), 1, 0, roots, N, np.zeros(Q))

    fall = -5.0 * (PLACES >= 30)
    assert_allclose(seen(fall), N * fall.var())
    assert seen(fall + PLACES / 2) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_date_is_the_median_of_its_likelihood(seed):
    y = np.random.default_rng(seed).normal(size=N) + 0.8 * (PLACES >= 25)
    fit, roots = fitted(y, [25], 0)
    cells = np.arange(5, N - 4)
    left = np.array([squares(y, [cell], roots) for cell in cells])
    chances = special.softmax(-Q * left / (2 * squares(y, [25], roots)))
    assert path.median_row(path_of(fit, 0), 1, 0) == cells[np.searchsorted(chances.cumsum(), 0.5)]


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_episode_that_trying_every_pair_does(seed):
    y = 0.2 * np.random.default_rng(seed).normal(size=N) + 2 * (np.abs(PLACES - 26) < 6 + seed)
    found = search(y[None], PLACES[None] / Q, one(N), one(5), one(0.0), False, PRICES)
    pairs = itertools.combinations(range(5, N - 4), 2)
    best = min(pairs, key=lambda pair: squares(y, pair, np.ones(Q)))
    assert found.scores[0, 0].argmax() == 2
    assert sorted(found.terms[0, 0, 2, :2]) == list(best)
    assert_allclose(found.notable, PRICES.notable * N * y.var())
    assert_allclose(found.scores[0, 0, 2], literal_score(y, best, np.ones(Q)), atol=0.1)


def test_the_variance_of_bipower_variation():
    bends = np.abs(np.diff(np.random.default_rng(3).normal(size=(4000, 504)), 2))
    means = (bends[:, 2:] * bends[:, :-2]).mean(axis=1)
    assert_allclose(500 * means.var() / means.mean() ** 2, BIPOWER_VARIANCE, rtol=0.06)


def members_of(flat, sloped, trend=-99, alpha=0.05):
    """Sets of up to three steps with these scores. The later steps are the weaker."""
    terms = np.where(np.tri(4, k=-1, dtype=bool), [10, 20, 30, 0], -1)
    evidence = np.broadcast_to([90.0, 80.0, 70.0, 0.0], (1, 2, 4, 4))
    tables = np.array([[flat, sloped]], float), np.array([[terms, terms]]), evidence
    return significant_members(
        Sets(*tables, one(trend), one(1.0), one(0)), one(N), one(1), np.log(alpha)
    )


def test_a_change_is_no_surer_than_that_there_are_so_many():
    found = members_of([0, 20, 22, 21], [-99] * 4)
    assert_array_equal(found.cell, [10, 20])
    assert_allclose(np.exp(found.log_pvalue), 0.05 * np.exp([-11, -1]))
    assert_array_equal(members_of([0, 20, 22, 21], [-99] * 4, alpha=0.01).cell, [10])


def test_steps_alone_must_beat_a_line_by_more_than_steps_on_it():
    assert_array_equal(members_of([0, 20, 0, 0], [12, 0, 0, 0], trend=19).sloped, [False])
    assert not len(members_of([0, 18, 0, 0], [12, 0, 0, 0], trend=19).cell)
    assert_array_equal(members_of([0, 18, 0, 0], [12, 13, 0, 0], trend=19).sloped, [True])
