"""A cycle's own steep rises and falls, which must not be taken for jumps."""

from statistics import NormalDist

import numpy as np

from ...numerics.arrays import Floats, Ints
from .dials import Dial
from .level import median_of_three, middle
from .risk import normal_limit

# Fitted. The quantile of the rises' differences that measures noise. The median is 0 for rain.
_USUAL_SHARE = 0.9
# Among this many slots and so few turns, spikes fall on one slot by chance. Elsewhere a peak of one
# row is part of the cycle.
_MANY_SLOTS, _FEW_TURNS = 100, 5


def shared_edges(rows: Floats, dial: Dial) -> Floats:
    """At each row, the sum of the steep rises that most turns have at the same phase."""
    members, advances = _crossings(dial)

    def rises_of(rows: Floats) -> Floats:
        return (np.take(rows, members, axis=1) - np.take(rows, members - 1, axis=1)) / advances

    misses = np.sort(np.abs(np.diff(rises_of(rows))).reshape(len(rows), -1))
    usual = (_USUAL_SHARE * (np.count_nonzero(misses == misses, axis=1) - 1)).astype(np.int64)
    in_deviations = 2**0.5 * NormalDist().inv_cdf((1 + _USUAL_SHARE) / 2)
    noise = np.take_along_axis(misses, usual[:, None], 1) / in_deviations
    has_chance_spikes = len(dial.visited) >= _MANY_SLOTS and members.shape[1] <= _FEW_TURNS
    rises = rises_of(median_of_three(rows) if has_chance_spikes else rows)
    rises -= middle(rises[..., 0])[:, None, None]
    steep = np.abs(rises) > normal_limit() * noise[..., None]
    count = steep.sum(axis=2)
    shared = (count > 1) & (2 * count > (rises == rises).sum(axis=2))
    rise = np.zeros(shared.shape)
    rise[shared] = middle(rises[shared])
    rise -= rise.mean(axis=1, keepdims=True)
    return dial.read(dial.table(np.cumsum(rise, axis=1) - rise))


def _crossings(dial: Dial) -> tuple[Ints, Floats]:
    """(slot, turn): the row reached by a usual step past each slot, and that step, or NaN."""
    size = len(dial.visited)
    beyond = 0 if dial.layout.snapped else (dial.places - dial.nearest + 0.5) % 1 - 0.5
    places = dial.slots + beyond
    steps = np.diff(places) % size
    usual = max(float(np.median(steps)), 1.0)
    rows = np.flatnonzero(np.abs(steps / usual - 1) < 0.5)
    passed = np.floor(places[rows] + steps[rows] / 2).astype(np.int64) % size
    rows, count = rows[np.argsort(passed, kind="stable")], np.bincount(passed, minlength=size)
    rank = np.arange(max(count.max(), 2))
    picks = np.where(rank < count[:, None], rank + (np.cumsum(count) - count)[:, None], -1)
    return np.r_[rows + 1, 0][picks], np.r_[steps[rows], np.nan][picks]
