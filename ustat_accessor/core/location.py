"""Where the one change in a stretch of scores lies, and an interval for it."""

import math

import numpy as np

from .arrays import Floats
from .compiled import compiled
from .evidence import LAG_PRICE, fit_constant, fit_regimes, long_run_ratio
from .scan import best_split, running_sums, split_gain, support


def allowed_drop(level: float) -> float:
    """How far the gain at the true split may lie below the greatest, in long-run variances.

    On either side of the truth the gain is a random walk with downward drift, whose maximum is
    exponential with mean 2. Both maxima stay under this value with probability `level`.
    """
    return -2 * math.log((1 - level) / (1 + math.sqrt(level)))


@compiled
def locate(scores: Floats, min_size: int, drop: float) -> tuple[float, int, int, int]:
    """The support for the least-squares split, that split, and its lower and upper bounds."""
    n, constant = len(scores), fit_constant(scores)
    if constant.variance == 0:
        return -math.inf, n // 2, 1, n - 1
    sums = running_sums(scores)
    split = best_split(sums, 0, n, min_size)
    edges = np.array([0, split, n])
    changing = fit_regimes(scores, edges, LAG_PRICE)

    # Negative dependence steadies long sums, but not the short ones that decide a location.
    drop *= max(long_run_ratio(changing.reflections), 1.0)
    peak = split_gain(sums, 0, split, n)
    # If the truth is earlier, it was the second regime's noise that misled; and the reverse.
    lower, upper = 1, n - 1
    while lower < split and split_gain(sums, 0, lower, n) < peak - drop * changing.variances[1]:
        lower += 1
    while upper > split and split_gain(sums, 0, upper, n) < peak - drop * changing.variances[0]:
        upper -= 1
    return support(constant, changing, edges), split, lower, upper
