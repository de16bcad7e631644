"""Where the one change in a stretch of scores lies, and an interval for it."""

import math

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.compiled import allocating, compiled, inlined
from ..numerics.sums import dot, total
from .evidence import LAG_PRICE, fit_constant, fit_regimes, long_run_ratio
from .scan import best_split, running_sums, split_gain, support

# Below this ratio, fitting a variance for each side adds more noise than information.
UNEQUAL_VARIANCES = 2.0
# This share of the variance is added to each side's, which may be zero.
LEAST_VARIANCE = 1e-8


def allowed_drop(level: float) -> float:
    """How far the gain at the true split may lie below the greatest, in long-run variances.

    On either side of the truth the gain is a random walk with downward drift, whose maximum is
    exponential with mean 2. Both maxima stay under this value with probability `level`.
    """
    return -2 * math.log((1 - level) / (1 + math.sqrt(level)))


@allocating
def locate(scores: Floats, min_size: int, drop: float) -> tuple[float, int, int, int]:
    """The support for one change, its split, and the lower and upper bounds of that."""
    n, constant = len(scores), fit_constant(scores)
    if constant.variance == 0:
        return -math.inf, n // 2, 1, n - 1
    sums = running_sums(scores)
    split = best_split(sums, 0, n, min_size)
    edges = np.array([0, split, n])
    changing = fit_regimes(scores, edges, LAG_PRICE)

    # Negative dependence steadies long sums, but not the short ones that decide a location.
    drop *= max(long_run_ratio(changing.reflections), 1.0)
    before, after = changing.variances[0], changing.variances[1]
    peak = split_gain(sums, 0, split, n)
    # If the truth is earlier, it was the second regime's noise that misled; and the reverse.
    lower, upper = 1, n - 1
    while lower < split and split_gain(sums, 0, lower, n) < peak - drop * after:
        lower += 1
    while upper > split and split_gain(sums, 0, upper, n) < peak - drop * before:
        upper -= 1
    if max(before, after) > UNEQUAL_VARIANCES * min(before, after):
        first, last = max(lower, min_size), min(upper, n - min_size)
        floor = LEAST_VARIANCE * constant.variance
        split = _likeliest_split(constant.residuals, first, last, floor)
    return support(constant, changing, edges), split, lower, upper


@compiled
def _likeliest_split(scores: Floats, first: int, last: int, floor: float) -> int:
    """The Gaussian likelihood's choice from first to last, with a variance for each side.

    Least squares leaves a loud regime's calm first values in the quiet regime next to it.
    """
    n, head = len(scores), scores[: first - 1]
    all_sum, all_squares = total(scores), dot(scores, scores)
    head_sum, head_squares = total(head), dot(head, head)
    best, least = first, math.inf
    for split in range(first, last + 1):
        head_sum += scores[split - 1]
        head_squares += scores[split - 1] ** 2
        cost = _cost(split, head_sum, head_squares, floor)
        cost += _cost(n - split, all_sum - head_sum, all_squares - head_squares, floor)
        if cost < least:
            best, least = split, cost
    return best


@inlined
def _cost(size: int, summed: float, squares: float, floor: float) -> float:
    return size * math.log(squares / size - (summed / size) ** 2 + floor)
