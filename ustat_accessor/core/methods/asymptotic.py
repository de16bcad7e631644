"""The paper's asymptotic test, which refers S_n / 2σ to the Kolmogorov-Smirnov law for n."""

import numpy as np

from ..numerics.arrays import Floats, Ints

_EXACT_BELOW = 20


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
