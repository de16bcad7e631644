"""Runs the tests and the interval in which each series supplies its own yardstick."""

import math
from collections.abc import Callable

import numpy as np

from ..bootstrap.dependence import Dependence
from ..change import Change, cusum_process
from ..noise.caution import Allowance
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from .calibrated_interval import calibrated_interval
from .record import Arrays, Tested

# Fewer observations say next to nothing of their own memory.
_SHORTEST = 20

# Takes centred rows and their lengths; returns a statistic and a p-value for each.
RowTest = Callable[[Floats, Ints], tuple[Floats, Floats]]


def studentised_allowance(lengths: Ints) -> Allowance:
    return Allowance(fits_memory=True, shortest=_SHORTEST)


def studentised_test(test: RowTest, fitted: Statistic, _: Dependence) -> Tested:
    """Several channels of change scores are tested one by one, with Bonferroni's correction."""
    scores = fitted.change_scores
    n_series, n_channels, width = scores.shape
    if n_channels == 1:
        statistic, pvalue = test(np.ascontiguousarray(scores[:, 0]), fitted.lengths)
        return Tested(fitted.change.split, {"statistic": statistic, "pvalue": pvalue})

    varies = scores.any(axis=2)
    found = test(scores.reshape(-1, width), (fitted.lengths[:, None] * varies).ravel())
    statistics, pvalues = (values.reshape(varies.shape) for values in found)
    best = np.arange(n_series), np.where(varies, pvalues, np.inf).argmin(axis=1)
    pvalue = np.minimum(pvalues[best] * varies.sum(axis=1), 1.0)
    split = Change.at_peak(cusum_process(scores[best], fitted.lengths), fitted.lengths).split
    return Tested(split, {"statistic": statistics[best], "pvalue": pvalue})


def studentised_interval(fitted: Statistic, _: Dependence, level: float) -> Arrays:
    origin, line = np.zeros(len(fitted.lengths)), (-math.inf, math.inf)
    low, high, std_error = calibrated_interval(origin, fitted.pseudo, fitted.lengths, level, line)
    lower, upper = fitted.limits(fitted.scaled(-low), fitted.scaled(high))
    return {"lower": lower, "upper": upper, "std_error": fitted.scaled(std_error)}
