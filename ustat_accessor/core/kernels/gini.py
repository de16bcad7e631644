"""Gini's mean difference, h = |x - x'|, in O(n log n) with trees over the ranks.

Σ_j w_j |x - x_j| is x·(2·mass below - all mass) - (2·moment below - all moment), where a mass
sums the weights w_j and a moment sums w_j x_j. The weights are ones, or a tile of multipliers.

One tree over a long series would not stay in cache. So earlier values are found in two small ones:
over the ranks within a stretch of time, and over the stretches as the values are met in order.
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
from ..numerics.lanes import Row, load, new_tile, store, zero
from ..ustatistic import RowSums, UKernel, UStatistic
from .algorithms.ranks import sort_places
from .algorithms.trees import clear_tree, look_ahead, new_tree, tree_add, tree_sum_below
from .algorithms.window_pairs import window_gini

_STRETCH_BITS = 7
_STRETCH = 1 << _STRETCH_BITS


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
        self.rank, self.whole = buffers.empty(self.x.shape, np.uint32), buffers.zeros(self.x.shape)
        self.ones = np.ones(self.x.shape[1])
        met = np.empty(self.x.shape[1] // _STRETCH + 1, np.int64)
        _totals(self.x, self.order, sample.lengths, self.ones, met, self.rank, self.whole)

    def totals(self) -> Floats:
        return buffers.copy(self.whole)

    @cached_property
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        earlier = buffers.zeros(self.x.shape)
        masses, moments = (new_tree(self.x.shape[1]) for _ in range(2))
        lengths = self.sample.lengths
        _earlier(self.x, self.order, self.rank, lengths, self.ones, masses, moments, earlier)
        return earlier, np.subtract(self.whole, earlier, out=buffers.empty(earlier.shape))

    def check(
        self, u: UStatistic, bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        plan, x = u.check_plan(request.sequential), self.x.astype(np.float32)
        earlier, whole, spare = (new_tile(x.shape[1]) for _ in range(3))

        def sweep(series: Ints, stack: Stack, out: Recorder) -> None:
            _sweep(
                x, self.order, self.rank, plan, u.lengths, request.sequential,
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
def _weighted_earlier(
    x: Array,
    order: Array,
    rank: Array,
    n: int,
    weights: Array,
    masses: Array,
    moments: Array,
    out: Array,
) -> None:
    n_stretches = (n + _STRETCH - 1) >> _STRETCH_BITS
    if n_stretches > 1:
        clear_tree(masses, n_stretches)
        clear_tree(moments, n_stretches)
        for r in range(n):
            look_ahead(order, r, n, weights, out)
            i = order[r]
            stretch = signed(i) >> _STRETCH_BITS
            store(out, i, _meet(x[i], load(weights, i), stretch, n_stretches, masses, moments))
    mass, moment = zero(weights), zero(weights)
    for start in range(0, n, _STRETCH):
        size = min(_STRETCH, n - start)
        clear_tree(masses, size)
        clear_tree(moments, size)
        for i in range(unsigned(start), unsigned(start + size)):
            weight = load(weights, i)
            row = _meet(x[i], weight, signed(rank[i]), size, masses, moments)
            row -= x[i] * mass - moment
            store(out, i, row + load(out, i) if start else row)
            mass += weight
            moment += x[i] * weight


@compiled
def _totals(
    x: Floats, order: Array, lengths: Ints, ones: Floats, met: Ints, rank: Array, out: Floats
) -> None:
    """Also ranks the values within each stretch."""
    for s in range(len(lengths)):
        _weighted_totals(x[s], order[s], lengths[s], ones, out[s])
        for stretch in range(len(met)):
            met[stretch] = 0
        for r in range(lengths[s]):
            i = order[s, r]
            stretch = signed(i) >> _STRETCH_BITS
            rank[s, i] = met[stretch]
            met[stretch] += 1


@compiled
def _earlier(
    x: Floats,
    order: Array,
    rank: Array,
    lengths: Ints,
    ones: Floats,
    masses: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    for s in range(len(lengths)):
        _weighted_earlier(x[s], order[s], rank[s], lengths[s], ones, masses, moments, out[s])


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
