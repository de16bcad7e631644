"""Order statistics and Spearman's correlation in sliding windows, by updating ranks."""

import math

import numpy as np

from ...data.windows import Windows
from ...numerics.arrays import Array, Floats, Ints, signed, unsigned
from ...numerics.compiled import compiled, inlined
from ...numerics.sums import dot
from .pair_selection import select_pair
from .ranks import sort_places


def window_quantiles(windows: Windows, share: float) -> Floats:
    """Interpolated as NumPy's default is. A Fenwick tree over the ranks takes O(log n) a step."""
    values, lengths = windows.values(0), windows.sample.lengths
    found, width = np.full(windows.stop.shape, np.nan), values.shape[1]
    ranks, tree = np.empty(width, np.int64), np.empty(1 << width.bit_length(), np.int32)
    orders = sort_places(values, lengths)[0]
    _quantiles(values, orders, lengths, windows.start, windows.stop, share, ranks, tree, found)
    return found + windows.offsets(0)


@compiled
def _quantiles(
    values: Floats,
    orders: Array,
    lengths: Ints,
    start: Ints,
    stop: Ints,
    share: float,
    ranks: Ints,
    tree: Array,
    found: Floats,
) -> None:
    for s in range(len(lengths)):
        for node in range(len(tree)):
            tree[node] = 0
        for rank in range(lengths[s]):
            ranks[orders[s, rank]] = rank
        first = end = 0
        for t in range(stop.shape[1]):
            for i in range(end, stop[s, t]):
                _add(tree, ranks[i], signed(1))
            for i in range(first, start[s, t]):
                _add(tree, ranks[i], signed(-1))
            first, end = start[s, t], stop[s, t]
            if end > first:
                place = share * (end - first - 1)
                below = signed(place)
                found[s, t] = low = values[s, orders[s, _select(tree, below)]]
                if place > below:
                    high = values[s, orders[s, _select(tree, below + 1)]]
                    found[s, t] += (high - low) * (place - below)


@inlined
def _add(tree: Array, rank: int, count: int) -> None:
    node = rank + 1
    while node < len(tree):
        tree[unsigned(node)] += count
        node += node & -node


@inlined
def _select(tree: Array, passing: int) -> int:
    """The rank that has `passing` others of the window below it."""
    rank, step = 0, len(tree) >> 1
    while step > 0:
        count = tree[unsigned(rank + step)]
        fits = count <= passing
        rank, passing, step = rank + step * fits, passing - count * fits, step >> 1
    return rank


def window_pair_quantiles(windows: Windows, sign: float, positions: Floats) -> Floats:
    """In each window, the value at that position among (larger + sign·smaller)/2 over its pairs.

    The window is kept sorted, and each search starts from the last answer: O(window) a step.
    """
    halves, found = windows.values(0) / 2, np.full(windows.stop.shape, np.nan)
    width = int(windows.counts.max(initial=0))
    work, (ordered, few) = np.empty((3, width), np.int64), np.empty((2, width))
    _pair_quantiles(halves, windows.start, windows.stop, sign, positions, ordered, work, few, found)
    return found


@compiled
def _pair_quantiles(
    values: Floats,
    start: Ints,
    stop: Ints,
    sign: float,
    positions: Floats,
    ordered: Floats,
    work: Ints,
    few: Floats,
    found: Floats,
) -> None:
    for s in range(len(values)):
        first = end = n = 0
        low, spacing = np.nan, 0.0
        for t in range(stop.shape[1]):
            for i in range(first, min(start[s, t], end)):
                _remove(ordered[:n], values[s, i])
                n -= 1
            for i in range(max(end, start[s, t]), stop[s, t]):
                n += 1
                _insert(ordered[:n], values[s, i])
            first, end = start[s, t], stop[s, t]
            if n > 1:
                rank, part = signed(positions[s, t]), positions[s, t] % 1
                low, high, spacing = select_pair(ordered[:n], sign, rank, low, spacing, work, few)
                found[s, t] = (1 - part) * low + part * high if part > 0 and high > low else low


@compiled
def _insert(ordered: Floats, value: float) -> None:
    """The last place is free."""
    i = len(ordered) - 1
    while i > 0 and ordered[unsigned(i - 1)] > value:
        ordered[unsigned(i)] = ordered[unsigned(i - 1)]
        i -= 1
    ordered[i] = value


@compiled
def _remove(ordered: Floats, value: float) -> None:
    for i in range(len(ordered) - 1):
        if ordered[i] >= value:
            ordered[i] = ordered[i + 1]


def window_spearman(windows: Windows) -> Floats:
    """Each value that comes or goes moves the others' centred ranks by a half: O(window) a step."""
    xs, ys, found = windows.values(0), windows.values(1), np.full(windows.stop.shape, np.nan)
    of_x, of_y = np.empty((2, xs.shape[1]))
    _spearman(xs, ys, windows.start, windows.stop, of_x, of_y, found)
    return found


@compiled
def _spearman(
    xs: Floats, ys: Floats, start: Ints, stop: Ints, of_x: Floats, of_y: Floats, found: Floats
) -> None:
    for s in range(len(xs)):
        x, y, first, end = xs[s], ys[s], 0, 0
        for t in range(stop.shape[1]):
            for i in range(end, stop[s, t]):
                of_x[i] = -_compare(x[first:i], x[i], signed(1), of_x[first:i])
                of_y[i] = -_compare(y[first:i], y[i], signed(1), of_y[first:i])
            end = stop[s, t]
            for i in range(first, start[s, t]):
                _compare(x[i + 1 : end], x[i], signed(-1), of_x[i + 1 : end])
                _compare(y[i + 1 : end], y[i], signed(-1), of_y[i + 1 : end])
            first = start[s, t]
            a, b = of_x[first:end], of_y[first:end]
            found[s, t] = dot(a, b) / math.sqrt(dot(a, a) * dot(b, b))


@compiled
def _compare(others: Floats, value: float, weight: int, ranks: Floats) -> int:
    """Add weight·sign(other - value) to each rank, and return the sum of those signs."""
    total = 0
    for j in range(len(others)):
        sign = signed(others[j] > value) - signed(others[j] < value)
        ranks[j] += weight * sign
        total += sign
    return total
