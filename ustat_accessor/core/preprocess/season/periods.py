"""Finds cycles whose period no label names.

A cycle is a line in the Hann-tapered periodogram: an ordinate whose ratio to the mean of m
neighbours is too large for F(2, 2m), allowing for the search (Priestley 1981, chapter 8). If L, M
and R are the Fourier amplitudes around a peak at ordinate j, the line lies at

    j + 2 (R - L) / (L + 2M + R),

which is exact for a pure tone. The fundamental is the slowest line of which that is a harmonic. The
cycle is then fitted, and kept unless it is faint or looks like two regimes that alternate.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data.times import Times
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.periodogram import periodogram
from .fit import SeasonalFit
from .harmonics import MOST_NEIGHBOURS, fast_length, ratio_pvalue
from .level import running_level, span
from .phases import JITTER, PhaseGrid
from .request import ALPHA, normal_limit

# A Hann window spreads a line over two ordinates each side, and about halves their number.
_LOBE, _OVERLAP = 2, 35 / 18
# Fewer periods leave no ordinates between a line's lobe and that of frequency 0.
FEWEST_PERIODS = 2 * _LOBE + 1
# Fitted. Of all the power.
_DOMINANT = 0.4
# A shorter series has less than an octave of ordinates to search.
SHORTEST_SEARCHED = 4 * FEWEST_PERIODS
# Fitted. The clearest line may be up to this harmonic of the cycle.
_HIGHEST_HARMONIC = 32
# Fitted. A line's place has a standard error of this many ordinates over the root of its ratio.
_PLACE_ERROR = 0.7
# The least variance of a cycle over that of the noise. Less is mostly another cycle's drift.
_LEAST_SHARE = 0.1
# Fitted. A length is corrected if its error makes up this share of what the cycle leaves.
_SLIP_SHARE = 0.1
# Two levels that alternate are regimes if the shorter lasts this long, unless they do so both
# more often and faster than this.
_REGIME_ROWS, _MANY_PERIODS, _FAST_PERIOD = 5, 25, 48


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
    """The periodogram of complete rows, whose ordinates are compared with their neighbours."""

    def __init__(self, centred: Floats) -> None:
        self.n, self.length = centred.shape[1], fast_length(centred.shape[1])
        self._power, self._sums = periodogram(centred, hann(self.n), self.length)

    def ratios_at(self, ordinates: Ints) -> tuple[Floats, Floats]:
        """For (row, any) ordinates: the power over the neighbours' mean, and its degrees."""
        top, j = self._power.shape[1], np.maximum(ordinates, FEWEST_PERIODS)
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
        return ratios * (ordinates >= FEWEST_PERIODS), count / _OVERLAP * self.n / self.length

    def pvalues_at(self, ordinates: Floats) -> Floats:
        """For (row, any) frequencies, in periods per `length` rows; 1 where they are too slow."""
        return ratio_pvalue(*self.ratios_at(np.rint(ordinates).astype(np.int64)))

    def clearest(self) -> tuple[Ints, Floats]:
        """Of each octave's highest ordinate, the clearest: its place and a p-value.

        That allows for the search, with the same share of the error rate in every octave. Noise
        seldom puts much of its power in one lobe, so such a line is charged for that lobe alone.
        """
        top = self._power.shape[1]
        starts = FEWEST_PERIODS << np.arange(math.ceil(math.log2(top / FEWEST_PERIODS)))
        peaks = np.column_stack([j + self._power[:, j : 2 * j].argmax(axis=1) for j in starts])
        ratios, degrees = self.ratios_at(peaks)
        each, ends = np.arange(len(peaks))[:, None], np.minimum(peaks + _LOBE + 1, top)
        lobes = self._sums[each, peaks - _LOBE] - self._sums[each, ends]
        searched = peaks * math.log(top / (FEWEST_PERIODS - 0.5))
        dominates = lobes > _DOMINANT * self._sums[:, :1]
        pvalues = ratio_pvalue(ratios, degrees) * np.where(dominates, 2 * _LOBE + 1, searched)
        best = np.arange(len(peaks)), pvalues.argmin(axis=1)
        return peaks[best], pvalues[best]


@functools.lru_cache(2)
def hann(n: int) -> Floats:
    return np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2


def clear_lengths(rows: Floats, steady: Floats) -> Floats:
    """Each row's length in observations, or 0. `steady` is the rows without their jumps.

    Both are searched: a jump can hide a cycle, and a cycle's sharp edges can pass for jumps.
    """
    lengths, best = np.zeros(len(rows)), np.full(len(rows), ALPHA / 2)  # for each version
    had_jumps = span(rows - steady) > 1e-9 * span(rows)
    for source, own in ((rows, np.arange(len(rows))), (steady, np.flatnonzero(had_jumps))):
        if not len(own):
            continue
        version = bridged(source[own])
        version -= version.mean(axis=1, keepdims=True)
        lines = Lines(version)
        peaks, pvalues = lines.clearest()
        found = np.flatnonzero(pvalues < best[own])
        if not len(found):
            continue
        candidates = peaks[:, None] / np.arange(1, _HIGHEST_HARMONIC + 1)
        ratios, degrees = (a[found] for a in lines.ratios_at(np.rint(candidates).astype(np.int64)))
        is_line = ratio_pvalue(ratios, degrees) < ALPHA / _HIGHEST_HARMONIC
        frequencies = candidates[found] / lines.length
        lengths[own[found]] = _length(version[found], frequencies, ratios, is_line)
        best[own[found]] = pvalues[found]
    return lengths


def _length(rows: Floats, frequencies: Floats, ratios: Floats, is_line: Bools) -> Floats:
    """The length behind a line: a whole number if its error allows one.

    Column 0 is for that line, and column k for 1/(k + 1) of its frequency.
    """
    n, each = rows.shape[1], np.arange(len(rows))
    sizes = np.abs(np.fft.fft(rows * hann(n)))

    def around(ordinates: Ints) -> Floats:
        return np.array([np.take_along_axis(sizes, ordinates + k, 1) for k in (-1, 0, 1)])

    peaks = np.rint(frequencies * n).astype(np.int64)
    peaks += around(peaks).argmax(axis=0) - 1
    left, middle, right = around(peaks)
    places = peaks + 2 * (right - left) / (left + 2 * middle + right)  # exact for a pure tone
    errors = _PLACE_ERROR / np.sqrt(ratios) + 1e-4
    harmonics = np.arange(1, frequencies.shape[1] + 1)
    frequency, error = places[:, :1] / harmonics, errors[:, :1] / harmonics
    fits = is_line & (np.abs(places - frequency) < normal_limit() * np.hypot(errors, error))
    slowest = np.where(fits, harmonics - 1, 0).max(axis=1)
    frequency, error = frequency[each, slowest], error[each, slowest]
    whole = np.maximum(np.rint(n / frequency), 2)
    # Rounded within the error, so that series with one cycle mostly share one grid.
    step = 2 ** np.floor(np.log2(error))
    length = np.maximum(n / (np.rint(frequency / step) * step), 2)
    return np.where(np.abs(n / whole - frequency) < normal_limit() * error, whole, length)


class Found(NamedTuple):
    own: Ints  # the rows that were fitted with this length
    real: Bools  # which of them have the cycle
    length: float
    fit: SeasonalFit


class PeriodAxis:
    """What lengths are measured in: rows, or numeric labels on a lattice that lacks some rows."""

    def __init__(self, times: Times) -> None:
        self.times, self._grids = times, dict[float, PhaseGrid]()
        self._step, self._places = 1.0, np.arange(len(times.elapsed))
        self._by_labels = False
        if times.days_per_year is None and not times.counted and len(times.elapsed) > 1:
            steps = np.diff(times.elapsed)
            counts = np.rint(steps / np.median(steps))
            step = steps.sum() / counts.sum()
            if (
                len(steps) < counts.sum() < 4 * len(steps)
                and np.abs(steps / step - counts).max() < JITTER
            ):
                self._step, self._by_labels = float(step), True
                self._places = np.r_[0, np.cumsum(counts)].astype(np.int64)

    def grid(self, length: float) -> PhaseGrid:
        if length not in self._grids:
            if len(self._grids) > 15:
                self._grids.clear()
            self._grids[length] = PhaseGrid.of(length, self.times, self._step * self._by_labels)
        return self._grids[length]

    def lengths_in(self, rows: Floats, steady: Floats) -> Floats:
        if not self._by_labels:
            return clear_lengths(rows, steady)
        lattice = np.full((2, len(rows), self._places[-1] + 1), np.nan)
        lattice[..., self._places] = rows, steady
        return clear_lengths(*lattice) * self._step


def unnamed_cycles(rows: Floats, steady: Floats, axis: PeriodAxis, alpha: float) -> Iterator[Found]:
    """Each row's clearest cycle, by groups of rows that share a length."""
    lengths, corrected = axis.lengths_in(rows, steady), np.zeros(len(rows))
    for is_first, tried in ((True, lengths), (False, corrected)):
        for length in np.unique(tried[tried > 0]).tolist():
            grid, own = axis.grid(length), np.flatnonzero(tried == length)
            fit = SeasonalFit(rows[own], [grid], [alpha])
            rest = fit.steady - running_level(fit.steady, grid.period)
            rest, cycle = np.nan_to_num(rest), fit.total * (rest == rest)
            real = (cycle**2).sum(axis=1) > _LEAST_SHARE * (rest**2).sum(axis=1)
            real &= ~_are_regimes(fit.steady + fit.total, grid)
            if is_first:
                slip = _slip(rest, fit.total, grid) * real
                corrected[own] = np.where(slip, length / (1 + slip), 0)
                real &= slip == 0
            yield Found(own, real, length, fit)


def _slip(rest: Floats, cycle: Floats, grid: PhaseGrid) -> Floats:
    """The share by which the true cycle runs ahead, if that matters: one Gauss-Newton step."""
    unwrapped = grid.unwrapped - grid.unwrapped.mean()
    ahead = np.gradient(cycle, unwrapped, axis=1) * unwrapped * (rest != 0)
    explained = (rest * ahead).sum(axis=1)
    slip = explained / (ahead**2).sum(axis=1)
    matters = slip * explained > _SLIP_SHARE * (rest**2).sum(axis=1)
    # A slip of a whole period is another line, and no cycle is shorter than two rows.
    is_possible = (np.abs(slip) * np.ptp(unwrapped) < 1) & (grid.period >= 2 * (1 + slip))
    return np.where(matters & is_possible, slip, 0.0)


def _are_regimes(rows: Floats, grid: PhaseGrid) -> Bools:
    """Whether two levels fit a repeating shape better than two harmonics, and so are changes."""
    size, n_periods = len(grid.visited), rows.shape[1] / grid.period
    if grid.period < 3 * _REGIME_ROWS or (
        n_periods > _MANY_PERIODS and grid.period <= _FAST_PERIOD
    ):
        return np.zeros(len(rows), bool)
    swings = rows - running_level(rows, grid.period)
    shape = grid.sums_by_slot(np.nan_to_num(swings))
    shape /= np.maximum(grid.sums_by_slot(1.0 * (swings == swings)), 1)
    shape -= shape.mean(axis=1, keepdims=True)
    sums = np.cumsum(shape, axis=1)
    arc = np.abs(sums.argmax(axis=1) - sums.argmin(axis=1))
    by_levels = np.ptp(sums, axis=1) ** 2 * size / (arc * (size - arc))
    by_waves = 2 * (np.abs(np.fft.rfft(shape)[:, 1:3]) ** 2).sum(axis=1) / size
    lasts = np.minimum(arc, size - arc) * grid.period / size >= _REGIME_ROWS
    return (by_levels > by_waves) & lasts
