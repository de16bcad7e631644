"""Weighted row sums of sign(x - x')·sign(y - y') for two rankings without ties.

With X = [x_j < x_k] and Y = [y_j < y_k] the product of signs is 4XY - 2X - 2Y + 1, and only the
first term needs a tree. Restricting to j < k adds a third ordering, time: nearby pairs are summed
directly and the rest by divide and conquer, in O(n log² n).

A ranking is an array with the rows named below. The weights are ones, or a tile of multipliers.
`tree`, `places` (four rows of indices), `words` (two rows of bits) and `signs` are scratch space.
"""

import numpy as np

from ...numerics import buffers
from ...numerics.arrays import Array, Floats, Tile, signed, unsigned
from ...numerics.compiled import compiled
from ...numerics.lanes import (
    ROWS_AT_ONCE,
    count_bits,
    load,
    store,
    zero,
)
from ...numerics.tile_product import add_product
from .trees import clear, clear_tree, look_ahead, tree_add, tree_sum_below

RANK_X, RANK_Y, ORDER_X, ORDER_Y = range(4)

# The log2 of the stretch of time within which direct sums beat a tree.
NEARBY_FOR_COUNTS = 10
_NEARBY_FOR_TILES = 6


def new_rankings(n_series: int, n_rows: int, width: int) -> Array:
    """With room at the end of each row, for a loop that reads a whole stretch."""
    return buffers.empty((n_series, n_rows, width + (1 << _NEARBY_FOR_TILES)), np.uint32)


def new_signs() -> Array:
    return np.zeros((ROWS_AT_ONCE, 1 << _NEARBY_FOR_TILES), np.float32)


@compiled
def whole_sums(ranking: Array, n: int, weights: Array, tree: Array, out: Array) -> None:
    """Set out[k] to the sum over all j ≠ k."""
    rank_y, order_x, order_y = ranking[RANK_Y], ranking[ORDER_X], ranking[ORDER_Y]
    everything = zero(weights)
    for r in range(n):
        look_ahead(order_y, r, n, weights, out)
        k = order_y[r]
        store(out, k, everything + everything + load(weights, k))
        everything += load(weights, k)
    clear_tree(tree, n)
    left = zero(weights)
    for r in range(n):
        look_ahead(order_x, r, n, weights, out)
        k = order_x[r]
        both = tree_sum_below(tree, n, rank_y[k])
        store(out, k, (4.0 * both - 2.0 * left) + (everything - load(out, k)))
        tree_add(tree, n, rank_y[k], load(weights, k))
        left += load(weights, k)


@compiled
def nearby_counts(
    ranking: Array, n: int, level: int, places: Array, words: Array, out: Floats
) -> None:
    """Set out[k] to the unweighted sum over the j < k in its own stretch of 2**level."""
    by_x, by_y, discordant, free = places[0], places[1], places[2], places[3]
    own, above = words[0], words[1]
    _group_by_stretch(ranking[ORDER_X], n, level, free, by_x)
    _group_by_stretch(ranking[ORDER_Y], n, level, free, by_y)
    for k in range(n):
        own[k] = discordant[k] = 0
    # 64 places at a time, as bits. One is discordant with k if it lies above k in x or y alone.
    for first in range(0, n, 64):
        start = first >> level << level
        stop, last = min(start + (1 << level), n), min(first + 64, n)
        for k in range(unsigned(first), unsigned(last)):
            own[k] = 1 << (signed(k) - first)
        # Each pass also drops the word's own places from its list, which then begins at `last`.
        passed, slot = 0, stop - 1
        for r in range(stop - first):
            k = by_x[unsigned(stop - 1 - r)]
            above[k], by_x[unsigned(slot)] = passed, k
            passed |= own[k]
            slot -= k >= last
        passed, slot = 0, stop - 1
        for r in range(stop - first):
            k = by_y[unsigned(stop - 1 - r)]
            by_y[unsigned(slot)] = k
            slot -= k >= last
            # For a k outside the word, own[k] - 1 has every bit set.
            discordant[k] += count_bits((above[k] ^ passed) & (own[k] - 1))
            passed |= own[k]
        # These places have now met all that are earlier.
        for k in range(unsigned(first), unsigned(last)):
            out[k], own[k] = signed(k) - start - 2.0 * discordant[k], 0


@compiled
def earlier_sums(
    ranking: Array, n: int, tile: Tile, tree: Tile, places: Array, signs: Array, out: Tile
) -> None:
    """Set out[k] to the sum over j < k, for a tile of weights."""
    nearby = 1 << _NEARBY_FOR_TILES
    clear(out, n + ROWS_AT_ONCE)
    for start in range(0, n, nearby):
        size = min(nearby, n - start)
        xs, ys = ranking[RANK_X, start:], ranking[RANK_Y, start:]
        for first in range(0, size, ROWS_AT_ONCE):
            for row in range(min(ROWS_AT_ONCE, size - first)):
                k = first + row
                x, y = xs[k], ys[k]
                for j in range(1 << _NEARBY_FOR_TILES):  # a constant length vectorises whole
                    opposed = np.int32(np.int32(xs[j] - x) ^ np.int32(ys[j] - y)) < 0
                    signs[row, j] = np.float32(-1) if opposed else np.float32(1)
                signs[row, k] = 0  # the only later place that the product reaches
            add_product(signs, tile[start:], 0, first + ROWS_AT_ONCE - 1, out, start + first)
    add_distant(ranking, n, signed(_NEARBY_FOR_TILES), tile, tree, places, out)


@compiled
def add_distant(
    ranking: Array, n: int, level: int, weights: Array, tree: Array, places: Array, out: Array
) -> None:
    """For ever longer stretches of time, add each first half's share to the second half."""
    by_x, by_y, slot, free = places[0], places[1], places[2], places[3]
    while (1 << level) < n:
        half = 1 << level
        level += 1
        _group_by_stretch(ranking[ORDER_X], n, level, free, by_x)
        _group_by_stretch(ranking[ORDER_Y], n, level, free, by_y)
        for start in range(0, n - half, 2 * half):
            middle, stop = start + half, min(start + 2 * half, n)
            everything, count = zero(weights), 0
            for r in range(start, stop):
                look_ahead(by_y, r, n, weights, out)
                k = by_y[unsigned(r)]
                slot[k] = count
                if k < middle:
                    everything += load(weights, k)
                    count += 1
                else:
                    store(out, k, load(out, k) - 2.0 * everything)
            clear_tree(tree, half + 1)
            for r in range(start, stop):
                look_ahead(by_x, r, n, weights, out)
                k = by_x[unsigned(r)]
                if k < middle:
                    tree_add(tree, half + 1, slot[k], load(weights, k))
                    everything -= 2.0 * load(weights, k)
                else:
                    below = tree_sum_below(tree, half + 1, slot[k])
                    store(out, k, load(out, k) + 4.0 * below + everything)


@compiled
def _group_by_stretch(order: Array, n: int, level: int, free: Array, out: Array) -> None:
    """Gather the places of each stretch of 2**level together, keeping their order."""
    for stretch in range((n >> level) + 1):
        free[stretch] = stretch << level
    for r in range(n):
        stretch = unsigned(order[r] >> level)
        out[free[stretch]] = order[r]
        free[stretch] += 1
