"""The length of a clear cycle that no label names."""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from .level import span
from .lines import FEWEST_TURNS, Lines, bridged, hann, ratio_pvalue
from .risk import ALPHA, normal_limit

# A shorter series has less than an octave of ordinates to search.
SHORTEST_SEARCHED = 4 * FEWEST_TURNS
# Fitted. The clearest line may be up to this harmonic of the cycle.
_HIGHEST_HARMONIC = 32
# Fitted. A line's place has a standard error of this many ordinates over the root of its ratio.
_PLACE_ERROR = 0.7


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
    turns, error = places[:, :1] / harmonics, errors[:, :1] / harmonics
    fits = is_line & (np.abs(places - turns) < normal_limit() * np.hypot(errors, error))
    slowest = np.where(fits, harmonics - 1, 0).max(axis=1)
    turns, error = turns[each, slowest], error[each, slowest]
    whole = np.maximum(np.rint(n / turns), 2)
    # Rounded within the error, so that series with one cycle mostly share one dial.
    step = 2 ** np.floor(np.log2(error))
    length = np.maximum(n / (np.rint(turns / step) * step), 2)
    return np.where(np.abs(n / whole - turns) < normal_limit() * error, whole, length)
