"""The time axis that a monitor's series share, as far as it has been seen."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.data.times import Times
from ..core.numerics.arrays import Floats, Ints
from ..inputs import Panel, times_of
from ..inputs.time.readings import LabelClock
from ..messages import shown, warn
from ..results.monitor_schema import AXIS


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

    @classmethod
    def of(cls, history: Panel) -> "Axis":
        clock, n, times = LabelClock.of(history.time), len(history.time), history.times
        last = float(clock.read(history.time[-1:])[0]) if clock else n - 1.0
        name = history.time.name if isinstance(history.time.name, str) else None
        return cls(clock, n, last, times.calendar, times.monthly, times.counted, name)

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
        counted = np.arange(float(len(time))) + self.n_rows
        clocks = self.clock.read(time) if self.clock else counted
        n_old = int(np.searchsorted(clocks, self.last_clock, side="right"))
        positions = self.n_rows - n_old + np.arange(len(time))
        if n_old and clocks[n_old - 1] != self.last_clock:
            positions[:n_old] = -1
        last_clock = max(self.last_clock, float(clocks[-1]))
        grown = self._replace(n_rows=self.n_rows + len(time) - n_old, last_clock=last_clock)
        return grown, clocks, positions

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
