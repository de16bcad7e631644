"""The order and the ranks of many short rows."""

import numpy as np

from ...data.sample import is_flat
from ...numerics import buffers
from ...numerics.arrays import Array, Floats, Ints, read_only, signed, unsigned
from ...numerics.compiled import compiled, inlined

_INFINITY = int(np.array(np.inf).view(np.int64))
_MAGNITUDE = 2**63 - 1
# Past this many moves for each value, a general sort is faster than inserting them.
_MOVES_PER_VALUE = 12


def sort_places(rows: Floats, lengths: Ints) -> tuple[Array, Ints]:
    """The places of the finite values in each rows[s, :lengths[s]], by value, and their number.

    Ties keep their order. NumPy sorts integers several times faster than it finds an order, so each
    value becomes an integer whose last bits hold its place. Values that differ only in those bits
    are put right afterwards.
    """
    rows, mask = read_only(np.ascontiguousarray(rows, float)), (1 << rows.shape[1].bit_length()) - 1
    keys, order = buffers.empty(rows.shape, np.int64), buffers.empty(rows.shape, np.uint32)
    counts, done = np.empty(len(rows), np.int64), np.empty(len(rows), np.bool_)
    _to_keys(rows.view(np.int64), lengths, mask, keys, counts)
    keys.sort(axis=1)
    _to_places(keys, rows, counts, mask, order, done)
    for s in () if done.all() else np.flatnonzero(~done):
        places = np.flatnonzero(np.isfinite(rows[s, : lengths[s]]))
        order[s, : counts[s]] = places[np.argsort(rows[s, places], kind="stable")]
    return order, counts


@compiled
def _to_keys(bits: Ints, lengths: Ints, mask: int, keys: Ints, counts: Ints) -> None:
    """The bits of a float's magnitude rise with it. Values that are left out come last."""
    for s in range(len(bits)):
        n, count = lengths[s], 0
        for i in range(bits.shape[1]):
            size = bits[s, i] & _MAGNITUDE
            is_kept = (size < _INFINITY) & (i < n)
            key = (-size if bits[s, i] < 0 else size) if is_kept else _INFINITY
            keys[s, i] = key & ~mask | i
            count += is_kept
        counts[s] = count


@compiled
def _to_places(
    keys: Ints, rows: Floats, counts: Ints, mask: int, orders: Array, done: Array
) -> None:
    for s in range(len(keys)):
        for r in range(keys.shape[1]):
            orders[s, r] = keys[s, r] & mask
        n_close = 0
        for r in range(counts[s] - 1):
            n_close += (keys[s, r] ^ keys[s, unsigned(r + 1)]) & ~mask == 0
        done[s] = n_close == 0 or _insertion_sort(rows[s], orders[s], counts[s])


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
    columns, ranks = read_only(np.ascontiguousarray(columns, float)), buffers.empty(columns.shape)
    _rank(columns, *sort_places(columns, np.full(len(columns), columns.shape[1])), ranks)
    return ranks


@compiled
def _rank(columns: Floats, orders: Array, counts: Ints, ranks: Floats) -> None:
    for c in range(len(ranks)):
        row, order, n = ranks[c], orders[c], counts[c]
        for i in range(len(row)):
            row[i] = columns[c, i]
        flat = n > 0 and is_flat(row[order[0]], row[order[n - 1]])
        # Ties are rare, so each value takes its own rank, and a run of them is mended at its end.
        start, last = signed(0), np.nan
        for r in range(n):
            value, row[order[r]] = row[order[r]], r + 1
            if value != last and not flat:
                if r - start > 1:
                    _share_rank(order, start, r, row)
                start, last = r, value
        _share_rank(order, start, n, row)


@inlined
def _share_rank(order: Array, start: int, stop: int, row: Floats) -> None:
    for r in range(unsigned(start), unsigned(stop)):
        row[order[r]] = (start + stop + 1) / 2
