"""The low-frequency cosine transform of a series, in which a lasting change shows.

    c_j = √(2/n) Σ_t x_t cos(πj(t + ½)/n),    j = 1 ... q ≤ 128.

Whatever the data's tails and short-range dependence, these coefficients are nearly independent and
normal, with variances that follow the spectrum (Müller 2014).
"""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints, unsigned
from ..numerics.compiled import allocating, compiled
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
    out = np.zeros((len(rows), count))
    fill_cosines(np.require(rows, float, ["C", "W"]), lengths, out)
    return out


@allocating
def fill_cosines(rows: Floats, lengths: Ints, out: Floats) -> None:
    """A wave of odd j is odd about the middle, and one of even j even: so each needs half a row."""
    most, size = MAX_BINS * out.shape[1] // MAX_COSINES, -(-out.shape[1] // 32) * 16
    bins, folded, n_bins = np.zeros(most), np.zeros(most // 2 + 4), 0
    twice, new, old = np.zeros((2, size)), np.zeros(size), np.zeros(size)  # whole vectors
    for s in range(len(lengths)):
        n = lengths[s]
        if n < 2:
            continue
        if min(n, most) != n_bins:
            n_bins = min(n, most)
            for j in range(2 * size):
                twice[j % 2, j // 2] = 2 * math.cos(math.pi * (j + 1) / n_bins)
        sum_in_bins(rows[s, :n], bins[:n_bins])
        for parity in range(2):
            half, sign = n_bins // 2, 2 * parity - 1
            for i in range(half):
                folded[i] = bins[i] + sign * bins[unsigned(n_bins - 1 - i)]
            for i in range(half, half + 4):
                folded[i] = bins[half] if parity and 2 * i + 1 == n_bins else 0.0
            _clenshaw(folded[: half // 4 * 4 + 4], twice[parity], new, old)
            for j in range(parity, min(n - 1, out.shape[1]), 2):
                k = unsigned(j // 2)
                out[s, j] = (new[k] - old[k]) * math.sqrt((2 + twice[parity, k]) / (2 * n))


@compiled
def _clenshaw(values: Floats, twice: Floats, new: Floats, old: Floats) -> None:
    """His recurrence, at each 2 cos θ in `twice`. Unlike an FFT it suits every length."""
    for j in range(len(twice)):
        new[j] = old[j] = 0.0
    for i in range(len(values) - 4, -1, -4):  # four steps to each load and store
        a, b, c, d = values[i + 3], values[i + 2], values[i + 1], values[i]
        for j in range(len(twice)):
            first = twice[j] * new[j] + (a - old[j])
            second = twice[j] * first + (b - new[j])
            third = twice[j] * second + (c - first)
            new[j], old[j] = twice[j] * third + (d - second), third
