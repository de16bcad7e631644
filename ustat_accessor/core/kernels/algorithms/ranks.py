"""The order and the ranks of many short rows."""

import numpy as np

from ...data.sample import is_flat
from ...numerics.arrays import Array, Floats, Ints, read_only, signed, unsigned
from ...numerics.compiled import compiled

_BUCKETS_PER_VALUE = 3
# Past this many moves for each value, the buckets have failed and a general sort is faster.
_MOVES_PER_VALUE = 12


def sort_places(rows: Floats, lengths: Ints) -> tuple[Array, Ints]:
    """The places of the finite values in each rows[s, :lengths[s]], by value, and their number.

    Ties keep their order. Most data fall evenly enough into buckets to sort several times faster
    than by `np.argsort`, which takes the rest.
    """
    order, counts = np.zeros(rows.shape, np.uint32), np.empty(len(rows), np.int64)
    buckets = np.empty(rows.shape[1], np.uint32)
    starts = np.empty(_BUCKETS_PER_VALUE * rows.shape[1] + 2, np.uint32)
    done = np.empty(len(rows), np.bool_)
    _sort_rows(read_only(rows), lengths, buckets, starts, order, counts, done)
    for s in np.flatnonzero(~done):
        places = np.flatnonzero(np.isfinite(rows[s, : lengths[s]]))
        order[s, : counts[s]] = places[np.argsort(rows[s, places], kind="stable")]
    return order, counts


@compiled
def _sort_rows(
    rows: Floats,
    lengths: Ints,
    buckets: Array,
    starts: Array,
    orders: Array,
    counts: Ints,
    done: Array,
) -> None:
    for s in range(len(rows)):
        row, order, n = rows[s], orders[s], lengths[s]
        lowest, highest, count = np.inf, -np.inf, signed(0)
        for i in range(n):
            if abs(row[i]) < np.inf:
                lowest, highest, count = min(lowest, row[i]), max(highest, row[i]), count + 1
        # The values that are not finite go to a bucket after the last.
        last = _BUCKETS_PER_VALUE * n
        density = last / (highest - lowest)
        for bucket in range(last + 2):
            starts[bucket] = 0
        for i in range(n):
            position = (row[i] - lowest) * density
            position = position if position < last else last
            buckets[i] = signed(position if abs(row[i]) < np.inf else last + 1)
            starts[buckets[i]] += 1
        filled = 0
        for bucket in range(last + 2):
            starts[bucket], filled = filled, filled + starts[bucket]
        for i in range(n):
            order[starts[buckets[i]]] = i
            starts[buckets[i]] += 1
        counts[s], done[s] = count, _insertion_sort(row, order, count)


@compiled
def _insertion_sort(row: Floats, order: Array, n: int) -> bool:
    """Whether it finished within its allowance."""
    allowance = _MOVES_PER_VALUE * n
    for r in range(1, n):
        place, slot = order[unsigned(r)], r
        while slot > 0 and row[order[unsigned(slot - 1)]] > row[place]:
            order[unsigned(slot)] = order[unsigned(slot - 1)]
            slot -= 1
        order[unsigned(slot)] = place
        allowance -= r - slot
        if allowance < 0:
            return False
    return True


def mid_ranks(columns: Floats) -> Floats:
    """Rank each row from 1, ties sharing their mean rank. NaN and infinities stay as they are.

    `scipy.stats.rankdata` takes seven times as long on a block, and its import most of a second.
    """
    ranks = np.array(columns)
    _rank(*sort_places(columns, np.full(len(columns), columns.shape[1])), ranks)
    return ranks


@compiled
def _rank(orders: Array, counts: Ints, rows: Floats) -> None:
    for c in range(len(rows)):
        row, order, n = rows[c], orders[c], counts[c]
        flat = n > 0 and is_flat(row[order[0]], row[order[n - 1]])
        start = 0
        while start < n:
            value, stop = row[order[unsigned(start)]], start + 1
            while stop < n and (flat or row[order[unsigned(stop)]] == value):
                stop += 1
            rank = (start + stop + 1) / 2
            while start < stop:
                row[order[unsigned(start)]] = rank
                start += 1
