"""The length of a clear cycle that no label names."""

import numpy as np

from ..numerics.arrays import Bools, Floats
from .season_dials import Dial
from .season_level import running_level, span
from .season_lines import FEWEST_TURNS, Lines, bridged, hann

SHORTEST_SEARCHED = 4 * FEWEST_TURNS
# The chance of finding a length in noise.
_ALPHA = 0.001
# The least variance of a cycle over that of the noise. Less is mostly another cycle's drift.
_LEAST_SHARE = 0.1
# The clearest line may be up to this harmonic of the cycle.
_HIGHEST_HARMONIC = 32
# Two levels that alternate are regimes if the shorter lasts this long, unless they do so both
# more often and faster than this.
_REGIME_ROWS, _MANY_TURNS, _FAST_PERIOD = 5, 25, 48


def clear_lengths(rows: Floats, steady: Floats) -> Floats:
    """Each row's length in observations, or 0. `steady` is the rows without their jumps.

    Both are searched: a jump can hide a cycle, and a cycle's sharp edges can pass for jumps.
    """
    lengths, best = np.zeros(len(rows)), np.ones(len(rows))
    had_jumps = span(rows - steady) > 1e-9 * span(rows)
    for source, own in ((rows, np.arange(len(rows))), (steady, np.flatnonzero(had_jumps))):
        if not len(own):
            continue
        lines = Lines(version := bridged(source[own]))
        excess = lines.excess(_ALPHA)
        clearest, peaks = excess.max(axis=1), excess.argmax(axis=1)
        found = np.flatnonzero(clearest > best[own])
        if not len(found):
            continue
        divisors = np.arange(1, _HIGHEST_HARMONIC + 1)
        below = lines.pvalues_at(lines.ordinates[peaks, None] / divisors) < _ALPHA / 10
        harmonic = np.where(below, divisors, 1).max(axis=1)[found]
        frequency = lines.ordinates[peaks[found]] / lines.length
        ratio = lines.ratios[found, peaks[found]]
        lengths[own[found]] = _refined(version[found], frequency, harmonic, ratio)
        best[own[found]] = clearest[found]
    return lengths


def _refined(rows: Floats, frequency: Floats, harmonic: Floats, ratio: Floats) -> Floats:
    """The length behind a line: a whole number if the line's error allows one."""
    n, each = rows.shape[1], np.arange(len(rows))[:, None]
    sizes = np.abs(np.fft.fft((rows - rows.mean(axis=1, keepdims=True)) * hann(n)))
    near = np.rint(frequency * n).astype(np.int64)[:, None] + np.arange(-1, 2)
    peak = near[each, sizes[each, near].argmax(axis=1)[:, None]]
    left, middle, right = sizes[each, peak + np.arange(-1, 2)].T
    # Exact for a pure tone under a Hann window.
    turns = (peak[:, 0] + 2 * (right - left) / (left + 2 * middle + right)) / harmonic
    error = (0.7 / np.sqrt(ratio) + 1e-4) / harmonic
    whole = np.maximum(np.rint(n / turns), 2)
    # Rounded within the error, so that series with one cycle mostly share one dial.
    step = 2 ** np.floor(np.log2(error))
    length = np.maximum(n / (np.rint(turns / step) * step), 2)
    return np.where(np.abs(n / whole - turns) < 4 * error, whole, length)


def is_clear(steady: Floats, cycle: Floats, dial: Dial) -> Bools:
    """Whether a fitted cycle is a fair part of the variation at its own scale, and not regimes."""
    rest = np.nansum((steady - running_level(steady, 2 * dial.period)) ** 2, axis=1)
    is_large = np.sum(cycle**2 * (steady == steady), axis=1) > _LEAST_SHARE * rest
    return is_large & ~_are_regimes(steady + cycle, dial)


def _are_regimes(rows: Floats, dial: Dial) -> Bools:
    """Whether two levels fit a repeating shape better than two harmonics, and so are changes."""
    size, n_turns = len(dial.visited), rows.shape[1] / dial.period
    if dial.period < 3 * _REGIME_ROWS or (n_turns > _MANY_TURNS and dial.period <= _FAST_PERIOD):
        return np.zeros(len(rows), bool)
    swings = rows - running_level(rows, dial.period)
    shape = dial.fold(np.nan_to_num(swings)).sum(axis=1)
    shape /= np.maximum(dial.fold(1.0 * (swings == swings)).sum(axis=1), 1)
    shape -= shape.mean(axis=1, keepdims=True)
    sums = np.cumsum(shape, axis=1)
    arc = np.abs(sums.argmax(axis=1) - sums.argmin(axis=1))
    by_levels = np.ptp(sums, axis=1) ** 2 * size / (arc * (size - arc))
    by_waves = 2 * (np.abs(np.fft.rfft(shape)[:, 1:3]) ** 2).sum(axis=1) / size
    lasts = np.minimum(arc, size - arc) * dial.period / size >= _REGIME_ROWS
    return (by_levels > by_waves) & lasts
