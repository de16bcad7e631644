"""A series as its slowest cosine waves, which are all that a lasting change shows up in.

Whatever the data's tails and short memory, their coefficients are nearly independent and normal,
with variances that follow the spectrum (Müller 2014).
"""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled

# Enough to resolve a regime of 1% of a series, yet slow enough for a few spectra to fit.
MAX_COSINES = 128
# A longer series is summed in this many equal bins: 16 to a period of the fastest wave.
MAX_BINS = 8 * MAX_COSINES


def count_cosines(lengths: Ints) -> Ints:
    return np.clip(lengths - 1, 0, MAX_COSINES)


def slow_cosines(rows: Floats, lengths: Ints) -> Floats:
    """Column j - 1 is √(2/n) Σ_t x_t cos(πj(t + ½)/n), and 0 from `count_cosines` on.

    For white noise each has the variance of one value. The mean plays no part.
    """
    out = np.zeros((len(rows), MAX_COSINES))
    rows, (twice, new, old) = np.require(rows, float, ["C", "W"]), np.empty((3, MAX_COSINES))
    _transform(rows, lengths, np.empty(MAX_BINS + 3), twice, new, old, out)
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
        if min(n, MAX_BINS) != n_bins:
            n_bins = min(n, MAX_BINS)
            for j in range(MAX_COSINES):
                twice[j] = 2 * math.cos(math.pi * (j + 1) / n_bins)
        _sum_in_bins(rows[s], n, n_bins, bins)
        # Clenshaw's recurrence: unlike an FFT it costs the same for every length.
        for j in range(MAX_COSINES):
            new[j] = old[j] = 0.0
        for i in range(n_bins, n_bins + 3):
            bins[i] = 0.0
        for i in range((n_bins - 1) // 4 * 4, -1, -4):  # four steps to each load and store
            a, b, c, d = bins[i + 3], bins[i + 2], bins[i + 1], bins[i]
            for j in range(MAX_COSINES):
                first = twice[j] * new[j] + (a - old[j])
                second = twice[j] * first + (b - new[j])
                third = twice[j] * second + (c - first)
                new[j], old[j] = twice[j] * third + (d - second), third
        for j in range(min(n - 1, MAX_COSINES)):
            out[s, j] = (new[j] - old[j]) * math.sqrt((2 + twice[j]) / (2 * n))


@compiled
def _sum_in_bins(row: Floats, n: int, n_bins: int, bins: Floats) -> None:
    """About the first value. One that straddles two bins is shared between them."""
    i, carried = 0, 0.0
    for b in range(n_bins):
        edge, summed = (b + 1) * n / n_bins, carried
        while i < edge:
            summed += row[i] - row[0]
            i += 1
        carried = (i - edge) * (row[i - 1] - row[0])
        bins[b] = summed - carried
