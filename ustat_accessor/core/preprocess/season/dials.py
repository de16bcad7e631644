"""Where each row of a time axis falls in one cycle. A cycle's shape is a table over its knots."""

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
# Fitted. Rows that fall between knots see more of the shape than one turn has rows.
LOOSE_KNOTS, _KNOTS_PER_ROW = 48, 4
# Straight lines between this many points follow a sine to 1 part in 10,000.
_SMOOTH_KNOTS = 256
# Rows this near their knots, in knot spacings, are on them: timestamps jitter.
JITTER = 1 / 8


class Layout(NamedTuple):
    """All that it takes to read a table at other times."""

    clock: int  # index into CLOCKS
    length: float  # in observations or labels; 0 for a named cycle
    knots: int
    offset: float  # of the first knot, in knot spacings
    snapped: bool  # rows lie on knots


def turns_of(clock: int, length: float, times: Times, start: int = 0) -> Floats:
    if CLOCKS[clock] == "labels":
        return times.elapsed / length
    if clock:
        return times.cycles[CLOCKS[clock]].turns
    return (start + np.arange(len(times.elapsed))) / length


def rows_per_turn(turns: Floats) -> float:
    """On average, leaving out whole turns that are missing."""
    advance = np.sum((np.diff(turns) + 1e-9) % 1)
    return (len(turns) - 1) / max(float(advance), 1.0)


class Dial:
    """A layout on one time axis. Tables have shape (series, knot)."""

    def __init__(self, layout: Layout, turns: Floats) -> None:
        self.layout, self.turns = layout, turns
        self.places = (turns % 1 * layout.knots - layout.offset) % layout.knots
        self.nearest = np.rint(self.places).astype(np.int64) % layout.knots

    @classmethod
    def of(cls, cycle: str | float, times: Times, step: float = 0.0) -> "Dial":
        """For a cycle's name, or its length in observations, or in labels that have a `step`."""
        clock, length = (CLOCKS.index(cycle), 0.0) if isinstance(cycle, str) else (0, cycle)
        clock = CLOCKS.index("labels") if step else clock
        turns, offset = turns_of(clock, length, times), 0.0
        per_turn = round(length / (step or 1) or 1 / float(np.median(np.diff(turns))))
        most = min(len(turns), _MOST_KNOTS_IN_A_YEAR) if cycle == "year" else len(turns)
        if cycle == "year" and per_turn > most:
            per_turn = min(int(times.days_per_year or most), most)
        knots = max(min(per_turn, most), 2)
        if clock:
            around = np.exp(2j * np.pi * (turns % 1 * knots))
            offset = float(np.angle(around.mean())) / (2 * np.pi)
            misses = np.abs((turns % 1 * knots - offset + 0.5) % 1 - 0.5)
            snapped = bool(np.mean(misses < JITTER) > 0.99)
        if length:
            snapped = math.isclose(length / (step or 1), knots, rel_tol=1e-12)
        dial, rows = cls(Layout(clock, length, knots, offset, snapped), turns), rows_per_turn(turns)
        if snapped and len(dial.visited) <= _KNOTS_PER_ROW * rows:
            return dial
        loose = min(len(turns) // 2, LOOSE_KNOTS)  # it takes two rows at a knot to show its noise
        knots = min(max(knots, loose), round(_KNOTS_PER_ROW * rows))
        return cls(Layout(clock, length, knots, offset, False), turns)

    @cached_property
    def visited(self) -> Ints:
        """The knots that have rows, from the first row's on. Business days skip two in seven."""
        knots = np.flatnonzero(np.bincount(self.nearest))
        return np.roll(knots, -int(np.searchsorted(knots, self.nearest[0])))

    @cached_property
    def slots(self) -> Ints:
        """Each row's nearest knot, as a place in `visited`."""
        places = np.zeros(self.layout.knots, np.int64)
        places[self.visited] = np.arange(len(self.visited))
        return places[self.nearest]

    @cached_property
    def period(self) -> float:
        """Rows in one turn."""
        if not self.layout.clock:
            return self.layout.length
        rows = rows_per_turn(self.turns)
        is_complete = self.layout.snapped and round(rows) == len(self.visited)
        return max(len(self.visited) if is_complete else rows, 2.0)

    @cached_property
    def _cells(self) -> tuple[Ints, int]:
        """Each row's place in a grid of turns by slots that has no empty turn, and the turns."""
        whole = np.rint(self.turns - (self.nearest + self.layout.offset) / self.layout.knots)
        turns = np.unique(whole - (self.nearest < self.nearest[0]), return_inverse=True)[1]
        return turns * len(self.visited) + self.slots, int(turns.max()) + 1

    def fold(self, rows: Floats) -> Floats:
        """Sums by (row, turn, slot)."""
        (cells, n_turns), size = self._cells, len(self.visited)
        if np.array_equal(cells, np.arange(len(cells))):
            padded = np.zeros((len(rows), n_turns * size))
            padded[:, : len(cells)] = rows
            return padded.reshape(len(rows), n_turns, size)
        bins = (cells + n_turns * size * np.arange(len(rows))[:, None]).ravel()
        sums = np.bincount(bins, rows.ravel(), len(rows) * n_turns * size)
        return np.asarray(sums, float).reshape(len(rows), n_turns, size)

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
            return np.zeros((len(tables), len(self.turns)))
        if self.layout.snapped:
            return np.take(tables, self.nearest, axis=1)
        knots = self.layout.knots
        finer = math.ceil(_SMOOTH_KNOTS / knots)
        if finer > 1:
            waves = np.fft.rfft(tables) * finer
            waves[:, -1] /= 2 - knots % 2  # the fastest wave of an even table has no twin
            tables = np.fft.irfft(waves, knots * finer)
        return _interpolate(tables, self.places * finer)


def _interpolate(tables: Floats, places: Floats) -> Floats:
    """Linearly, around the circle."""
    below = places.astype(np.int64)
    rises = np.roll(tables, -1, axis=1) - tables
    left, rise = (np.take(table, below, axis=1, mode="wrap") for table in (tables, rises))
    return left + rise * (places - below)
