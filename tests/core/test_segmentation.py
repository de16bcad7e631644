"""The search's fast paths, each against its formula written out with dense matrices."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import hypergeom

from ustat_accessor.core.dependence.spectra import curves, spectra
from ustat_accessor.core.segmentation import candidates, pieces
from ustat_accessor.core.segmentation.dating import SHAPE_PENALTY, date_interval, redate
from ustat_accessor.core.segmentation.likelihood import likelihoods, spectrum_table
from ustat_accessor.core.segmentation.partition import partition
from ustat_accessor.core.segmentation.permutation import logistic_deviance
from ustat_accessor.core.segmentation.pieces import BOTH, SLOPE, STEP, Noise, Rules, knots_at

N = 40


def series(seed, n=N):
    """At uneven times."""
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(0.5, 1.5, n))
    return rng.normal(size=n).cumsum() + rng.normal(size=n), (t - t[0]) / np.ptp(t)


def whitening(n, phi):
    return np.vstack([(1 - phi) * np.eye(n), np.sqrt(phi) * np.diff(np.eye(n), axis=0)])


def least_squares(columns, y, phi):
    """The fitted values, and the sum of squares that is left."""
    design, root = np.column_stack(columns), whitening(len(y), phi)
    fitted = design @ np.linalg.lstsq(root @ design, root @ y, rcond=None)[0]
    return fitted, np.sum((root @ (y - fitted)) ** 2)


@pytest.mark.parametrize("phi", [0.0, 0.7])
@pytest.mark.parametrize("sloped", list(itertools.product([False, True], repeat=3)))
def test_the_lines_are_least_squares_under_their_constraints(sloped, phi):
    (y, t), cuts = series(0), [12, 27]
    for kinds in itertools.product([STEP, SLOPE, BOTH], repeat=2):
        knots, fitted = knots_at(cuts, N), np.empty(N)
        knots["kind"][1:-1], knots["is_sloped"][:-1] = kinds, sloped
        pieces.fit_lines(y, t, knots, phi, fitted)

        # The unknowns are each piece's intercept, and then each one's slope.
        member, unit = np.eye(3)[np.searchsorted(cuts, np.arange(N), "right")], np.eye(6)
        zeros = [unit[3 + k] for k in range(3) if not sloped[k]] + [np.zeros(6)]
        for k, (cut, kind) in enumerate(zip(cuts, kinds, strict=True)):
            step, bend = unit[k + 1] - unit[k], unit[k + 4] - unit[k + 3]
            zeros += [step + t[cut] * bend] * (kind == SLOPE)
            zeros += [bend] * (kind == STEP and sloped[k] and sloped[k + 1])
        design = np.c_[member, member * t[:, None]] @ null_space(np.array(zeros))
        assert_allclose(fitted, least_squares(design.T, y, phi)[0], atol=1e-5)


@pytest.mark.parametrize("slope_penalty", [np.inf, 2.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_partition_is_the_best_of_all(seed, slope_penalty):
    (y, t), penalty = series(seed, 13), 3.0

    def cost(cuts):
        total = 0
        for a, b in itertools.pairwise([0, *cuts, len(y)]):
            flat, line = (least_squares([t[a:b] ** 0, t[a:b]][:k], y[a:b], 0)[1] for k in (1, 2))
            total += penalty + min(flat, line + slope_penalty)
        return total

    every = (cuts for k in range(5) for cuts in itertools.combinations(range(2, 12), k))
    best = min((cuts for cuts in every if (np.diff(cuts) >= 3).all()), key=cost)
    assert partition(y, t, Rules(2, 3, 2, 0, slope_penalty), penalty).tolist() == list(best)


def gain(y, t, is_sloped, begin, end, kind, noise):
    base, rows = [t**0, t][: 1 + is_sloped], np.arange(len(y))
    terms = [np.clip((rows - begin + 1) / (end - begin + 1), 0, 1)] * bool(kind & STEP)
    terms += [np.maximum(t - t[end], 0)] * bool(kind & SLOPE)
    with_none, with_it = (least_squares(own, y, noise.phi)[1] for own in (base, base + terms))
    return with_none - with_it - SHAPE_PENALTY * noise.variance * (len(terms) - 1 + (end > begin))


@pytest.mark.parametrize("phi", [0.0, 0.8])
@pytest.mark.parametrize("is_sloped", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_change_gets_the_date_and_shape_that_gain_most(seed, is_sloped, phi):
    (y, t), noise, knots = series(seed), Noise(phi, 0.3), knots_at([20], N)
    rules = Rules(3, 3, 3, 0, -1.0 if is_sloped else np.inf)
    gains = {
        (row, kind): gain(y, t, is_sloped, row, row, kind, noise)
        for row in range(3, N - 2)
        for kind in (STEP, SLOPE, BOTH)[: 1 + 2 * is_sloped]
    }
    redate(y, t, knots, 1, N, rules, noise)
    best = max(gains, key=gains.get)
    assert (knots["begin"][1], knots["kind"][1]) == best
    assert_allclose(knots["gain"][1], gains[best])

    kinds = [SLOPE] if best[1] == SLOPE else [STEP, SLOPE, BOTH]
    near = [row for (row, kind), own in gains.items() if own >= gains[best] - 4 and kind in kinds]
    assert date_interval(y, t, knots, 1, rules, noise, 4.0) == (min(near), max(near))


@pytest.mark.parametrize(("slope", "bend", "kind"), [(0, 0, STEP), (30, 0, STEP), (30, 90, BOTH)])
def test_a_ramp_is_found_with_its_edges_and_its_gain(slope, bend, kind):
    (y, t), noise, knots = series(5), Noise(0.4, 0.01), knots_at([20], N)
    y = (
        y / 50
        + 20 * np.clip((np.arange(N) - 13) / 7, 0, 1)
        + slope * t
        + bend * (t - t[20]).clip(0)
    )
    redate(y, t, knots, 1, N, Rules(3, 3, 3, 10, -1.0 if slope else np.inf), noise)
    assert knots[["begin", "end", "kind"]][1].tolist() == (14, 20, kind)
    assert_allclose(knots["gain"][1], gain(y, t, slope > 0, 14, 20, kind, noise))


@pytest.mark.parametrize("n", [25, 300])
def test_the_classes_likelihoods_add_up_to_that_of_all_spectra(n):
    rows, q, grid = np.array([series(seed, n)[0] for seed in range(3)]), min(n - 1, 128), spectra()
    variances = np.c_[grid.variances, 1 / curves()[0]][:q]
    n_curves = variances.shape[1] - len(grid.poles)
    priors = np.r_[grid.log_priors[q], np.full(n_curves, -np.log(n_curves))]
    squares = dct(rows, norm="ortho")[:, 1 : q + 1] ** 2 @ (1 / variances)
    wanted = logsumexp(priors - np.log(variances).sum(axis=0) / 2 - q / 2 * np.log(squares), axis=1)
    assert_allclose(logsumexp(likelihoods(rows, spectrum_table()) / 2, axis=1), wanted, atol=1e-3)


def test_the_sets_without_a_change_leave_what_a_constant_and_a_polynomial_do():
    y, t = series(6)[0], np.linspace(0, 1, N)
    found = candidates.find_candidates(y, t, Rules(2, 5, 2, 10, 1.0, notable=1.0))
    constant, _, curve = found.residuals[: candidates.UNCHANGED]
    assert_allclose(constant - constant.mean(), y - y.mean(), atol=1e-9)
    assert_allclose(curve, y - np.polyval(np.polyfit(t, y, candidates.CURVE_DEGREE), t), atol=1e-7)


def test_the_deviance_is_that_of_a_logistic_regression():
    group = np.arange(60) >= 45
    x = np.random.default_rng(0).exponential(size=60) + group

    def deviance(odds):
        return 2 * np.sum(np.logaddexp(0, odds) - group * odds)

    best = minimize(lambda beta: deviance(beta[0] + beta[1] * x), [0, 0]).fun
    assert_allclose(logistic_deviance(x, group), deviance(np.log(1 / 3) + 0 * x) - best, atol=0.05)
    assert logistic_deviance(0 * x, group) == 0


@pytest.mark.parametrize("inside", [3, 4, 6])
def test_the_deviance_bounds_the_chance_of_so_many_rare_events_in_a_few_rows(inside):
    rows = np.arange(300)
    events = (rows < inside) | (rows >= 292 + inside)
    exact = hypergeom.sf(inside - 1, 300, 8, 10)
    assert exact < np.exp(-logistic_deviance(1.0 * events, rows < 10) / 2) < 10 * exact
