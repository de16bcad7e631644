"""P-values and intervals from an estimate and its variance, by Student's t."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from .long_run_variance import Variance


class Verdict(NamedTuple):
    """On whether something is zero."""

    estimate: Floats
    lower: Floats
    upper: Floats
    statistic: Floats
    pvalue: Floats


def judge(estimate: Floats, variance: Variance, level: float, unit: Floats) -> Verdict:
    """`variance` is that of estimate / unit."""
    error = np.sqrt(variance.variance) * unit
    statistic = np.where(estimate == 0, 0.0, estimate / error)
    reach = critical_value(level, variance.degrees) * error
    pvalue = two_sided_pvalue(statistic, variance.degrees)
    return Verdict(estimate, estimate - reach, estimate + reach, statistic, pvalue)


def critical_value(level: float, degrees: Floats) -> Floats:
    from scipy.special import stdtrit

    return -stdtrit(degrees, (1 - level) / 2)


def two_sided_pvalue(statistic: Floats, degrees: Floats) -> Floats:
    from scipy.special import stdtr

    return np.maximum(2 * stdtr(degrees, -np.abs(statistic)), np.finfo(float).tiny)
