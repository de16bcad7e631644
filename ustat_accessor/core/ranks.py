"""Ranks, and the Fenwick tree that keeps running sums in rank order."""

import numpy as np

from .arrays import Array, Floats, Ints
from .compiled import compiled, inlined
from .lanes import Row, load, store, zero
from .sample import is_flat


def mid_ranks(columns: Floats) -> Floats:
    """Rank each row from 1, ties sharing their mean rank. NaN and infinities stay as they are."""
    # NumPy's vectorised sort is not used on a row that holds a NaN.
    finite = np.where(np.isfinite(columns), columns, np.inf)
    ranks = np.array(columns)
    _rank(finite, np.argsort(finite, axis=1), ranks)
    return ranks


@compiled
def _rank(finite: Floats, orders: Ints, ranks: Floats) -> None:
    for c in range(len(finite)):
        row, order = finite[c], orders[c]
        n = len(row)
        while n > 0 and row[order[n - 1]] == np.inf:
            n -= 1
        flat = n > 0 and is_flat(row[order[0]], row[order[n - 1]])
        start = 0
        for stop in range(1, n + 1):
            if stop == n or (row[order[stop]] != row[order[start]] and not flat):
                for i in range(start, stop):
                    ranks[c, order[i]] = (start + stop + 1) / 2
                start = stop


@inlined
def clear(rows: Array, n: int) -> None:
    for i in range(n):
        store(rows, i, zero(rows))


@inlined
def tree_add(tree: Array, size: int, rank: int, value: Row) -> None:
    """Add `value` at a 0-based rank, in a tree over `size` ranks."""
    node = np.int64(rank)
    while node < size:
        store(tree, np.uint64(node), load(tree, np.uint64(node)) + value)
        node |= node + 1


@inlined
def tree_sum_below(tree: Array, rank: int) -> Row:
    total = zero(tree)
    node = np.int64(rank)
    while node > 0:
        total += load(tree, np.uint64(node - 1))
        node &= node - 1
    return total
