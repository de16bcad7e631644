"""Outliers: values too few in a row to be a regime, and far from their neighbours.

This is Hampel's filter (Pearson 2002). The local level is a running median, and σ measures the
deviations from it. A search sees deviations clipped at 4σ. Beyond 8σ a value is an outlier, and
no date or size depends on it.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.compiled import compiled

# Standard deviations. Normal noise goes further than the first once in 16,000 values.
_CLIPPED, _OUTLYING = 4.0, 8.0
# Normal quantiles: of |z| at 0.5 and 0.95, and of |z - z'| at 0.5.
_MEDIAN_SIZE, _TAIL_SIZE, _MEDIAN_MOVE = 0.6745, 1.96, 0.9539


class Screened(NamedTuple):
    """Each is (series, place)."""

    level: Floats
    clipped: Floats  # with an outlier replaced by the level
    is_outlier: Bools


def screen(rows: Floats, lengths: Ints, bursts: Ints) -> Screened:
    """For padded rows. Up to `bursts` values in a row may be outliers."""
    known, has_next = (inside(count, rows.shape[1]) for count in (lengths, lengths - 1))
    moves = np.diff(rows, axis=1, append=0.0)
    drift = _largest(moves, has_next, (lengths - 1) // 2)
    # A running median follows a steep trend so closely that it would follow an outlier too.
    trend = drift * np.arange(rows.shape[1])
    level = _smooth(rows - trend, lengths, bursts) + trend
    deviations = np.where(known, rows - level, 0.0)
    sizes = np.abs(deviations)
    sizes[sizes < 1e-12 * np.abs(level)] = 0

    # Ties are left out of the top twentieth, or each event in sparse counts would be an outlier.
    rank = np.maximum(np.count_nonzero(sizes, axis=1) // 20, bursts)
    of_tail = _largest(sizes, known, rank) / _TAIL_SIZE
    of_moves = _largest(np.abs(moves - drift), has_next, (lengths - 1) // 2) / _MEDIAN_MOVE
    nearby = running_median(sizes, lengths, bursts) / _MEDIAN_SIZE
    sigma = np.maximum(np.maximum(of_tail, of_moves), nearby)
    is_outlier = sizes > _OUTLYING * sigma
    kept = np.where(is_outlier, 0.0, np.sign(deviations) * _CLIPPED * sigma)
    return Screened(level, np.where(sizes > _CLIPPED * sigma, level + kept, rows), is_outlier)


def running_median(rows: Floats, lengths: Ints, radii: Ints) -> Floats:
    """Of the 2·radius + 1 values round each place; near an end, of the nearest so many."""
    out = np.zeros(rows.shape)
    _running_median(rows, lengths, radii, np.empty(2 * radii.max(initial=0) + 2), out)
    return out


def spike_limits(rows: Floats, lengths: Ints) -> Floats:
    """How far from the local level a value may lie."""
    # For normal noise the median move between neighbours is 0.95 standard deviations. Ties are
    # left out of it, and count through their share, to keep it positive for counts and rainfall.
    moves = np.abs(np.diff(rows, axis=1, append=0.0))
    moves[(moves == 0) | ~inside(lengths - 1, rows.shape[1])] = np.inf
    moves.sort(axis=1)
    n_moves = np.isfinite(moves).sum(axis=1)
    typical = np.where(n_moves > 0, moves[np.arange(len(rows)), n_moves // 2], 0.0)
    return _CLIPPED * typical * np.sqrt(n_moves / np.maximum(lengths - 1, 1))


def _largest(rows: Floats, known: Bools, rank: Ints) -> Floats:
    """As a column: what has `rank` values above it, or 0 if there are too few."""
    ordered = np.sort(np.where(known, -rows, np.inf), axis=1)
    found = -np.take_along_axis(ordered, np.clip(rank, 0, rows.shape[1] - 1)[:, None], axis=1)
    return np.where(np.isfinite(found), found, 0.0)


def _smooth(rows: Floats, lengths: Ints, radii: Ints) -> Floats:
    """Running medians of growing width, so that an outlier beside a step does not move it.

    Near an end only the narrow ones apply, and the end itself follows Tukey's rule.
    """
    each, place = np.arange(len(rows)), np.arange(rows.shape[1])
    depth, level = np.minimum(place, lengths[:, None] - 1 - place), rows
    for radius in (np.minimum(radii, 1), np.minimum(radii, 2), radii):
        level = np.where(depth >= radius[:, None], running_median(level, lengths, radius), level)
        last = np.maximum(lengths - 1, 0)
        for end, inward in ((0 * last, 1), (last, -1)):
            own, near, far = (level[each, np.clip(end + inward * d, 0, last)] for d in range(3))
            level[each, end] = np.clip(own, *np.sort([near, 3 * near - 2 * far], axis=0))
    return level


@compiled
def _running_median(rows: Floats, lengths: Ints, radii: Ints, window: Floats, out: Floats) -> None:
    for s in range(len(lengths)):
        n, row = lengths[s], rows[s]
        radius = min(radii[s], (n - 1) // 2)
        size = 2 * radius + 1
        for slot in range(size + 1):
            window[slot] = np.inf
        # The window is kept sorted without a branch, which random data would mispredict.
        for i in range(n):
            leaving = row[i - size] if i >= size else np.inf
            lower = -np.inf
            for slot in range(size):
                kept = window[slot] if window[slot] < leaving else window[slot + 1]
                window[slot], lower = max(lower, min(kept, row[i])), kept
            if i >= size - 1:
                for place in range(
                    i - radius if i >= size else 0, i - radius + 1 if i < n - 1 else n
                ):
                    out[s, place] = window[radius]
