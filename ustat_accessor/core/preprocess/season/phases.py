"""The seasonal phase of each row, and cycles as tables of values over the phase.

A row's unwrapped phase u is the number of periods since a fixed origin, and its phase is u mod 1.
A cycle is a table of its values at K equally spaced phases, the knots. If the rows lie on knots, as
monthly data do, the table holds the classical seasonal indices. Otherwise it is read between its
knots by trigonometric interpolation. A knot that some row is nearest to is a slot.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...data.times import Times
from ...numerics.arrays import Floats, Ints
from ...numerics.cached import cached_property

# What a cycle is read from: the count of observations, dates, or numeric labels.
CLOCKS = ("observations", "day", "week", "year", "labels")
NAMES = CLOCKS[1:4]
# A year's shape is resolved to the day; finer detail belongs to the day and the week.
_MOST_KNOTS_IN_A_YEAR = 366
# Fitted. Rows that fall between knots see more of the shape than one period has rows.
LOOSE_KNOTS, _KNOTS_PER_ROW = 48, 4
# Straight lines between this many points follow a sine to 1 part in 10,000.
_SMOOTH_KNOTS = 256
# Rows this near their knots, in knot spacings, are on them: timestamps jitter.
JITTER = 1 / 8
# Fitted. It limits the stretch of a phase with no spread, which has only the fit's errors to show.
_LEAST_FACTOR = 0.4


class Layout(NamedTuple):
    """All that it takes to read a table at other times."""

    clock: int  # index into CLOCKS
    length: float  # in observations or labels; 0 for a named cycle
    knots: int
    offset: float  # of the first knot, in knot spacings
    snapped: bool  # rows lie on knots


def unwrapped_phases(clock: int, length: float, times: Times, start: int = 0) -> Floats:
    if CLOCKS[clock] == "labels":
        return times.elapsed / length
    if clock:
        return times.cycles[CLOCKS[clock]].unwrapped
    return (start + np.arange(len(times.elapsed))) / length


def median_step(values: Floats) -> float:
    """Or 0 if there is no step."""
    steps = np.sort(values[1:] - values[:-1])
    return float(steps[(len(steps) - 1) // 2] + steps[len(steps) // 2]) / 2 if len(steps) else 0.0


def rows_per_period(unwrapped: Floats) -> float:
    """On average, leaving out whole periods that are missing."""
    advance = _fraction(unwrapped[1:] - unwrapped[:-1] + 1e-9).sum()
    return (len(unwrapped) - 1) / max(float(advance), 1.0)


class PhaseGrid:
    """A layout on one time axis. Tables have shape (series, knot)."""

    def __init__(self, layout: Layout, unwrapped: Floats) -> None:
        self.layout, self.unwrapped = layout, unwrapped
        self.places = (_fraction(unwrapped) * layout.knots - layout.offset) % layout.knots
        self.nearest = np.rint(self.places).astype(np.int64) % layout.knots

    @classmethod
    def of(cls, cycle: str | float, times: Times, step: float = 0.0) -> "PhaseGrid":
        """For a cycle's name, or its length in observations, or in labels that have a `step`."""
        clock, length = (CLOCKS.index(cycle), 0.0) if isinstance(cycle, str) else (0, cycle)
        clock = CLOCKS.index("labels") if step else clock
        unwrapped, offset = unwrapped_phases(clock, length, times), 0.0
        per_period = round(length / (step or 1) or 1 / median_step(unwrapped))
        most = min(len(unwrapped), _MOST_KNOTS_IN_A_YEAR) if cycle == "year" else len(unwrapped)
        if cycle == "year" and per_period > most:
            per_period = min(int(times.days_per_year or most), most)
        knots = max(min(per_period, most), 2)
        if clock:
            places = _fraction(unwrapped) * knots
            offset = cmath.phase(np.exp(2j * np.pi * places).mean()) / (2 * np.pi)
            misses = np.abs(_fraction(places - offset + 0.5) - 0.5)
            snapped = bool(np.count_nonzero(misses < JITTER) / len(misses) > 0.99)
        if length:
            snapped = math.isclose(length / (step or 1), knots, rel_tol=1e-12)
        grid = cls(Layout(clock, length, knots, offset, snapped), unwrapped)
        rows = rows_per_period(unwrapped)
        if snapped and len(grid.visited) <= _KNOTS_PER_ROW * rows:
            return grid
        loose = min(len(unwrapped) // 2, LOOSE_KNOTS)  # a knot needs two rows to show its noise
        knots = min(max(knots, loose), round(_KNOTS_PER_ROW * rows))
        return cls(Layout(clock, length, knots, offset, False), unwrapped)

    @cached_property
    def visited(self) -> Ints:
        """The knots that have rows, from the first row's on. Business days skip two in seven."""
        knots = np.flatnonzero(np.bincount(self.nearest))
        first = knots.searchsorted(self.nearest[0])
        return np.concatenate([knots[first:], knots[:first]])

    @cached_property
    def slots(self) -> Ints:
        """Each row's nearest knot, as a place in `visited`."""
        places = np.zeros(self.layout.knots, np.int64)
        places[self.visited] = np.arange(len(self.visited))
        return places[self.nearest]

    @cached_property
    def period(self) -> float:
        """Rows in one period."""
        if not self.layout.clock:
            return self.layout.length
        rows = rows_per_period(self.unwrapped)
        is_complete = self.layout.snapped and round(rows) == len(self.visited)
        return max(len(self.visited) if is_complete else rows, 2.0)

    @cached_property
    def cells(self) -> tuple[Ints, int]:
        """Each row's place in a table of periods by slots, less empty periods; and their number."""
        whole = np.rint(self.unwrapped - (self.nearest + self.layout.offset) / self.layout.knots)
        periods = np.unique(whole - (self.nearest < self.nearest[0]), return_inverse=True)[1]
        return periods * len(self.visited) + self.slots, int(periods.max()) + 1

    @cached_property
    def crossings(self) -> tuple[Ints, Floats]:
        """(slot, period): the row reached by a usual step past each slot, and that step, or NaN."""
        size = len(self.visited)
        beyond = 0 if self.layout.snapped else (self.places - self.nearest + 0.5) % 1 - 0.5
        places = self.slots + beyond
        steps = np.diff(places) % size
        usual = max(float(np.median(steps)), 1.0)
        rows = np.flatnonzero(np.abs(steps / usual - 1) < 0.5)
        passed = np.floor(places[rows] + steps[rows] / 2).astype(np.int64) % size
        rows, count = rows[np.argsort(passed, kind="stable")], np.bincount(passed, minlength=size)
        rank = np.arange(max(count.max(), 2))
        picks = np.where(rank < count[:, None], rank + (np.cumsum(count) - count)[:, None], -1)
        return np.r_[rows + 1, 0][picks], np.r_[steps[rows], np.nan][picks]

    def sums_by_slot(self, rows: Floats) -> Floats:
        size = len(self.visited)
        bins = (self.slots + size * np.arange(len(rows))[:, None]).ravel()
        sums = np.bincount(bins, rows.ravel(), len(rows) * size)
        return np.asarray(sums, float).reshape(len(rows), size)

    def table(self, by_slot: Floats) -> Floats:
        """Bridge the knots that no row visits."""
        first, knots = self.visited[0], self.layout.knots
        if len(self.visited) == knots:
            return np.roll(by_slot, first, axis=1)
        around = np.r_[(self.visited - first) % knots, knots]
        places = np.interp((np.arange(knots) - first) % knots, around, np.arange(len(around)))
        return _interpolate(by_slot, places)

    def read(self, tables: Floats) -> Floats:
        """The tables' values at each row."""
        if not tables.any():
            return np.zeros((len(tables), len(self.unwrapped)))
        if self.layout.snapped:
            return np.take(tables, self.nearest, axis=1)
        knots = self.layout.knots
        finer = math.ceil(_SMOOTH_KNOTS / knots)
        if finer > 1:
            waves = np.fft.rfft(tables) * finer
            waves[:, -1] /= 2 - knots % 2  # the fastest wave of an even table has no twin
            tables = np.fft.irfft(waves, knots * finer)
        return _interpolate(tables, self.places * finer)


def _fraction(values: Floats) -> Floats:
    """The same as `values % 1`, in a tenth of the time."""
    return values - np.floor(values)


def _interpolate(tables: Floats, places: Floats) -> Floats:
    """Linearly, around the circle."""
    below = places.astype(np.int64)
    rises = np.roll(tables, -1, axis=1) - tables
    left, rise = (np.take(table, below, axis=1, mode="wrap") for table in (tables, rises))
    return left + rise * (places - below)


class Cycles(NamedTuple):
    """The cycles of each column. The time axis and the request fix the other sizes."""

    layouts: Floats  # (column, cycle, field): a `Layout`, or zeros where there is no cycle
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
        layouts = self.layouts[column, self.shifts[column].any(axis=1)]
        return [round(rows_per_period(unwrapped_phases(int(x[0]), x[1], times))) for x in layouts]

    def record(self, tables: Floats, own: Ints, k: int, grid: PhaseGrid, table: Floats) -> None:
        """Put cycle k of some columns in `shifts` or `factors`, coarser if it does not fit."""
        layout, room = grid.layout, tables.shape[2]
        if layout.knots > room:
            layout = layout._replace(knots=room, snapped=False)
            table = PhaseGrid(grid.layout._replace(snapped=False), np.arange(room) / room).read(
                table
            )
        self.layouts[own, k], tables[own, k, : layout.knots] = layout, table

    def _read(self, tables: Floats, times: Times, start: int) -> Floats:
        total = np.zeros((len(tables), len(times.elapsed)))
        for k in range(tables.shape[1]):
            used = tables[:, k].any(axis=1)
            for fields in np.unique(self.layouts[used, k], axis=0):
                clock, length, knots, offset, snapped = fields
                layout = Layout(int(clock), length, int(knots), offset, bool(snapped))
                grid = PhaseGrid(layout, unwrapped_phases(layout.clock, length, times, start))
                own = used & (self.layouts[:, k] == fields).all(axis=1)
                total[own] += grid.read(tables[own, k, : layout.knots])
        return total


def spread_factors(shares: Floats) -> Floats:
    return np.maximum(np.maximum(1 + shares, 0) ** 2, _LEAST_FACTOR)
