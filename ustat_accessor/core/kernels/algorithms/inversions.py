"""How many earlier entries of a permutation are lower: the count behind Kendall's tau and S.

The entries met so far are a set of bits, 64 to a word. Each word has a tally of the bits in the
words before it on its page, and a tree sums the pages before that. So a count takes O(log n) time,
and a few instructions while n fits one page.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Floats, Ints, signed, unsigned
from ...numerics.compiled import compiled
from ...numerics.lanes import PAGE, PAGE_BITS, aligned_zeros, count_bits, tally_later
from .trees import clear_tree, new_tree, tree_add, tree_sum_below


class Counter(NamedTuple):
    """Scratch space for `count_lower_before`, and its result."""

    words: Ints
    # Two sets that are updated in turn, so that one update need not wait for the last.
    tallies: Array
    tree: Floats
    counts: Array

    @classmethod
    def up_to(cls, width: int) -> "Counter":
        n_pages = (width >> (6 + PAGE_BITS)) + 1
        words, counts = np.empty(n_pages * PAGE, np.int64), np.empty(width, np.uint32)
        return cls(words, aligned_zeros(2 * len(words), np.int16), new_tree(n_pages), counts)


@compiled
def count_lower_before(
    order: Array, n: int, words: Ints, tallies: Array, tree: Floats, counts: Array
) -> None:
    """counts[i] becomes the number of j < i with order[j] < order[i]."""
    n_pages, other = len(words) >> PAGE_BITS, len(words)
    clear_tree(tree, n_pages)
    for word in range(len(words)):
        words[word] = tallies[word] = tallies[unsigned(other + word)] = 0
    for i in range(n):
        word, bit = signed(order[i]) >> 6, signed(order[i]) & 63
        count = count_bits(words[unsigned(word)] & ~(-1 << bit))
        count += tallies[unsigned(word)] + tallies[unsigned(other + word)]
        words[unsigned(word)] |= 1 << bit
        tally_later(tallies, word + other * (i & 1))
        if n_pages > 1:
            count += signed(tree_sum_below(tree, n_pages, word >> PAGE_BITS))
            tree_add(tree, n_pages, word >> PAGE_BITS, 1.0)
        counts[i] = count


def count_inversions(orders: Array, lengths: Ints) -> Ints:
    """The pairs i < j with orders[s, i] > orders[s, j], among the first lengths[s]."""
    inversions = lengths * (lengths - 1) // 2
    _take_ordered_pairs(orders, lengths, *Counter.up_to(orders.shape[1]), inversions)
    return inversions


@compiled
def _take_ordered_pairs(
    orders: Array,
    lengths: Ints,
    words: Ints,
    tallies: Array,
    tree: Floats,
    counts: Array,
    pairs: Ints,
) -> None:
    for s in range(len(lengths)):
        count_lower_before(orders[s], lengths[s], words, tallies, tree, counts)
        ordered = 0
        for i in range(lengths[s]):
            ordered += counts[i]
        pairs[s] -= ordered
