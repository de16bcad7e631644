"""Time labels as the plain numbers that the core works with: elapsed days and seasonal phases.

Dates of any type and calendar are first split into local year, month, day and seconds (a `Clock`).
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.data.times import Cycle, Times
from ...core.numerics.arrays import Array, Floats, Ints
from ...labels import frequency_name

_COMMON_YEAR = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# The calendars in which every year has the same months.
_MONTH_LENGTHS = {
    "360_day": np.full(12, 30),
    "noleap": _COMMON_YEAR,
    "all_leap": _COMMON_YEAR + (np.arange(12) == 1),
}
JULIAN_YEAR = 365.25  # also the mean Gregorian year from 1901 to 2099
_EPOCH_YEAR, _EPOCH_JULIAN_DAY, _EPOCH_WEEKDAY = 1970, 2_440_588, 3
# Labels such as "the last business day" or "the first Friday" move by up to a week.
_DAY_OF_MONTH_RANGE = 7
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


def times_of(index: pd.Index, *, calendar: str | None = None, monthly: bool | None = None) -> Times:
    """Sorted time labels as numbers, counted from the start of 1970 if they are dates.

    A few rows do not show that they are monthly, nor text which calendar it is in. For rows that
    continue an axis, pass that axis's `Times.calendar` and `Times.monthly`.
    """
    if isinstance(index, pd.IntervalIndex):
        index = index.left
    if (clock := read_clock(index)) is not None:
        clock = clock._replace(calendar=calendar or clock.calendar)
        times = _of_dates(index, clock, _is_monthly(index, clock) if monthly is None else monthly)
    elif isinstance(index, pd.TimedeltaIndex) or index.inferred_type == "time":
        times = _of_durations(as_durations(index))
    elif _are_measures(index):
        times = Times(index.to_numpy(dtype=float))
    else:
        return Times.counting(len(index))
    # Labels a few nanoseconds apart are one and the same float.
    is_usable = np.isfinite(times.elapsed).all() and np.all(np.diff(times.elapsed) > 0)
    return times if is_usable else Times.counting(len(index))


def as_durations(index: pd.Index) -> pd.TimedeltaIndex:
    """Times of day count from midnight."""
    if isinstance(index, pd.TimedeltaIndex):
        return index
    return pd.to_timedelta([time.replace(tzinfo=None).isoformat() for time in index])


def _are_measures(index: pd.Index) -> bool:
    if index.dtype.kind in "iu":
        return not np.array_equal(index, np.arange(len(index)))
    return index.dtype.kind == "f" or index.inferred_type == "decimal"


def _of_durations(index: pd.TimedeltaIndex) -> Times:
    days, seconds = split_days(index.to_numpy())
    elapsed = days.astype(np.int64) + seconds / SECONDS_PER_DAY
    return Times(elapsed, {"day": Cycle(elapsed), "week": Cycle(elapsed / 7)}, JULIAN_YEAR)


def _of_dates(index: pd.Index, clock: Clock, monthly: bool) -> Times:
    elapsed = local = _day_numbers(index, clock) + clock.seconds / SECONDS_PER_DAY
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        days, seconds = split_days(index.tz_convert(None).to_numpy())
        elapsed = days.astype(np.int64) + seconds / SECONDS_PER_DAY
    years = clock.year - _EPOCH_YEAR
    if monthly:
        cycles = {"year": Cycle(years + (clock.month.astype(float) - 0.5) / 12)}
    else:
        cycles = {
            "day": Cycle(local),
            "week": Cycle((local + _EPOCH_WEEKDAY) / 7),  # from Monday
            "year": Cycle(years + _share_of_year(clock)),
        }
    lengths = _MONTH_LENGTHS.get(clock.calendar)
    days_per_year = JULIAN_YEAR if lengths is None else float(lengths.sum())
    return Times(elapsed, cycles, days_per_year, clock.calendar, monthly)


def _day_numbers(index: pd.Index, clock: Clock) -> Array:
    years = clock.year - _EPOCH_YEAR
    if (lengths := _MONTH_LENGTHS.get(clock.calendar)) is not None:
        return years * lengths.sum() + _days_before(clock.month, lengths) + clock.day - 1
    if isinstance(index, xr.CFTimeIndex):
        return np.array([date.toordinal() for date in index.to_numpy()]) - _EPOCH_JULIAN_DAY
    months = (12 * years + clock.month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64) + clock.day - 1


def _days_before(month: Ints, lengths: Ints) -> Ints:
    return (np.cumsum(lengths) - lengths)[month - 1]


def _share_of_year(clock: Clock) -> Floats:
    """In a leap year 28 and 29 February share one day, so every other date keeps its phase."""
    lengths = _MONTH_LENGTHS.get(clock.calendar, _COMMON_YEAR)
    days = clock.day - 1 + clock.seconds / SECONDS_PER_DAY
    if clock.calendar not in _MONTH_LENGTHS:
        is_shared = is_leap(clock.year, clock.calendar) & (clock.month == 2) & (days > 27)
        days = np.where(is_shared, 27 + (days - 27) / 2, days)
    return (_days_before(clock.month, lengths) + days) / lengths.sum()


def _is_monthly(index: pd.Index, clock: Clock) -> bool:
    """At most one label a month, and all at much the same place in it."""
    if isinstance(index, pd.PeriodIndex):
        return period_unit(index) in ("M", "Q", "Y")
    if len(index) < 2 or np.any(np.diff(12 * clock.year + clock.month) < 1):
        return False
    days_left = _MONTH_LENGTHS.get(clock.calendar, _COMMON_YEAR)[clock.month - 1] - clock.day
    return bool(min(np.ptp(clock.day), np.ptp(days_left)) <= _DAY_OF_MONTH_RANGE)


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
