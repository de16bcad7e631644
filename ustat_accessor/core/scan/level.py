"""The one fit of each column's level, which every other search takes out first."""

from typing import NamedTuple

import numpy as np

from ..data.block import Block
from ..diagnostics.drift import drift_of
from ..diagnostics.packed import Packed, dots
from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Array, Bools, Floats
from ..segmentation.levels import without_rounding
from ..segmentation.stretches import row_sums
from .capping import capped
from .findings import Basis, Candidates, What
from .search import Search, each_alone
from .tails import Tails

# n(1 - ρ) of what is left of a random walk, about a line and with each change fitted to it, stays
# below these. `python -m benchmarks.studies scan-basis` counts the series that are misjudged.
_PULL_ABOUT_LINE, _PULL_PER_CHANGE = 40, 30


class Level(NamedTuple):
    search: Search
    basis: Array  # (column,)
    jumps: Candidates  # of the columns that wander
    drift: Search  # of their increments; the other columns have no length in it
    noise: Floats  # (column, time): the values or the increments, less their fitted level


def fit_level(block: Block, alpha: float) -> Level:
    """Each of the block's series is one column."""
    search = Search.of_level(block, alpha, None)
    sample, lengths = search.scores.sample, search.scores.lengths
    columns = block.columns + block.offsets[:, None]
    # Offsets are for integers too large to subtract afterwards.
    noise = block.columns - (search.fitted - block.offsets[:, None])
    noise = _recentred(search, noise)
    wanders = _wanders(search, noise)
    is_logged = wanders & ~(columns <= 0).any(axis=1)
    basis = wanders.astype(np.int8) + is_logged

    walks = np.where(is_logged[:, None], np.log(columns), block.columns)
    walks = np.take_along_axis(walks, sample.positions, axis=1)
    walks = np.where(inside(lengths * wanders, walks.shape[1]), walks, np.nan)
    moves = np.diff(walks, axis=1, prepend=np.nan)
    jumps, rows = _jumps(search, walks, columns, wanders, alpha)
    for row in rows:
        changes = search.changes
        moves[changes.series[row], changes.begin[row] : changes.end[row] + 1] = np.nan
    increments = search.on_time_axis(moves)
    drift = Search.of_level(each_alone(block, increments), alpha, False)
    noise = np.where((basis == Basis.VALUES)[:, None], noise, increments - drift.fitted)
    noise = without_rounding(noise, np.where(is_logged[:, None], 1.0, block.columns))
    return Level(search, basis, jumps, drift, noise)


def _recentred(search: Search, residuals: Floats) -> Floats:
    """A spike drags its regime's mean along, which would leave a step in the noise."""
    packed = np.take_along_axis(residuals, search.scores.sample.positions, axis=1)
    for _, part in search.lines.regimes.batches():
        rows = part.cut(packed)
        means = row_sums(capped(rows, part.lengths), part.lengths) / part.lengths
        part.paste(rows - means[:, None], packed)
    return search.on_time_axis(packed)


def _wanders(search: Search, residuals: Floats) -> Bools:
    """It looks like a random walk, and not merely because it has several changes."""
    scores = search.scores
    wanders = np.zeros(len(scores.lengths), bool)
    if not (tested := np.flatnonzero(scores.lengths)).size:
        return wanders
    rows = Packed.of_padded(scores.without_spikes[0][tested], scores.lengths[tested])
    suspect = tested[drift_of(rows)[1]]
    if suspect.size:
        left = Packed.of_gappy(residuals[suspect])
        moves = np.diff(left.rows, axis=1) * left.within[:, 1:]
        pull = left.lengths * dots(moves, moves) / 2 / left.squares
        count = np.bincount(search.changes.series, minlength=len(wanders))[suspect]
        wanders[suspect] = (count == 0) | (pull < _PULL_ABOUT_LINE + _PULL_PER_CHANGE * count)
    return wanders


def _jumps(
    search: Search, walks: Floats, columns: Floats, wanders: Bools, alpha: float
) -> tuple[Candidates, Array]:
    """The steps that stand out among all of a walk's moves, and which of the changes they are."""
    changes, lengths = search.changes, search.scores.lengths
    rows = np.flatnonzero(wanders[changes.series])
    series, begin, end = changes.series[rows], changes.begin[rows], changes.end[rows]
    pvalue = np.exp(changes.log_pvalue[rows])
    if rows.size:
        own, which = np.unique(series, return_inverse=True)
        tails = Tails.of(np.nan_to_num(walks[own]), lengths[own])
        pvalue = np.maximum(pvalue, np.exp(tails.log_chance(which, begin, end)))
    jumps = Candidates.of(
        series,
        What.LEVEL,
        pvalue,
        change_index=search.positions(series, changes.split[rows]),
        change_index_lower=search.positions(series, begin),
        change_index_upper=search.positions(series, end),
        before=columns[series, search.positions(series, begin - 1)],
        after=columns[series, search.positions(series, end)],
    )
    return jumps.take(pvalue <= alpha), rows[pvalue <= alpha]
