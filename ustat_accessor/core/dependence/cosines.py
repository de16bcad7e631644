"""The low-frequency cosine transform of a series, in which a lasting change shows.

    c_j = √(2/n) Σ_t x_t cos(πj(t + ½)/n),    j = 1 ... q ≤ 128.

Whatever the data's tails and short-range dependence, these coefficients are nearly independent and
normal, with variances that follow the spectrum (Müller 2014).
"""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..numerics.sums import sum_in_bins

# Enough to resolve a regime of 1% of a series, yet slow enough for a few spectra to fit.
MAX_COSINES = 128
# A longer series is summed in this many equal bins: 16 to a period of the fastest wave.
MAX_BINS = 8 * MAX_COSINES


def count_cosines(lengths: Ints) -> Ints:
    return np.clip(lengths - 1, 0, MAX_COSINES)


def slow_cosines(rows: Floats, lengths: Ints, count: int = MAX_COSINES) -> Floats:
    """Column j - 1 is √(2/n) Σ_t x_t cos(πj(t + ½)/n), and 0 from `count_cosines` on.

    For white noise each has the variance of one value. The mean plays no part.
    """
    out, bins = np.zeros((len(rows), count)), np.empty(MAX_BINS * count // MAX_COSINES + 3)
    twice, new, old = np.empty((3, -(-count // 32) * 32))  # whole vectors
    _transform(np.require(rows, float, ["C", "W"]), lengths, bins, twice, new, old, out)
    return out


@compiled
def _transform(
    rows: Floats, lengths: Ints, bins: Floats, twice: Floats, new: Floats, old: Floats, out: Floats
) -> None:
    n_bins = 0
    for s in range(len(lengths)):
        n = lengths[s]
        if n < 2:
            continue
        if min(n, len(bins) - 3) != n_bins:
            n_bins = min(n, len(bins) - 3)
            for j in range(len(twice)):
                twice[j] = 2 * math.cos(math.pi * (j + 1) / n_bins)
        sum_in_bins(rows[s, :n], bins[:n_bins])
        # Clenshaw's recurrence: unlike an FFT it costs the same for every length.
        for j in range(len(twice)):
            new[j] = old[j] = 0.0
        for i in range(n_bins, n_bins + 3):
            bins[i] = 0.0
        for i in range((n_bins - 1) // 4 * 4, -1, -4):  # four steps to each load and store
            a, b, c, d = bins[i + 3], bins[i + 2], bins[i + 1], bins[i]
            for j in range(len(twice)):
                first = twice[j] * new[j] + (a - old[j])
                second = twice[j] * first + (b - new[j])
                third = twice[j] * second + (c - first)
                new[j], old[j] = twice[j] * third + (d - second), third
        for j in range(min(n - 1, out.shape[1])):
            out[s, j] = (new[j] - old[j]) * math.sqrt((2 + twice[j]) / (2 * n))
