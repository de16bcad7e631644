"""Order statistics of the n(n - 1)/2 slopes between a series' points, without forming them.

A pair has a slope below b exactly if sorting by x - b·t puts it out of time order. So one sort
and a count of its inversions say how many slopes lie below b. A few such probes close in on a
rank, until only O(n) slopes are left to list: O(n log n) time, and O(n) memory.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kernels.algorithms.inversions import count_inversions
from ..kernels.algorithms.ranks import sort_places
from ..numerics import buffers
from ..numerics.arrays import Array, Bools, Floats, Ints, unsigned
from ..numerics.compiled import compiled

# These three set the speed, and not the answer.
_LISTED_PER_VALUE = 3
_OVERSHOOT_PER_VALUE = 0.25
_SECANT_STEPS = 6
# Each halves the floats in a bracket, of which there are under 2⁶³.
_HALVINGS = 63
# Times the length: the relative gap below which x - b·t cannot tell two slopes apart.
_RESOLUTION = 16 * float(np.finfo(float).eps)


class Guess(NamedTuple):
    """Near `slope`, about `below` slopes lie lower, and `density` more for each unit of slope."""

    slope: Floats
    below: Floats
    density: Floats

    def copy(self) -> "Guess":
        return Guess(*(part.copy() for part in self))


@dataclass
class _Bracket:
    """The slope sought lies from `low` to `high`, which are never of opposite signs."""

    ranks: Ints
    low: Floats
    high: Floats
    below_low: Ints
    below_high: Ints
    order: Array  # by x - low·t


class Slopes:
    """Of the first lengths[s] ≥ 2 points of each row, whose times increase from 0."""

    def __init__(self, values: Floats, times: Floats, lengths: Ints) -> None:
        self.values, self.times, self.lengths = values, times, lengths
        self.pairs = lengths * (lengths - 1) // 2
        self._order_at_zero, self.tied = _order_with_ties_reversed(values, lengths)
        self.negative = count_inversions(self._order_at_zero, lengths) - self.tied
        self.positive = self.pairs - self.negative - self.tied
        lagged, steepest = _lagged_slopes(values, times, lengths)
        self._bound = 2 * steepest
        lower, middle, upper = _of_ranks(
            lagged, lengths // 2, np.outer([1, 2, 3], lengths // 2) // 4
        )
        # A normal density peaks at 0.54 over its quartiles' gap, and the mean lag is 2/3 of theirs.
        self._guess = Guess(middle, self.pairs / 2, 0.36 * self.pairs / (upper - lower))

    def median(self) -> Floats:
        """Sen's slope."""
        everyone, lower = np.arange(len(self.lengths)), (self.pairs - 1) // 2
        first, second, self._guess = self._select(everyone, lower)
        second = np.where(self.pairs % 2 == 1, first, second)
        if (rest := np.flatnonzero(np.isnan(second))).size:
            second[rest] = self._select(rest, lower + 1)[0][rest]
        return first / 2 + second / 2

    def near(self, ranks: Ints, slack: Floats) -> Floats:
        """The slopes of these ranks, from 0; interpolated once a probe is within `slack` of one."""
        return self._select(np.arange(len(ranks)), ranks, slack)[0]

    def _select(
        self, rows: Ints, ranks: Ints, slack: Floats | None = None
    ) -> tuple[Floats, Floats, Guess]:
        """For `rows`: the slope of that rank, the next if it was met too, and the last probe."""
        found, following = np.full((2, len(ranks)), np.nan)
        bracket, guess = self._bracket(ranks), self._guess.copy()
        is_zero = (bracket.low == 0) & (ranks < bracket.below_low)
        found[is_zero] = 0.0
        following[is_zero & (ranks + 1 < bracket.below_low)] = 0.0
        for _ in range(_SECANT_STEPS):
            rows = rows[np.isnan(found[rows])]
            gap = (bracket.below_high - bracket.below_low)[rows]
            wide = rows[gap > _LISTED_PER_VALUE * self.lengths[rows]]
            if wide.size == 0:
                break
            self._secant_step(wide, bracket, guess, overshoot=slack is None)
            if slack is not None:
                close = wide[np.abs(guess.below - ranks)[wide] <= slack[wide]]
                slopes = guess.slope + (ranks + 0.5 - guess.below) / guess.density
                found[close] = np.clip(slopes, bracket.low, bracket.high)[close]
        rows = rows[np.isnan(found[rows])]
        gap = (bracket.below_high - bracket.below_low)[rows]
        # One more probe is faster than listing so many. Later searches start from `guess`.
        if (wide := rows[gap > self.lengths[rows]]).size:
            self._secant_step(wide, bracket, guess.copy(), overshoot=True)
        for _ in range(_HALVINGS):
            if rows.size:
                rows = self._list_or_narrow(rows, bracket, found, following)
        return found, following, guess

    def _bracket(self, ranks: Ints) -> _Bracket:
        """Zero is the slope that most often ties, and its place is known."""
        falls, order = ranks < self.negative, buffers.copy(self._order_at_zero)
        order[falls] = np.arange(order.shape[1], dtype=order.dtype)
        return _Bracket(
            ranks,
            np.where(falls, -self._bound, 0.0),
            np.where(falls, 0.0, self._bound),
            np.where(falls, 0, self.negative + self.tied),
            np.where(falls, self.negative, self.pairs),
            order,
        )

    def _secant_step(self, rows: Ints, bracket: _Bracket, guess: Guess, overshoot: bool) -> None:
        aim = bracket.ranks + 0.5
        if overshoot:  # so as to bring in the end that is further off
            side = np.sign(bracket.below_high + bracket.below_low - 2 * aim)
            aim = aim + side * _OVERSHOOT_PER_VALUE * self.lengths
        slopes = guess.slope + (aim - guess.below) / guess.density
        share = (aim - bracket.below_low) / (bracket.below_high - bracket.below_low)
        on_chord = bracket.low + np.clip(share, 0, 1) * (bracket.high - bracket.low)
        slopes = np.where((slopes > bracket.low) & (slopes < bracket.high), slopes, on_chord)[rows]
        below = self._probe(rows, slopes, bracket)
        density = (below - guess.below[rows]) / (slopes - guess.slope[rows])
        # The first guess is no probe, so there is no secant through it.
        is_secant = (density > 0) & (guess.below[rows] != self.pairs[rows] / 2)
        guess.density[rows[is_secant]] = density[is_secant]
        guess.slope[rows], guess.below[rows] = slopes, below

    def _probe(self, rows: Ints, slopes: Floats, bracket: _Bracket) -> Ints:
        """Count the slopes below these, and move one end of each bracket there."""
        keys, lengths = detrended(self.values, self.times, rows, slopes), self.lengths[rows]
        orders = sort_places(keys, lengths)[0]
        below = count_inversions(orders, lengths)
        inside = (slopes > bracket.low[rows]) & (slopes < bracket.high[rows])
        is_low = below <= bracket.ranks[rows]
        low, high = inside & is_low, inside & ~is_low
        bracket.low[rows[low]], bracket.below_low[rows[low]] = slopes[low], below[low]
        bracket.high[rows[high]], bracket.below_high[rows[high]] = slopes[high], below[high]
        bracket.order[rows[low]] = orders[low]
        return below

    def _list_or_narrow(
        self, rows: Ints, bracket: _Bracket, found: Floats, following: Floats
    ) -> Ints:
        """List the slopes in each bracket. Returns the rows that have too many, and are not done.

        Those are probed on both sides of a listed slope, which ends the search if it is the one
        that they all share, and at their middle, which bounds the work whatever happens.
        """
        most = _LISTED_PER_VALUE * self.values.shape[1]
        keys = detrended(self.values, self.times, rows, bracket.high[rows])
        listed, count = _crossed_slopes(
            self.values, self.times, rows, keys, self.lengths[rows], bracket.order[rows], most + 1
        )
        wanted = (bracket.ranks - bracket.below_low)[rows]
        is_whole, gap = count <= most, (bracket.below_high - bracket.below_low)[rows]
        place = np.where(is_whole, wanted, wanted / gap * count).astype(np.int64)
        first, second = _of_ranks(listed, count, np.array([place, place + 1]))
        found[rows] = np.where(count > 0, first, bracket.high[rows])
        following[rows] = np.where(is_whole & (wanted + 1 < count), second, np.nan)

        if not (rows := rows[~is_whole]).size:
            return rows
        margin = _RESOLUTION * self.lengths[rows] * np.abs(found[rows])
        for side in (-1, 1):
            self._probe(rows, found[rows] + side * margin, bracket)
        rows = rows[(bracket.high - bracket.low)[rows] > 3 * margin]
        self._probe(rows, _middle_float(bracket.low[rows], bracket.high[rows]), bracket)
        return rows


def median_slopes(values: Floats, times: Floats, lengths: Ints) -> Floats:
    values, unit = conditioned(values, np.arange(values.shape[1]) < lengths[:, None])
    return Slopes(values, times, lengths).median() * unit


def conditioned(values: Floats, within: Bools) -> tuple[Floats, Floats]:
    """Near 0 and at most 1 in size, by steps that round nothing; and the unit that undoes that."""
    inside = True if within.all() else within  # a mask makes these several times slower
    lowest = values.min(axis=1, where=inside, initial=np.inf)
    highest = values.max(axis=1, where=inside, initial=-np.inf)
    size = np.maximum(-lowest, highest)
    origin = np.where(highest - lowest <= size / 2, lowest, 0.0)
    unit = np.ldexp(1.0, np.clip(np.frexp(size)[1], -1022, 1023))
    values = np.subtract(values, origin[:, None], out=buffers.empty(values.shape))
    values /= unit[:, None]
    return values, unit


def _of_ranks(rows: Floats, lengths: Ints, ranks: Ints) -> Floats:
    """Sorts `rows`, for a row of values for each of `ranks`. Rounding may put one out of range."""
    each, ranks = np.arange(len(rows)), np.clip(ranks, 0, np.maximum(lengths - 1, 0))
    rows = rows[:, : max(lengths.max(initial=0), 1)]
    rows[np.arange(rows.shape[1]) >= lengths[:, None]] = np.inf
    rows.sort(axis=1)
    return rows[each, ranks]


def _middle_float(low: Floats, high: Floats) -> Floats:
    """As many floats lie on either side of it."""
    a, b = np.abs(low).view(np.int64), np.abs(high).view(np.int64)
    return np.copysign((a + (b - a) // 2).view(float), low + high)


def _order_with_ties_reversed(values: Floats, lengths: Ints) -> tuple[Array, Ints]:
    """Places by value, with every tied pair out of time order; and the number of such pairs."""
    orders, tied = (
        sort_places(np.negative(values, out=buffers.empty(values.shape)), lengths)[0],
        np.zeros(len(lengths), np.int64),
    )
    _reverse(values, lengths, orders, tied)
    return orders, tied


@compiled
def _reverse(values: Floats, lengths: Ints, orders: Array, tied: Ints) -> None:
    for s in range(len(lengths)):
        order, n, run = orders[s], lengths[s], 0
        for i in range(n // 2):
            order[i], order[n - 1 - i] = order[n - 1 - i], order[i]
        for i in range(1, n):
            run = run + 1 if values[s, order[i]] == values[s, order[i - 1]] else 0
            tied[s] += run


def detrended(values: Floats, times: Floats, rows: Ints, slopes: Floats) -> Floats:
    """values[rows] - slopes·times[rows], in one pass."""
    out = buffers.empty((len(rows), values.shape[1]))
    _detrend(values, times, rows, slopes, out)
    return out


@compiled
def _detrend(values: Floats, times: Floats, rows: Ints, slopes: Floats, out: Floats) -> None:
    for r in range(len(rows)):
        x, t, slope = values[rows[r]], times[rows[r]], slopes[r]
        for i in range(len(x)):
            out[r, i] = x[i] - slope * t[i]


def _crossed_slopes(
    values: Floats, times: Floats, rows: Ints, keys: Floats, lengths: Ints, orders: Array, most: int
) -> tuple[Floats, Ints]:
    """Up to `most` slopes of the pairs that swap when `orders` is sorted by `keys`, in place.

    `values` and `times` are read at `rows`. Also returns how many slopes each row has.
    """
    found, counts = buffers.empty((len(rows), most)), np.empty(len(rows), np.int64)
    _cross(values, times, rows, keys, lengths, orders, found, counts)
    return found, counts


@compiled
def _cross(
    values: Floats,
    times: Floats,
    rows: Ints,
    keys: Floats,
    lengths: Ints,
    orders: Array,
    found: Floats,
    counts: Ints,
) -> None:
    """An insertion sort, which swaps each such pair once and no other."""
    for s in range(len(rows)):
        x, t, key, order, count = values[rows[s]], times[rows[s]], keys[s], orders[s], 0
        for r in range(1, lengths[s]):
            j, slot = order[r], r
            while slot > 0 and count < found.shape[1]:
                i = order[unsigned(slot - 1)]
                if key[i] <= key[j]:
                    break
                found[s, unsigned(count)] = (x[j] - x[i]) / (t[j] - t[i])
                order[unsigned(slot)], slot, count = i, slot - 1, count + 1
            order[unsigned(slot)] = j
        counts[s] = count


def _lagged_slopes(values: Floats, times: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """The slopes at a lag of half the length; and the largest size of any, which is at lag 1."""
    slopes, steepest = buffers.empty((len(lengths), values.shape[1] // 2)), np.zeros(len(lengths))
    _lagged(values, times, lengths, slopes, steepest)
    return slopes, steepest


@compiled
def _lagged(values: Floats, times: Floats, lengths: Ints, slopes: Floats, steepest: Floats) -> None:
    for s in range(len(lengths)):
        x, t, half, most = values[s], times[s], lengths[s] // 2, 0.0
        for i in range(half):
            slopes[s, i] = (x[i + half] - x[i]) / (t[i + half] - t[i])
        for i in range(1, lengths[s]):
            most = max(most, abs(x[i] - x[i - 1]) / (t[i] - t[i - 1]))
        steepest[s] = most
