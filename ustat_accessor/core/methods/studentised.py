"""Runs the tests and the interval in which each series supplies its own yardstick."""

from collections.abc import Callable

import numpy as np

from ..bootstrap.dependence import Dependence
from ..change import Change, cusum_process
from ..diagnostics import Allowance
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from .calibrated_interval import calibrated_interval
from .record import Arrays, Tested

# Fewer observations say next to nothing of their own memory.
_SHORTEST = 20

# Takes centred rows and their lengths; returns a statistic and a p-value for each.
RowTest = Callable[[Floats, Ints], tuple[Floats, Floats]]
RowDating = Callable[[Floats, Ints], Ints]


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
