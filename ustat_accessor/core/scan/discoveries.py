"""One false-discovery rate over all the candidates of all series and pairs."""

import numpy as np

from ..numerics.arrays import Floats


def step_up(pvalues: Floats, n_tests: float) -> Floats:
    """Benjamini and Hochberg's adjustment. Tests beyond these count as 1, and NaN stays NaN."""
    known = np.flatnonzero(~np.isnan(pvalues))
    order = known[np.argsort(pvalues[known])]
    scaled = pvalues[order] * n_tests / np.arange(1, len(order) + 1)
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return adjusted
