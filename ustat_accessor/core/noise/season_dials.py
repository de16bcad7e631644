"""Where each row of a time axis falls in one cycle. A cycle's shape is a table over its knots."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.times import Times
from ..numerics.arrays import Floats, Ints

# What a cycle is read from: the count of observations, or the labels.
CLOCKS = ("observations", "day", "week", "year")
# A year's shape is resolved to the day; finer detail belongs to the day and the week.
_MOST_KNOTS_IN_A_YEAR = 366
# Rows that fall between knots see more of the shape than one turn has rows.
LOOSE_KNOTS = 48
# Straight lines between this many points follow a sine to 1 part in 10,000.
_SMOOTH_KNOTS = 256
# Rows this near their knots, in knot spacings, are on them: timestamps jitter.
_JITTER = 1 / 8


class Layout(NamedTuple):
    """All that it takes to read a table at other times."""

    clock: int  # index into CLOCKS
    length: float  # in observations, for the first clock
    knots: int
    offset: float  # of the first knot, in knot spacings
    snapped: bool  # rows lie on knots


def turns_of(clock: int, length: float, times: Times, start: int = 0) -> Floats:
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
    def of(cls, cycle: str | float, times: Times) -> "Dial":
        """For a cycle's name, or its length in observations."""
        clock, length = (CLOCKS.index(cycle), 0.0) if isinstance(cycle, str) else (0, cycle)
        turns, offset = turns_of(clock, length, times), 0.0
        per_turn = round(length or 1 / float(np.median(np.diff(turns))))
        most = min(len(turns), _MOST_KNOTS_IN_A_YEAR) if cycle == "year" else len(turns)
        if cycle == "year" and per_turn > most:
            per_turn = min(int(times.days_per_year or most), most)
        knots = max(min(per_turn, most), 2)
        if clock:
            around = np.exp(2j * np.pi * (turns % 1 * knots))
            offset = float(np.angle(around.mean())) / (2 * np.pi)
            misses = np.abs((turns % 1 * knots - offset + 0.5) % 1 - 0.5)
            snapped = bool(np.mean(misses < _JITTER) > 0.99)
        else:
            snapped = length == knots
        if not snapped:
            knots = max(knots, min(len(turns) // 8, LOOSE_KNOTS))
        return cls(Layout(clock, length, knots, offset, snapped), turns)

    @cached_property
    def visited(self) -> Ints:
        """The knots that have rows. Business days skip two of a week's seven."""
        return np.flatnonzero(np.bincount(self.nearest))

    @cached_property
    def slots(self) -> Ints:
        """Each row's nearest knot, counted among the visited ones."""
        return np.searchsorted(self.visited, self.nearest)

    @cached_property
    def period(self) -> float:
        """Rows in one turn."""
        if self.layout.length:
            return self.layout.length
        rows = rows_per_turn(self.turns)
        is_complete = self.layout.snapped and abs(rows - len(self.visited)) < 0.05 * rows + 0.5
        return max(len(self.visited) if is_complete else rows, 2.0)

    def sums(self, rows: Floats) -> Floats:
        """Of each row of values, by slot."""
        size = len(self.visited)
        bins = (self.slots + size * np.arange(len(rows))[:, None]).ravel()
        return np.bincount(bins, rows.ravel(), len(rows) * size).reshape(len(rows), size)

    def table(self, by_slot: Floats) -> Floats:
        """Bridge the knots that no row visits."""
        if len(self.visited) == self.layout.knots:
            return by_slot
        around = np.r_[self.visited, self.visited[0] + self.layout.knots]
        knots = (np.arange(self.layout.knots) - around[0]) % self.layout.knots + around[0]
        return _interpolate(by_slot, np.interp(knots, around, np.arange(len(around))))

    def read(self, tables: Floats) -> Floats:
        """The tables' values at each row."""
        if self.layout.snapped:
            return np.take(tables, self.nearest, axis=1)
        knots = self.layout.knots
        finer = math.ceil(_SMOOTH_KNOTS / knots)
        if finer > 1:
            waves = np.fft.rfft(tables) * finer
            waves[:, -1] /= 2 - knots % 2  # the fastest wave of an even table has no twin
            tables = np.fft.irfft(waves, knots * finer)
        return _interpolate(tables, self.places * finer)

    def median_shape(self, rows: Floats) -> Floats:
        """A noisy table that no step or spike bends: the sum of each slot's median rise."""
        members, advances = self._crossings
        rises = (rows[:, members] - rows[:, members - 1]) / advances
        rises.sort(axis=2)
        count = np.count_nonzero(rises == rises, axis=2)[..., None]
        low, high = (np.take_along_axis(rises, k // 2, 2)[..., 0] for k in (count - 1, count))
        # Of two middle values the one nearer to 0, so that two turns are enough.
        rise = np.nan_to_num(np.clip(0, low, high))
        rise -= rise.mean(axis=1, keepdims=True)
        return self.table(np.cumsum(rise, axis=1) - rise)

    @cached_property
    def _crossings(self) -> tuple[Ints, Floats]:
        """(slot, up to 15): rows reached by a usual step past each slot, and the step, or NaN."""
        size = len(self.visited)
        beyond = 0 if self.layout.snapped else (self.places - self.nearest + 0.5) % 1 - 0.5
        places = self.slots + beyond
        steps = np.diff(places) % size
        usual = max(float(np.median(steps)), 1.0)
        rows = np.flatnonzero(np.abs(steps / usual - 1) < 0.5)
        passed = np.floor(places[rows] + steps[rows] / 2).astype(np.int64) % size
        rows, count = rows[np.argsort(passed, kind="stable")], np.bincount(passed, minlength=size)
        rank = np.arange(np.clip(count.max(), 1, 15))
        picks = rank * np.maximum(count, len(rank))[:, None] // len(rank)
        picks = np.where(rank < count[:, None], picks + (np.cumsum(count) - count)[:, None], -1)
        return np.r_[rows + 1, 0][picks], np.r_[steps[rows], np.nan][picks]


def _interpolate(tables: Floats, places: Floats) -> Floats:
    """Linearly, around the circle."""
    below = places.astype(np.int64)
    rises = np.roll(tables, -1, axis=1) - tables
    left, rise = (np.take(table, below, axis=1, mode="wrap") for table in (tables, rises))
    return left + rise * (places - below)
