"""Jumps that stand clear of everything else a series does, however brief or many their regimes.

The slow cosines cannot resolve those. At each scale, a *move* is a run of block means that all
rise, or all fall, faster than those around them. If the sizes of N moves have an exponential tail,
the gap below the j-th largest is exponential too, with mean size / (j log(N/j)). Moves above a gap
too wide for that are jumps. Noise that itself jumps leaves no gap.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..preprocess.outliers import running_median
from .stretches import row_sums

_FEWEST_BLOCKS = 24
# A move of up to this many blocks stands out from the running median of the rises.
LONGEST_MOVE = 4
# Up to this many mean rises, a move is not in the tail.
_USUAL = 3.0
_TINY = 1e-100


class Jumps(NamedTuple):
    series: Ints
    place: Ints  # near the first of the new regime
    scale: Ints  # the width of the blocks that showed it


def find_jumps(rows: Floats, lengths: Ints, limits: Floats, log_alpha: float) -> Jumps:
    """In order of series and place. `limits` bound what one spike can do to a row."""
    n_scales = np.maximum(np.frexp(lengths // _FEWEST_BLOCKS)[1], 1)
    found = Jumps(*np.zeros((3, 0), np.int64))
    means = rows
    for octave in range(n_scales.max(initial=0)):
        scale, counts = 1 << octave, np.where(octave < n_scales, (lengths >> octave) - 1, 0)
        rises = _unusual(np.diff(means, axis=1), counts)
        sizes = np.zeros(rises.shape)
        _moves(rises, counts, sizes)
        usual = _USUAL * row_sums(sizes, counts) / np.maximum(counts, 1)
        least = _least_jump(
            sizes, counts, np.maximum(limits / np.sqrt(scale), usual), log_alpha - np.log(n_scales)
        )
        series, block = np.nonzero(sizes >= least[:, None])
        new = Jumps(series, (block + 1) * scale, np.full(len(series), scale))
        found = _with_unseen(found, new, rows.shape[1])
        means = (means[:, :-1:2] + means[:, 1::2]) / 2
    return found


def _unusual(rises: Floats, counts: Ints) -> Floats:
    """By how much each exceeds both those around it and the row's median, or falls below both."""
    nearby = running_median(rises, counts, np.full(len(rises), LONGEST_MOVE))
    ordered = np.sort(np.where(inside(counts, rises.shape[1]), rises, np.inf), axis=1)
    overall = ordered[np.arange(len(rises)), counts.clip(0) // 2, None]
    return rises - np.clip(rises, np.minimum(nearby, overall), np.maximum(nearby, overall))


@compiled
def _moves(rises: Floats, counts: Ints, sizes: Floats) -> None:
    """Put the size of each run of one sign at its steepest place."""
    for s in range(len(counts)):
        row, steepest, size = rises[s], 0, 0.0
        for i in range(counts[s]):
            if row[i] * row[steepest] <= 0:
                sizes[s, steepest], steepest, size = size, i, 0.0
            elif abs(row[i]) > abs(row[steepest]):
                steepest = i
            size += abs(row[i])
        sizes[s, steepest] = size


def _least_jump(sizes: Floats, counts: Ints, floors: Floats, log_alphas: Floats) -> Floats:
    """The least size above each row's lowest significant gap, or infinity."""
    least, rows = np.full(len(sizes), np.inf), np.flatnonzero(sizes.max(axis=1) > floors)
    # What lies below the clearest gap is then judged as if nothing lay above it.
    while len(rows):
        left, floor = (
            np.where(sizes[rows] < least[rows, None], sizes[rows], 0.0),
            floors[rows, None],
        )
        n_ranks = np.clip((left > floor).sum(axis=1).max(), 1, left.shape[1] - 1)
        ordered, rank = np.sort(left, axis=1)[:, : -n_ranks - 2 : -1], np.arange(1, n_ranks + 1)
        gaps = ordered[:, :-1] / np.maximum(ordered[:, 1:], floor).clip(_TINY) - 1
        rates = rank * np.log(np.maximum(counts[rows, None] / (rank + 1), 1))
        log_pvalues = np.log(rank * (rank + 1)) - rates * gaps
        clearest = np.arange(len(rows)), log_pvalues.argmin(axis=1)
        significant = log_pvalues[clearest] <= log_alphas[rows]
        rows = rows[significant]
        least[rows] = ordered[clearest][significant]
    return least


def _with_unseen(found: Jumps, new: Jumps, width: int) -> Jumps:
    """Add the new jumps that a finer scale has not shown already."""
    seen, keys = (jumps.series * 2 * width + jumps.place for jumps in (found, new))
    reach = LONGEST_MOVE * new.scale
    unseen = np.searchsorted(seen, keys - reach) == np.searchsorted(seen, keys + reach, "right")
    order = np.argsort(np.r_[seen, keys[unseen]])
    return Jumps(*(np.r_[old, added[unseen]][order] for old, added in zip(found, new, strict=True)))
