"""Dates of any type and calendar as what a wall clock and a wall calendar show."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.numerics.arrays import Array, Floats, Ints
from ...labels import frequency_name

SECONDS_PER_DAY = 86_400
GREGORIAN = "proleptic_gregorian"
ISO_FIELDS = re.compile(
    r"(-?\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)?)?)?)?"
)


class Clock(NamedTuple):
    year: Ints
    month: Ints  # from 1
    day: Ints  # from 1
    seconds: Floats  # since midnight
    calendar: str


def read_clock(index: pd.Index) -> Clock | None:
    """None unless the labels are dates. A period is read at its start."""
    if isinstance(index, pd.DatetimeIndex):
        return _of_instants(index.tz_localize(None).to_numpy())
    if isinstance(index, pd.PeriodIndex):
        unit = unit if (unit := period_unit(index)) in ("ms", "us", "ns") else "s"
        finest = index if unit != "s" else index.asfreq("s", how="start")
        return _of_instants(finest.asi8.astype(f"datetime64[{unit}]"))
    if len(index) == 0:
        return None
    if isinstance(index, xr.CFTimeIndex):
        fields = [
            (t.year, t.month, t.day, t.hour, t.minute, t.second + t.microsecond / 1e6)
            for t in index.to_numpy()
        ]
        return _of_fields(np.array(fields), index.calendar or "standard")
    if index.dtype.kind in "iu":
        return _of_digits(index.to_numpy())
    if index.inferred_type == "date":
        return _of_instants(np.array(list(index), "datetime64[D]"))
    return _of_text(index) if index.inferred_type == "string" else None


def period_unit(periods: pd.PeriodIndex | pd.Period) -> str:
    """Such as "Y" for the frequency "2Y-JUN"."""
    return frequency_name(periods.freqstr).lstrip("0123456789").partition("-")[0]


def split_days(moments: Array) -> tuple[Array, Floats]:
    """Instants or durations as whole days, and the seconds left over."""
    days = moments.astype(f"{moments.dtype.kind}8[D]")
    return days, (moments - days) / np.timedelta64(1, "s")


def _of_instants(instants: Array) -> Clock:
    days, seconds = split_days(instants)
    months = days.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    return Clock(years + 1970, month + 1, (days - months).astype(np.int64) + 1, seconds, GREGORIAN)


def _of_digits(numbers: Ints) -> Clock | None:
    """Integers such as 20210301, which as plain numbers would leap at the end of each month."""
    if not 18_000_000 < numbers.min() <= numbers.max() < 22_000_000:
        return None
    dates = pd.to_datetime(numbers.astype(str), format="%Y%m%d", errors="coerce")
    return None if dates.hasnans else _of_instants(dates.to_numpy())


def _of_fields(fields: Floats, calendar: str) -> Clock:
    year, month, day = fields[:, :3].astype(np.int64).T
    hour, minute, second = fields[:, 3:].T
    return Clock(year, month, day, 3600 * hour + 60 * minute + second, calendar)


def _of_text(index: pd.Index) -> Clock | None:
    """ISO 8601 text that pandas could not read: its impossible days give away the calendar."""
    rows = []
    for text in index.to_numpy():
        match = ISO_FIELDS.fullmatch(text)
        if match is None or match[2] is None:
            return None
        rows.append((match[1], match[2], match[3] or 1, *match.groups("0")[3:]))
    clock = _of_fields(np.array(rows, dtype=float), GREGORIAN)
    if np.any((clock.month < 1) | (clock.month > 12) | (clock.day < 1) | (clock.day > 31)):
        return None
    february = clock.month == 2
    if np.any(february & (clock.day == 30)) or (clock.day.max() <= 30 and _has_false_day(clock)):
        return clock._replace(calendar="360_day") if clock.day.max() <= 30 else None
    return clock._replace(calendar="all_leap") if _has_false_day(clock) else clock


def _has_false_day(clock: Clock) -> bool:
    return bool(np.any((clock.month == 2) & (clock.day == 29) & ~is_leap(clock.year, GREGORIAN)))


def is_leap(year: Ints, calendar: str) -> Array:
    """For the calendars whose years differ in length."""
    is_julian = calendar == "julian" or (year < 1583) & (calendar != GREGORIAN)
    return (year % 4 == 0) & (is_julian | (year % 100 != 0) | (year % 400 == 0))
