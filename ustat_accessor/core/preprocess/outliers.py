"""Values too few in a row to be a regime, however wild, are drawn in toward their neighbours."""

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled

# Standard deviations. Normal noise goes further once in 16,000 values.
_REACH = 4.0


def running_median(rows: Floats, lengths: Ints, radii: Ints) -> Floats:
    """Of the 2·radius + 1 values round each place; near an end, of the nearest so many."""
    out = np.zeros(rows.shape)
    _running_median(rows, lengths, radii, np.empty(2 * radii.max(initial=0) + 2), out)
    return out


def local_level(rows: Floats, lengths: Ints, min_sizes: Ints) -> Floats:
    """A running median, which follows every step and trend, carried on to the ends."""
    level, each = running_median(rows, lengths, min_sizes - 1), np.arange(len(rows))
    last = np.maximum(lengths - 1, 0)
    for end, inward in ((0 * last, 1), (last, -1)):
        places = (np.clip(end + inward * (min_sizes - 1 + gap), 0, last) for gap in (0, 2, 4))
        outer, middle, inner = (level[each, place] for place in places)
        # The lesser of two rises, since either may hold a step.
        rise = np.median([outer - middle, middle - inner, 0 * outer], axis=0) / 2
        for depth in range(min_sizes.max(initial=0) - 1):
            level[each, np.clip(end + inward * depth, 0, last)] += rise * (
                min_sizes - 1 - depth
            ).clip(0)
    return level


def spike_limits(rows: Floats, lengths: Ints) -> Floats:
    """How far from the local level a value may lie."""
    # For normal noise the median move between neighbours is 0.95 standard deviations. Ties are
    # left out of it, and count through their share, to keep it positive for counts and rainfall.
    moves = np.abs(np.diff(rows, axis=1, append=0.0))
    moves[(moves == 0) | ~inside(lengths - 1, rows.shape[1])] = np.inf
    moves.sort(axis=1)
    n_moves = np.isfinite(moves).sum(axis=1)
    typical = np.where(n_moves > 0, moves[np.arange(len(rows)), n_moves // 2], 0.0)
    return _REACH * typical * np.sqrt(n_moves / np.maximum(lengths - 1, 1))


def without_spikes(rows: Floats, level: Floats, limits: Floats) -> Floats:
    """Hampel's three parts: a deviation is clipped at the limit, and fades out from twice that.

    Clipping alone would turn a burst of fill values into a small episode.
    """
    deviations, limit = rows - level, limits[:, None]
    kept = np.clip(2 * limit - np.abs(deviations) / 2, 0, limit)
    return np.where(np.abs(deviations) > limit, level + np.sign(deviations) * kept, rows)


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
