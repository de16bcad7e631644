"""One false-discovery rate over all the candidates of all series and pairs."""

import numpy as np

from ..numerics.arrays import Array, Floats
from .findings import What


def adjust_candidates(pvalues: Floats, what: Array, n_tests: float, alpha: float) -> Floats:
    """Benjamini and Hochberg's adjustment of (series, change) p-values, with NaN for none.

    The tests that gave no candidate count as p-values of 1. A series whose slope changes has no
    one trend, so that candidate is withdrawn, and the others are adjusted without it.
    """
    adjusted = _step_up(pvalues, n_tests)
    bends = ((what == What.SLOPE) & (adjusted <= alpha)).any(axis=1, keepdims=True)
    return _step_up(np.where(bends & (what == What.TREND), np.nan, pvalues), n_tests)


def _step_up(pvalues: Floats, n_tests: float) -> Floats:
    known = np.flatnonzero(~np.isnan(pvalues))
    order = known[np.argsort(pvalues.flat[known])]
    scaled = pvalues.flat[order] * n_tests / np.arange(1, len(order) + 1)
    adjusted = np.full(pvalues.shape, np.nan)
    adjusted.flat[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return adjusted
