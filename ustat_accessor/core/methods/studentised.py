"""What the studentised tests share: each divides a CUSUM by a scale taken from the same series.

Here they are run on a fitted statistic, brought to a working scale, and kept from giving a tiny
p-value to a few extreme values at one end.
"""

import math
from collections.abc import Callable

import numpy as np

from ..bootstrap.dependence import Dependence
from ..change import Change, cusum_process
from ..diagnostics import Allowance
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..numerics.sums import mean_size
from ..statistic import Statistic
from .calibrated_interval import calibrated_interval
from .record import Arrays, Tested

# Fewer observations say next to nothing of their own autocorrelation.
_SHORTEST = 20

# Takes centred rows and their lengths; returns a statistic and a p-value for each.
RowTest = Callable[[Floats, Ints], tuple[Floats, Floats]]
RowDating = Callable[[Floats, Ints], Ints]
# After `rescale`, a variance this small is rounding error.
EXACT = 1e-28
# The most values at one end that count as a few.
_FEW = 4
# A value that makes up this share of the CUSUM's peak is the only extreme one.
_MOST = 0.75


def studentised_allowance(lengths: Ints) -> Allowance:
    return Allowance(fits_spectrum=True, shortest=_SHORTEST)


def studentised_test(
    test: RowTest, fitted: Statistic, _: Dependence, date: RowDating | None = None
) -> Tested:
    """Several channels of change scores are tested one by one, with Bonferroni's correction.

    By default the change is dated at the peak of its process.
    """
    rows, lengths = channel_rows(fitted)
    shape = fitted.change_scores.shape[:2]
    statistics, pvalues = test(rows, lengths)
    tested = lengths.reshape(shape) > 0
    best = best_rows(-pvalues.reshape(shape))
    pvalue = np.minimum(pvalues[best] * tested.sum(axis=1), 1.0)
    if date:
        split = date(rows if shape[1] == 1 else rows[best], fitted.lengths)
    elif shape[1] == 1:
        split = fitted.change.split
    else:
        split = Change.at_peak(cusum_process(rows[best], fitted.lengths), fitted.lengths).split
    return Tested(split, {"statistic": statistics[best], "pvalue": pvalue})


def channel_rows(fitted: Statistic) -> tuple[Floats, Ints]:
    """Each channel of each series as a row, and its length, which is 0 if it does not vary."""
    scores = fitted.change_scores
    lengths = fitted.lengths[:, None] * scores.any(axis=2)
    return np.ascontiguousarray(scores.reshape(-1, scores.shape[2])), lengths.ravel()


def best_rows(merits: Floats) -> Ints:
    """Which of those rows has each series' highest merit, given by series and channel."""
    channels = np.where(np.isnan(merits), -np.inf, merits).argmax(axis=1)
    return np.arange(len(merits)) * merits.shape[1] + channels


def studentised_interval(fitted: Statistic, _: Dependence, level: float) -> Arrays:
    below, above, std_error = calibrated_interval(fitted.influence, fitted.lengths, level)
    lower, upper = fitted.limits(fitted.scaled(below), fitted.scaled(above))
    return {"lower": lower, "upper": upper, "std_error": fitted.scaled(std_error)}


@compiled
def rescale(row: Floats, out: Floats) -> float:
    """Scale to a mean absolute value near 1, so that no power overflows, and return the factor."""
    factor = math.ldexp(1.0, min(-math.frexp(mean_size(row))[1], 1023))
    for i in range(len(row)):
        out[i] = row[i] * factor
    return factor


def bound_by_chance(pvalue: Floats, pseudo: Floats, lengths: Ints) -> Floats:
    """A studentised statistic grows without limit with the size of k values at one end.

    But in any order of the same data, the k most extreme fall among the first or the last m with
    chance 2 C(m, k) / C(n, k), so no p-value may be lower.
    """
    from scipy.special import binom

    strong = np.flatnonzero(pvalue * lengths < 2)
    n, cusum = lengths[strong], np.abs(pseudo[strong].cumsum(axis=1))
    split = cusum.argmax(axis=1) + 1
    short = np.minimum(split, n - split)
    on_short_side = (np.arange(pseudo.shape[1]) < split[:, None]) == (split == short)[:, None]
    largest = np.abs(pseudo[strong]).max(axis=1, where=on_short_side, initial=0)
    k = np.where(largest >= _MOST * cusum.max(axis=1), 1, short)
    chance = np.minimum(2 * binom(short, k) / binom(n, k), 1)
    bounded = pvalue.copy()
    bounded[strong] = np.maximum(pvalue[strong], np.where(k <= _FEW, chance, 0))
    return bounded
