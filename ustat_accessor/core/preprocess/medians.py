"""Order statistics of rows, and running medians by comparisons that run on many places at once.

The median of 2r + 1 values is the (r + 1)-th least. So each value is passed through a sorted list
of the r + 1 least so far, as in an insertion sort. That takes no branch, which noise would
mispredict, and about r² comparisons, so it suits only narrow windows.
"""

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics import buffers
from ..numerics.arrays import Floats, Ints, unsigned
from ..numerics.compiled import compiled

# Places that are worked on together. Their lists stay in the fastest cache.
_PLACES = 256


def order_statistic(rows: Floats, lengths: Ints, ranks: Ints) -> Floats:
    """As a column: the value of rows[s, :lengths[s]] with ranks[s] below it, or 0 if none has."""
    has_one = (ranks >= 0) & (ranks < lengths)
    if not has_one.any():
        return np.zeros((len(rows), 1))
    ordered = buffers.copy(rows[:, : lengths.max()])
    if lengths.min() < lengths.max():
        ordered[~inside(lengths, ordered.shape[1])] = np.inf
    if ranks.min() == ranks.max():
        ordered.partition(ranks[0], axis=1)
    else:
        ordered.sort(axis=1)
    return np.where(has_one, ordered[np.arange(len(rows)), ranks * has_one], 0.0)[:, None]


def running_median(rows: Floats, lengths: Ints, radii: Ints) -> Floats:
    """Of the 2·radius + 1 values round each place; near an end, of the nearest so many."""
    return medians_at_lags(rows, lengths, radii, np.arange(2 * radii.max(initial=0) + 1))


def medians_at_lags(rows: Floats, lengths: Ints, radii: Ints, lags: Ints) -> Floats:
    """The same, of the values at the first 2·radius + 1 of `lags` from each window's start.

    The lags rise from 0. The rows have no NaN, and the result is 0 past their lengths.
    """
    out = buffers.zeros(rows.shape)
    lists = np.empty((len(lags) // 2 + 2, _PLACES))
    _medians(np.require(rows, float, ["C", "W"]), lengths, radii, lags, lists, out)
    return out


@compiled
def _medians(
    rows: Floats, lengths: Ints, radii: Ints, lags: Ints, lists: Floats, out: Floats
) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        if n < 1:
            continue
        row, found, radius = rows[s], out[s], min(radii[s], (n - 1) // 2)
        middle, n_windows = lags[radius], n - lags[2 * radius]
        for start in range(0, n_windows, _PLACES):
            count = min(_PLACES, n_windows - start)
            for k in range(2 * radius + 1):
                # The list grows until it is full. Then its low end can no longer be the median.
                target, first = lists[min(k, radius + 1)], start + lags[k]
                for i in range(count):
                    target[i] = row[unsigned(first + i)]
                for rank in range(max(k - radius - 1, 0), min(k, radius + 1)):
                    kept = lists[rank]
                    for i in range(count):
                        a, b = kept[i], target[i]
                        kept[i], target[i] = a if a < b else b, a if a > b else b
            for i in range(count):
                found[unsigned(start + middle + i)] = lists[radius, i]
        for i in range(middle):
            found[i] = found[middle]
        for i in range(middle + n_windows, n):
            found[i] = found[middle + n_windows - 1]
