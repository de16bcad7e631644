"""The scale that suits a series: plain, logarithmic, or counts with zeros.

The choice is Tukey's (1977) plot of spread against level. The series is cut into 12 windows, each
with its median level and its mean move from row to row. If the moves grow in proportion to the
level, the series is multiplicative, and is analysed as logarithms. Its cycle then shrinks with its
level. A long run of zeros is a spell when the series was idle, and has no cycle at all.
"""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from ..data.block import Block
from ..numerics.arrays import Bools, Floats, read_only
from .season import Cycles, Request, remove_cycles
from .season.request import AUTO


class Scale(IntEnum):
    """On which the pieces are straight. The values are part of the saved format."""

    PLAIN = 0
    LOG = 1


_WINDOWS = 12
# One account of the moves must leave this many times less error than the other. Over 12 windows
# with Laplace errors, that is a likelihood ratio of 15.
_CLEARLY = 1.25
# A run of zeros is idle if it is this many times as long as the third longest, which is usual.
_UNUSUAL, _SHORTEST_IDLE = 3, 5
# Steps that happen to recur can pass for a cycle. Taking that out adds more steps than it removes,
# which shows in the sum of the moves' logarithms.
_ROUGHER = 1.1
# The cycle of rounded data is rounded to this share of their step.
_FINEST = 1 / 16


def compare_scales(columns: Floats) -> tuple[Bools, Bools]:
    """For (series, time) with NaN as missing: which are clearly multiplicative, and additive.

    A series that is not positive is additive. One whose level hardly varies is neither.
    """
    seen = np.isfinite(columns)
    is_positive = ~np.asarray((columns <= 0).any(axis=1))
    multiplicative, additive, counts = np.zeros(len(columns), bool), ~is_positive, seen.sum(axis=1)
    for count in np.unique(counts[is_positive & (counts > 2 * _WINDOWS)]):
        own = np.flatnonzero(is_positive & (counts == count))
        rows = columns[own][seen[own]].reshape(len(own), count)
        size = (count - 1) // _WINDOWS
        levels, moves = (
            x[:, -size * _WINDOWS :].reshape(len(own), _WINDOWS, size)
            for x in (rows, np.abs(np.diff(rows)))
        )
        with np.errstate(all="ignore"):
            level, move = np.log(np.median(levels, axis=2)), np.log(moves.mean(axis=2))
            plain, logged = (
                np.abs(x - np.median(x, axis=1, keepdims=True)).sum(axis=1)
                for x in (move, move - level)
            )
        multiplicative[own], additive[own] = plain > _CLEARLY * logged, logged > _CLEARLY * plain
    return multiplicative, additive


def remove_scaled_cycles(block: Block, request: Request) -> tuple[Block, Cycles]:
    """Seasonal adjustment on each column's own scale. The result is in the data's units."""
    if not request:
        return remove_cycles(block, request)
    is_idle = _idle(block.columns) & (block.offsets == 0)[:, None]
    active = np.where(is_idle, np.nan, block.columns)
    is_log = compare_scales(active)[0] & (block.offsets == 0)
    scaled = active.copy()
    scaled[is_log] = np.log(active[is_log])
    adjusted, cycles = remove_cycles(replace(block, columns=read_only(scaled)), request)
    columns = adjusted.columns.copy()
    has_cycle = np.asarray(cycles.shifts.any(axis=(1, 2)))
    if request == (AUTO,):
        moves = np.abs(np.diff([scaled[has_cycle], columns[has_cycle]]))
        typical = np.nansum(moves[0], axis=1, keepdims=True) / moves.shape[2]
        given, left = np.nansum(np.log1p(moves / typical), axis=2)
        has_cycle[has_cycle] = ~(left > _ROUGHER * given)
        cycles.shifts[~has_cycle] = 0
    for row in np.flatnonzero(is_log & has_cycle):
        values = np.exp(columns[row])
        columns[row] = values * (np.nanmean(active[row]) / np.nanmean(values))
    for row in np.flatnonzero(has_cycle & (np.diff(active) == 0).any(axis=1)):
        columns[row] = active[row] - _rounded(active[row] - columns[row], active[row])
    columns = np.where(is_idle | ~has_cycle[:, None], block.columns, columns)
    return replace(block, columns=read_only(columns)), cycles


def _rounded(cycle: Floats, values: Floats) -> Floats:
    """The last digits of a cycle would break the ties among rounded values, and pass for noise."""
    distinct = np.unique(values[np.isfinite(values)])
    step = np.diff(distinct).min(initial=np.inf)
    places = (distinct - distinct[0]) / step
    if len(distinct) < 2 or np.abs(places - places.round()).max() > 1e-6:
        return cycle
    origin = cycle[np.isfinite(cycle)][0]
    return origin + ((cycle - origin) / (_FINEST * step)).round() * _FINEST * step


def _idle(columns: Floats) -> Bools:
    is_idle, is_zero = np.zeros(columns.shape, bool), columns == 0
    for row in np.flatnonzero(is_zero.sum(axis=1) >= _SHORTEST_IDLE):
        seen = np.flatnonzero(~np.isnan(columns[row]))
        start, stop = (
            np.flatnonzero(np.diff(is_zero[row, seen], prepend=0, append=0)).reshape(-1, 2).T
        )
        usual = np.sort(np.r_[0, 0, stop - start])[-3]
        for k in np.flatnonzero(stop - start >= max(_UNUSUAL * usual + 1, _SHORTEST_IDLE)):
            is_idle[row, seen[start[k] : stop[k]]] = True
    return is_idle
