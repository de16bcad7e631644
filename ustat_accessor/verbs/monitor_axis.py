"""The time axis that a monitor's series share, as far as it has been seen."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.data.times import Times
from ..core.numerics.arrays import Floats, Ints
from ..core.preprocess.season.request import implied_cycles
from ..inputs import Panel, times_of
from ..inputs.time.readings import LabelClock
from ..labels import Attributes, plain_index, restore
from ..messages import shown, warn
from ..results.monitor_schema import AXIS

_DAY = 86_400e6  # on the clock of dates and durations
# A row may follow the one before it by this many usual steps, or long ones; and a date by a week.
_MOST_STEPS, _MOST_LONG_STEPS = 50, 5
# With more rows in a day than minutes give, a few days would not fit in a monitor's state.
_MOST_ROWS_PER_DAY = 1440


def unordered_labels() -> ValueError:
    return ValueError(
        "The time labels do not give their own order, so `update` could not tell new rows from "
        "those it has seen. Convert them to dates (pd.to_datetime) or numbers; or pass all the "
        "rows to `monitor` at once, with start=."
    )


class Axis(NamedTuple):
    """Saved as JSON in an attribute, and so part of the saved format."""

    clock: LabelClock | None  # None if the labels have no order; readings are then positions
    n_rows: int
    last_clock: float
    calendar: str | None
    monthly: bool
    counted: bool  # the history's labels were its positions
    name: str | None
    # The median spacing of the clocks, and the third longest, which no one mistyped date sets.
    step: float | None
    long_step: float | None
    n_history: int | None
    rows_per_day: int  # 0 unless the history could show a daily cycle
    day_first: bool | None  # of dates that came as text such as 25/03/2026; else None

    @classmethod
    def of(cls, history: Panel, day_first: bool | None) -> "Axis":
        clock, n, times = LabelClock.of(history.time), len(history.time), history.times
        clocks = clock.read(history.time) if clock else np.arange(float(n))
        name = history.time.name if isinstance(history.time.name, str) else None
        step, long_step = _spacing(clocks)
        per_day = round(_DAY / step) if step and "day" in implied_cycles(times) else 0
        return cls(
            *(clock, n, float(clocks[-1]), times.calendar, times.monthly, times.counted, name),
            *(step, long_step, n, per_day * (per_day <= _MOST_ROWS_PER_DAY), day_first),
        )

    @classmethod
    def saved_in(cls, attributes: dict[Any, Any]) -> "Axis":
        fields = json.loads(attributes[AXIS])
        return cls(**fields | {"clock": fields["clock"] and LabelClock(**fields["clock"])})

    def as_attributes(self) -> dict[str, str]:
        fields = self._asdict() | {"clock": self.clock and self.clock._asdict()}
        return {AXIS: json.dumps(fields)}

    def next_labels(self, n: int) -> pd.Index:
        """For rows that come without any."""
        if self.clock is None or not self.counted:
            raise ValueError(
                "The new rows have no time labels, and the history had. Pass them with their "
                "labels, as a Series, a DataFrame or a DataArray."
            )
        first = self.clock.origin + int(self.last_clock) + 1
        return pd.RangeIndex(first, first + n)

    def place(self, time: pd.Index) -> tuple["Axis", Floats, Ints]:
        """The axis with these rows, their clocks, and their positions, or -1 where unknown.

        Rows no later than the last one seen are counted back from it, if it is among them.
        """
        if not len(time):
            return self, np.zeros(0), np.zeros(0, np.int64)
        counted = np.arange(float(len(time))) + self.n_rows
        clocks = self.clock.read(time) if self.clock else counted
        n_old = int(np.searchsorted(clocks, self.last_clock, side="right"))
        positions = self.n_rows - n_old + np.arange(len(time))
        if n_old and clocks[n_old - 1] != self.last_clock:
            positions[:n_old] = -1
        last_clock = max(self.last_clock, float(clocks[-1]))
        grown = self._replace(n_rows=self.n_rows + len(time) - n_old, last_clock=last_clock)
        if self.step is None:
            step, long_step = _spacing(np.r_[self.last_clock, clocks[n_old:]])
            grown = grown._replace(step=step, long_step=long_step)
        return grown, clocks, positions

    def first_jump(self, time: pd.Index, after: float) -> str | None:
        """Words for the first label that lies far beyond both the one before and clock `after`."""
        if not (self.clock and self.step and self.long_step and len(time)):
            return None
        steps = np.diff(np.maximum(self.clock.read(time), after), prepend=after)
        longest = max(_MOST_STEPS * self.step, _MOST_LONG_STEPS * self.long_step)
        jumps = np.flatnonzero(steps > max(longest, 7 * _DAY * bool(self.calendar)))
        if not len(jumps):
            return None
        return (
            f"The row labelled {shown(time[jumps[0]])} lies {steps[jumps[0]] / self.step:,.0f} "
            "usual steps after the one before it. If its label is mistyped, the true rows up to "
            "that time would all be skipped as late."
        )

    def times_at(self, clocks: Floats, attributes: Attributes) -> Times:
        """`attributes` are those with which the monitor stores its times."""
        if self.clock is None:
            return Times.counting(len(clocks))
        time = restore(self.clock.stored(clocks, attributes), attributes)
        return self.times(plain_index(time), attributes.get("time_zone"))

    def times(self, time: pd.Index, zone: str | None) -> Times:
        """Cycles follow the history's calendar and local clock."""
        local = time.tz_convert(zone) if zone and isinstance(time, pd.DatetimeIndex) else time
        return times_of(local, calendar=self.calendar, monthly=self.monthly)

    def warn_if_renumbered(self, time: pd.Index) -> None:
        """Each file that pd.read_csv reads has its rows numbered from 0."""
        from_zero = self.counted and time.dtype.kind in "iu" and list(time[:1]) == [0]
        if from_zero and self.clock and time[-1] < self.clock.origin:
            warn(
                f"The new rows are labelled 0 to {shown(time[-1])}, as rows of the history were, "
                "so they were skipped. If they are new, label them with their times, or pass "
                ".to_numpy() to have them appended."
            )


def _spacing(clocks: Floats) -> tuple[float | None, float | None]:
    steps = np.sort(np.diff(clocks))
    if not len(steps):
        return None, None
    return float(steps[(len(steps) - 1) // 2]), float(steps[max(len(steps) - 3, 0)])
