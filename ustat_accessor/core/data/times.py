"""A time axis as plain numbers, which is all that the core knows of calendars."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats


class Cycle(NamedTuple):
    """Where each time lies in a named cycle."""

    # The unwrapped phase: whole periods since a fixed origin, plus the share of the current one
    # that has passed on the local clock. The origin is the calendar's, so its axes all agree.
    unwrapped: Floats

    @property
    def phase(self) -> Floats:
        return self.unwrapped % 1


@dataclass(frozen=True, eq=False)
class Times:
    """Shared by all the series of a block, and as long as its columns."""

    # Increasing. On a calendar axis or one of durations, days since a fixed origin; on a numeric
    # axis, the labels; else the positions.
    elapsed: Floats
    # Those of "day", "week" and "year" that the labels define, however finely they sample them.
    cycles: Mapping[str, Cycle] = field(default_factory=dict)
    # The length of a year in units of `elapsed`; None unless those units are days.
    days_per_year: float | None = None
    # CF's name for the calendar, if the labels are dates.
    calendar: str | None = None
    # Each label stands for a month, a quarter or a year, so only its month sets its phase.
    monthly: bool = False
    # `elapsed` holds positions, because the labels measure nothing.
    counted: bool = False

    @classmethod
    def counting(cls, n: int) -> "Times":
        return cls(np.arange(float(n)), counted=True)
