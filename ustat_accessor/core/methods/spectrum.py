"""Estimates of a long-run variance from the slowest cosines in a series."""

import math

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.compiled import allocating, compiled
from ..numerics.sums import mean_size

MAX_COSINES = 64
# A longer series is summed in this many blocks or fewer, which so slow a cosine cannot resolve.
MAX_BLOCKS = 512
# A variance that is this share of the series' own is rounding error.
EXACT = 1e-28


@compiled
def rescale(row: Floats, out: Floats) -> float:
    """Scale to a mean absolute value near 1, so that no power overflows, and return the factor."""
    factor = math.ldexp(1.0, min(-math.frexp(mean_size(row))[1], 1023))
    for i in range(len(row)):
        out[i] = row[i] * factor
    return factor


@allocating
def long_run_variances(centred: Floats, persistence: float) -> Floats:
    """One estimate from each of the slowest cosines, nearly independent and χ² with 1 degree.

    Each squared coefficient is carried to frequency 0 along the spectrum of an AR(1) with this
    persistence. Entries from n - 1 on are meaningless.
    """
    n = len(centred)
    width = -(-n // MAX_BLOCKS)
    twice_cosine = np.empty(MAX_COSINES)
    for j in range(MAX_COSINES):
        twice_cosine[j] = 2 * math.cos(math.pi * (j + 1) * width / n)

    # Clenshaw's recurrence needs no table of cosines, which would differ with every length.
    newer, older = np.zeros(MAX_COSINES), np.zeros(MAX_COSINES)
    for start in range((n - 1) // width * width, -1, -width):
        block = 0.0
        for i in range(start, min(start + width, n)):
            block += centred[i]
        for j in range(MAX_COSINES):
            newer[j], older[j] = twice_cosine[j] * newer[j] + (block - older[j]), newer[j]

    estimates = np.empty(MAX_COSINES)
    steepness = 2 * persistence / (1 - persistence) ** 2
    for j in range(MAX_COSINES):
        squared = (newer[j] - older[j]) ** 2 * (2 + twice_cosine[j]) / (2 * n)
        estimates[j] = squared * (1 + steepness * (1 - math.cos(math.pi * (j + 1) / n)))
    return estimates


@compiled
def mean_of_first(estimates: Floats, count: float) -> float:
    """`count` need not be whole, so that a law has no jumps from one length to the next."""
    result = 0.0
    for j in range(math.ceil(count)):
        result += min(count - j, 1.0) * estimates[j]
    return result / count
