"""A studentised CUSUM test whose p-values allow for the length, persistence and skewness.

docs/calibration.md gives the formulas. The constants were tuned by simulation, and the table
must be rebuilt after any change to them: python -m benchmarks.tables calibrated
"""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import allocating, compiled
from ..sums import dot, total
from .null_law import null_law
from .spectrum import EXACT, MAX_COSINES, long_run_variances, mean_cube, mean_of_first, rescale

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


def calibrated_test(pseudo: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """The statistic and its p-value."""
    statistic, persistence, asymmetry = calibrated_statistic(pseudo, lengths)
    return statistic, null_law("calibrated").pvalue(statistic, lengths, persistence, asymmetry)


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
            _centre(work[:split])
            _centre(work[split:n])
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


@compiled
def _centre(side: Floats) -> None:
    level = total(side) / len(side)
    for i in range(len(side)):
        side[i] -= level


@allocating
def _noise(residuals: Floats, split: int) -> tuple[float, float, float]:
    """The long-run variance, the persistence, and the squared skewness up to 1."""
    n = len(residuals)
    head, tail = residuals[:split], residuals[split:]
    head_squares, tail_squares = dot(head, head), dot(tail, tail)
    variance = (head_squares + tail_squares) / n
    if variance <= EXACT:
        return EXACT, 0.0, 0.0
    persistence = dot(residuals[1:], residuals[:-1]) / (n * variance)
    asymmetry = min(mean_cube(residuals) ** 2 / variance**3, 1.0)
    weighted = (head_squares * len(tail) / len(head) + tail_squares * len(head) / len(tail)) / n

    imbalance = max(weighted / variance, MIN_IMBALANCE)
    long_run = _from_cosines(residuals, persistence, asymmetry) * imbalance**IMBALANCE_POWER
    floor = MIN_SHARE * variance * imbalance * (1 + persistence) / (1 - persistence)
    return max(long_run, floor), persistence, asymmetry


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
    return many * math.exp(max(distrust * excess, EXCESS_POWER * (excess - threshold)))
