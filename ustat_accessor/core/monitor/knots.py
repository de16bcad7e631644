"""Functions of one variable, stored as their values at a few order statistics of the history."""

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled


def places_at(shares: Floats, lengths: Ints) -> Ints:
    """For each series, the places in sorted order that have these shares of it below them."""
    last = np.maximum(lengths - 1, 0)[:, None]
    return np.minimum((shares * lengths[:, None]).astype(np.int64), last)


def order_statistics(rows: Floats, lengths: Ints, shares: Floats) -> tuple[Floats, Floats]:
    """Knots for rows that are padded with NaN, and each knot's mid-rank as a share of its row."""
    ordered = np.sort(rows, axis=1)
    knots = np.take_along_axis(ordered, places_at(shares, lengths), axis=1)
    ranks = np.full(knots.shape, np.nan)
    _mid_ranks(ordered, lengths, knots, ranks)
    return knots, ranks


def look_up(rows: Floats, knots: Floats, table: Floats) -> Floats:
    """Linear between a row's knots; beyond them, along the chord from the middle knot."""
    out = np.empty(rows.shape)
    rows, knots, table = (np.require(array, float, ["C", "W"]) for array in (rows, knots, table))
    _interpolate(rows, knots, table, out)
    return out


@compiled
def _mid_ranks(ordered: Floats, lengths: Ints, knots: Floats, ranks: Floats) -> None:
    for s in range(len(lengths)):
        below = through = 0
        for k in range(knots.shape[1]):
            while below < lengths[s] and ordered[s, below] < knots[s, k]:
                below += 1
            while through < lengths[s] and ordered[s, through] <= knots[s, k]:
                through += 1
            ranks[s, k] = (below + through) / (2 * lengths[s])


@compiled
def _interpolate(rows: Floats, all_knots: Floats, tables: Floats, out: Floats) -> None:
    last = all_knots.shape[1] - 1
    for s in range(len(rows)):
        knots, table = all_knots[s], tables[s]
        for i in range(rows.shape[1]):
            x, below = rows[s, i], 0
            for k in range(last + 1):
                below += knots[k] <= x
            near, far = below - 1, below
            if below == 0 or below > last:
                near, far = min(below, last), last // 2
                if knots[near] == knots[far]:
                    far = last - near
            step = knots[far] - knots[near]
            share = (x - knots[near]) / step if step != 0 else 0 * x
            out[s, i] = table[near] + share * (table[far] - table[near])
