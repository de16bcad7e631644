"""The panel's p-value and date, and each series' adjusted p-value, from the pool of all blocks."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from .pool import N_SCORE_BINS, PANEL_TILTS, SCORE_STEP, Pool, lift

# The summed fits get two thirds of the level. A lone change has `pvalue_adjusted` as well.
_RANK_FACTORS = np.array([[1], [2]])


class Verdict(NamedTuple):
    statistic: float
    pvalue: float
    change_index: float


def conclude(pool: Pool) -> Verdict:
    """Test the summed fits, which find a small common change, together with the highest score."""
    if pool.n_series == 0:
        return Verdict(math.nan, math.nan, math.nan)
    common = pool.step_fits.max(axis=0) / math.sqrt(2 * pool.n_series)
    highest = np.r_[pool.best_scores[_panel_tilt(pool)], _null_maxima(pool)]
    # The evidence is level across a gap in the data, and the new regime is first seen at its end.
    start = len(pool.dating) - 1 - np.argmax(pool.dating[::-1])
    return Verdict(float(common[0]), _joint_pvalue(np.stack([common, highest])), float(start))


def discounts(tilts: Floats, pool: Pool) -> Floats:
    """What to multiply each series' score by, for the memory that the panel shows."""
    return np.exp(-lift(tilts, PANEL_TILTS[_panel_tilt(pool)]))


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
