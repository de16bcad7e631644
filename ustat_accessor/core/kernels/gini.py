"""Gini's mean difference, h = |x - x'|, in O(n log n) with trees over the ranks.

Σ_j w_j |x - x_j| is x·(2·mass below - all mass) - (2·moment below - all moment), where a mass
sums the weights w_j and a moment sums w_j x_j. The weights are ones, or a tile of multipliers.

One tree over a long series would not stay in cache. So earlier values are found in two small ones:
over the ranks within a stretch of time, and over the stretches as the values are met in order.
With weights of one, summing a stretch directly is faster than the first.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..bootstrap.check import finish_check
from ..bootstrap.multipliers import Multipliers
from ..bootstrap.replicates import Recorder, Replicates, Request, resample
from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, Stack, Tile, signed, unsigned
from ..numerics.cached import cached_property
from ..numerics.compiled import compiled, inlined
from ..numerics.float_vectors import WIDTH, load_vector, store_vector, vector_of
from ..numerics.lanes import Row, load, new_tile, store, zero
from ..numerics.sums import total
from ..ustatistic import RowSums, UKernel, UStatistic
from .algorithms.ranks import sort_places
from .algorithms.trees import clear_tree, look_ahead, new_tree, tree_add, tree_sum_below
from .algorithms.window_pairs import window_gini

_STRETCH_BITS = 7
_STRETCH = 1 << _STRETCH_BITS
# The vector from WIDTH - 1 - j is 1 after its place j, and 0 up to it.
_AFTER = np.repeat([0.0, 1.0], WIDTH)


@dataclass(frozen=True, repr=False)
class Gini(UKernel):
    def row_sums(self, sample: Sample) -> RowSums:
        return _GiniSums(sample)

    def in_windows(self, windows: Windows) -> Floats:
        return window_gini(windows)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 50.0, 0.1 * math.log2(n + 2)


GINI = Gini(
    "gini",
    "Gini's mean difference",
    aspect="spread",
    bounds=(0.0, math.inf),
    units_power=1,
    standardised=True,
)


class _GiniSums(RowSums):
    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.unit = sample.scale[:, 0]
        self.x = sample.values[:, 0]
        self.order, _ = sort_places(self.x, sample.lengths)
        self.ones = np.ones(self.x.shape[1])

    @cached_property
    def totals(self) -> Floats:
        totals = buffers.padded(self.x.shape, self.sample.lengths)
        _totals(self.x, self.order, self.sample.lengths, self.ones, totals)
        return totals

    @cached_property
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        earlier = buffers.padded(self.x.shape, self.sample.lengths)
        masses, moments = new_tree(self.x.shape[1]), new_tree(self.x.shape[1])
        _earlier(self.x, self.order, self.sample.lengths, self.ones, masses, moments, earlier)
        return earlier, np.subtract(self.totals, earlier, out=buffers.empty(earlier.shape))

    def check(
        self, u: UStatistic, bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        plan, x = u.check_plan(request.sequential), self.x.astype(np.float32)
        earlier, whole, spare = (new_tile(x.shape[1]) for _ in range(3))
        rank = buffers.empty(x.shape, np.uint32)
        _rank_in_stretches(self.order, u.lengths, np.empty(x.shape[1] // _STRETCH + 1, int), rank)

        def sweep(series: Ints, stack: Stack, out: Recorder) -> None:
            _sweep(
                x, self.order, rank, plan, u.lengths, request.sequential,
                series, stack, earlier, whole, spare, *out,
            )  # fmt: skip

        return resample(sweep, u.lengths, bandwidths, multipliers, request.places(u.influence))


@compiled
def _weighted_totals(x: Array, order: Array, n: int, weights: Array, out: Array) -> None:
    mass, moment = zero(weights), zero(weights)
    for i in range(n):
        mass -= load(weights, i)
        moment -= x[i] * load(weights, i)
    for r in range(n):
        look_ahead(order, r, n, weights, out)
        i = order[r]
        store(out, i, x[i] * mass - moment)
        doubled = load(weights, i) + load(weights, i)
        mass += doubled
        moment += x[i] * doubled


@inlined
def _meet(x: float, weight: Row, node: int, size: int, masses: Array, moments: Array) -> Row:
    """Add a value to the trees. Returns twice its weighted excess over those at lower nodes."""
    excess = x * tree_sum_below(masses, size, node) - tree_sum_below(moments, size, node)
    tree_add(masses, size, node, weight)
    tree_add(moments, size, node, x * weight)
    return excess + excess


@compiled
def _from_other_stretches(
    x: Array, order: Array, n: int, weights: Array, masses: Array, moments: Array, out: Array
) -> None:
    """Twice each value's weighted excess over the lower ones of earlier stretches."""
    n_stretches = (n + _STRETCH - 1) >> _STRETCH_BITS
    clear_tree(masses, n_stretches)
    clear_tree(moments, n_stretches)
    for r in range(n):
        look_ahead(order, r, n, weights, out)
        i = order[r]
        stretch = signed(i) >> _STRETCH_BITS
        store(out, i, _meet(x[i], load(weights, i), stretch, n_stretches, masses, moments))


@compiled
def _weighted_earlier(
    x: Array, order: Array, rank: Array, n: int, tile: Tile, masses: Tile, moments: Tile, out: Tile
) -> None:
    if n > _STRETCH:
        _from_other_stretches(x, order, n, tile, masses, moments, out)
    mass, moment = zero(tile), zero(tile)
    for start in range(0, n, _STRETCH):
        size = min(_STRETCH, n - start)
        clear_tree(masses, size)
        clear_tree(moments, size)
        for i in range(unsigned(start), unsigned(start + size)):
            weight = load(tile, i)
            row = _meet(x[i], weight, signed(rank[i]), size, masses, moments)
            row -= x[i] * mass - moment
            store(out, i, row + load(out, i) if start else row)
            mass += weight
            moment += x[i] * weight


@compiled
def _totals(x: Floats, order: Array, lengths: Ints, ones: Floats, out: Floats) -> None:
    for s in range(len(lengths)):
        _weighted_totals(x[s], order[s], lengths[s], ones, out[s])


@compiled
def _earlier(
    x: Floats,
    order: Array,
    lengths: Ints,
    ones: Floats,
    masses: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    for s in range(len(lengths)):
        n, moment = lengths[s], 0.0
        row, sums = x[s, :n], out[s, :n]
        _from_other_stretches(row, order[s], n, ones, masses, moments, sums)
        for first in range(0, n, WIDTH):
            start, values = first & -_STRETCH, load_vector(row, first)
            if first == start > 0:
                moment += total(row[start - _STRETCH : start])
            near = vector_of(0.0)
            for j in range(unsigned(start), unsigned(first)):
                near += abs(values - row[j])
            for j in range(min(WIDTH, n - first)):
                near += abs(values - row[unsigned(first + j)]) * load_vector(_AFTER, WIDTH - 1 - j)
            store_vector(sums, first, load_vector(sums, first) - (start * values - moment) + near)


@compiled
def _rank_in_stretches(order: Array, lengths: Ints, met: Ints, rank: Array) -> None:
    for s in range(len(lengths)):
        for stretch in range(len(met)):
            met[stretch] = 0
        for r in range(lengths[s]):
            stretch = signed(order[s, r]) >> _STRETCH_BITS
            rank[s, order[s, r]] = met[stretch]
            met[stretch] += 1


@compiled
def _sweep(
    x: Array,
    order: Array,
    rank: Array,
    plan: Array,
    lengths: Ints,
    sequential: bool,
    series: Ints,
    stack: Stack,
    earlier: Tile,
    whole: Tile,
    spare: Tile,
    peaks: Stack,
    paths: Array,
) -> None:
    for t in range(len(stack)):
        tile, out, path = stack[t], peaks[t], paths[t]
        for s in series:
            n = lengths[s]
            _weighted_earlier(x[s], order[s], rank[s], n, tile, whole, spare, earlier)
            _weighted_totals(x[s], order[s], n, tile, whole)
            store(out, s, finish_check(plan[s], n, sequential, tile, earlier, whole, path[s]))
