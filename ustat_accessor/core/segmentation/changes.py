"""The changes of a block's series, as one table in order of series and time."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints
from .stretches import Stretches


@dataclass(frozen=True)
class Changes:
    series: Ints
    begin: Ints  # places begin:end are in transition, and belong to neither regime
    end: Ints
    ramp: Ints  # how many of them the rise itself takes; the rest are its tails
    slack: Ints  # how far its next dating may move it, or 0 for any distance
    channel: Ints  # of the scores that show it
    kind: Ints
    sloped_before: Bools
    sloped_after: Bools
    search_log_pvalue: Floats  # -inf for a jump
    stands_alone: Bools  # it must hold between its neighbours, since no search saw it with them
    evidence: Floats  # between its neighbours
    log_pvalue: Floats
    long_run: Floats

    @classmethod
    def proposed(
        cls, series: Ints, place: Ints, channel: Ints, kind: Ints, sloped: Bools, log_p: Floats
    ) -> "Changes":
        ramp, slack = np.zeros((2, len(place)), np.int64)
        where = series, place, place.copy(), ramp, slack, channel
        blank = np.zeros((3, len(series)))
        return cls(*where, kind, sloped, sloped.copy(), log_p, log_p == -np.inf, *blank)

    @classmethod
    def none(cls) -> "Changes":
        nothing = np.zeros(0, np.int64)
        return cls.proposed(nothing, nothing, nothing, nothing, nothing > 0, np.zeros(0))

    def __len__(self) -> int:
        return len(self.series)

    @property
    def split(self) -> Ints:
        """The place that is reported: the middle of a ramp."""
        return (self.begin + self.end + 1) // 2

    @property
    def is_first(self) -> Bools:
        return np.diff(self.series, prepend=-1) != 0

    @property
    def is_last(self) -> Bools:
        return np.diff(self.series, append=-1) != 0

    @property
    def is_jump(self) -> Bools:
        return self.search_log_pvalue == -np.inf

    @property
    def ordinal(self) -> Ints:
        """How many changes of its own series come before each."""
        return np.arange(len(self)) - np.searchsorted(self.series, self.series)

    def count_each(self, n_series: int) -> Ints:
        return np.bincount(self.series, minlength=n_series)

    def and_neighbours(self, marked: Bools) -> Bools:
        return marked | np.roll(marked & ~self.is_last, 1) | np.roll(marked & ~self.is_first, -1)

    def take(self, rows: Array) -> "Changes":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def adopt(self, other: "Changes", rows: Bools) -> None:
        """Take these rows from another version of the same table, in place."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)[rows]

    def joined(self, other: "Changes") -> "Changes":
        both = {f.name: np.r_[getattr(self, f.name), getattr(other, f.name)] for f in fields(self)}
        return Changes(**both).take(np.lexsort((both["begin"], both["series"])))

    def surroundings(self, lengths: Ints, reach: Ints | None = None) -> Stretches:
        """For each change, the regimes on both sides of it, as far as `reach`."""
        start = np.where(self.is_first, 0, np.roll(self.end, 1))
        stop = np.where(self.is_last, lengths[self.series], np.roll(self.begin, -1))
        if reach is not None:
            start, stop = np.maximum(start, self.begin - reach), np.minimum(stop, self.end + reach)
        return Stretches(self.series, start, stop)

    def regimes(self, lengths: Ints) -> Stretches:
        """Every regime of every series that has a length, in order."""
        tested = np.flatnonzero(lengths)
        series = np.r_[tested, self.series]
        starts, stops = np.r_[0 * tested, self.end], np.r_[lengths[tested], self.begin]
        by_start, by_stop = np.lexsort((starts, series)), np.lexsort((stops, series))
        return Stretches(series[by_start], starts[by_start], stops[by_stop])
