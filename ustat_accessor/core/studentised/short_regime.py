"""A limit on the evidence that a few extreme values at one end of a series can give."""

import numpy as np

from ..arrays import Floats, Ints

_FEW = 4


def bound_by_chance(pvalue: Floats, pseudo: Floats, lengths: Ints) -> Floats:
    """A studentised statistic grows without limit with the size of k values at one end.

    But in any order of the same data, the k most extreme come first or last with chance
    2 / C(n, k), so no p-value may claim less.
    """
    from scipy.special import binom

    strong = np.flatnonzero(pvalue * lengths < 2)
    n = lengths[strong]
    split = np.abs(pseudo[strong].cumsum(axis=1)).argmax(axis=1) + 1
    short = np.minimum(split, n - split)
    bounded = pvalue.copy()
    bounded[strong] = np.maximum(pvalue[strong], np.where(short <= _FEW, 2 / binom(n, short), 0))
    return bounded
