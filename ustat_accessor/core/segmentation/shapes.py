"""What kind of change lies at a given place of a stretch, and the evidence that there is one."""

from typing import NamedTuple

import numpy as np

from ..dependence.cosines import count_cosines, slow_cosines
from ..dependence.long_run_variance import weighted_sums
from ..dependence.spectra import spectra
from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Bools, Floats, Ints
from .calibration import Prices, wandering, weights
from .kinds import SLOPE, STEP
from .stretches import row_sums

# The slopes that a stretch may have: none, one throughout, before only, after only, one each side.
_N_SLOPES = np.array([0, 1, 1, 1, 2])
_BENDS = np.array([False, False, True, True, True])
_SLOPED_BEFORE = np.array([False, True, True, False, True])
_SLOPED_AFTER = np.array([False, True, False, True, True])
# Sums of squares are differences of larger ones, and are exact to about this share of those.
_ROUNDING = 1e-13


class Shapes(NamedTuple):
    evidence: Floats  # twice its log-likelihood ratio, less its price
    kind: Ints
    sloped_before: Bools
    sloped_after: Bools
    long_run: Floats  # the noise's long-run variance, as it bears on the step
    wanders: Bools  # what the shape leaves is slow, as it is if the shape is wrong


def weigh_shapes(
    rows: Floats,
    times: Floats,
    lengths: Ints,
    splits: Ints,
    ramps: Ints,
    kinds: Ints,
    may_slope: Bools,
    trend: bool | None,
    prices: Prices,
) -> Shapes:
    """Fit every shape under every spectrum. `trend` is None to let the evidence decide.

    A change keeps its entry in `kinds` unless that is 0, and has no slope unless `may_slope`.
    """
    grid, counts, each = spectra(), count_cosines(lengths), np.arange(len(rows))
    since = times - times[each, splits, None]
    passed = np.arange(1, rows.shape[1] + 1) - (splits - (ramps + 1) // 2)[:, None]
    columns = [rows, np.clip(passed / (ramps[:, None] + 1), 0, 1)]
    if trend is not False:
        columns += [np.minimum(since, 0), np.maximum(since, 0)]
    cosines = [slow_cosines(column, lengths) for column in columns]
    products = np.empty((len(columns), len(columns), len(rows), len(grid.poles)))
    for a, b in zip(*np.triu_indices(len(columns)), strict=True):
        products[a, b] = products[b, a] = weighted_sums(cosines[a] * cosines[b], grid.precisions)

    about_slopes = _about_each_slope(products)
    data, shared, step = about_slopes[:, 0, 0], about_slopes[:, 0, 1], about_slopes[:, 1, 1]
    squares = np.maximum([data, data - shared**2 / step], _ROUNDING * products[0, 0] + 1e-300)
    # (with a step, slopes, stretch, spectrum)
    log_likelihoods = -counts[:, None] / 2 * np.log(squares)
    options = slice(len(about_slopes))
    log_posteriors = log_likelihoods + weights(prices).changed[counts]

    price = np.zeros((2, 1, len(rows))) + prices.term * _N_SLOPES[options, None]
    price[1] += prices.term * _BENDS[options, None]
    kind = STEP * np.arange(2)[:, None, None] + SLOPE * _BENDS[options, None]
    price[(kinds > 0) & (kind != kinds)] = np.inf
    price[:, 1:, ~may_slope] = np.inf
    price[0, ~_BENDS[options]] = np.inf
    if trend:
        price[:, ~(_SLOPED_BEFORE & _SLOPED_AFTER)] = np.inf
    fits = _averaged(log_posteriors)
    best = (fits - price).reshape(-1, len(rows)).argmax(axis=0)
    steps, slopes = np.divmod(best, len(about_slopes))

    likeliest = each, log_posteriors[steps, slopes, each].argmax(axis=1)
    # A line in its place pays for its slope, unless this shape has one too.
    unchanged = np.maximum(fits[0, 0], fits[0, :2][-1] - prices.term * (slopes == 0))
    gain = fits[steps, slopes, each] - unchanged
    softened = counts * np.log1p(
        np.expm1(np.abs(gain) / counts) / _imbalance(rows, lengths, splits, ramps)
    )
    brevity = prices.brevity * np.log(lengths**2.0 / (4 * splits * (lengths - splits)))
    evidence = np.minimum(gain, softened) - price[steps, slopes, each] - brevity - prices.change

    step_variance = squares[steps, slopes, each][likeliest] / counts / products[1, 1][likeliest]
    return Shapes(
        evidence,
        STEP * steps + SLOPE * _BENDS[slopes],
        _SLOPED_BEFORE[slopes],
        _SLOPED_AFTER[slopes],
        step_variance * splits * (lengths - splits) / lengths,
        wandering()[likeliest[1]],
    )


def _about_each_slope(products: Floats) -> Floats:
    """The products of the data and the step that are left once each choice of slopes is fitted."""
    plain = products[:2, :2]
    if len(products) == 2:
        return plain[None]
    before, after, between = products[:2, 2], products[:2, 3], products[2, 3]
    before_size, after_size = products[2, 2], products[3, 3]

    def fitted(overlaps: Floats, size: Floats) -> Floats:
        return overlaps * (overlaps / size)[:, None]

    line = plain - fitted(before + after, before_size + 2 * between + after_size)
    first, second = plain - fitted(before, before_size), plain - fitted(after, after_size)
    share = between / before_size
    both = first - fitted(after - share * before, after_size - share * between)
    return np.array([plain, line, first, second, both])


def _averaged(log_posteriors: Floats) -> Floats:
    """Twice the log of the sum over the spectra."""
    peak = log_posteriors.max(axis=-1)
    return 2 * (peak + np.log(np.exp(log_posteriors - peak[..., None]).sum(axis=-1)))


def _imbalance(rows: Floats, lengths: Ints, splits: Ints, ramps: Ints) -> Floats:
    """Welch's factor: how much a short side that is the noisier adds to a difference's variance."""
    moves = np.diff(rows, axis=1, append=0.0)
    variances = []
    for start, stop in ((0 * splits, splits - ramps - 1), (splits + ramps, lengths - 1)):
        side = np.where(inside(start, rows.shape[1]), 0.0, moves)
        mean = row_sums(side, stop) / (stop - start)
        variances.append(row_sums(side**2, stop) / (stop - start) - mean**2)
    share, (before, after) = splits / lengths, variances
    return np.fmax(
        (before * (1 - share) + after * share) / (before * share + after * (1 - share)), 1
    )
