"""The trend test of Mann (1945) and Kendall, with Sen's (1968) slope, under serial dependence.

S = Σ_{i<j} sign(x_j - x_i). With no trend it is, to first order, (2/n) Σ_i (2i - n - 1) R_i, for
ranks R. That is a linear contrast, so the spectrum of the ranks about Sen's line gives its
variance. That step is our own; see docs/mathematics/comparisons.md.
"""

from typing import NamedTuple

import numpy as np

from ..dependence.cosines import count_cosines, slow_cosines
from ..dependence.long_run_variance import Variance, contrast_factors, fit_cosines
from ..dependence.student import Inference, critical_value, two_sided_pvalue
from ..kernels.algorithms.ranks import mid_ranks
from ..numerics.arrays import Floats, Ints
from .size_correction import size_corrected
from .slopes import Slopes, conditioned, detrended

# Of a limit's distance from the median, in ranks. Interpolating leaves a tenth of this or less.
_SLACK = 0.1
# Residuals are rounded to this share of the line's rise, so that those it makes equal do tie.
_GRAIN = 2.0**-32


class MannKendall(NamedTuple):
    inference: Inference
    tau: Floats  # Kendall's tau-b between the values and time
    residuals: Floats  # about Sen's line, on a scale of their own
    scores: Floats  # their centred ranks


def mann_kendall(values: Floats, times: Floats, lengths: Ints, level: float) -> MannKendall:
    """For rows that are not constant, with `times` that increase from 0."""
    within = np.arange(values.shape[1]) < lengths[:, None]
    values, unit = conditioned(values, within)
    slopes = Slopes(values, times, lengths)
    slope, pairs, total = slopes.median(), slopes.pairs, slopes.positive - slopes.negative
    residuals = _residuals(values, times, lengths, slope)
    beyond = ~within
    residuals[beyond] = np.nan
    scores = mid_ranks(residuals)
    scores -= (lengths[:, None] + 1) / 2
    scores[beyond] = residuals[beyond] = 0.0
    variance, degrees = size_corrected(_variance_of_total(scores, lengths), lengths, "rank")

    # S cannot pass the number of pairs, however steep the trend. Greiner's ρ = sin(πτ/2) turns it
    # into ρ/√(1 - ρ²), as in a regression, which is the same near 0 and has no such ceiling.
    per_radian, error = 2 * pairs / np.pi, np.sqrt(variance)
    statistic = per_radian * np.tan((total - np.sign(total)) / per_radian) / error
    # The interval holds the slopes b for which x - b·t would pass that test.
    reach = per_radian * np.arctan(critical_value(level, degrees) * error / per_radian) + 1
    outside = np.maximum(np.ceil((pairs - reach) / 2) - 1, 0).astype(np.int64)
    lower, upper = (
        slopes.near(rank, _SLACK * reach / 2) for rank in (outside, pairs - 1 - outside)
    )
    limits = np.minimum(lower, slope) * unit, np.maximum(upper, slope) * unit
    inference = Inference(slope * unit, *limits, statistic, two_sided_pvalue(statistic, degrees))
    tau = total / np.sqrt(pairs * (pairs - slopes.tied * 1.0))
    return MannKendall(inference, tau, residuals, scores)


def _residuals(values: Floats, times: Floats, lengths: Ints, slope: Floats) -> Floats:
    each = np.arange(len(times))
    residuals = detrended(values, times, each, slope)
    grain = _GRAIN * np.abs(slope) * times[each, lengths - 1]
    flat = residuals[grain == 0]
    residuals /= grain[:, None]
    np.rint(residuals, out=residuals)
    residuals[grain == 0] = flat
    return residuals


def _variance_of_total(scores: Floats, lengths: Ints) -> Variance:
    n = lengths.astype(float)
    distinct, which = np.unique(lengths, return_inverse=True)  # the contrast depends on no more
    contrasts = np.arange(scores.shape[1]) - (distinct[:, None] - 1) / 2
    shapes = slow_cosines(contrasts, distinct)
    posterior = fit_cosines(slow_cosines(scores, lengths), count_cosines(lengths), shapes[which])
    variance, degrees = posterior.average(contrast_factors(contrasts, distinct, shapes)[which])
    # For independent values with no ties the first-order term has the variance (n + 1)(n² - 1)/9.
    independent = n * (n - 1) * (2 * n + 5) / 18
    variance = variance * (4 / n) ** 2 * independent / ((n + 1) * (n * n - 1) / 9)
    is_line = ~scores.any(axis=1)
    return Variance(np.where(is_line, independent, variance), np.where(is_line, n - 2, degrees))
