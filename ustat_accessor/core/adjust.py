"""P-values adjusted for the number of tests."""

import numpy as np

from .numerics.arrays import Floats

ADJUSTMENTS = ("bh", "by", "holm", "bonferroni")


def adjust_pvalues(pvalues: Floats, method: str) -> Floats:
    """Over all axes at once. NaN is no test: it is not counted, and stays NaN."""
    tested = ~np.isnan(pvalues)
    adjusted = np.full(pvalues.shape, np.nan)
    if tested.any():
        adjusted[tested] = np.minimum(_adjusted(pvalues[tested], method), 1.0)
    return adjusted


def _adjusted(pvalues: Floats, method: str) -> Floats:
    if method == "bonferroni":
        return pvalues * len(pvalues)
    if method == "holm":
        order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
        adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
        return adjusted
    from scipy.stats import false_discovery_control

    return np.asarray(false_discovery_control(pvalues, method=method))
