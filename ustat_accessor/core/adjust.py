"""P-values adjusted for the number of tests."""

import numpy as np

from .numerics.arrays import Floats

ADJUSTMENTS = ("bh", "by", "holm", "bonferroni")


def adjust_pvalues(pvalues: Floats, method: str) -> Floats:
    """Over all axes at once. NaN is no test: it is not counted, and stays NaN."""
    flat = pvalues.ravel()
    count = np.count_nonzero(~np.isnan(flat))
    order = np.argsort(flat)[:count]
    ascending, rank = flat[order], np.arange(1, count + 1)
    if method == "bonferroni":
        scaled = ascending * count
    elif method == "holm":
        scaled = np.maximum.accumulate(ascending * rank[::-1])
    else:
        dependence = np.sum(1 / rank) if method == "by" else 1.0
        scaled = np.minimum.accumulate((ascending * count / rank * dependence)[::-1])[::-1]
    adjusted = np.full(flat.shape, np.nan)
    adjusted[order] = np.minimum(scaled, 1.0)
    return adjusted.reshape(pvalues.shape)
