"""What each series did, as a table of moves: rises, falls, bends, trends and changes of spread.

A scan's fit is a chain of jumps and straight pieces. A jump and a short, steep piece are the same
thing to a reader, so both are moves of the level, and neighbours that go the same way are joined.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from ..scan.findings import What
from .history import LONGEST_SPIKE, History

# A piece that lasts longer than this share of its series is a trend, and no event.
LONGEST_MOVE = 0.2
# A move has ended when this share of it is undone.
UNDONE = 2 / 3
# Beside a move, one under this share of its size only mends the fit.
_NEGLIGIBLE = 0.25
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
    end: float = math.nan  # the row at which the series is back where it was
    level_at_end: float = math.nan


MOVE = np.dtype([(name, int if name in ("series", "what") else float) for name in Move._fields])


class Changes(NamedTuple):
    """A scan's variables, as arrays of (series, change) or one change's. Slopes are per row."""

    what: Any
    change_index: Any
    change_index_lower: Any
    change_index_upper: Any
    before: Any
    after: Any
    slope_before: Any
    slope_after: Any
    pvalue_adjusted: Any
    significant: Any


def new_moves(series: Ints, **columns: Any) -> Array:
    moves = np.empty(len(series), MOVE)
    for name in Move._fields:
        moves[name] = series if name == "series" else columns.get(name, np.nan)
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
        moves += [_as_move(s, change) for change in own if change.what >= What.TREND]
    return np.array(moves, MOVE)


def moves_of_pairs(changes: Changes, sides: Ints) -> Array:
    """A change in a pair's dependence is a move of each of its `sides`, unless that is -1."""
    pairs, slots = np.nonzero(changes.what)
    rows = map(Changes, *(column[pairs, slots].tolist() for column in changes))
    moves = [_as_move(s, row) for own, row in zip(sides[pairs], rows, strict=True) for s in own]
    return np.array([move for move in moves if move.series >= 0], MOVE)


def _as_move(series: int, change: Changes, what: int | None = None) -> Move:
    return Move(
        series,
        change.what if what is None else what,
        change.change_index,
        change.change_index,
        change.before,
        change.after,
        change.pvalue_adjusted,
        change.change_index_lower,
        change.change_index_upper,
        change.slope_before,
        change.slope_after,
    )


def _moves_of_level(
    series: int, changes: list[Changes], final_value: float, span: tuple[int, int]
) -> Iterator[Move]:
    longest = LONGEST_MOVE * (span[1] - span[0])
    edges = [span[0], *(change.change_index for change in changes), span[1] - 1]
    levels = [*(change.before for change in changes), final_value]
    legs: list[Move] = []
    follows_ramp = False
    for k, change in enumerate(changes):
        jump, stop = _as_move(series, change, What.LEVEL), edges[k + 2]
        ramp = jump._replace(stop=stop, before=change.after, after=levels[k + 1])
        is_ramp = stop - ramp.start <= longest and abs(change.slope_after) > 0 < abs(_size(ramp))
        # Between two long pieces, a step is also a bend if the new slope takes the fit further.
        reach = min(edges[k + 1] - edges[k], stop - edges[k + 1]) / 2
        bend = abs(change.slope_after - change.slope_before) * reach
        if (change.what == What.SLOPE or bend > abs(_size(jump))) and not (is_ramp or follows_ramp):
            yield _as_move(series, change, What.SLOPE)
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
    return spikes[end < history.stop[spikes["series"]]]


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
