"""Order statistics of y[j] + sign·y[i] over the pairs i < j of a sorted row, in O(n log n).

These values rise along each row i of their triangle, and the place where they pass a threshold
moves one way from row to row. So one walk of O(n) steps counts those below it, and quickselect
needs only the range of each row that is still in question.
"""

import numpy as np

from ...numerics.arrays import Floats, Ints, unsigned
from ...numerics.compiled import compiled

# Its multiples are spread evenly, so they pick pivots as well as random numbers, and repeatably.
_GOLDEN = (5**0.5 - 1) / 2


def select_pairs(ordered: Floats, lengths: Ints, sign: float, ranks: Ints) -> Floats:
    """For each series, the value of that 0-based rank; NaN if it has no pair."""
    found = np.full(len(lengths), np.nan)
    _select_rows(ordered, lengths, sign, ranks, np.empty((3, ordered.shape[1]), np.int64), found)
    return found


def count_partners(ordered: Floats, lengths: Ints, sign: float, limits: Floats) -> Floats:
    """For each place, the number of its pairs whose value is at most its series' limit."""
    counts = np.zeros(ordered.shape)
    _count_rows(ordered, lengths, sign, limits, np.empty((3, ordered.shape[1]), np.int64), counts)
    return counts


@compiled
def _open_rows(n: int, starts: Ints, stops: Ints) -> None:
    for i in range(n):
        starts[i], stops[i] = i + 1, n


@compiled
def _cut_rows(y: Floats, sign: float, limit: float, starts: Ints, stops: Ints, cuts: Ints) -> int:
    """Find where each row passes `limit`, within its range. Returns the pairs before the cuts."""
    j = count = 0
    for i in range(len(y)):
        own, start, stop = sign * y[i], starts[i], stops[i]
        j = min(max(j, start), stop)
        while j < stop and y[unsigned(j)] + own <= limit:
            j += 1
        while j > start and y[unsigned(j - 1)] + own > limit:
            j -= 1
        cuts[i] = j
        count += j - i - 1
    return count


@compiled
def _select_rows(
    ordered: Floats, lengths: Ints, sign: float, ranks: Ints, work: Ints, found: Floats
) -> None:
    for s in range(len(lengths)):
        n, starts, stops, cuts = lengths[s], work[0], work[1], work[2]
        y, share = ordered[s, :n], 0.0
        _open_rows(n, starts, stops)
        first, last = 0, n * (n - 1) // 2  # the ranks that are still in question
        while first <= ranks[s] < last:
            share = (share + _GOLDEN) % 1
            row, skipped = 0, int(share * (last - first))
            while skipped >= stops[row] - starts[row]:
                skipped -= stops[row] - starts[row]
                row += 1
            found[s] = pivot = y[starts[row] + skipped] + sign * y[row]
            count = _cut_rows(y, sign, pivot, starts, stops, cuts)
            if count <= ranks[s]:
                first, starts, cuts = count, cuts, starts
            else:
                last = _cut_rows(y, sign, np.nextafter(pivot, -np.inf), starts, stops, cuts)
                stops, cuts = cuts, stops


@compiled
def _count_rows(
    ordered: Floats, lengths: Ints, sign: float, limits: Floats, work: Ints, counts: Floats
) -> None:
    for s in range(len(lengths)):
        n, starts, stops, cuts, row = lengths[s], work[0], work[1], work[2], counts[s]
        _open_rows(n, starts, stops)
        _cut_rows(ordered[s, :n], sign, limits[s], starts, stops, cuts)
        reaching = 0.0  # the earlier rows whose counted pairs include place i
        for i in range(n):
            reaching += row[i]
            row[i] = reaching + cuts[i] - i - 1
            reaching += 1
            if cuts[i] < n:
                row[cuts[i]] -= 1
