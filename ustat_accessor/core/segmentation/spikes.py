"""Values too few in a row to be a regime, however wild, are drawn in toward their neighbours."""

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from .stretches import within

# Standard deviations. Normal noise goes further once in 16,000 values.
_REACH = 4.0


def running_median(rows: Floats, lengths: Ints, radii: Ints) -> Floats:
    """Of the 2·radius + 1 values round each place; near an end, of the nearest so many."""
    out = np.zeros(rows.shape)
    _running_median(rows, lengths, radii, np.empty(2 * radii.max(initial=0) + 2), out)
    return out


def without_spikes(rows: Floats, lengths: Ints, min_sizes: Ints) -> tuple[Floats, Floats]:
    """The rows with their spikes clipped, and how far from its neighbours a value may then lie.

    A running median follows every step and trend, so those are left as they are.
    """
    level = running_median(rows, lengths, min_sizes - 1)
    deviations = np.where(within(lengths, rows.shape[1]), rows - level, 0.0)
    # For normal noise the median move between neighbours is 0.95 standard deviations. Ties are
    # left out of it, and count through their share, to keep it positive for counts and rainfall.
    moves = np.abs(np.diff(rows, axis=1, append=0.0))
    moves[(moves == 0) | ~within(lengths - 1, rows.shape[1])] = np.inf
    moves.sort(axis=1)
    n_moves = np.isfinite(moves).sum(axis=1)
    typical = np.where(n_moves > 0, moves[np.arange(len(rows)), n_moves // 2], 0.0)
    limits = _REACH * typical * np.sqrt(n_moves / np.maximum(lengths - 1, 1))
    # Near an end the median is that of places further in, and lags behind any trend.
    place, radius = np.arange(rows.shape[1]), min_sizes[:, None] - 1
    inward = np.maximum(radius - np.minimum(place, lengths[:, None] - 1 - place), 0)
    drift = (
        np.abs(np.take_along_axis(level, lengths[:, None] - 1, axis=1) - level[:, :1])
        / lengths[:, None]
    )
    reach = limits[:, None] + inward * np.fmin(drift, typical[:, None])
    clipped = level + np.clip(deviations, -reach, reach)
    return np.where(np.abs(deviations) > reach, clipped, rows), limits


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
