"""Kendall's tau-a, h = sign(x - x')·sign(y - y'), in which a tie counts 0.

Breaking ties in x by y, ties in y by x, and double ties by time makes every tied pair concordant.
So h is the product of signs of two strict rankings, less 1 for each tied pair.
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
from ..numerics.arrays import Array, Bools, Floats, Ints, Stack, Tile, boolean
from ..numerics.cached import cached_property
from ..numerics.compiled import compiled
from ..numerics.lanes import load, new_tile, store, zero
from ..ustatistic import RowSums, UKernel, UStatistic
from .algorithms.inversions import Counter, count_lower_before
from .algorithms.ranks import mid_ranks
from .algorithms.sign_sums import (
    NEARBY_FOR_COUNTS,
    ORDER_X,
    ORDER_Y,
    RANK_X,
    RANK_Y,
    add_distant,
    earlier_sums,
    nearby_counts,
    new_rankings,
    new_signs,
    whole_sums,
)
from .algorithms.ties import untied_shares
from .algorithms.trees import new_tree
from .algorithms.window_pairs import window_tau_a

# Further rows of a ranking: a label that two places share if they tie.
_SAME_X, _SAME_Y, _SAME_BOTH = range(4, 7)
_SHRUNK_BY_TIES = 0.9


@dataclass(frozen=True, repr=False)
class Kendall(UKernel):
    def encode(self, columns: Floats) -> Floats:
        return mid_ranks(columns)

    def row_sums(self, sample: Sample) -> RowSums:
        return SignSums(sample, tie=0.0)

    def in_windows(self, windows: Windows) -> Floats:
        return window_tau_a(windows)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 0.8 * math.log2(n + 2) ** 2, 0.03 * math.log2(n + 2) ** 2

    def hinted(self, sample: Sample) -> Bools:
        # Tau-a is tau-b times the geometric mean of the two shares of untied pairs.
        return untied_shares(sample).prod(axis=1) < _SHRUNK_BY_TIES**2


KENDALL = Kendall(
    "kendall",
    "Kendall's tau",
    variables=2,
    aspect="dependence",
    bounds=(-1.0, 1.0),
    units_power=0,
    hint="have so many ties that 'kendall' (tau-a) is at least a tenth nearer to 0 than the tau of "
    "pandas and SciPy: for that one, use 'tau_b'",
)


class SignSums(RowSums):
    """For the kernel that is 1 for a concordant pair, -1 for a discordant one and else `tie`."""

    def __init__(self, sample: Sample, tie: float) -> None:
        super().__init__(sample)
        n_series, _, width = sample.values.shape
        self.rankings, tied = new_rankings(n_series, 7, width), np.empty(n_series, bool)
        self.places, self.words = np.empty((4, width + 1), np.uint32), np.empty((2, width), "i8")
        self.whole = buffers.padded((n_series, width), sample.lengths)
        scratch = (self.places, *Counter.up_to(width))
        _rank_and_sum(sample.values, sample.lengths, *scratch, self.rankings, tied, self.whole)
        self.tie_shifts = np.where(tied, tie - 1.0, 0.0)
        self.ones, self.tree = np.ones(width), new_tree(width)
        self._allow_for_ties(True, self.whole)

    @property
    def totals(self) -> Floats:
        return self.whole

    @cached_property
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        lengths = self.sample.lengths
        earlier = buffers.padded(self.whole.shape, lengths)
        # In steps, so that short series without ties do not wait for the others to compile.
        _nearby(self.rankings, lengths, NEARBY_FOR_COUNTS, self.places, self.words, earlier)
        for s in np.flatnonzero(lengths > 1 << NEARBY_FOR_COUNTS):
            scratch = (self.ones, self.tree, self.places)
            add_distant(self.rankings[s], lengths[s], NEARBY_FOR_COUNTS, *scratch, earlier[s])
        self._allow_for_ties(False, earlier)
        return earlier, np.subtract(self.whole, earlier, out=buffers.empty(earlier.shape))

    def _allow_for_ties(self, whole: bool, sums: Floats) -> None:
        if self.tie_shifts.any():
            lengths, scratch = self.sample.lengths, (self.ones, self.tree)
            _shift_all_ties(self.rankings, lengths, self.tie_shifts, whole, *scratch, sums)

    def check(
        self, u: UStatistic, bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        plan = u.check_plan(request.sequential)
        earlier, whole, spare = (new_tile(u.influence.shape[1]) for _ in range(3))
        scratch = (earlier, whole, spare, self.places, new_signs())

        def sweep(series: Ints, stack: Stack, out: Recorder) -> None:
            _sweep(
                self.rankings, self.tie_shifts, plan, u.lengths, request.sequential,
                series, stack, *scratch, *out,
            )  # fmt: skip

        return resample(sweep, u.lengths, bandwidths, multipliers, request.places(u.influence))


@compiled
def _rank_and_sum(
    ranks: Floats,
    lengths: Ints,
    places: Array,
    words: Ints,
    tallies: Array,
    tree: Floats,
    lower: Array,
    rankings: Array,
    tied: Array,
    out: Floats,
) -> None:
    """Strict rankings, which series have ties, and `whole_sums` for weights of one."""
    ys, by_place = places[0], places[1]
    for s in range(len(lengths)):
        n, ranking = lengths[s], rankings[s]
        order_x, rank_x, rank_y = ranking[ORDER_X], ranking[RANK_X], ranking[RANK_Y]
        tied[s] = False
        x_strict = _is_strict(ranks[s, 0], n, rank_x, order_x)
        if not (_is_strict(ranks[s, 1], n, rank_y, ranking[ORDER_Y]) and x_strict):
            tied[s] = _make_strict(ranking, n, places[0], places[1])
        for r in range(n):
            ys[r] = rank_y[order_x[r]]
        count_lower_before(ys, n, words, tallies, tree, lower)
        for r in range(n):
            by_place[order_x[r]] = lower[r]
        for i in range(n):
            out[s, i] = 4.0 * by_place[i] + (n - 1) - 2.0 * (rank_x[i] + rank_y[i])


@compiled
def _make_strict(ranking: Array, n: int, counts: Array, spare: Array) -> bool:
    """For ranks with ties or gaps. Returns whether there are ties."""
    x, y, both = ranking[_SAME_X], ranking[_SAME_Y], ranking[_SAME_BOTH]
    order_x, order_y = ranking[ORDER_X], ranking[ORDER_Y]
    for i in range(n):
        x[i], y[i], spare[i] = ranking[RANK_X, i], ranking[RANK_Y, i], i
    y_ties = _stable_sort(y, spare, n, counts, order_y)
    tied = _stable_sort(x, order_y, n, counts, order_x) or y_ties
    if y_ties:
        _stable_sort(y, order_x, n, counts, order_y)
    for r in range(n):
        ranking[RANK_X, order_x[r]] = r
        ranking[RANK_Y, order_y[r]] = r
    if tied:
        both[order_x[0]] = 0
        for r in range(1, n):
            this, last = order_x[r], order_x[r - 1]
            both[this] = both[last] if x[this] == x[last] and y[this] == y[last] else r
    return tied


@compiled
def _is_strict(ranks: Floats, n: int, keys: Array, order: Array) -> bool:
    """Fill in the keys. Usually they are 0 to n - 1 in some order, and so need no sort."""
    for i in range(n):
        # Rounded down, a mid-rank still lies within its own group of ties.
        keys[i], order[i] = np.int32(ranks[i]) - 1, n
    for i in range(n):
        order[keys[i]] = i
    absent = 0
    for i in range(n):
        absent += order[i] == n
    return absent == 0


@compiled
def _stable_sort(keys: Array, places: Array, n: int, counts: Array, out: Array) -> bool:
    """Counting sort of `places` by their keys. Returns whether two keys are equal."""
    for key in range(len(counts)):
        counts[key] = 0
    for i in range(n):
        counts[keys[i]] += 1
    start = distinct = 0
    for key in range(len(counts)):
        count = counts[key]
        counts[key] = start
        start += count
        distinct += count > 0
    for i in range(n):
        key = keys[places[i]]
        out[counts[key]] = places[i]
        counts[key] += 1
    return distinct < n


@compiled
def _shift_ties(
    ranking: Array, n: int, shift: float, whole: bool, weights: Array, groups: Array, out: Array
) -> None:
    """Add `shift` times the weight of each place's tied partners: all, or the earlier ones."""
    if shift == 0:
        return
    for row in (_SAME_X, _SAME_Y, _SAME_BOTH):
        labels, factor = ranking[row], -shift if row == _SAME_BOTH else shift
        for i in range(n):
            store(groups, labels[i], zero(groups))
        for i in range(n):
            partners = load(groups, labels[i])
            store(groups, labels[i], partners + load(weights, i))
            if not whole:
                store(out, i, load(out, i) + factor * partners)
        for i in range(n if whole else 0):
            partners = load(groups, labels[i]) - load(weights, i)
            store(out, i, load(out, i) + factor * partners)


@compiled
def _shift_all_ties(
    rankings: Array,
    lengths: Ints,
    shifts: Floats,
    whole: bool,
    ones: Floats,
    groups: Floats,
    out: Floats,
) -> None:
    for s in range(len(lengths)):
        _shift_ties(rankings[s], lengths[s], shifts[s], whole, ones, groups, out[s])


@compiled
def _nearby(
    rankings: Array, lengths: Ints, level: int, places: Array, words: Array, out: Floats
) -> None:
    for s in range(len(lengths)):
        nearby_counts(rankings[s], lengths[s], level, places, words, out[s])


@compiled
def _sweep(
    rankings: Array,
    tie_shifts: Floats,
    plan: Array,
    lengths: Ints,
    sequential: bool,
    series: Ints,
    stack: Stack,
    earlier: Tile,
    whole: Tile,
    spare: Tile,
    places: Array,
    signs: Array,
    peaks: Stack,
    paths: Array,
) -> None:
    for t in range(len(stack)):
        tile, out, path = stack[t], peaks[t], paths[t]
        for s in series:
            n, ranking = lengths[s], rankings[s]
            earlier_sums(ranking, n, tile, spare, places, signs, earlier)
            _shift_ties(ranking, n, tie_shifts[s], boolean(False), tile, spare, earlier)
            whole_sums(ranking, n, tile, spare, whole)
            _shift_ties(ranking, n, tie_shifts[s], boolean(True), tile, spare, whole)
            store(out, s, finish_check(plan[s], n, sequential, tile, earlier, whole, path[s]))
