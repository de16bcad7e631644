"""Running sums in rank order: add a row at a rank, and sum the rows below a rank.

For tiles this is a Fenwick tree, which touches the fewest rows. For plain numbers the cost lies in
its unpredictable branches, so they get a tree of fixed depth whose nodes hold `GROUP` prefix sums.
"""

from ...numerics.arrays import Array, Floats, signed, unsigned
from ...numerics.compiled import inlined
from ...numerics.lanes import (
    GROUP,
    GROUP_BITS,
    Row,
    add_to_later,
    aligned_zeros,
    load,
    prefetch,
    store,
    zero,
)

_AHEAD = 12


def new_tree(n: int) -> Floats:
    """A tree of numbers over n ranks."""
    return aligned_zeros(_room(n), float)


def _room(n: int) -> int:
    return n + n // (GROUP - 1) + 16 * GROUP


_compiled_room = inlined(_room)


@inlined
def clear(rows: Array, n: int) -> None:
    for i in range(n):
        store(rows, i, zero(rows))


@inlined
def look_ahead(order: Array, r: int, n: int, weights: Array, out: Array) -> None:
    """A long tile met in rank order is a cache miss at every step, unless it is asked for early."""
    if weights.ndim > 1:
        coming = order[unsigned(min(r + _AHEAD, n - 1))]
        prefetch(weights, coming)
        prefetch(out, coming)


@inlined
def clear_tree(tree: Array, size: int) -> None:
    clear(tree, _compiled_room(size) if tree.ndim == 1 else size)


@inlined
def tree_add(tree: Array, size: int, rank: int, value: Row) -> None:
    """Add `value` at a 0-based rank, in a tree over `size` ranks."""
    node = signed(rank)
    if tree.ndim == 1:
        start, last = 0, size - 1
        while last > 0:
            add_to_later(tree, start + node, value)
            start += (last | (GROUP - 1)) + 1
            node, last = node >> GROUP_BITS, last >> GROUP_BITS
    else:
        while node < size:
            store(tree, unsigned(node), load(tree, unsigned(node)) + value)
            node |= node + 1


@inlined
def tree_sum_below(tree: Array, size: int, rank: int) -> Row:
    total, node = zero(tree), signed(rank)
    if tree.ndim == 1:
        start, last = 0, size - 1
        while last > 0:
            total += load(tree, start + node)
            start += (last | (GROUP - 1)) + 1
            node, last = node >> GROUP_BITS, last >> GROUP_BITS
    else:
        while node > 0:
            total += load(tree, node - 1)
            node &= node - 1
    return total
