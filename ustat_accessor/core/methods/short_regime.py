"""A limit on the evidence that a few extreme values at one end of a series can give."""

import numpy as np

from ..numerics.arrays import Floats, Ints

_FEW = 4
# A value that makes up this share of the CUSUM's peak is the only extreme one.
_MOST = 0.75


def bound_by_chance(pvalue: Floats, pseudo: Floats, lengths: Ints) -> Floats:
    """A studentised statistic grows without limit with the size of k values at one end.

    But in any order of the same data, the k most extreme fall among the first or the last m with
    chance 2 C(m, k) / C(n, k), so no p-value may claim less.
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
