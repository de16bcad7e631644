"""What a change must add to twice the log-likelihood, and the p-value of any more."""

import functools
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES
from ..dependence.spectra import spectra
from ..numerics.arrays import Bools, Floats


class Prices(NamedTuple):
    change: float  # each step
    ramp: float  # added for a ramp
    bend: float  # added for a bend
    few: float  # added, over the number of cosines, since a few are easily overfitted
    memory: float  # added once if the noise has memory, which offers more ways to fit by chance
    slight: float  # times the log of how far a change's share of the variation is below `notable`
    notable: float
    brevity: float  # times the log of how much shorter each regime is than their mean
    term: float  # a further coefficient where there is a change already
    line: float
    trend: float  # taken off a line's price where steps alone must beat it
    trend_memory: float  # and this too if the noise about it has memory
    # A slow part under white noise is what changes look like. So with no change such noise gains
    # `strong` if the slow part is, loses `weak` in any case, and is half way at `half_strong`.
    strong: float
    weak: float
    half_strong: float


# The local search in `python -m benchmarks.tables prices` finds none that are clearly better.
PRICES = Prices(
    change=9.9, ramp=3.5, bend=0.0, few=90.0, memory=1.0, slight=6.21, notable=0.07,
    brevity=5.16, term=9.14, line=10.03, trend=5.9, strong=10.16, weak=10.49, half_strong=0.21,
    trend_memory=3.0,
)  # fmt: skip
# With no slopes, no step need be told from a trend. From `python -m benchmarks.tables flat-prices`.
FLAT_PRICES = PRICES._replace(
    change=7.43, ramp=7.36, few=179.09, memory=2.55, slight=7.1, notable=0.1, brevity=6.15,
    strong=12.75, weak=11.18, half_strong=0.21,
)  # fmt: skip


class Weights(NamedTuple):
    """`Spectra.log_weights` for a stretch with no change, and with some."""

    unchanged: Floats
    trending: Floats  # the same with a line, as a rival to steps alone
    changed: Floats


def log_pvalues(evidence: Floats, n_tests: Floats) -> Floats:
    """The prices put 0.05 at an evidence of 0, and a likelihood ratio's tail is its reciprocal."""
    return np.minimum(np.log(0.05 * n_tests) - evidence / 2, 0)


def wandering() -> Bools:
    """The spectra whose memory, length / (π·pole), is a sixth of the stretch or more."""
    return spectra().poles <= 2


@functools.cache
def weights(prices: Prices) -> Weights:
    grid = spectra()
    # Noise may wander, but not its slope: a slope that moves is a change.
    slope_wanders = (grid.poles <= MAX_COSINES // 32) & (grid.second_poles <= MAX_COSINES // 8)
    allowed = np.where(slope_wanders, -np.inf, grid.log_weights)
    # By Kolmogorov's formula, what cannot be predicted is the geometric mean of the spectrum.
    count = np.arange(1, len(grid.variances) + 1)[:, None]
    unpredictable = np.exp(np.log(grid.variances).cumsum(axis=0) / count)
    strength = (1 - unpredictable * count / grid.variances.cumsum(axis=0)) ** 2
    credit = prices.strong * strength / (strength + prices.half_strong**2) - prices.weak
    unchanged = allowed + grid.is_mixed * np.vstack([credit[:1], credit]) / 2
    has_memory = np.isfinite(grid.poles)
    trending = unchanged + (prices.trend + prices.trend_memory * has_memory) / 2
    return Weights(unchanged, trending, allowed - prices.memory * has_memory / 2)
