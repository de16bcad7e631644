"""A studentised CUSUM test whose p-values allow for the length, persistence and skewness.

docs/mathematics.md gives the formulas. The constants were tuned by simulation, and the table
must be rebuilt after any change to them: python -m benchmarks.tables calibrated
"""

import math

import numpy as np

from ..null_tables.null_law import null_law
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import allocating, compiled
from ..numerics.sums import dot, mean_size, subtract_mean, third_and_fourth_moments
from .short_regime import bound_by_chance
from .spectrum import EXACT, MAX_COSINES, long_run_variances, mean_of_first, rescale

# From this persistence on, an AR(1) is trusted over the few slowest cosines only.
PERSISTENT = 0.4
# The log-ratio of the few cosines to the many above which a slow component is assumed: with
# symmetric residuals, and with skewed ones, in which volatility clustering hides.
SYMMETRIC_THRESHOLD, SKEWED_THRESHOLD = 0.3, -0.2
# Over 1, because the spectrum of a slow component goes on rising below the few cosines.
EXCESS_POWER = 1.6
# How far the variance follows the short side of the split, which weighs most in the CUSUM.
IMBALANCE_POWER, MIN_IMBALANCE = 0.35, 0.125
# The least share of the AR(1) long-run variance. An outlier at either end has no slow cosines.
MIN_SHARE = 0.2
# With enough data for the cosines to be trusted, skewed series keep less of the move to the few.
SKEWED_RELIEF, RELIEF_LENGTH = 0.22, 200
# The weights of what an AR(1) leaves at lag 2, in the residuals as they are and clipped. The first
# corrects for moving averages; the second takes back the part that a few outliers cause.
SECOND_LAG, CLIPPED_SECOND_LAG = 2.4, -1.8


def calibrated_test(pseudo: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """The statistic and its p-value."""
    statistic, persistence, asymmetry = calibrated_statistic(pseudo, lengths)
    pvalue = null_law("calibrated").pvalue(statistic, lengths, persistence, asymmetry)
    return statistic, bound_by_chance(pvalue, pseudo, lengths)


@allocating
def calibrated_statistic(pseudo: Floats, lengths: Ints) -> Floats:
    """Three rows: the statistic, and the persistence and asymmetry of the residuals."""
    found = np.full((3, len(lengths)), np.nan)
    work = np.empty(pseudo.shape[1])
    for s in range(len(lengths)):
        n = lengths[s]
        if n > 0:
            rescale(pseudo[s, :n], work[:n])
            size, split = _cusum(work[:n])
            subtract_mean(work[:split], work)
            subtract_mean(work[split:n], work[split:])
            variance, found[1, s], found[2, s] = _noise(work[:n], split)
            found[0, s] = size / math.sqrt(variance)
    return found


@compiled
def _cusum(row: Floats) -> tuple[float, int]:
    """The L⁴ norm of the CUSUM process, and the split at which the process peaks."""
    n = len(row)
    cusum, fourth_powers, peak, split = 0.0, 0.0, -1.0, 2
    for k in range(1, n):
        cusum += row[k - 1]
        squared = cusum * cusum
        fourth_powers += squared * squared
        if squared > peak and 2 <= k <= n - 2:
            peak, split = squared, k
    return (fourth_powers / n) ** 0.25 / math.sqrt(n), split


@allocating
def _noise(residuals: Floats, split: int) -> tuple[float, float, float]:
    """The long-run variance, the persistence, and the squared skewness up to 1.

    Overwrites the residuals.
    """
    n = len(residuals)
    head, tail = residuals[:split], residuals[split:]
    head_squares, tail_squares = dot(head, head), dot(tail, tail)
    variance = (head_squares + tail_squares) / n
    if variance <= EXACT:
        return EXACT, 0.0, 0.0
    persistence = dot(residuals[1:], residuals[:-1]) / (n * variance)
    asymmetry = min(third_and_fourth_moments(residuals)[0] ** 2 / variance**3, 1.0)
    weighted = (head_squares * len(tail) / len(head) + tail_squares * len(head) / len(tail)) / n

    imbalance = max(weighted / variance, MIN_IMBALANCE)
    long_run = _from_cosines(residuals, persistence, asymmetry) * imbalance**IMBALANCE_POWER
    floor = MIN_SHARE * variance * imbalance * (1 + persistence) / (1 - persistence)
    return max(long_run, floor) * _second_lag_factor(residuals), persistence, asymmetry


@compiled
def _second_lag_factor(residuals: Floats) -> float:
    """It fades as n grows, because the cosines then reach frequency 0 without a model's help."""
    exponent, limit = SECOND_LAG * _beyond_ar1(residuals), mean_size(residuals)
    for i in range(len(residuals)):
        residuals[i] = min(max(residuals[i], -limit), limit)
    subtract_mean(residuals, residuals)
    exponent += CLIPPED_SECOND_LAG * _beyond_ar1(residuals)
    return math.exp(exponent * min(10 / math.sqrt(len(residuals)), 1.0))


@compiled
def _beyond_ar1(centred: Floats) -> float:
    """The lag-2 autocorrelation, less the square of that at lag 1."""
    squares = dot(centred, centred)
    return (
        dot(centred[2:], centred[:-2]) / squares - (dot(centred[1:], centred[:-1]) / squares) ** 2
    )


@allocating
def _from_cosines(residuals: Floats, persistence: float, asymmetry: float) -> float:
    """The mean of many cosines, which gives power, moved toward that of a few, which is safe."""
    n = len(residuals)
    estimates = long_run_variances(residuals, persistence)
    many = mean_of_first(estimates, min(4 + 0.3 * n, MAX_COSINES))
    few = mean_of_first(estimates, min(2 + 0.4 * n ** (2 / 3), MAX_COSINES / 2))
    if few == 0:
        return many
    excess = math.log(few / many)
    distrust = min((persistence / PERSISTENT) ** 2, 1.0)
    threshold = SYMMETRIC_THRESHOLD + asymmetry * (SKEWED_THRESHOLD - SYMMETRIC_THRESHOLD)
    move = max(distrust * excess, EXCESS_POWER * (excess - threshold))
    return many * math.exp(move * (1 - SKEWED_RELIEF * asymmetry * min(n / RELIEF_LENGTH, 1.0)))
