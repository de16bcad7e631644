"""Order statistics of y[j] + sign·y[i] over the pairs i < j of a sorted row, in O(n log n).

These values rise along each row i of their triangle, and the place where they pass a threshold
moves one way from row to row. So one walk of O(n) steps counts those below it, and quickselect
needs only the range of each row that is still in question. Once n pairs or fewer are left, they are
listed and partitioned.
"""

import numpy as np

from ...numerics.arrays import Floats, Ints, unsigned
from ...numerics.compiled import compiled

# Its multiples are spread evenly, so they pick pivots as well as random numbers, and repeatably.
_GOLDEN = (5**0.5 - 1) / 2
_GUESSES = 4


def select_pairs(ordered: Floats, lengths: Ints, sign: float, ranks: Ints) -> Floats:
    """For each series, the value of that 0-based rank; NaN if it has no pair."""
    found = np.full(len(lengths), np.nan)
    work, few = np.empty((3, ordered.shape[1]), np.int64), np.empty(ordered.shape[1])
    _select_rows(ordered, lengths, sign, ranks, work, few, found)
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
    ordered: Floats, lengths: Ints, sign: float, ranks: Ints, work: Ints, few: Floats, found: Floats
) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        if 0 <= ranks[s] < n * (n - 1) // 2:
            found[s] = select_pair(ordered[s, :n], sign, ranks[s], np.nan, 0.0, work, few)[0]


@compiled
def select_pair(
    y: Floats, sign: float, rank: int, guess: float, spacing: float, work: Ints, few: Floats
) -> tuple[float, float, float]:
    """The values of this rank and of the next, and the mean spacing of the values near them.

    A good `guess` of the value and its `spacing` cuts the walks from about 2·log n to two or three.
    It may be NaN, and never changes the answer. `work` is (3, n) and `few` is (n,).
    """
    n, starts, stops, cuts = len(y), work[0], work[1], work[2]
    _open_rows(n, starts, stops)
    first, last = 0, n * (n - 1) // 2  # the ranks that are still in question
    share, guesses = 0.0, 0 if np.isnan(guess) else _GUESSES
    while last - first > n:
        share = (share + _GOLDEN) % 1
        pivot = guess if guesses else _value_at(y, sign, int(share * (last - first)), starts, stops)
        count = _cut_rows(y, sign, pivot, starts, stops, cuts)
        if count <= rank:
            first, starts, cuts = count, cuts, starts
        else:
            last, stops, cuts = count, cuts, stops
            if not guesses or spacing == 0:  # the pivot may be one of many equal values
                count = _cut_rows(y, sign, np.nextafter(pivot, -np.inf), starts, stops, cuts)
                if count <= rank:
                    return pivot, pivot if rank + 1 < last else _least_from(y, sign, stops), 0.0
                last, stops, cuts = count, cuts, stops
        if guesses:
            # Aim a little past the rank, so that the next walk closes the range from the far side.
            margin = n / 8 if count <= rank else -n / 8
            guess += spacing * (1.1 * (rank - count) + margin)
            guesses = guesses - 1 if 0 < spacing < np.inf else 0

    size, lowest, highest = 0, np.inf, -np.inf
    for i in range(n):
        for j in range(starts[i], stops[i]):
            few[size] = value = y[j] + sign * y[i]
            size, lowest, highest = size + 1, min(lowest, value), max(highest, value)
    _partition(few[:size], rank - first)
    following = _least_from(y, sign, stops) if rank + 1 == last else np.inf
    for k in range(rank - first + 1, size):
        following = min(following, few[k])
    return few[rank - first], following, (highest - lowest) / size


@compiled
def _value_at(y: Floats, sign: float, place: int, starts: Ints, stops: Ints) -> float:
    """Counting row by row through the pairs that are still in question."""
    row = 0
    while place >= stops[row] - starts[row]:
        place -= stops[row] - starts[row]
        row += 1
    return y[starts[row] + place] + sign * y[row]


@compiled
def _least_from(y: Floats, sign: float, cuts: Ints) -> float:
    least = np.inf
    for i in range(len(y)):
        if cuts[i] < len(y):
            least = min(least, y[cuts[i]] + sign * y[i])
    return least


@compiled
def _partition(values: Floats, rank: int) -> None:
    """Hoare's selection: `values[rank]` ends with none larger before it, and none smaller after."""
    low, high, share = 0, len(values) - 1, 0.0
    while low < high:
        share = (share + _GOLDEN) % 1
        i, j, pivot = low, high, values[low + int(share * (high - low))]
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j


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
