"""The evidence of a block of series, in a form that adds up over blocks."""

from typing import NamedTuple

import numpy as np

from ..bootstrap.multipliers import Multipliers, each_tile
from ..methods.calibrated import calibrated_pvalue, weigh_evidence
from ..methods.one_step import fit_step
from ..methods.studentised import best_rows, channel_rows
from ..numerics.arrays import Array, Floats, Ints
from ..statistic import Statistic
from .cells import MAX_CELLS, whitened_cells
from .flips import Flips

# The cells hold nothing finer than the edges between them.
N_SPLITS = MAX_CELLS - 1
# The replicates' scores are counted in bins of this width, across which their tail falls by 6%.
SCORE_STEP, N_SCORE_BINS = 0.125, 512
# The panel's mean tilt is rounded to one of these.
PANEL_TILTS = np.linspace(-2, 6, 161)
# The tilt's standard deviation in slow noise under white: `python -m benchmarks.tables caps`.
MAX_LIFT = 0.58
# In dating, a split nearer to an end than this share of the series gains no further weight.
DATING_MARGIN = 0.05


class Own(NamedTuple):
    """From each series' own calibrated test."""

    score: Floats  # the square of the normal score of its p-value
    tilt: Floats
    split: Ints


class Pool(NamedTuple):
    step_fits: Floats  # (split, 1 + resample): the data's, and then the replicates'
    maxima: Floats  # (resample,): the highest score of any series
    score_counts: Ints  # (bin,): the scores of all series in all replicates
    best_scores: Floats  # the data's highest lifted score, for each of PANEL_TILTS
    dating: Floats  # (time,): the evidence that a new regime starts here
    tilt_sum: float
    n_series: int


def pool_block(
    fitted: Statistic, multipliers: Multipliers, bandwidth: int | None
) -> tuple[Own, Pool]:
    """Each channel of a series' change scores is pooled as a series. Its best one is its own."""
    from scipy.special import ndtri

    rows, lengths = channel_rows(fitted)
    n_time, shape = fitted.sample.block.columns.shape[1], fitted.change_scores.shape[:2]
    step = fit_step(rows, lengths)
    evidence = weigh_evidence(step)
    scores = ndtri(calibrated_pvalue(evidence, rows, lengths) / 2) ** 2
    best = best_rows(scores.reshape(shape))
    own = Own(scores[best], evidence.tilt[best], step.split[best])

    lifted = own.score[:, None] * np.exp(-lift(own.tilt[:, None], PANEL_TILTS))
    pool = Pool(
        np.zeros((N_SPLITS, 1 + multipliers.n_resamples)),
        np.zeros(multipliers.n_resamples),
        np.zeros(N_SCORE_BINS, np.int64),
        np.fmax.reduce(lifted, axis=0, initial=0.0),
        np.zeros(n_time),
        float(own.tilt[fitted.lengths > 0].sum()),
        int(np.count_nonzero(fitted.lengths)),
    )
    if len(tested := np.flatnonzero(lengths)):
        rows, lengths, positions = rows[tested], lengths[tested], fitted.sample.positions
        positions = positions[tested // shape[1]]
        before = _counts_before(lengths, positions, n_time)
        splits = np.arange(1, N_SPLITS + 1) * n_time // (N_SPLITS + 1)
        cells = whitened_cells(rows, lengths, positions, n_time)
        flips = Flips(cells, lengths, before[:, splits] / lengths[:, None])
        # Whitening has dealt with the dependence in time, so by default the signs are independent.
        _add_flips(pool, flips, multipliers, n_time, bandwidth or 1)
        # Weighting by the score keeps many quiet series from outweighing the few that changed.
        norms = step.cusum_norm[tested] / evidence.statistic[tested]
        weights = scores[tested] / (norms * norms)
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


def lift(tilts: Floats, panel_tilt: Floats) -> Floats:
    """The log of the factor that raises a series' long-run variance toward the panel's.

    Among many series with a slow component, the most significant is one that happens to hide it.
    """
    return np.clip(panel_tilt - tilts, 0, MAX_LIFT)


def _add_flips(
    pool: Pool, flips: Flips, multipliers: Multipliers, n_time: int, bandwidth: int
) -> None:
    pool.step_fits[:, 0] = flips.unflipped().step_fits[:, 0]
    for replicates, tile in each_tile(multipliers, n_time, bandwidth):
        width = replicates.stop - replicates.start
        step_fits, scores = (values[:, :width] for values in flips.by(tile[:n_time]))
        pool.step_fits[:, 1:][:, replicates] = step_fits
        pool.maxima[replicates] = scores.max(axis=0)
        bins = np.minimum(scores / SCORE_STEP, N_SCORE_BINS - 1).astype(np.int64)
        pool.score_counts[:] += np.bincount(bins.ravel(), minlength=N_SCORE_BINS)


def _counts_before(lengths: Ints, positions: Array, n_time: int) -> Ints:
    """(series, time): how many of its values are earlier."""
    observed = np.zeros((len(lengths), n_time + 1), np.int64)
    series, places = np.nonzero(np.arange(positions.shape[1]) < lengths[:, None])
    observed[series, positions[series, places] + 1] = 1
    return observed.cumsum(axis=1)[:, :-1]


def _explained(rows: Floats, lengths: Ints, before: Ints) -> Floats:
    """The sum of squares that a split before each time explains, less its mean over the splits.

    Taking the mean off keeps the times at which many series are observed from being favoured.
    """
    n = lengths[:, None]
    balance = np.maximum(before / n * (1 - before / n), DATING_MARGIN * (1 - DATING_MARGIN))
    explained = np.take_along_axis(rows.cumsum(axis=1), before - 1, axis=1) ** 2 / (n * balance)
    inside = (before >= 2) & (before <= n - 2)
    return np.where(inside, explained - explained.mean(axis=1, where=inside, keepdims=True), 0.0)
