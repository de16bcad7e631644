"""Lines in a periodogram: the sign of a cycle, whatever the noise's own spectrum."""

import functools
import math

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.periodogram import periodogram

# Fitted. Noise is measured on at most this many ordinates each side of a line.
MOST_NEIGHBOURS = 24
# A Hann window spreads a line over two ordinates each side, and about halves their number.
_LOBE, _OVERLAP = 2, 35 / 18
# Fewer turns leave no ordinates between a line's lobe and that of frequency 0.
FEWEST_TURNS = 2 * _LOBE + 1
# Fitted. Of all the power.
_DOMINANT = 0.4


@functools.lru_cache(64)
def fast_length(n: int) -> int:
    """The least even length from n on that has no prime factor above 5."""
    odd = [3**i * 5**j for i in range(6) for j in range(4)]
    return min(k << max(math.ceil(math.log2(n / k)), 1) for k in odd)


def ratio_pvalue(ratio: Floats, degrees: Floats) -> Floats:
    """Of one ordinate over the mean of `degrees` others: the tail of F(2, 2·degrees)."""
    return np.where((degrees > 0) & (ratio > 0), np.exp(-degrees * np.log1p(ratio / degrees)), 1.0)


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
    """The periodogram of complete rows, whose ordinates are judged against their neighbours."""

    def __init__(self, centred: Floats) -> None:
        self.n, self.length = centred.shape[1], fast_length(centred.shape[1])
        self._power, self._sums = periodogram(centred, hann(self.n), self.length)

    def ratios_at(self, ordinates: Ints) -> tuple[Floats, Floats]:
        """For (row, any) ordinates: the power over the neighbours' mean, and its degrees."""
        top, j = self._power.shape[1], np.maximum(ordinates, FEWEST_TURNS)
        j = np.minimum(j, top - 1)
        # From half the frequency to just short of twice it: over these, 1/f² averages about 1.
        fewest, most = _LOBE + 2, _LOBE + MOST_NEIGHBOURS
        below, above = np.minimum(np.maximum([j // 2 + 1, j - _LOBE - 1], fewest), most)
        edges = np.minimum([j - below, j - _LOBE, j + _LOBE + 1, j + above + 1], top)
        each = np.arange(len(self._power))[:, None]
        a, b, c, d = self._sums[each, edges]
        count = edges[1] - edges[0] + edges[3] - edges[2]
        noise = (a - b) + (c - d) + 1e-12 * a + 1e-26 * self._sums[:, :1]
        # The last coefficient is real, and has half the degrees of freedom.
        ratios = self._power[each, j] * count / noise / (1 + (j == top - 1))
        return ratios * (ordinates >= FEWEST_TURNS), count / _OVERLAP * self.n / self.length

    def pvalues_at(self, ordinates: Floats) -> Floats:
        """For (row, any) frequencies, in turns per `length` rows; 1 where they are too slow."""
        return ratio_pvalue(*self.ratios_at(np.rint(ordinates).astype(np.int64)))

    def clearest(self) -> tuple[Ints, Floats]:
        """Of each octave's highest ordinate, the clearest: its place and a p-value.

        That allows for the search, with the same share of the risk in every octave. Noise seldom
        puts much of its power in one lobe, so a line that has is charged for that lobe alone.
        """
        top = self._power.shape[1]
        starts = FEWEST_TURNS << np.arange(math.ceil(math.log2(top / FEWEST_TURNS)))
        peaks = np.column_stack([j + self._power[:, j : 2 * j].argmax(axis=1) for j in starts])
        ratios, degrees = self.ratios_at(peaks)
        each, ends = np.arange(len(peaks))[:, None], np.minimum(peaks + _LOBE + 1, top)
        lobes = self._sums[each, peaks - _LOBE] - self._sums[each, ends]
        searched = peaks * math.log(top / (FEWEST_TURNS - 0.5))
        dominates = lobes > _DOMINANT * self._sums[:, :1]
        pvalues = ratio_pvalue(ratios, degrees) * np.where(dominates, 2 * _LOBE + 1, searched)
        best = np.arange(len(peaks)), pvalues.argmin(axis=1)
        return peaks[best], pvalues[best]


@functools.lru_cache(2)
def hann(n: int) -> Floats:
    return np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2
