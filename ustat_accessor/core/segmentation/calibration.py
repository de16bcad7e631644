"""What a change must add to twice the log-likelihood, and the p-value of any more."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..noise.spectra import spectra
from ..numerics.arrays import Floats


class Prices(NamedTuple):
    threshold: float  # the evidence whose p-value is 0.05
    change: float  # each change after the first
    brevity: float  # times the log of how much shorter each regime is than their mean
    slope: float  # each slope beside a change, and a step at a bend
    trend: float  # taken off the case for change if a plain trend is what it must beat
    alone: float  # added, for a change that is tested between neighbours chosen along with it
    # Taken off the case for change if the noise would have memory without it. Such noise offers
    # more places to fit a change at, and more still if it is slow and lies under white noise.
    memory: float
    slow_memory: float
    half_memory: float  # the predictable share of the noise at which half of those is taken off


# Chosen with `python -m benchmarks.tables prices`, which prints the error rates and the power of
# these and of any neighbours that score better. A higher `change` loses too many brief episodes.
PRICES = Prices(
    threshold=6.3, change=8.2, brevity=3.0, slope=5.0, trend=0.5, alone=2.0,
    memory=3.5, slow_memory=8.0, half_memory=0.2,
)  # fmt: skip


def evidence_at_one(prices: Prices) -> float:
    """The evidence whose p-value is 1."""
    return prices.threshold + 2 * math.log(0.05)


def log_pvalues(evidence: Floats, n_tests: Floats, prices: Prices) -> Floats:
    """Evidence is twice the log of a likelihood ratio, whose tail falls as its reciprocal."""
    return np.minimum((evidence_at_one(prices) - evidence) / 2 + np.log(n_tests), 0)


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
