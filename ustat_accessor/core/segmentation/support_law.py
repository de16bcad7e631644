"""P-values for the greatest support that a search finds, from its simulated law with no change.

Unlike those of `null_law` they are looked up one at a time, mid-search, and kept as logarithms so
that the strongest changes can still be ranked.
"""

import functools
import math

import numpy as np

from ..null_tables import read_table
from ..numerics.arrays import Floats
from ..numerics.compiled import compiled

# Beyond the table, log p falls this fast: a little slower than a chi-squared tail's 1/2.
_TAIL_SLOPE = 0.45


def log_pvalue(support: float, size: int, whole: int) -> float:
    """For a stretch of `size` in a series of `whole`, which gets that share of the error rate."""
    return min(_log_tail(support, size, *_table()) + math.log(whole / size), 0.0)


@functools.cache
def _table() -> tuple[Floats, Floats, Floats]:
    table = read_table("support")
    return np.log(table["sizes"]), np.log(table["tails"]), np.array(table["quantiles"])


@compiled
def _log_tail(
    support: float, size: int, log_sizes: Floats, log_tails: Floats, quantiles: Floats
) -> float:
    log_size, row = min(math.log(size), log_sizes[-1]), 1
    while log_sizes[row] < log_size:
        row += 1
    share = (log_size - log_sizes[row - 1]) / (log_sizes[row] - log_sizes[row - 1])
    last = -math.inf
    for j in range(len(log_tails)):
        quantile = (1 - share) * quantiles[row - 1, j] + share * quantiles[row, j]
        if support < quantile:
            if j == 0:
                return 0.0
            slope = (log_tails[j] - log_tails[j - 1]) / (quantile - last)
            return log_tails[j - 1] + slope * (support - last)
        last = quantile
    return log_tails[-1] - _TAIL_SLOPE * (support - last)
