"""The Cramér-von Mises distance between the empirical copulas on the two sides of every split.

Each side is ranked on its own, so one more observation moves every threshold by a rank at most,
and the count under each of the n evaluation points is updated in O(1): O(n²) in all, in O(n)
memory.
"""

from typing import Any

import numpy as np

from ...numerics.arrays import Array, Floats, Ints, signed, unsigned
from ...numerics.compiled import compiled, inlined
from ...numerics.sums import dot
from ...progress import report


def copula_process(ranks: Array, lengths: Ints) -> Floats:
    """Column k - 1 is the statistic at split k. `ranks` run from 1 to n without ties, as int32."""
    found = np.zeros((len(ranks), ranks.shape[2]))
    for s in np.flatnonzero(lengths):
        report(s / len(lengths))
        n = lengths[s]
        x, y = ranks[s, :, :n]
        # Per side: the y-rank at each x-rank, the reverse, the count at each point, two spare rows.
        head, tail = np.zeros((2, 5, n + 2), np.int32)
        tail[0, x], tail[1, y], tail[2, :n] = y, x, count_below(x, y, x, y)
        _walk(x, y, head, tail, np.empty(n), found[s])
    return found


def count_below(x: Array, y: Array, x_limits: Array, y_limits: Array) -> Ints:
    """For each pair of limits, the number of points within both."""
    counts = np.empty(len(x_limits), np.int64)
    _count_below(x, y, x_limits.astype(np.int32), y_limits.astype(np.int32), counts)
    return counts


@compiled
def _count_below(x: Array, y: Array, x_limits: Array, y_limits: Array, counts: Ints) -> None:
    for j in range(len(counts)):
        count = 0
        for i in range(len(x)):
            count += (x[i] <= x_limits[j]) & (y[i] <= y_limits[j])
        counts[j] = count


@compiled
def _walk(x: Array, y: Array, head: Array, tail: Array, gaps: Floats, process: Floats) -> None:
    """Move the observations from `tail` to `head`, one at a time."""
    n = len(x)
    for k in range(1, n):
        a, b = _ranks_among(x[:k], x[k - 1]), _ranks_among(y[:k], y[k - 1])
        _insert(head[0], k, a, b)
        _insert(head[1], k, b, a)
        _recount(x, y, head, k, a, b, signed(1))
        a, b = x[k - 1] - a + 1, y[k - 1] - b + 1
        _recount(x, y, tail, n - k + 1, a, b, signed(-1))
        _remove(tail[0], n - k + 1, a, b)
        _remove(tail[1], n - k + 1, b, a)
        for j in range(n):
            gaps[j] = (n - k) * head[2, j] - k * tail[2, j]
        process[k - 1] = dot(gaps, gaps) / n**3


@inlined
def _ranks_among(values: Array, value: int) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] <= value
    return count


@inlined
def _insert(partners: Array, size: int, rank: int, partner: int) -> None:
    carried = partner
    for r in range(unsigned(1), unsigned(size)):
        partners[r] += partners[r] >= partner
    for r in range(unsigned(rank), unsigned(size + 1)):
        partners[r], carried = carried, partners[r]


@inlined
def _remove(partners: Array, size: int, rank: int, partner: int) -> None:
    for r in range(unsigned(rank), unsigned(size)):
        partners[r] = partners[r + unsigned(1)]
    for r in range(unsigned(1), unsigned(size)):
        partners[r] -= partners[r] > partner


@compiled
def _recount(x: Array, y: Array, side: Array, size: int, a: int, b: int, sign: int) -> None:
    """Add `sign` times what the point of ranks (a, b) adds to each count, in a side of `size`."""
    n, counts, next_y, next_x = len(x), side[2], side[3], side[4]
    # Looked up in loops of their own, which lets the others be vectorised.
    _partners_of_next(x, side[0], size, next_y)
    _partners_of_next(y, side[1], size, next_x)
    for j in range(n):
        # The ranks that point j reaches in the side without (a, b), and in the side with it.
        p, new_p = _reach(x[j], size, n), _reach(x[j], size + 1, n)
        q, new_q = _reach(y[j], size, n), _reach(y[j], size + 1, n)
        shifted_p, shifted_q = p + (a <= p), q + (b <= q)
        gained = (new_p - shifted_p) * (next_y[j] <= shifted_q)
        gained += (new_q - shifted_q) * (next_x[j] <= new_p)
        counts[j] += sign * (gained + ((a <= p) & (b <= q)))


@inlined
def _partners_of_next(ranks: Array, partners: Array, size: int, out: Array) -> None:
    for j in range(len(ranks)):
        out[j] = _reach(ranks[j], size, len(ranks)) + 1
    for j in range(len(ranks)):
        out[j] = partners[np.uint32(out[j])]


@inlined
def _reach(rank: int, slots: int, n: int) -> Any:
    """rank·slots // (n + 1). The half keeps a whole quotient from being rounded down."""
    return np.int32(rank * (slots / (n + 1)) + 0.5 / (n + 1))
