"""Fitted cycles as plain arrays, which can be saved and read at other times."""

from typing import NamedTuple

import numpy as np

from ...data.times import Times
from ...numerics.arrays import Floats, Ints
from .dials import Dial, Layout, rows_per_turn, turns_of

# Fitted. It limits the stretch of a phase with no spread, which has only the fit's errors to show.
_LEAST_FACTOR = 0.4


class Cycles(NamedTuple):
    """The cycles of each column. The time axis and the request fix the other sizes."""

    dials: Floats  # (column, cycle, field): a `Layout`, or zeros where there is no cycle
    shifts: Floats  # (column, cycle, knot): what a cycle adds, at the amplitude it ended with
    factors: Floats  # (column, cycle, knot): what it adds to the root of the spread, as a share
    centres: Floats  # (column, 2): the last level, and the root mean square of the spread's cycle

    def shift_at(self, times: Times, start: int = 0) -> Floats:
        """The (column, time) sum of the cycles. `start` is the position of the first time."""
        return self._read(self.shifts, times, start)

    def remove_from(self, columns: Floats, times: Times, start: int = 0) -> Floats:
        """Other rows of the same columns, without their cycles."""
        columns = columns - self.shift_at(times, start)
        if not self.factors.any():
            return columns
        level, norm = self.centres[:, :1], self.centres[:, 1:]
        factors = spread_factors(self._read(self.factors, times, start)) / norm
        return np.where(factors == 1, columns, level + (columns - level) / factors)

    def periods(self, column: int, times: Times) -> list[int]:
        """In rows, of the cycles that this column has."""
        layouts = self.dials[column, self.shifts[column].any(axis=1)]
        return [round(rows_per_turn(turns_of(int(x[0]), x[1], times))) for x in layouts]

    def record(self, tables: Floats, own: Ints, k: int, dial: Dial, table: Floats) -> None:
        """Put cycle k of some columns in `shifts` or `factors`, coarser if it does not fit."""
        layout, room = dial.layout, tables.shape[2]
        if layout.knots > room:
            layout = layout._replace(knots=room, snapped=False)
            table = Dial(dial.layout._replace(snapped=False), np.arange(room) / room).read(table)
        self.dials[own, k], tables[own, k, : layout.knots] = layout, table

    def _read(self, tables: Floats, times: Times, start: int) -> Floats:
        total = np.zeros((len(tables), len(times.elapsed)))
        for k in range(tables.shape[1]):
            used = tables[:, k].any(axis=1)
            for fields in np.unique(self.dials[used, k], axis=0):
                clock, length, knots, offset, snapped = fields
                layout = Layout(int(clock), length, int(knots), offset, bool(snapped))
                dial = Dial(layout, turns_of(layout.clock, length, times, start))
                own = used & (self.dials[:, k] == fields).all(axis=1)
                total[own] += dial.read(tables[own, k, : layout.knots])
        return total


def spread_factors(shares: Floats) -> Floats:
    return np.maximum(np.maximum(1 + shares, 0) ** 2, _LEAST_FACTOR)
