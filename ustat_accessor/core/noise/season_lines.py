"""Lines in a periodogram: the sign of a cycle, whatever the noise's own spectrum."""

import functools
import math

import numpy as np

from ..numerics.arrays import Floats, Ints

# Noise is measured on at most this many ordinates each side of a line, and within half its
# frequency. More would add little power.
MOST_NEIGHBOURS = 24
# A Hann window spreads a line over two ordinates each side, and about halves their number.
_LOBE, _OVERLAP = 2, 35 / 18
# Fewer turns leave no ordinates between a line and frequency 0.
FEWEST_TURNS = 5


@functools.lru_cache(64)
def fast_length(n: int) -> int:
    """The least even length from n on that has no prime factor above 5."""
    odd = [3**i * 5**j for i in range(6) for j in range(4)]
    return min(k << max(math.ceil(math.log2(n / k)), 1) for k in odd)


def ratio_pvalue(ratio: Floats, degrees: Floats) -> Floats:
    """Of one ordinate over the mean of `degrees` others: the tail of F(2, 2·degrees)."""
    return np.where((degrees > 0) & (ratio > 0), np.exp(-degrees * np.log1p(ratio / degrees)), 1.0)


def critical_ratio(pvalue: Floats | float, degrees: Floats) -> Floats:
    return degrees * np.expm1(-np.log(pvalue) / degrees)


def bridged(rows: Floats) -> Floats:
    """With straight lines across missing values."""
    gappy = np.flatnonzero(np.isnan(rows.sum(axis=1)))
    if len(gappy):
        rows, places = rows.copy(), np.arange(rows.shape[1])
        for row in gappy:
            seen = np.flatnonzero(rows[row] == rows[row])
            rows[row] = np.interp(places, seen, rows[row, seen]) if len(seen) else 0.0
    return rows


class Lines:
    """The periodogram of complete rows, each ordinate from `FEWEST_TURNS` on over its neighbours."""

    def __init__(self, rows: Floats) -> None:
        n = rows.shape[1]
        self.length = fast_length(n)
        taper, self.ordinates, edges, count = _plan(n)
        waves = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper, self.length)
        self.power = power = waves.real**2 + waves.imag**2
        # Summed from the fast end, where a wandering series has least to round.
        sums = np.zeros((len(rows), power.shape[1] + 1))
        np.cumsum(power[:, ::-1], axis=1, out=sums[:, -2::-1])
        a, b, c, d = (np.take(sums, edge, axis=1) for edge in edges)
        noise = (a - b) + (c - d) + 1e-12 * a + 1e-26 * sums[:, :1]
        self.ratios = power[:, FEWEST_TURNS:] * count / noise
        self.ratios[:, -1] /= 2  # a real coefficient has half the degrees of freedom
        self.degrees = count / _OVERLAP * n / self.length

    def excess(self, alpha: float) -> Floats:
        """Above 1 at a line. A row of noise has one with chance alpha, shared among octaves."""
        shares = 1 / self.ordinates / np.sum(1 / self.ordinates)
        return self.ratios / critical_ratio(alpha * shares, self.degrees)

    def pvalues_at(self, ordinates: Floats) -> Floats:
        """For (row, any) frequencies, in turns per `length` rows; 1 where they are too slow."""
        places = np.rint(ordinates).astype(np.int64) - FEWEST_TURNS
        within = np.clip(places, 0, len(self.ordinates) - 1)
        pvalues = ratio_pvalue(np.take_along_axis(self.ratios, within, 1), self.degrees[within])
        return np.where(places >= 0, pvalues, 1.0)


def hann(n: int) -> Floats:
    return np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2


@functools.lru_cache(2)
def _plan(n: int) -> tuple[Floats, Ints, Ints, Ints]:
    top = fast_length(n) // 2 + 1
    j = np.arange(FEWEST_TURNS, top)
    reach = np.clip(j // 2 + 1, _LOBE + 2, _LOBE + MOST_NEIGHBOURS)
    edges = np.minimum([j - reach, j - _LOBE, j + _LOBE + 1, j + reach + 1], top)
    return hann(n), j, edges, edges[1] - edges[0] + edges[3] - edges[2]
