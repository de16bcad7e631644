"""Seasonal adjustment of a block: the cycles in each column's level, and then in its spread.

The cycles that are asked for, or that the calendar implies, are fitted together and subtracted.
Up to two of other periods are then sought in what is left. For the spread, the same fit is made to
√|x - level|. If its cycles sum to a share r of its mean, x - level is divided by (1 + r)², and
rescaled to keep its mean square. That treatment of the spread is ours.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...data.block import Block
from ...data.times import Times
from ...numerics.arrays import Floats, read_only
from .fit import SeasonalFit
from .level import median_of_three, running_level, span, without_jumps
from .periods import FEWEST_PERIODS, SHORTEST_SEARCHED, PeriodAxis, unnamed_cycles
from .phases import LOOSE_KNOTS, Cycles, Layout, PhaseGrid, spread_factors
from .request import ALPHA, AUTO, Request, implied_cycles

# The room for cycles of other lengths, and the knots recorded of each.
_MOST_UNNAMED, _MOST_UNNAMED_KNOTS = 2, 366
_VALUES_IN_CACHE = 2**16
# Every block and pass over one time axis uses the same grids, which go when the axis does.
_KNOWN = WeakKeyDictionary[Times, dict[Request, dict[PhaseGrid, float]]]()
# Fitted. Spread is measured about the mean of at least this many rows.
_LEVEL_ROWS = 100


def remove_cycles(
    block: Block, request: Request, spread: bool = False, unnamed: bool = True
) -> tuple[Block, Cycles]:
    """Each cycle's own average stays in. With `spread`, the cycle in the spread goes too.

    Without `unnamed`, "auto" tries only the cycles that the calendar implies.
    """
    n_columns, n = block.columns.shape
    known = _known_cycles(request, block.times)
    sizes = [grid.layout.knots for grid in known]
    if unnamed and AUTO in request and n >= SHORTEST_SEARCHED:
        sizes += [min(max(n // FEWEST_PERIODS, LOOSE_KNOTS), _MOST_UNNAMED_KNOTS)] * _MOST_UNNAMED
    shape = n_columns, len(sizes), max(sizes, default=0)
    layouts, centres = np.zeros((*shape[:2], len(Layout._fields))), np.ones((n_columns, 2))
    cycles = Cycles(layouts, np.zeros(shape), np.zeros(shape), centres)
    if not (sizes and n_columns):
        return block, cycles
    axis = PeriodAxis(block.times)
    columns, batch = block.columns.copy(), max(_VALUES_IN_CACHE // n, 1)
    with np.errstate(all="ignore"):
        for start in range(0, n_columns, batch):
            part = slice(start, start + batch)
            _remove(columns[part], Cycles(*(a[part] for a in cycles)), known, axis, spread)
    return replace(block, columns=read_only(columns)), cycles


def _known_cycles(request: Request, times: Times) -> dict[PhaseGrid, float]:
    """Those asked for or implied, shortest first, each with the level of its test."""
    of_axis = _KNOWN.setdefault(times, {})
    if request not in of_axis:
        asked = [cycle for cycle in request if cycle != AUTO]
        implied = implied_cycles(times) if AUTO in request else []
        known = {PhaseGrid.of(cycle, times): ALPHA for cycle in implied if cycle not in asked}
        known |= {PhaseGrid.of(cycle, times): 1.0 for cycle in asked}
        of_axis[request] = dict(sorted(known.items(), key=lambda item: item[0].period))
    return of_axis[request]


def _remove(
    columns: Floats, cycles: Cycles, known: dict[PhaseGrid, float], axis: PeriodAxis, spread: bool
) -> None:
    """In place, filling in `cycles`. `known` gives each grid's alpha."""
    rows = np.where(np.isfinite(columns), columns, np.nan)
    # A power of two, so that squares neither overflow nor vanish and nothing is rounded.
    unit = np.ldexp(1.0, np.frexp(np.fmax.reduce(np.abs(rows), axis=1, keepdims=True))[1] - 1)
    rows /= unit
    fit = SeasonalFit(rows, list(known), list(known.values()))
    for k, grid in enumerate(known):
        cycles.record(cycles.shifts, np.arange(len(rows)), k, grid, fit.last_tables[k])
    _add_unnamed(rows, fit, cycles, axis)
    cycles.shifts[:, :, : int(cycles.layouts[..., 2].max())] *= unit[..., None]
    cyclic = np.flatnonzero(fit.total.any(axis=1))
    total = fit.total[cyclic]
    rows[cyclic] -= total
    columns[cyclic] -= total * unit[cyclic]
    # All that is left of a cycle with no noise is rounding error, which must not pass for data.
    for row in cyclic[span(rows[cyclic]) < 1e-10 * span(total)]:
        columns[row, np.isfinite(columns[row])] = np.nanmean(rows[row]) * unit[row, 0]
        rows[row] = np.nan
    if not spread:
        return
    unnamed = cycles.layouts[:, len(known) :, 1]
    for lengths in {tuple(row) for row in unnamed}:
        own = np.flatnonzero((unnamed == lengths).all(axis=1))
        grids = [*known, *(axis.grid(length) for length in lengths if length)]
        if grids:
            evened = even_out(rows[own], grids, [known.get(grid, ALPHA) for grid in grids])
            columns[own] += evened.change * unit[own]
            cycles.centres[own] = evened.centres
            cycles.centres[own, :1] *= unit[own]
            for k, (grid, table) in enumerate(zip(grids, evened.tables, strict=True)):
                cycles.record(cycles.factors, own, k, grid, table)


def _add_unnamed(rows: Floats, fit: SeasonalFit, cycles: Cycles, axis: PeriodAxis) -> None:
    """Look for cycles of other lengths in what is left, and add them to `fit` and `cycles`."""
    searched = np.arange(len(rows))
    for k in range(len(fit.tables), cycles.layouts.shape[1]):
        left = rows[searched] - fit.total[searched]
        for own, real, length, more in unnamed_cycles(left, fit.steady[searched], axis, ALPHA):
            own, table = searched[own[real]], more.last_tables[0]
            cycles.record(cycles.shifts, own, k, axis.grid(length), table[real])
            fit.total[own] += more.total[real]
            fit.steady[own] = more.steady[real]
        if not len(searched := np.flatnonzero(cycles.layouts[:, k].any(axis=1))):
            break


class Evened(NamedTuple):
    change: Floats  # to add to the rows; 0 for a row with no such cycle
    tables: list[Floats]
    centres: Floats  # as in `Cycles`


def even_out(rows: Floats, grids: Sequence[PhaseGrid], alphas: Sequence[float]) -> Evened:
    """For rows with no cycle in their level. The mean square distance stays as it was."""
    width = max(_LEVEL_ROWS, min(grid.period for grid in grids))
    level, seen = _level(rows, width), rows == rows
    tables, factors = _fit_factors(rows - level, grids, alphas)
    norm = np.sqrt((factors**2 * seen).sum(axis=1) / seen.sum(axis=1))
    norm[~np.isfinite(norm)] = 1
    change = np.nan_to_num((rows - level) * (norm[:, None] / factors - 1))
    last = level[np.arange(len(rows)), -1 - seen[:, ::-1].argmax(axis=1)]
    return Evened(change, tables, np.column_stack([np.nan_to_num(last), norm]))


def _level(rows: Floats, width: float) -> Floats:
    """It follows jumps, but not spikes."""
    steady = without_jumps(rows, width / 2)
    return running_level(steady, width) + median_of_three(rows - steady)


def _fit_factors(
    distances: Floats, grids: Sequence[PhaseGrid], alphas: Sequence[float]
) -> tuple[list[Floats], Floats]:
    # The root of a distance is nearly normal, so a noisy phase is not taken for outliers.
    roots = np.sqrt(np.abs(distances))
    typical = np.nansum(roots, axis=1, keepdims=True) / (roots == roots).sum(1, keepdims=True)
    tables = [np.nan_to_num(table / typical) for table in SeasonalFit(roots, grids, alphas).tables]
    shares = np.sum([grid.read(table) for grid, table in zip(grids, tables, strict=True)], axis=0)
    return tables, spread_factors(shares)
