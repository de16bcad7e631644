"""The test for a change anywhere in a panel, from sums that add up over blocks of series.

It combines two statistics, each compared with its sign-flip replicates (see `flips`):

- the largest sum over series of z(u)² - w, which finds a small change that many share;
- the highest score of any series, where a score is Φ⁻¹(p / 2)² for the series' calibrated p-value.

The second also gives family-wise adjusted p-values, as in Westfall and Young's (1993) max-T method.
A series' *tilt* is the log of its long-run variance over the mean variance of its slow cosines.
"""

import math
from typing import NamedTuple

import numpy as np

from ..bootstrap.multipliers import Multipliers, each_tile
from ..methods.calibrated import calibrated_pvalue, weigh_evidence
from ..methods.one_step import fit_step
from ..methods.studentised import best_rows, channel_rows
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from .flips import N_SPLITS, Flips, counts_before

# The replicates' scores are counted in bins of this width, across which their tail falls by 6%.
SCORE_STEP, N_SCORE_BINS = 0.125, 512
# The panel's mean tilt is rounded to one of these.
PANEL_TILTS = np.linspace(-2, 6, 161)
# The tilt's standard deviation in slow noise under white: `python -m benchmarks.tables caps`.
MAX_SHRINKAGE = 0.58
# In dating, a split nearer to an end than this share of the series gains no further weight.
DATING_MARGIN = 0.05
# The summed fits get two thirds of the level. A lone change has `pvalue_adjusted` as well.
_RANK_FACTORS = np.array([[1], [2]])


class SeriesTests(NamedTuple):
    """From each series' own calibrated test."""

    score: Floats  # the square of the normal score of its p-value
    tilt: Floats
    split: Ints


class Pool(NamedTuple):
    step_fits: Floats  # (split, 1 + resample): the data's, and then the replicates'
    maxima: Floats  # (resample,): the highest score of any series
    score_counts: Ints  # (bin,): the scores of all series in all replicates
    best_scores: Floats  # the data's highest shrunk score, for each of PANEL_TILTS
    dating: Floats  # (time,): the evidence that a new regime starts here
    tilt_sum: float
    n_series: int


def pool_block(
    fitted: Statistic, multipliers: Multipliers, bandwidth: int | None
) -> tuple[SeriesTests, Pool]:
    """Each channel of a series' change scores is pooled as a series. Its best one is its own."""
    from scipy.special import ndtri

    rows, lengths = channel_rows(fitted)
    n_time, shape = fitted.sample.block.columns.shape[1], fitted.change_scores.shape[:2]
    step = fit_step(rows, lengths)
    evidence = weigh_evidence(step)
    scores = ndtri(calibrated_pvalue(evidence, rows, lengths) / 2) ** 2
    best = best_rows(scores.reshape(shape))
    own = SeriesTests(scores[best], evidence.tilt[best], step.split[best])

    shrunk = own.score[:, None] * np.exp(-_shrinkage(own.tilt[:, None], PANEL_TILTS))
    pool = Pool(
        np.zeros((N_SPLITS, 1 + multipliers.n_resamples)),
        np.zeros(multipliers.n_resamples),
        np.zeros(N_SCORE_BINS, np.int64),
        np.fmax.reduce(shrunk, axis=0, initial=0.0),
        np.zeros(n_time),
        float(own.tilt[fitted.lengths > 0].sum()),
        int(np.count_nonzero(fitted.lengths)),
    )
    if len(tested := np.flatnonzero(lengths)):
        rows, lengths, positions = rows[tested], lengths[tested], fitted.sample.positions
        positions = positions[tested // shape[1]]
        flips = Flips(rows, lengths, positions, n_time)
        # Whitening has dealt with the dependence in time, so by default the signs are independent.
        _add_flips(pool, flips, multipliers, n_time, bandwidth or 1)
        # Weighting by the score keeps many quiet series from outweighing the few that changed.
        norms = step.cusum_norm[tested] / evidence.statistic[tested]
        weights = scores[tested] / (norms * norms)
        before = counts_before(lengths, positions, n_time)
        explained = _explained(rows / step.unit[tested, None], lengths, before)
        pool.dating[:] = (weights[:, None] * explained).sum(axis=0)
    return own, pool


def merge(a: Pool, b: Pool) -> Pool:
    """The pool of two blocks that share their time axis and multipliers."""
    return Pool(
        a.step_fits + b.step_fits,
        np.maximum(a.maxima, b.maxima),
        a.score_counts + b.score_counts,
        np.maximum(a.best_scores, b.best_scores),
        a.dating + b.dating,
        a.tilt_sum + b.tilt_sum,
        a.n_series + b.n_series,
    )


def _shrinkage(tilts: Floats, panel_tilt: Floats) -> Floats:
    """The log of the factor by which a series' long-run variance is raised toward the panel's.

    Among many series with a slow component, the most significant is one that happens to hide it.
    """
    return np.clip(panel_tilt - tilts, 0, MAX_SHRINKAGE)


def _add_flips(
    pool: Pool, flips: Flips, multipliers: Multipliers, n_time: int, bandwidth: int
) -> None:
    rises, falls, _ = flips.unflipped()
    pool.step_fits[:, 0] = rises[:, 0] + falls[:, 0] - flips.expected
    for replicates, tile in each_tile(multipliers, n_time, bandwidth):
        width = replicates.stop - replicates.start
        rises, falls, scores = (values[:, :width] for values in flips.by(tile[:n_time]))
        pool.step_fits[:, 1:][:, replicates] = rises + falls - flips.expected[:, None]
        pool.maxima[replicates] = scores.max(axis=0)
        bins = np.minimum(scores / SCORE_STEP, N_SCORE_BINS - 1).astype(np.int64)
        pool.score_counts[:] += np.bincount(bins.ravel(), minlength=N_SCORE_BINS)


def _explained(rows: Floats, lengths: Ints, before: Ints) -> Floats:
    """The sum of squares that a split before each time explains, less its mean over the splits.

    Taking the mean off keeps the times at which many series are observed from being favoured.
    """
    n = lengths[:, None]
    balance = np.maximum(before / n * (1 - before / n), DATING_MARGIN * (1 - DATING_MARGIN))
    explained = np.take_along_axis(rows.cumsum(axis=1), before - 1, axis=1) ** 2 / (n * balance)
    inside = (before >= 2) & (before <= n - 2)
    return np.where(inside, explained - explained.mean(axis=1, where=inside, keepdims=True), 0.0)


class Conclusion(NamedTuple):
    statistic: float
    pvalue: float
    change_index: float


def conclude(pool: Pool) -> Conclusion:
    """Test the summed fits, which find a small common change, together with the highest score."""
    if pool.n_series == 0:
        return Conclusion(math.nan, math.nan, math.nan)
    common = pool.step_fits.max(axis=0) / math.sqrt(2 * pool.n_series)
    highest = np.r_[pool.best_scores[_panel_tilt(pool)], _null_maxima(pool)]
    # The evidence is level across a gap in the data, and the new regime is first seen at its end.
    start = len(pool.dating) - 1 - np.argmax(pool.dating[::-1])
    return Conclusion(float(common[0]), _joint_pvalue(np.stack([common, highest])), float(start))


def shrinkage_factors(tilts: Floats, pool: Pool) -> Floats:
    """What to multiply each series' score by, for the autocorrelation that the panel shows."""
    return np.exp(-_shrinkage(tilts, PANEL_TILTS[_panel_tilt(pool)]))


def adjusted_pvalues(scores: Floats, pool: Pool) -> Floats:
    """Family-wise p-values: how often the highest score of a replicate is at least as high."""
    from scipy.special import erfc

    pvalues = (1 + _count_at_least(_null_maxima(pool), scores)) / (1 + len(pool.maxima))
    return np.maximum(pvalues, erfc(np.sqrt(scores / 2)))


def _panel_tilt(pool: Pool) -> int:
    return int(np.abs(PANEL_TILTS - pool.tilt_sum / max(pool.n_series, 1)).argmin())


def _null_maxima(pool: Pool) -> Floats:
    """The replicates' maxima, on the scale of the data's scores.

    A replicate's score is not the data's statistic, and only shows how the series go together.
    Its p-value is the share of all the replicates' scores that are as high.
    """
    from scipy.special import ndtri

    higher = np.maximum(pool.score_counts[::-1].cumsum()[::-1], 0.5)
    counts = np.interp(pool.maxima, np.arange(N_SCORE_BINS) * SCORE_STEP, higher)
    return ndtri(counts / higher[0] / 2) ** 2


def _count_at_least(values: Floats, thresholds: Floats) -> Ints:
    return len(values) - np.searchsorted(np.sort(values), thresholds)


def _joint_pvalue(statistics: Floats) -> float:
    """How often the best rank among the two statistics is as good as that of the first column."""
    rank = np.min([_count_at_least(row, row) for row in statistics] * _RANK_FACTORS, axis=0)
    # Every statistic has its own first, second, ...: of those, the further outlier goes ahead.
    spread = statistics.std(axis=1, keepdims=True)
    centred = statistics - statistics.mean(axis=1, keepdims=True)
    excess = (centred / np.where(spread > 0, spread, 1)).max(axis=0)
    return float(np.mean((rank < rank[0]) | ((rank == rank[0]) & (excess >= excess[0]))))
