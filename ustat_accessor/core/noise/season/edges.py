"""A cycle's own steep rises and falls, which must not be taken for jumps."""

import numpy as np

from ...numerics.arrays import Floats, Ints
from .dials import Dial
from .level import median_of_three, middle

# In standard deviations of a rise. A gentler one never looks like a glaring jump.
_STEEP = 3.0
# The turns compared, for complete rows and for those with gaps.
_TURNS, _TURNS_WITH_GAPS = 7, 31
# Among this many slots and fewer turns, spikes fall on one slot by chance.
_MANY_SLOTS, _FEW_TURNS = 100, 5


def shared_edges(rows: Floats, dial: Dial) -> Floats:
    """At each row, the sum of the steep rises that most turns have at the same phase."""
    tables, gappy = np.zeros((len(rows), len(dial.visited))), np.isnan(rows.sum(axis=1))
    despike = len(dial.visited) >= _MANY_SLOTS and rows.shape[1] < _FEW_TURNS * dial.period
    for own, most in ((~gappy, _TURNS), (gappy, _TURNS_WITH_GAPS)):
        if own.any():
            tables[own] = _edges(rows[own], *_crossings(dial, most), despike)
    return dial.read(dial.table(tables))


def _edges(rows: Floats, members: Ints, advances: Floats, despike: bool) -> Floats:
    def rises_of(rows: Floats) -> Floats:
        return (np.take(rows, members, axis=1) - np.take(rows, members - 1, axis=1)) / advances

    rises = rises_of(rows)
    # Two normal values are within 2.33 standard deviations 9 times in 10. The median would be 0
    # for rain.
    misses = np.sort(np.abs(np.diff(rises[..., :4])).reshape(len(rows), -1))
    ninth = (0.9 * (np.count_nonzero(misses == misses, axis=1) - 1)).astype(np.int64)
    noise = np.take_along_axis(misses, ninth[:, None], 1) / 2.33
    rises = rises_of(median_of_three(rows)) if despike else rises
    rises -= middle(rises[..., 0])[:, None, None]
    steep = np.abs(rises) > _STEEP * noise[..., None]
    count = steep.sum(axis=2)
    shared = (count > 1) & (2 * count > (rises == rises).sum(axis=2))
    rise = np.zeros(shared.shape)
    rise[shared] = middle(rises[shared])
    rise -= rise.mean(axis=1, keepdims=True)
    return np.cumsum(rise, axis=1) - rise


def _crossings(dial: Dial, most: int) -> tuple[Ints, Floats]:
    """(slot, turn): the row reached by a usual step past each slot, and that step, or NaN."""
    size = len(dial.visited)
    beyond = 0 if dial.layout.snapped else (dial.places - dial.nearest + 0.5) % 1 - 0.5
    places = dial.slots + beyond
    steps = np.diff(places) % size
    usual = max(float(np.median(steps)), 1.0)
    rows = np.flatnonzero(np.abs(steps / usual - 1) < 0.5)
    passed = np.floor(places[rows] + steps[rows] / 2).astype(np.int64) % size
    rows, count = rows[np.argsort(passed, kind="stable")], np.bincount(passed, minlength=size)
    rank = np.arange(np.clip(count.max(), 2, most))
    picks = rank * np.maximum(count, len(rank))[:, None] // len(rank)
    picks = np.where(rank < count[:, None], picks + (np.cumsum(count) - count)[:, None], -1)
    return np.r_[rows + 1, 0][picks], np.r_[steps[rows], np.nan][picks]
