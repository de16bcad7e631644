"""The loops over a series' pairs of points that `slopes` is made of."""

import numpy as np

from ..kernels.algorithms.ranks import sort_places
from ..kernels.algorithms.trees import clear_tree, new_tree, tree_add, tree_sum_below
from ..numerics.arrays import Array, Floats, Ints, signed, unsigned
from ..numerics.compiled import compiled
from ..numerics.lanes import PAGE, PAGE_BITS, aligned_zeros, count_bits, tally_later


def count_inversions(orders: Array, lengths: Ints) -> Ints:
    """The pairs i < j with orders[s, i] > orders[s, j], among the first lengths[s]."""
    counts, n_words = np.zeros(len(lengths), np.int64), orders.shape[1] // 64 + 1
    seen, tallies = np.empty(n_words, np.uint64), aligned_zeros(n_words + PAGE, np.int16)
    _count(orders, lengths, seen, tallies, new_tree(n_words), counts)
    return counts


@compiled
def _count(
    orders: Array, lengths: Ints, seen: Array, tallies: Array, tree: Floats, counts: Ints
) -> None:
    """A bit for each place that has been met, tallies by the word, and a tree by the page."""
    for s in range(len(lengths)):
        n, n_pages = lengths[s], (len(seen) >> PAGE_BITS) + 1
        clear_tree(tree, n_pages)
        for word in range(len(seen)):
            seen[word] = tallies[word] = 0
        in_order = 0
        for i in range(n):
            place = signed(orders[s, i])
            word, bit = place >> 6, unsigned(1) << unsigned(place & 63)
            in_order += count_bits(signed(seen[unsigned(word)] & (bit - unsigned(1))))
            in_order += tallies[unsigned(word)]
            seen[unsigned(word)] |= bit
            tally_later(tallies, word)
            if n_pages > 1:
                in_order += signed(tree_sum_below(tree, n_pages, word >> PAGE_BITS))
                tree_add(tree, n_pages, word >> PAGE_BITS, 1.0)
        counts[s] = n * (n - 1) // 2 - in_order


def order_with_ties_reversed(values: Floats, lengths: Ints) -> tuple[Array, Ints]:
    """Places by value, with every tied pair out of time order; and the number of such pairs."""
    orders, tied = sort_places(-values, lengths)[0], np.zeros(len(lengths), np.int64)
    _reverse(values, lengths, orders, tied)
    return orders, tied


@compiled
def _reverse(values: Floats, lengths: Ints, orders: Array, tied: Ints) -> None:
    for s in range(len(lengths)):
        order, n, run = orders[s], lengths[s], 0
        for i in range(n // 2):
            order[i], order[n - 1 - i] = order[n - 1 - i], order[i]
        for i in range(1, n):
            run = run + 1 if values[s, order[i]] == values[s, order[i - 1]] else 0
            tied[s] += run


def detrended(values: Floats, times: Floats, rows: Ints, slopes: Floats) -> Floats:
    """values[rows] - slopes·times[rows], in one pass."""
    out = np.empty((len(rows), values.shape[1]))
    _detrend(values, times, rows, slopes, out)
    return out


@compiled
def _detrend(values: Floats, times: Floats, rows: Ints, slopes: Floats, out: Floats) -> None:
    for r in range(len(rows)):
        x, t, slope = values[rows[r]], times[rows[r]], slopes[r]
        for i in range(len(x)):
            out[r, i] = x[i] - slope * t[i]


def crossed_slopes(
    values: Floats, times: Floats, rows: Ints, keys: Floats, lengths: Ints, orders: Array, most: int
) -> tuple[Floats, Ints]:
    """Up to `most` slopes of the pairs that swap when `orders` is sorted by `keys`, in place.

    `values` and `times` are read at `rows`. Also returns how many slopes each row has.
    """
    found, counts = np.empty((len(rows), most)), np.empty(len(rows), np.int64)
    _cross(values, times, rows, keys, lengths, orders, found, counts)
    return found, counts


@compiled
def _cross(
    values: Floats,
    times: Floats,
    rows: Ints,
    keys: Floats,
    lengths: Ints,
    orders: Array,
    found: Floats,
    counts: Ints,
) -> None:
    """An insertion sort, which swaps each such pair once and no other."""
    for s in range(len(rows)):
        x, t, key, order, count = values[rows[s]], times[rows[s]], keys[s], orders[s], 0
        for r in range(1, lengths[s]):
            j, slot = order[r], r
            while slot > 0 and count < found.shape[1]:
                i = order[unsigned(slot - 1)]
                if key[i] <= key[j]:
                    break
                found[s, unsigned(count)] = (x[j] - x[i]) / (t[j] - t[i])
                order[unsigned(slot)], slot, count = i, slot - 1, count + 1
            order[unsigned(slot)] = j
        counts[s] = count


def lagged_slopes(values: Floats, times: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """The slopes at a lag of half the length; and the largest size of any, which is at lag 1."""
    slopes, steepest = np.empty((len(lengths), values.shape[1] // 2)), np.zeros(len(lengths))
    _lagged(values, times, lengths, slopes, steepest)
    return slopes, steepest


@compiled
def _lagged(values: Floats, times: Floats, lengths: Ints, slopes: Floats, steepest: Floats) -> None:
    for s in range(len(lengths)):
        x, t, half, most = values[s], times[s], lengths[s] // 2, 0.0
        for i in range(half):
            slopes[s, i] = (x[i + half] - x[i]) / (t[i + half] - t[i])
        for i in range(1, lengths[s]):
            most = max(most, abs(x[i] - x[i - 1]) / (t[i] - t[i - 1]))
        steepest[s] = most
