"""A slope that lasts the whole series, once its significant steps are taken out.

It is the least-squares slope, or the mean increment of a series that wanders. Its variance comes
from the spectrum of what is left.
"""

import numpy as np

from ..dependence.long_run_variance import Variance, fit_spectrum
from ..dependence.student import t_test
from ..kernels.algorithms.rows import centred, row_means
from ..numerics.arrays import Bools
from ..segmentation.changes import NO_CHANGES, Changes
from ..segmentation.fit import Fit
from ..segmentation.parameters import within_ramps
from ..segmentation.pieces import SLOPE, STEP
from .findings import Candidates, What


def find_trends(fit: Fit) -> Candidates:
    """On the log scale, their slopes are rates of growth."""
    knots, count, alpha = fit.knots, len(fit.lengths), fit.options.alpha

    def has(chosen: Bools) -> Bools:
        return np.bincount(fit.owners, chosen, count) > 0

    is_significant = knots["pvalue"] <= alpha
    is_bend = (knots["kind"] & SLOPE > 0) & ~knots["is_jump"]
    # A change that may be a trend has told of it already.
    is_told = is_significant & (is_bend | knots["maybe_trend"])
    series = np.flatnonzero(has(knots["is_sloped"]) & ~has(is_told))
    if not len(series):
        return Candidates.of(NO_CHANGES, What.TREND, alpha)
    lengths, t = fit.lengths[series], fit.unit_times[series]
    values, lines = np.where(fit.is_outlier, fit.lines, fit.values)[series], fit.lines[series]
    steps = within_ramps(fit, is_significant & (knots["kind"] & STEP > 0), extra=1)[series]
    values -= np.cumsum(steps * np.diff(lines, prepend=lines[:, :1]), axis=1)
    values = centred(values, lengths)
    unit = np.abs(values).max(axis=1, initial=1e-300)
    values, t = values / unit[:, None], centred(t, lengths)

    squares = row_means(t**2, lengths)[:, 0] * lengths
    rise = row_means(values * t, lengths)[:, 0] * lengths / squares
    variance, degrees = fit_spectrum(values, lengths, t).contrast_variance(t, lengths)
    variance /= squares**2
    if (walks := fit.wanders[series]).any():
        moves, n_moves = np.diff(values[walks]), lengths[walks] - 1
        rise[walks] = row_means(moves, n_moves)[:, 0] * n_moves
        variance[walks], degrees[walks] = fit_spectrum(moves, n_moves).long_run_variance()
        variance[walks] *= n_moves
    # With no noise the variance is NaN.
    known = Variance(np.nan_to_num(variance), np.where(np.isnan(variance), lengths, degrees))
    test = t_test(rise * unit, known, fit.options.level, unit)

    first, last, _ = (np.clip(end, *fit.limits)[series] for end in fit.ends())
    is_log, has_steps = fit.is_log[series], steps.any(axis=1)
    # Apart from its steps, the series would have ended here.
    unstepped = np.where(is_log, first * np.exp(test.estimate * is_log), first + test.estimate)
    after = np.where(has_steps, np.clip(unstepped, *(end[series] for end in fit.limits)), last)
    slope, none = test.estimate / fit.spans[series], np.full(len(series), -1)
    size = np.abs(after - first)
    half_width = size * (test.upper - test.estimate) / np.abs(test.estimate)
    trends = Changes(
        series, 0 * none, test.pvalue, none > 0, none, none, none, none, none, first, after,
        half_width, slope, slope, size, size / np.diff(fit.limits, axis=0)[0, series], none > 0,
    )  # fmt: skip
    # A series that bends has no one slope to draw, though it may have grown on average.
    has_one = (test.pvalue <= alpha) | ~has(knots["kind"] & SLOPE > 0)[series]
    return Candidates.of(trends, What.TREND, alpha).take(has_one & ((after - first) * slope > 0))
