"""What a search says of a stretch as a whole, and why that may mislead."""

import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES, count_cosines
from ..dependence.spectra import spectra
from ..diagnostics import Caution
from ..numerics.arrays import Bools, Floats, Ints
from .calibration import Prices, log_pvalues, wandering
from .search import Sets
from .sets import leads


class Verdicts(NamedTuple):
    log_pvalue: Floats
    drifts: Bools  # a change beats a constant but not a straight line, so a slope is what it has
    caution: Ints
    notable: Floats  # as in `Sets`

    @classmethod
    def blank(cls, count: int) -> "Verdicts":
        return cls(*(np.zeros(count, kind) for kind in (float, bool, np.int64, float)))


def judge(sets: Sets, prices: Prices, lengths: Ints, n_tests: Floats, log_alpha: float) -> Verdicts:
    grid, each_lead = spectra(), leads(sets)
    lead, best = each_lead.max(axis=1), sets.scores[..., 1:].max(axis=(1, 2))
    log_pvalue = log_pvalues(lead, n_tests)
    changed = log_pvalue <= log_alpha
    drifts = ~changed & (log_pvalues(best - sets.scores[:, 0, 0], n_tests) <= log_alpha)

    # Steps lost to the line only by their price.
    might_step = drifts & (each_lead[:, 0] > -prices.change)
    # A random walk is the best account without changes, and they do not halve its variance.
    is_walk = wandering() & np.isinf(grid.zeros)
    might_walk = changed & is_walk[sets.unchanged] & (lead < count_cosines(lengths) * math.log(2))
    # The level swings so slowly that changes could hide in that.
    swings = ~changed & (~is_walk & (grid.poles <= MAX_COSINES // 16))[sets.unchanged]
    caution = might_step * int(Caution.TREND) + might_walk * int(Caution.WANDERING)
    return Verdicts(log_pvalue, drifts, caution + swings * int(Caution.SLOW_NOISE), sets.notable)
