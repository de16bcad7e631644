"""Gini's mean difference, h = |x - x'|, in O(n log n) with Fenwick trees over the ranks.

Σ_j w_j |x - x_j| is x·(2·mass below - all mass) - (2·moment below - all moment), where a mass
sums the weights w_j and a moment sums w_j x_j. The weights are ones, or a tile of multipliers.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Floats, Ints, Tile
from ..bootstrap import Recorder, Replicates, Request, resample
from ..check import check_plan, finish_check
from ..compiled import compiled
from ..lanes import load, new_tile, store, zero
from ..multipliers import Multipliers
from ..ranks import clear, tree_add, tree_sum_below
from ..sample import Sample
from .base import Kernel, RowSums

if TYPE_CHECKING:
    from ..ustatistic import UStatistic


@dataclass(frozen=True, repr=False)
class Gini(Kernel):
    def row_sums(self, sample: Sample) -> RowSums:
        return _GiniSums(sample)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 50.0, 0.1 * math.log2(n + 2)


GINI = Gini(
    "gini", "Gini's mean difference", bounds=(0.0, math.inf), units_power=1, standardised=True
)


class _GiniSums(RowSums):
    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.unit = sample.scale[:, 0]
        self.x = sample.values[:, 0]
        self.order, self.rank = _without_padding(np.argsort(self.x, axis=1), sample.lengths)
        self.whole = _totals(self.x, self.order, sample.lengths)

    def totals(self) -> Floats:
        return self.whole.copy()

    @cached_property
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        earlier = _earlier(self.x, self.rank, self.sample.lengths)
        return earlier, self.whole - earlier

    def check(
        self, u: "UStatistic", bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        plan, x = check_plan(u, request.sequential), self.x.astype(np.float32)
        scratch = tuple(new_tile(x.shape[1]) for _ in range(3))

        def sweep(series: Ints, tile: Tile, out: Recorder) -> None:
            _sweep(
                x, self.order, self.rank, plan, u.lengths, request.sequential,
                series, tile, *scratch, *out,
            )  # fmt: skip

        return resample(sweep, u, bandwidths, multipliers, request.keep_paths)


@compiled
def _without_padding(orders: Ints, lengths: Ints) -> tuple[Array, Array]:
    """Each series' places in increasing order of value, and the inverse of that permutation."""
    order, rank = np.zeros(orders.shape, np.uint32), np.zeros(orders.shape, np.uint32)
    for s in range(len(lengths)):
        count = 0
        for place in orders[s]:
            if place < lengths[s]:
                order[s, count], rank[s, place] = place, count
                count += 1
    return order, rank


@compiled
def _weighted_totals(x: Array, order: Array, n: int, weights: Array, out: Array) -> None:
    mass, moment = zero(weights), zero(weights)
    for i in range(n):
        mass -= load(weights, i)
        moment -= x[i] * load(weights, i)
    for r in range(n):
        i = order[r]
        store(out, i, x[i] * mass - moment)
        doubled = load(weights, i) + load(weights, i)
        mass += doubled
        moment += x[i] * doubled


@compiled
def _weighted_earlier(
    x: Array, rank: Array, n: int, weights: Array, masses: Array, moments: Array, out: Array
) -> None:
    clear(masses, n)
    clear(moments, n)
    mass, moment = zero(weights), zero(weights)
    for i in range(n):
        below = x[i] * tree_sum_below(masses, rank[i]) - tree_sum_below(moments, rank[i])
        store(out, i, (below + below) - (x[i] * mass - moment))
        weight = load(weights, i)
        tree_add(masses, n, rank[i], weight)
        tree_add(moments, n, rank[i], x[i] * weight)
        mass += weight
        moment += x[i] * weight


@compiled
def _totals(x: Floats, order: Array, lengths: Ints) -> Floats:
    totals, ones = np.zeros(x.shape), np.ones(x.shape[1])
    for s in range(len(lengths)):
        _weighted_totals(x[s], order[s], lengths[s], ones, totals[s])
    return totals


@compiled
def _earlier(x: Floats, rank: Array, lengths: Ints) -> Floats:
    earlier, ones = np.zeros(x.shape), np.ones(x.shape[1])
    masses, moments = np.empty(x.shape[1]), np.empty(x.shape[1])
    for s in range(len(lengths)):
        _weighted_earlier(x[s], rank[s], lengths[s], ones, masses, moments, earlier[s])
    return earlier


@compiled
def _sweep(
    x: Array,
    order: Array,
    rank: Array,
    plan: Array,
    lengths: Ints,
    sequential: bool,
    series: Ints,
    tile: Tile,
    earlier: Tile,
    whole: Tile,
    spare: Tile,
    peaks: Tile,
    paths: Array,
) -> None:
    for s in series:
        n = lengths[s]
        _weighted_earlier(x[s], rank[s], n, tile, whole, spare, earlier)
        _weighted_totals(x[s], order[s], n, tile, whole)
        store(peaks, s, finish_check(plan[s], n, sequential, tile, earlier, whole, paths[s]))
