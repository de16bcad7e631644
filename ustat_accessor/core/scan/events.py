"""One event is one finding, though it may show in several searches."""

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..segmentation.stretches import Stretches
from .findings import Candidates, What
from .search import Search

# Noise that grows louder can pass for a step, but not with a p-value as small as this.
_CLEAR = 1e-4


def one_for_each_event(level: Candidates, spread: Candidates) -> tuple[Bools, Bools]:
    """Which of each to keep. Of two whose dates may be the same, a clear change in level stays.

    Both come in order of series.
    """
    i, j = _of_same_series(level.series, spread.series)
    together = (level.change_index_lower[i] <= spread.change_index_upper[j]) & (
        spread.change_index_lower[j] <= level.change_index_upper[i]
    )
    level_wins = level.pvalue[i] <= np.maximum(spread.pvalue[j], _CLEAR)
    keeps_level, keeps_spread = (np.ones(len(both.series), bool) for both in (level, spread))
    keeps_level[i[together & ~level_wins]] = False
    keeps_spread[j[together & level_wins]] = False
    return keeps_level, keeps_spread


def bends_before_trends(found: Candidates) -> Candidates:
    """A series whose slope changes has no one trend. Its surest bend takes over that claim.

    So whether the series moved at all is judged among all the tests, and how it moved by itself.
    """
    claim, has_claim = found.claim.copy(), ~np.isnan(found.claim)
    bends = np.flatnonzero(has_claim & (np.abs(found.slope_after - found.slope_before) > 0))
    bends = bends[np.lexsort((claim[bends], found.series[bends]))]
    trends = np.flatnonzero(has_claim & (found.what == What.TREND))
    _, i, j = np.intersect1d(found.series[bends], found.series[trends], return_indices=True)
    claim[bends[i]] = np.minimum(claim[bends[i]], claim[trends[j]])
    return found._replace(claim=claim).take(~np.isin(np.arange(len(claim)), trends[j]))


def follows_level(spread: Search, found: Candidates, fitted: Floats) -> Bools:
    """Changes in spread that are no more than in proportion to the level, as those of counts are.

    `fitted` is the level along time, and NaN for a series whose zero means nothing.
    """
    sides = (spread.lines.regimes.take(spread.first + side) for side in (0, 1))
    earlier, later = (_mean_over(spread, side, fitted) for side in sides)
    of_level, of_spread = np.log(later / earlier), np.log(found.after / found.before)
    doubt = 2 * found.arm / np.maximum(found.before, found.after)
    most = np.abs(of_level) + np.minimum(np.abs(of_level), doubt)
    is_idle = np.minimum(earlier, later) <= 0
    same_way = (later - earlier) * (found.after - found.before) > 0
    return same_way & (is_idle | (np.abs(of_spread) <= most))


def _mean_over(search: Search, regimes: Stretches, along_time: Floats) -> Floats:
    means = np.empty(len(regimes.series))
    for row, (series, start, stop) in enumerate(zip(*regimes, strict=True)):
        means[row] = along_time[series, search.scores.sample.positions[series, start:stop]].mean()
    return means


def _of_same_series(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) with left[i] == right[j], for sorted arrays."""
    start, stop = (np.searchsorted(right, left, side) for side in ("left", "right"))
    i = np.repeat(np.arange(len(left)), stop - start)
    return i, start[i] + np.arange(len(i)) - np.searchsorted(i, i)
