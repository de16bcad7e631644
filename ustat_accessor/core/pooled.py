"""The panel test: evidence pooled over blocks of series, and the verdict drawn from it.

A replicate flips the signs of every series' innovations at the same times, which keeps the
correlation between series. It uses the multipliers' signs alone: their sizes would act as a
volatility common to the whole panel, and make independent series look dependent.
"""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Array, Floats, Ints, Tile
from .compiled import compiled
from .evidence import MAX_VOTING_WAVES, step_shapes, waves, weigh
from .lanes import LANES
from .multipliers import Multipliers
from .ustatistic import UStatistic
from .whitening import recolour, whiten

# Votes vary slowly with the split, so this many serve a time axis of any length.
N_SPLITS = 63
# In dating, a split nearer to an end than this share of the series gains no further weight.
DATING_MARGIN = 0.05


class Pool(NamedTuple):
    """Along the last axis of `votes` and `maxima`, the data come first and replicates follow."""

    votes: Floats  # (split, 1 + resample): summed over the series
    maxima: Floats  # (1 + resample,): the largest statistic of any series
    dating: Floats  # (time,): the support for a new regime that starts here
    n_series: int
    bandwidth: int


class Verdict(NamedTuple):
    statistic: float
    pvalue: float
    change_index: float
    bandwidth: int


class _Models(NamedTuple):
    """What the replicates of each series are made from."""

    innovations: Array  # (series, place)
    coefficients: Floats
    shapes: Array  # (series, split, wave)


def automatic_bandwidth(n_time: int) -> int:
    """Short, because whitening has already dealt with most of the dependence in time."""
    return 1


def pool_block(
    u: UStatistic, multipliers: Multipliers, bandwidth: int | None
) -> tuple[Floats, Pool]:
    """Each series' own statistic (NaN if it cannot be tested), and the block's pool."""
    n_time, n_columns = u.sample.block.columns.shape[1], 1 + multipliers.n_resamples
    series = np.flatnonzero(u.lengths)
    pool = Pool(
        np.zeros((N_SPLITS, n_columns)),
        np.zeros(n_columns),
        np.zeros(n_time),
        len(series),
        bandwidth or automatic_bandwidth(n_time),
    )
    statistics = np.full(len(u.lengths), np.nan)
    if len(series) == 0:
        return statistics, pool

    lengths, positions = u.lengths[series], u.sample.positions[series]
    statistics[series], pool.votes[:, 0], models = _observe(
        u.pseudo[series], lengths, positions, waves(np.float64), pool.dating
    )
    pool.maxima[0] = statistics[series].max()
    basis, scratch = waves(np.float32), np.empty((2, n_time, LANES), np.float32)
    for replicates, _, tile in multipliers.tiles(n_time, np.array([pool.bandwidth])):
        signs = np.copysign(np.float32(1), tile[:n_time])
        votes, maxima = _replicate(models, lengths, positions, signs, basis, scratch)
        width = replicates.stop - replicates.start
        pool.votes[:, 1:][:, replicates] = votes[:, :width]
        pool.maxima[1:][replicates] = maxima[:width]
    return statistics, pool


def merge(a: Pool, b: Pool) -> Pool:
    """The pool of two blocks that share their time axis and multipliers."""
    return Pool(
        a.votes + b.votes,
        np.maximum(a.maxima, b.maxima),
        a.dating + b.dating,
        a.n_series + b.n_series,
        a.bandwidth,
    )


def conclude(pool: Pool) -> Verdict:
    """Test the votes, which find a small common change, together with the largest statistic."""
    if pool.n_series == 0:
        return Verdict(math.nan, math.nan, math.nan, pool.bandwidth)
    common = pool.votes.max(axis=0) / math.sqrt(2 * pool.n_series)
    # Support is level across a gap in the data, and the new regime is first seen at its far end.
    start = len(pool.dating) - 1 - np.argmax(pool.dating[::-1])
    pvalue = _joint_pvalue(np.stack([common, pool.maxima]))
    return Verdict(float(common[0]), pvalue, float(start), pool.bandwidth)


def adjusted_pvalues(statistics: Floats, pool: Pool) -> Floats:
    """Family-wise p-values: how often the largest statistic of a replicate is at least as large."""
    pvalues = (1 + _count_at_least(pool.maxima[1:], statistics)) / len(pool.maxima)
    return np.where(np.isnan(statistics), np.nan, pvalues)


def _count_at_least(values: Floats, thresholds: Floats) -> Ints:
    return len(values) - np.searchsorted(np.sort(values), thresholds)


def _joint_pvalue(statistics: Floats) -> float:
    """How often the best rank among several statistics is as good as that of the first column."""
    rank = np.min([_count_at_least(row, row) for row in statistics], axis=0)
    # Every statistic has its own first, second, ...: of those, the further outlier goes ahead.
    spread = statistics.std(axis=1, keepdims=True)
    centred = statistics - statistics.mean(axis=1, keepdims=True)
    excess = (centred / np.where(spread > 0, spread, 1)).max(axis=0)
    return float(np.mean((rank < rank[0]) | ((rank == rank[0]) & (excess >= excess[0]))))


@compiled
def _observe(
    pseudo: Floats, lengths: Ints, positions: Array, basis: Floats, dating: Floats
) -> tuple[Floats, Floats, _Models]:
    """The data's statistics, summed votes and models. Adds to `dating`."""
    n_series = len(lengths)
    splits = np.arange(1, N_SPLITS + 1) * len(dating) // (N_SPLITS + 1)
    statistics, votes = np.empty(n_series), np.zeros(N_SPLITS)
    models = _Models(
        np.zeros(pseudo.shape, np.float32),
        np.empty(n_series),
        np.empty((n_series, N_SPLITS, MAX_VOTING_WAVES), np.float32),
    )
    for s in range(n_series):
        n = lengths[s]
        times, row = positions[s, :n], _unit_scale(pseudo[s, :n])
        shapes = step_shapes(np.searchsorted(times, splits), n)
        values, innovations = row.copy().reshape(n, 1), np.empty((n, 1))
        fit = whiten(values, innovations)
        models.innovations[s, :n] = _unit_scale(innovations[:, 0])
        models.coefficients[s], models.shapes[s] = fit.coefficient[0], shapes
        evidence = weigh(values, innovations, fit, shapes, basis)
        statistics[s] = evidence.statistic[0]
        votes += evidence.votes[:, 0]
        long_run_variance = evidence.variance[0] / (1 - fit.coefficient[0]) ** 2
        # Weighting by the statistic keeps many quiet series from outvoting the few that changed.
        _add_support(row, times, statistics[s] ** 2 / long_run_variance, dating)
    return statistics, votes, models


@compiled
def _unit_scale(row: Floats) -> Floats:
    largest = np.abs(row).max()
    return row / (largest if largest > 0 else 1.0)


@compiled
def _add_support(centred: Floats, times: Array, weight: float, dating: Floats) -> None:
    """Add the sum of squares that each split explains, less its mean over the series' span."""
    n = len(centred)
    span = dating[times[1] + 1 : times[n - 2] + 1]
    support, cusum = np.empty(len(span)), centred[0]
    for k in range(2, n - 1):
        cusum += centred[k - 1]
        balance = max(k / n * (1 - k / n), DATING_MARGIN * (1 - DATING_MARGIN))
        support[times[k - 1] - times[1] : times[k] - times[1]] = cusum**2 / (n * balance)
    span += weight * (support - support.mean())


@compiled
def _replicate(
    models: _Models, lengths: Ints, positions: Array, signs: Tile, basis: Array, scratch: Array
) -> tuple[Floats, Floats]:
    """Summed votes and largest statistics, for one tile of replicates."""
    votes, maxima = np.zeros((N_SPLITS, LANES)), np.zeros(LANES)
    for s in range(len(lengths)):
        values, innovations = scratch[0, : lengths[s]], scratch[1, : lengths[s]]
        recolour(models.innovations[s], models.coefficients[s], signs, positions[s], values)
        fit = whiten(values, innovations)
        evidence = weigh(values, innovations, fit, models.shapes[s], basis)
        votes += evidence.votes
        np.maximum(maxima, evidence.statistic, maxima)
    return votes, maxima
