"""Shao and Zhang's (2010) self-normalised test, on the influence values.

    G = max over k of n·C_k² / (V(1..k) + V(k+1..n)),

where C_k is the sum of the first k centred values, and V is the sum of a side's squared cumulative
sums about its own mean. The long-run variance cancels, so there is no bandwidth.
"""

import numpy as np

from ..null_tables.null_law import null_law
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import allocating, compiled
from .studentised import EXACT, bound_by_chance, rescale


def selfnorm_test(pseudo: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """The statistic and its p-value, from the law for independent Gaussian series of that n."""
    statistic = selfnorm_statistic(pseudo, lengths)
    pvalue = null_law("selfnorm").pvalue(statistic, lengths)
    return statistic, bound_by_chance(pvalue, pseudo, lengths)


@allocating
def selfnorm_statistic(pseudo: Floats, lengths: Ints) -> Floats:
    """The greatest squared CUSUM at a split, over the squared CUSUMs within its two sides."""
    statistic = np.full(len(lengths), np.nan)
    work = np.empty((3, pseudo.shape[1]))
    for s in range(len(lengths)):
        n = lengths[s]
        if n == 0:
            continue
        row, heads, tails = work[0, :n], work[1, :n], work[2, :n]
        rescale(pseudo[s, :n], row)
        _squared_cusums(row, heads)
        _squared_cusums(row[::-1], tails)
        cusum, greatest = row[0], 0.0
        for k in range(2, n - 1):
            cusum += row[k - 1]
            within = max(heads[k - 1] + tails[n - k - 1], EXACT * n)
            greatest = max(greatest, cusum * cusum / within)
        statistic[s] = n * greatest
    return statistic


@compiled
def _squared_cusums(row: Floats, out: Floats) -> None:
    """Put in out[k - 1] the sum of the squared CUSUMs of row[:k] about its own mean.

    It is updated as that mean moves. Expanding the square instead would lose every digit to a
    large change.
    """
    running = mean = squares = moment = square_times = 0.0
    for i in range(len(row)):
        running += row[i] - row[0]
        step, mean = running / (i + 1) - mean, running / (i + 1)
        square_times += float(i) * i
        # The CUSUM at t falls by t·step; `moment` is the sum of t times that CUSUM.
        squares += step * (step * square_times - 2 * moment)
        moment -= step * square_times
        out[i] = squares
