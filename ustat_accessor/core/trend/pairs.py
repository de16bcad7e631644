"""The loops over a series' pairs of points that `slopes` is made of."""

import numpy as np

from ..kernels.algorithms.ranks import sort_places
from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, unsigned
from ..numerics.compiled import compiled


def order_with_ties_reversed(values: Floats, lengths: Ints) -> tuple[Array, Ints]:
    """Places by value, with every tied pair out of time order; and the number of such pairs."""
    orders, tied = (
        sort_places(np.negative(values, out=buffers.empty(values.shape)), lengths)[0],
        np.zeros(len(lengths), np.int64),
    )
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
    out = buffers.empty((len(rows), values.shape[1]))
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
    found, counts = buffers.empty((len(rows), most)), np.empty(len(rows), np.int64)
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
    slopes, steepest = buffers.empty((len(lengths), values.shape[1] // 2)), np.zeros(len(lengths))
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
