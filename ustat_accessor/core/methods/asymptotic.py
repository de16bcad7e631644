"""The paper's test and interval from limiting laws (Bücher and Kojadinovic 2016).

With σ² its estimate of the long-run variance, the peak of the change process over σ is referred to
the Kolmogorov-Smirnov law. The interval is the estimate ± z·σ/√n, for a normal quantile z.
"""

import numpy as np

from ..bootstrap.dependence import Dependence
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from .record import Arrays, Tested, reported

_EXACT_BELOW = 20


def asymptotic_test(fitted: Statistic, dependence: Dependence) -> Tested:
    """Refers the studentised peak to the Kolmogorov-Smirnov law for n."""
    change = fitted.change
    bandwidths, variance = dependence.fit(fitted.change_scores[:, 0], fitted.lengths)
    arrays = {
        "statistic": fitted.scaled(change.statistic),
        "pvalue": asymptotic_pvalue(change.statistic / np.sqrt(variance), fitted.lengths),
        "bandwidth": reported(bandwidths),
    }
    return Tested(change.split, arrays)


def normal_interval(fitted: Statistic, dependence: Dependence, level: float) -> Arrays:
    from scipy.special import ndtri

    bandwidths, variance = dependence.fit(fitted.influence, fitted.lengths)
    std_error = fitted.scaled(np.sqrt(variance / fitted.lengths))
    half_width = ndtri((1 + level) / 2) * std_error
    lower, upper = fitted.basic_limits(half_width, half_width)
    return {
        "lower": lower,
        "upper": upper,
        "std_error": std_error,
        "bandwidth": reported(bandwidths),
    }


def asymptotic_pvalue(x: Floats, lengths: Ints) -> Floats:
    """min(1, 2·smirnov(n, x/√n)).

    The exact law costs O(n), far more than the test. From n = 20 its expansion in 1/√n is within
    0.0004 of it.
    """
    from scipy.special import smirnov

    n = np.maximum(lengths, 1)
    squared = x * x
    tail = np.exp(-2 * squared - 2 * x / (3 * np.sqrt(n)) + 4 * squared * (1 - squared) / (9 * n))
    short = (lengths > 0) & (lengths < _EXACT_BELOW)
    tail[short] = smirnov(n[short], np.minimum(x[short] / np.sqrt(n[short]), 1))
    return np.minimum(2 * tail, 1.0)
