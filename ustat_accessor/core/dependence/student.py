"""Student's t test and interval, for an estimate whose variance has ν degrees of freedom.

The statistic is estimate / √variance, and the interval is estimate ± t(ν) √variance.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from .long_run_variance import Variance


class Inference(NamedTuple):
    """An estimate, its confidence interval, and the test that it is zero."""

    estimate: Floats
    lower: Floats
    upper: Floats
    statistic: Floats
    pvalue: Floats


def t_test(estimate: Floats, variance: Variance, level: float, unit: Floats) -> Inference:
    """`variance` is that of estimate / unit."""
    error = np.sqrt(variance.variance) * unit
    statistic = np.where(estimate == 0, 0.0, estimate / error)
    half_width = critical_value(level, variance.degrees) * error
    pvalue = two_sided_pvalue(statistic, variance.degrees)
    return Inference(estimate, estimate - half_width, estimate + half_width, statistic, pvalue)


def critical_value(level: float, degrees: Floats) -> Floats:
    from scipy.special import stdtrit

    return -stdtrit(degrees, (1 - level) / 2)


def two_sided_pvalue(statistic: Floats, degrees: Floats) -> Floats:
    from scipy.special import stdtr

    return np.maximum(2 * stdtr(degrees, -np.abs(statistic)), np.finfo(float).tiny)
