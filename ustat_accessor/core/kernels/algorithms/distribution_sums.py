"""The Cramér-von Mises process of a series and of its hat replicates, in O(n log n) each.

Let g_i(x) = 1{x_i ≤ x} - F(x) and A_k = Σ_{i≤k} ξ_i g_i. The process is |A_k - (k/n) A_n|² / n,
where the norm sums over the observations x_j; the statistic itself has ξ = 1. With `above[i]` the
share of observations at or above x_i,

    <g_i, g_l> / n = min(above[i], above[l]) - offset[i] - offset[l],

so the inner product of g_k with A_{k-1} needs two sums over the earlier observations that lie
higher, which a tree over the ranks keeps.
"""

import numpy as np

from ...bootstrap.replicates import Recorder, record
from ...numerics.arrays import Array, Floats, Ints, Stack, signed, unsigned
from ...numerics.compiled import compiled
from ...numerics.lanes import load, new_tile, store, zero
from .ranks import sort_places


class DistributionSums:
    """For the first `lengths[s]` values of each row."""

    def __init__(self, rows: Floats, lengths: Ints) -> None:
        self.lengths = lengths
        order = sort_places(rows, lengths)[0]
        # Per series: the places from the highest value down, and each place's turn in that order.
        self.orders = np.zeros((len(rows), 2, rows.shape[1]), np.uint32)
        self.terms = np.zeros((*rows.shape, 2))  # `above` and `offset`
        _plan(rows, lengths, order, self.orders, self.terms)
        self.scratch = new_tile(2 * rows.shape[1]), new_tile(rows.shape[1])

    def process(self) -> Floats:
        """Column k - 1 is the statistic at split k."""
        width = self.terms.shape[1]
        ones, tree, found = np.ones(width), np.empty(2 * width), np.zeros(self.terms.shape[:2])
        for s in np.flatnonzero(self.lengths):
            _walk(self.orders[s], self.terms[s], self.lengths[s], ones, tree, found[s])
        return np.maximum(found, 0.0)

    def sweep(self, series: Ints, stack: Stack, out: Recorder) -> None:
        _sweep(self.orders, self.terms, self.lengths, series, stack, *self.scratch, *out)


@compiled
def _plan(rows: Floats, lengths: Ints, rising: Array, orders: Array, terms: Floats) -> None:
    for s in range(len(lengths)):
        n, row, order = lengths[s], rows[s], orders[s, 0]
        for turn in range(n):
            order[turn] = rising[s, n - 1 - turn]
            orders[s, 1, order[turn]] = turn
        start, sum_above, squares = 0, 0.0, 0.0  # of F, over the observations so far
        for stop in range(1, n + 1):
            if stop == n or row[order[stop]] != row[order[start]]:
                share, height = (stop - start) / n, 1 - start / n
                sum_above, squares = sum_above + share * height, squares + share * height**2
                for place in order[start:stop]:
                    terms[s, place, 0], terms[s, place, 1] = stop / n, sum_above
                start = stop
        for place in range(n):
            terms[s, place, 1] -= squares / 2


@compiled
def _walk(orders: Array, terms: Floats, n: int, weights: Array, tree: Array, path: Array) -> None:
    """Leave the process in `path`. A row of `weights` is one number, or one for each replicate."""
    everything = all_offsets = zero(weights)
    for i in range(n):
        everything += load(weights, i)
        all_offsets += terms[i, 1] * load(weights, i)
        store(tree, 2 * i, zero(tree))
        store(tree, 2 * i + 1, zero(tree))

    # First `path` takes ξ_i <g_i, A_n>, whose sum is |A_n|².
    lower, higher, whole = everything, -1.0 * all_offsets, zero(weights)
    for turn in range(n):
        i = orders[0, turn]
        xi, above, offset = load(weights, i), terms[i, 0], terms[i, 1]
        with_all = xi * (above * lower + higher - offset * everything)
        store(path, i, with_all)
        lower, higher, whole = lower - xi, higher + above * xi, whole + with_all

    so_far = offsets = square = cross = zero(weights)
    for i in range(n):
        xi, above, offset = load(weights, i), terms[i, 0], terms[i, 1]
        # A Fenwick tree, whose nodes hold the sums of ξ and of ξ·above side by side.
        lower, higher, node = so_far, -1.0 * offsets, signed(orders[1, i])
        while node > 0:
            lower -= load(tree, unsigned(2 * node - 2))
            higher += load(tree, unsigned(2 * node - 1))
            node &= node - 1
        node, weighted = signed(orders[1, i]), above * xi
        while node < n:
            store(tree, unsigned(2 * node), load(tree, unsigned(2 * node)) + xi)
            store(tree, unsigned(2 * node + 1), load(tree, unsigned(2 * node + 1)) + weighted)
            node |= node + 1
        with_earlier = above * lower + higher - offset * so_far
        square += xi * ((above - 2 * offset) * xi + 2.0 * with_earlier)
        cross += load(path, i)
        so_far, offsets, t = so_far + xi, offsets + offset * xi, (i + 1) / n
        store(path, i, square - 2 * t * cross + t * t * whole)


@compiled
def _sweep(
    orders: Array,
    terms: Floats,
    lengths: Ints,
    series: Ints,
    stack: Stack,
    tree: Array,
    path: Array,
    peaks: Stack,
    paths: Array,
) -> None:
    for s in series:
        for t in range(len(stack)):
            _walk(orders[s], terms[s], lengths[s], stack[t], tree, path)
            peak = zero(path)
            for i in range(lengths[s] - 1):
                peak = record(peak, paths[t, s], i, load(path, i))
            store(peaks[t], s, peak)
