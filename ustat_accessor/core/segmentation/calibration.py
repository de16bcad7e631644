"""What a change must add to twice the log-likelihood, and the p-value of any more."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..noise.spectra import spectra
from ..numerics.arrays import Floats

# By Markov's inequality a likelihood ratio's tail falls at least as fast as its reciprocal.
_TAIL_RATE = 0.5


class Prices(NamedTuple):
    threshold: float  # the evidence whose p-value is 0.05
    change: float  # each change after the first
    brevity: float  # times the log of how many times each regime fits in the stretch
    bend: float  # added, for a change of slope
    slope: float  # each slope beside a change, and a step at a bend
    trend: float  # a slope with no change, in the whole series
    inner_trend: float  # the same within a regime
    # Taken off the case for change if the noise would have memory without it. Such noise offers
    # more places to fit a change at, and more still if it is slow and lies under white noise.
    memory: float
    slow_memory: float
    half_memory: float  # the predictable share of the noise at which half of those is taken off
    alone: float  # for a change that is tested between its neighbours


# `python -m benchmarks.tables prices` searches for these.
PRICES = Prices(
    threshold=2.0, change=2.5, brevity=3.0, bend=1.0, slope=5.0, trend=0.0, inner_trend=3.0,
    memory=5.0, slow_memory=8.0, half_memory=0.2, alone=1.0,
)  # fmt: skip


def log_pvalues(evidence: Floats, prices: Prices) -> Floats:
    return math.log(0.05) - _TAIL_RATE * (evidence - prices.threshold)


@functools.cache
def null_weights(prices: Prices) -> Floats:
    """`Spectra.log_weights` for a stretch with no change."""
    grid = spectra()
    count = np.arange(1, len(grid.variances) + 1)[:, None]
    # By Kolmogorov's formula, what cannot be predicted is the geometric mean of the spectrum.
    unpredictable = np.exp(np.log(grid.variances).cumsum(axis=0) / count)
    predictable = (1 - unpredictable * count / grid.variances.cumsum(axis=0)) ** 2
    most = np.where(np.isfinite(grid.zeros), prices.slow_memory, prices.memory)
    credit = most * np.isfinite(grid.poles) * predictable / (predictable + prices.half_memory**2)
    return grid.log_weights + np.vstack([credit[:1], credit]) / 2
