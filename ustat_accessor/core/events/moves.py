"""What each series did, as a table of moves: rises, falls, bends, trends and changes of spread.

A scan's fit is a chain of jumps and straight pieces. A jump and a short, steep piece are the same
thing to a reader, so both are moves of the level, and neighbours that go the same way are joined.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints
from ..scan.findings import What
from .history import LONGEST_SPIKE, History

# A piece that lasts longer than this share of its series is a trend, and no event.
LONGEST_MOVE = 0.2
# A move has ended when this share of it is undone.
UNDONE = 2 / 3
# Beside a move, one under this share of its size only mends the fit.
_NEGLIGIBLE = 0.25
# A change with an adjusted p-value above this may be a glimpse of a faint shift that others share.
CLEAR = 1e-3
# Schwarz's penalty for a step and its date is 2 log n, and six times that in AR 0.7 noise.
_WEAK = 12
# The chance that independent series are given a shared spike, anywhere in the table.
_SPIKE_RISK = 0.01


class Move(NamedTuple):
    """A row of the table, which is a structured array. Times are positions on the axis."""

    series: int
    what: int
    start: float  # the first row that it affects
    stop: float  # the row at which it is complete: `start` for a jump
    before: float
    after: float
    pvalue: float = math.nan  # adjusted; NaN if it was not tested
    earliest: float = math.nan  # the interval for its date
    latest: float = math.nan
    slope_before: float = math.nan
    slope_after: float = math.nan
    maybe_trend: bool = False
    end: float = math.nan  # the row at which the series is back where it was
    level_at_end: float = math.nan
    is_weak: bool = False  # steady noise makes such moves


MOVE = np.dtype(list(Move.__annotations__.items()))


class Changes(NamedTuple):
    """A scan's variables, as arrays of (series, change) or one change's. Slopes are per row."""

    what: Any
    change_index: Any
    change_index_lower: Any
    change_index_upper: Any
    transition_start_index: Any
    transition_end_index: Any
    before: Any
    after: Any
    slope_before: Any
    slope_after: Any
    pvalue_adjusted: Any
    visible: Any
    maybe_trend: Any

    def clear(self) -> Any:
        """Those of the level whose size and shape need no help from other series."""
        return (self.pvalue_adjusted <= CLEAR) & (self.what <= What.TREND) & (self.maybe_trend != 1)


def new_moves(series: Ints, **columns: Any) -> Array:
    moves = np.zeros(len(series), MOVE)
    for name, value in (Move._field_defaults | columns | {"series": series}).items():
        moves[name] = value
    return moves


def directions(moves: Array) -> Ints:
    size = np.where(
        moves["what"] == What.SLOPE,
        moves["slope_after"] - moves["slope_before"],
        moves["after"] - moves["before"],
    )
    size = np.where(moves["what"] == What.TREND, moves["slope_after"], size)
    return np.sign(np.nan_to_num(size)).astype(int)


def moves_of_scan(changes: Changes, final_value: Floats, history: History) -> Array:
    series, slots = np.nonzero(changes.what)
    order = np.lexsort((changes.change_index[series, slots], series))
    series, slots = series[order], slots[order]
    rows = map(Changes, *(column[series, slots].tolist() for column in changes))
    moves: list[Move] = []
    for s, group in itertools.groupby(zip(series.tolist(), rows, strict=True), lambda row: row[0]):
        own = [change for _, change in group]
        of_level = [change for change in own if change.what in (What.LEVEL, What.SLOPE)]
        span = int(history.first[s]), int(history.stop[s])
        moves += _moves_of_level(s, of_level, float(final_value[s]), span)
        moves += [
            _as_move(s, change) for change in own if change.what >= What.TREND and change.visible
        ]
    return np.array(moves, MOVE)


def moves_of_pairs(changes: Changes, sides: Ints) -> Array:
    """A change in a pair's dependence is a move of each of its `sides`, unless that is -1."""
    pairs, slots = np.nonzero(changes.visible)
    rows = map(Changes, *(column[pairs, slots].tolist() for column in changes))
    moves = [_as_move(s, row) for own, row in zip(sides[pairs], rows, strict=True) for s in own]
    return np.array([move for move in moves if move.series >= 0], MOVE)


def _as_move(series: int, change: Changes, what: int | None = None) -> Move:
    return Move(
        series,
        change.what if what is None else what,
        change.transition_start_index,
        change.transition_end_index,
        change.before,
        change.after,
        change.pvalue_adjusted if change.pvalue_adjusted <= 1 else 1.0,
        change.change_index_lower,
        change.change_index_upper,
        change.slope_before,
        change.slope_after,
        change.maybe_trend == 1,
    )


def _moves_of_level(
    series: int, changes: list[Changes], final_value: float, span: tuple[int, int]
) -> Iterator[Move]:
    longest = LONGEST_MOVE * (span[1] - span[0])
    edges = [span[0], *(change.transition_start_index for change in changes), span[1] - 1]
    levels = [*(change.before for change in changes), final_value]
    legs: list[Move] = []
    follows_ramp = False
    for k, change in enumerate(changes):
        jump, stop = _as_move(series, change, What.LEVEL), edges[k + 2]
        ramp = jump._replace(start=jump.stop, stop=stop, before=change.after, after=levels[k + 1])
        is_ramp = stop - ramp.start <= longest and abs(change.slope_after) > 0 < abs(_size(ramp))
        # Between two long pieces, a step is also a bend if the new slope takes the fit further.
        reach = min(edges[k + 1] - edges[k], stop - edges[k + 1]) / 2
        bend = abs(change.slope_after - change.slope_before) * reach
        if (change.what == What.SLOPE or bend > abs(_size(jump))) and not (is_ramp or follows_ramp):
            yield jump._replace(what=What.SLOPE)
        if change.what == What.LEVEL or is_ramp or follows_ramp:
            legs += [jump, ramp] if is_ramp else [jump]
        follows_ramp = is_ramp
    yield from _joined(legs, longest)


def _size(move: Move) -> float:
    return move.after - move.before


def _joined(legs: list[Move], longest: float) -> list[Move]:
    joined: list[Move] = []
    for leg in legs:
        last = joined[-1] if joined else None
        if last and last.stop == leg.start and leg.stop - last.start <= longest:
            small, large = sorted((_size(last), _size(leg)), key=abs)
            if (small > 0) == (large > 0) or abs(small) < _NEGLIGIBLE * abs(large):
                pvalue = float(np.fmin(last.pvalue, leg.pvalue))
                joined[-1] = last._replace(stop=leg.stop, after=leg.after, pvalue=pvalue)
                continue
        joined.append(leg)
    return [move for move in joined if abs(_size(move)) > 0]


def are_weak(moves: Array, noise: Floats, history: History, alpha: float) -> Bools:
    """Steps and trends that are not significant, and of a size that steady noise often shows.

    A large table has some at every time, and they must not be counted into its real events.
    """
    series = moves["series"]
    n = (history.stop - history.first)[series]
    before = (moves["start"] - history.first[series]) / n
    balance = np.where(moves["what"] == What.TREND, 1 / 12, before * (1 - before))
    with np.errstate(all="ignore"):
        squared_t = ((moves["after"] - moves["before"]) / noise[series]) ** 2 * n * balance
    is_weak = (moves["pvalue"] > alpha) & (squared_t < _WEAK * np.log(n))
    return is_weak & np.isin(moves["what"], (What.LEVEL, What.TREND))


def shared_spikes(history: History, known: Array) -> Array:
    """Outliers that more series have at once than chance allows, as brief episodes.

    A scan passes over an outlier. But a storm or a holiday that hits many series is an event.
    """
    from scipy.special import pdtrc

    series, bins, level = history.spikes
    n_bins, value = history.values.shape[1], history.values[series, bins]
    shared = np.zeros(len(series), bool)
    for side in (value > level, value < level):
        counts = np.bincount(bins[side], minlength=n_bins)
        # The rate is that of the other times, and at least one spike's worth.
        by_chance = pdtrc(np.maximum(counts - 1, 0), (side.sum() - counts + 1) / max(n_bins, 1))
        shared |= side & ((counts > 1) & (by_chance < _SPIKE_RISK / 2 / max(n_bins, 1)))[bins]
    shared &= ~_inside_moves(history, known)[series, bins]
    series, bins, level, value = series[shared], bins[shared], level[shared], value[shared]

    keys = np.stack([series, bins - np.arange(len(bins)), value > level])
    firsts = np.flatnonzero(np.diff(keys, prepend=-2).any(axis=0))
    lengths, start = np.diff(firsts, append=len(bins)), bins[firsts] * history.width
    before, after = (np.add.reduceat(column, firsts) / lengths for column in (level, value))
    end = start + lengths * history.width
    spikes = new_moves(
        series[firsts], what=What.LEVEL, start=start, stop=start, before=before, after=after,
        end=end, level_at_end=before,
    )  # fmt: skip
    # A running median lags behind a trend at the start, and at the end nothing has come back.
    first, stop = history.first[spikes["series"]], history.stop[spikes["series"]]
    margin = np.minimum((stop - first) // 20, LONGEST_SPIKE * history.width)
    return spikes[(start >= first + margin) & (end < stop)]


def _inside_moves(history: History, moves: Array) -> Array:
    """(series, bin): where a move of the level, or its brief episode, is already told."""
    moves = moves[moves["what"] == What.LEVEL]
    is_brief = moves["end"] - moves["start"] <= 2 * LONGEST_SPIKE * history.width
    first = np.maximum(moves["start"] - 1, 0) // history.width
    last = np.where(is_brief, moves["end"], moves["start"] + 1) // history.width
    inside = np.zeros(history.values.shape, bool)
    for s, a, b in zip(moves["series"], first.astype(int), last.astype(int), strict=True):
        inside[s, a : b + 1] = True
    return inside
