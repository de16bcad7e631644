"""Studentised confidence intervals, on a scale that keeps them inside the parameter's range.

docs/mathematics.md gives the formulas.
"""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import allocating
from ..numerics.sums import dot, third_and_fourth_moments
from .spectrum import MAX_COSINES, long_run_variances, mean_of_first, rescale

MIN_COSINES = 4
# Under the 1/6 of a Cornish-Fisher expansion, since a log scale lengthens the same arm.
SKEW_WEIGHT = 0.125
# The expansion is a local one: it may lengthen an arm of the interval by this share at most.
MAX_STRETCH = 0.5
# A longer step up a log scale goes on along the tangent, or sparse data would get absurd limits.
MAX_LOG_STEP = 1.5


def calibrated_interval(
    estimate: Floats, pseudo: Floats, lengths: Ints, level: float, bounds: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """The lower and upper limits, and the standard error."""
    from scipy.special import stdtrit

    std_error, degrees, skewness = _sampling_law(pseudo, lengths)
    quantile = -stdtrit(degrees, (1 - level) / 2)
    # Skewed values that miss their long tail give a low estimate and a low standard error at
    # once, so the arm on that side is lengthened.
    stretch = SKEW_WEIGHT * skewness * (2 * quantile**2 + 1)
    below = quantile + np.clip(-stretch, 0, MAX_STRETCH * quantile)
    above = quantile + np.clip(stretch, 0, MAX_STRETCH * quantile)
    lower = _step_within(estimate, -below * std_error, bounds)
    upper = _step_within(estimate, above * std_error, bounds)
    return lower, upper, std_error


def _step_within(start: Floats, step: Floats, bounds: tuple[float, float]) -> Floats:
    """Take a step on the scale that maps the range onto the line: as it is, log or logit."""
    from scipy.special import expit

    low, high = bounds
    if math.isinf(low):
        return start + step
    # An estimate on a bound gives infinities here, and the step as it is stands in for them.
    with np.errstate(all="ignore"):
        if math.isinf(high):
            log_factor = step / (start - low)
            within = np.minimum(log_factor, MAX_LOG_STEP)
            end = low + (start - low) * np.exp(within) * (1 + log_factor - within)
        else:
            odds, slope = (start - low) / (high - start), 1 / (start - low) + 1 / (high - start)
            end = low + (high - low) * expit(np.log(odds) + step * slope)
    return np.where((low < start) & (start < high), end, np.clip(start + step, low, high))


@allocating
def _sampling_law(pseudo: Floats, lengths: Ints) -> Floats:
    """Three rows: the estimate's standard error, its degrees of freedom, and its skewness."""
    found = np.full((3, len(lengths)), np.nan)
    work = np.empty(pseudo.shape[1])
    for s in range(len(lengths)):
        n = lengths[s]
        if n == 0:
            continue
        row = work[:n]
        factor = rescale(pseudo[s, :n], row)
        variance = dot(row, row) / n
        persistence = dot(row[1:], row[:-1]) / (n * variance)
        # Undo the downward bias, stopping short of a random walk.
        persistence = min(max(persistence + (1 + 4 * persistence) / n, -1.0), 1 - 3 / n)
        # Only cosines slower than the series' memory say much about frequency 0.
        degrees = min(0.8 * n ** (2 / 3), n * (1 - persistence) / 5, MAX_COSINES)
        degrees = max(degrees, MIN_COSINES)
        of_mean = mean_of_first(long_run_variances(row, persistence), degrees) / n
        found[0, s] = 2 * math.sqrt(of_mean) / factor
        found[1, s] = degrees
        found[2, s] = third_and_fourth_moments(row)[0] / variance**2 * math.sqrt(of_mean)
    return found
