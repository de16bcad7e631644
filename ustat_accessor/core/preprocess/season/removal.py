"""Cycles, taken out of each column before a kernel sees it."""

from dataclasses import replace

import numpy as np

from ...data.block import Block
from ...numerics.arrays import Floats, read_only
from .cycles import Cycles
from .dials import LOOSE_KNOTS, Dial, Layout
from .fit import Fit
from .level import span
from .lines import FEWEST_TURNS
from .request import AUTO, Request, implied_cycles
from .risk import ALPHA
from .search import SHORTEST_SEARCHED
from .spread import even_out
from .unnamed import Ruler, unnamed_cycles

# The room for cycles of other lengths, and the knots recorded of each.
_MOST_UNNAMED, _MOST_UNNAMED_KNOTS = 2, 366
_VALUES_IN_CACHE = 2**17


def remove_cycles(
    block: Block, request: Request, spread: bool = False, unnamed: bool = True
) -> tuple[Block, Cycles]:
    """Each cycle's own average stays in. With `spread`, the cycle in the spread goes too.

    Without `unnamed`, "auto" tries only the cycles that the calendar implies.
    """
    n_columns, n = block.columns.shape
    asked = [cycle for cycle in request if cycle != AUTO]
    implied = implied_cycles(block.times) if AUTO in request else []
    known = {Dial.of(cycle, block.times): ALPHA for cycle in implied if cycle not in asked}
    known |= {Dial.of(cycle, block.times): 1.0 for cycle in asked}
    known = dict(sorted(known.items(), key=lambda item: item[0].period))
    sizes = [dial.layout.knots for dial in known]
    if unnamed and AUTO in request and n >= SHORTEST_SEARCHED:
        sizes += [min(max(n // FEWEST_TURNS, LOOSE_KNOTS), _MOST_UNNAMED_KNOTS)] * _MOST_UNNAMED
    shape = n_columns, len(sizes), max(sizes, default=0)
    dials, centres = np.zeros((*shape[:2], len(Layout._fields))), np.ones((n_columns, 2))
    cycles = Cycles(dials, np.zeros(shape), np.zeros(shape), centres)
    if not (sizes and n_columns):
        return block, cycles
    ruler = Ruler(block.times)
    columns, batch = block.columns.copy(), max(_VALUES_IN_CACHE // n, 1)
    with np.errstate(all="ignore"):
        for start in range(0, n_columns, batch):
            part = slice(start, start + batch)
            _remove(columns[part], Cycles(*(a[part] for a in cycles)), known, ruler, spread)
    return replace(block, columns=read_only(columns)), cycles


def _remove(
    columns: Floats, cycles: Cycles, known: dict[Dial, float], ruler: Ruler, spread: bool
) -> None:
    """In place, filling in `cycles`. `known` gives each dial's alpha."""
    rows = np.where(np.isfinite(columns), columns, np.nan)
    # A power of two, so that squares neither overflow nor vanish and nothing is rounded.
    unit = np.ldexp(1.0, np.frexp(np.fmax.reduce(np.abs(rows), axis=1, keepdims=True))[1] - 1)
    rows /= unit
    fit = Fit(rows, list(known), list(known.values()))
    for k, dial in enumerate(known):
        cycles.record(cycles.shifts, np.arange(len(rows)), k, dial, fit.last_tables[k])
    _add_unnamed(rows, fit, cycles, ruler)
    cycles.shifts[:, :, : int(cycles.dials[..., 2].max())] *= unit[..., None]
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
    unnamed = cycles.dials[:, len(known) :, 1]
    for lengths in {tuple(row) for row in unnamed}:
        own = np.flatnonzero((unnamed == lengths).all(axis=1))
        dials = [*known, *(ruler.dial(length) for length in lengths if length)]
        if dials:
            evened = even_out(rows[own], dials, [known.get(dial, ALPHA) for dial in dials])
            columns[own] += evened.change * unit[own]
            cycles.centres[own] = evened.centres
            cycles.centres[own, :1] *= unit[own]
            for k, (dial, table) in enumerate(zip(dials, evened.tables, strict=True)):
                cycles.record(cycles.factors, own, k, dial, table)


def _add_unnamed(rows: Floats, fit: Fit, cycles: Cycles, ruler: Ruler) -> None:
    """Look for cycles of other lengths in what is left, and add them to `fit` and `cycles`."""
    searched = np.arange(len(rows))
    for k in range(len(fit.tables), cycles.dials.shape[1]):
        left = rows[searched] - fit.total[searched]
        for own, real, length, more in unnamed_cycles(left, fit.steady[searched], ruler, ALPHA):
            own, table = searched[own[real]], more.last_tables[0]
            cycles.record(cycles.shifts, own, k, ruler.dial(length), table[real])
            fit.total[own] += more.total[real]
            fit.steady[own] = more.steady[real]
        if not len(searched := np.flatnonzero(cycles.dials[:, k].any(axis=1))):
            break
