"""The panel test: evidence pooled over blocks of series, and the verdict drawn from it.

A replicate flips the signs of every series' innovations at the same times, which keeps the
correlation between series. It uses the multipliers' signs alone: their sizes would act as a
volatility common to the whole panel, and make independent series look dependent.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..bootstrap.multipliers import Multipliers, each_tile
from ..numerics.arrays import Array, Bools, Floats, Ints, Tile
from ..numerics.compiled import allocating
from ..numerics.lanes import LANES, new_tile, store, zero
from ..statistic import Statistic
from .common_change import N_STATIONS, Tables, add_votes, studentise, tables, wave_counts
from .whitening import add_memory, recolour, whiten

# Votes vary slowly with the split, so this many serve a time axis of any length.
N_SPLITS = 63
# In dating, a split nearer to an end than this share of the series gains no further weight.
DATING_MARGIN = 0.05
# In standard errors of the panel's sum, and of one series' share in it.
_CLEARLY, _BY_MUCH = 4.0, 0.5
_FEWEST_REPLICATES = 19


class Pool(NamedTuple):
    """Along the last axis of the first three, the data come first and replicates follow."""

    votes: Floats  # (split, 1 + resample): summed over the series
    maxima: Floats  # (1 + resample,): the largest statistic of any series
    memory: Floats  # (1 + resample,): what whitening leaves at later lags, summed over the series
    dating: Floats  # (time,): the support for a new regime that starts here
    n_series: int


class Verdict(NamedTuple):
    statistic: float
    pvalue: float
    change_index: float


class _Series(NamedTuple):
    """The testable series of a block. The data's pass fills in the last three fields."""

    pseudo: Floats  # (series, place), at most 1 in size
    lengths: Ints
    positions: Array  # (series, place)
    stations: Ints  # (series, split): where each common split falls within the series
    n_waves: Ints  # (series, 2)
    innovations: Array  # (series, place)
    coefficients: Floats
    variances: Floats  # long-run, of the innovations


def pool_block(
    u: Statistic, multipliers: Multipliers, bandwidth: int | None
) -> tuple[Floats, Pool]:
    """Each series' own statistic (NaN if it cannot be tested), and the block's pool."""
    n_time, n_columns = u.sample.block.columns.shape[1], 1 + multipliers.n_resamples
    testable = np.flatnonzero(u.lengths)
    pool = Pool(
        np.zeros((N_SPLITS, n_columns)),
        np.zeros(n_columns),
        np.zeros(n_columns),
        np.zeros(n_time),
        len(testable),
    )
    statistics = np.full(len(u.lengths), np.nan)
    if len(testable) == 0:
        return statistics, pool

    on_axis = u.sample.on_time_axis(u.pseudo, u.lengths)[testable]
    series = _prepare(u, testable, ~np.isnan(on_axis))
    signs, values, innovations, scratch = (new_tile(n_time) for _ in range(4))
    sweep = functools.partial(_sweep, series, tables(), signs, values, innovations, scratch)

    votes, own, memory = sweep(False)
    statistics[testable] = own[:, 0]
    pool.votes[:, 0], pool.maxima[0], pool.memory[0] = votes[:, 0], own.max(), memory[0]
    long_run_variances = series.variances / (1 - series.coefficients) ** 2
    # Weighting by the statistic keeps many quiet series from outvoting the few that changed.
    weights = own[:, :1] ** 2 / long_run_variances[:, None]
    pool.dating[1:] = (weights * _support(on_axis)).sum(axis=0)

    # Whitening has dealt with the dependence in time, so by default the signs are independent.
    for replicates, tile in each_tile(multipliers, n_time, bandwidth or 1):
        np.copysign(1, tile[:n_time], out=signs[:n_time])
        votes, own, memory = sweep(True)
        width = replicates.stop - replicates.start
        pool.votes[:, 1:][:, replicates] = votes[:, :width]
        pool.maxima[1:][replicates] = own[:, :width].max(axis=0)
        pool.memory[1:][replicates] = memory[:width]
    return statistics, pool


def merge(a: Pool, b: Pool) -> Pool:
    """The pool of two blocks that share their time axis and multipliers."""
    return Pool(
        a.votes + b.votes,
        np.maximum(a.maxima, b.maxima),
        a.memory + b.memory,
        a.dating + b.dating,
        a.n_series + b.n_series,
    )


def conclude(pool: Pool) -> Verdict:
    """Test the votes, which find a small common change, together with the largest statistic."""
    if pool.n_series == 0:
        return Verdict(math.nan, math.nan, math.nan)
    common = pool.votes.max(axis=0) / math.sqrt(2 * pool.n_series)
    # Support is level across a gap in the data, and the new regime is first seen at its far end.
    start = len(pool.dating) - 1 - np.argmax(pool.dating[::-1])
    pvalue = _joint_pvalue(np.stack([common, pool.maxima]))
    return Verdict(float(common[0]), pvalue, float(start))


def has_more_memory(pool: Pool) -> bool:
    """Whether the series keep more of it than their AR(1) replicates, clearly and by much."""
    if pool.n_series == 0 or len(pool.memory) <= _FEWEST_REPLICATES:
        return False
    excess = pool.memory[0] - pool.memory[1:].mean()
    return bool(excess > max(_CLEARLY * pool.memory[1:].std(), _BY_MUCH * pool.n_series))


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


def _prepare(u: Statistic, testable: Ints, observed: Bools) -> _Series:
    pseudo, lengths = _unit_scale(u.pseudo[testable]), u.lengths[testable]
    last_before = np.arange(1, N_SPLITS + 1) * (observed.shape[1] - 1) // (N_SPLITS + 1)
    shares = observed.cumsum(axis=1)[:, last_before] / lengths[:, None]
    return _Series(
        pseudo,
        lengths,
        u.sample.positions[testable],
        np.rint(shares * N_STATIONS).astype(np.int64, order="C"),
        wave_counts(lengths),
        np.zeros(pseudo.shape, np.float32),
        np.empty(len(lengths)),
        np.empty(len(lengths)),
    )


def _unit_scale(rows: Floats) -> Floats:
    return rows / np.nanmax(np.abs(rows), axis=1, keepdims=True)


def _support(pseudo: Floats) -> Floats:
    """The sum of squares that a split after each time explains, less its mean over the splits.

    Taking the mean off keeps the times at which many series are observed from being favoured.
    """
    sizes = np.cumsum(~np.isnan(pseudo), axis=1)
    n, sizes = sizes[:, -1:], sizes[:, :-1]
    balance = np.maximum(sizes / n * (1 - sizes / n), DATING_MARGIN * (1 - DATING_MARGIN))
    explained = np.nancumsum(_unit_scale(pseudo), axis=1)[:, :-1] ** 2 / (n * balance)
    inside = (sizes >= 2) & (sizes <= n - 2)
    return np.where(inside, explained - explained.mean(axis=1, where=inside, keepdims=True), 0.0)


@allocating
def _sweep(
    series: _Series,
    known: Tables,
    signs: Tile,
    values: Tile,
    innovations: Tile,
    scratch: Tile,
    resampling: bool,
) -> tuple[Floats, Floats, Floats]:
    """Summed votes (split, lane), statistics (series, lane) and summed memory (lane,).

    They are those of replicates if `resampling`, and else of the data.
    """
    memory = np.zeros(LANES)
    votes, statistics = np.zeros((N_SPLITS, LANES)), np.empty((len(series.lengths), LANES))
    for s, n in enumerate(series.lengths):
        kept = series.innovations[s]
        if resampling:
            recolour(kept, n, series.coefficients[s], signs, series.positions[s], values)
        else:
            for i in range(n):
                store(values, i, zero(values) + series.pseudo[s, i])
        split, coefficients = whiten(values, n, innovations, scratch)
        add_memory(innovations, n, scratch, memory)
        n_voting, n_variance = series.n_waves[s, 0], series.n_waves[s, 1]
        add_votes(values, n, series.stations[s], n_voting, known, scratch, votes)
        own, variances = studentise(values, innovations, n, split, n_variance, known.waves, scratch)
        for lane in range(LANES):
            statistics[s, lane] = own[lane]
        if not resampling:
            series.coefficients[s], series.variances[s] = coefficients[0], variances[0]
            for i in range(n):
                kept[i] = innovations[i, 0]
    return votes, statistics, memory
