"""Keeps a lone wild value from deciding a mean or a spread."""

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Floats, Ints

# A value counts for at most this many times the size that 1 in 20 exceed: for normal noise, six
# standard deviations.
_REACH, _RARE = 3.0, 20


def capped(rows: Floats, lengths: Ints) -> Floats:
    """Padded rows with their wildest values drawn in toward the median."""
    each, known = np.arange(len(rows)), inside(lengths, rows.shape[1])
    median = np.sort(np.where(known, rows, np.inf), axis=1)[each, lengths // 2, None]
    sizes = np.sort(np.where(known, np.abs(rows - median), np.inf), axis=1)
    reach = _REACH * sizes[each, lengths - 2 - lengths // _RARE, None]
    return np.where(known & (reach > 0), np.clip(rows, median - reach, median + reach), rows)
