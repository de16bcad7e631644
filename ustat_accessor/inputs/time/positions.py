"""Finds the observation that a user's time label names."""

import datetime
import numbers
from typing import Any

import numpy as np
import pandas as pd

from ...core.numerics.arrays import Bools
from ...messages import shown
from .calendars import ISO_FIELDS, Clock, as_durations, period_unit, read_clock
from .day_first import month_first

# Year, month, day, hour, minute and second, or as many of them as a label gives.
Fields = tuple[float, ...]
_FIELDS_OF_FREQUENCY = {"Y": 1, "Q": 2, "M": 2, "W": 3, "D": 3, "h": 4}


def position_of(index: pd.Index, label: Any, argument: str, day_first: bool = False) -> int:
    """The position of the first of the sorted labels `index` that is at or after `label`.

    A label that names a span, such as "2020-03", stands for its start, and one with no time zone
    is read on the axis's own clock. On an axis of periods it names the period that holds it.
    `argument` is the option's name, for errors. With `day_first`, "02/03/2026" is in March.
    """
    if hasattr(label, "dims") and np.ndim(label) == 0:
        label = label.values
    if isinstance(label, np.ndarray) and label.ndim == 0:
        label = label[()]
    if len(index) == 0:
        raise ValueError(f"{argument}={shown(label)} names no observation: the data have no rows.")
    extent = f"which runs from {shown(index[0])} to {shown(index[-1])}"
    try:
        if label is None or (pd.api.types.is_scalar(label) and pd.isna(label)):
            raise ValueError("a missing label")
        reached, starts_too_early = _compare(index, month_first(label) if day_first else label)
    except (TypeError, ValueError, KeyError, OverflowError) as error:
        raise ValueError(
            f"{argument}={shown(label)} is not a label of the time axis, {extent}. "
            + _cure(index, label)
        ) from error
    if starts_too_early or not reached.any():
        raise ValueError(
            f"{argument}={shown(label)} lies outside the time axis, {extent}. Name a time in that "
            "range."
        )
    return int(reached.argmax())


def _cure(index: pd.Index, label: Any) -> str:
    if isinstance(label, numbers.Integral):
        return f"For a year, pass text such as '2020'; for a position, data.index[{label}]."
    if getattr(label, "tzinfo", None) is not None and getattr(index, "tz", None) is None:
        return "The axis has no time zone, so give a time that has none."
    return "Give one label, of the same kind as those; pandas.to_datetime converts other text."


def _compare(index: pd.Index, label: Any) -> tuple[Bools, bool]:
    """Which labels are at or after `label`, and whether all of it comes before the first."""
    if isinstance(index, pd.PeriodIndex):
        return _compare_periods(index, label)
    is_numeric = index.dtype.kind in "iu" and isinstance(label, numbers.Real)
    if not is_numeric and (clock := read_clock(index)) is not None:
        return _compare_dates(index, clock, label)
    if isinstance(index, pd.TimedeltaIndex) or index.inferred_type == "time":
        if isinstance(label, numbers.Real) and not isinstance(label, np.timedelta64):
            raise TypeError("a number has no unit")
        text = isinstance(label, datetime.time) or (isinstance(label, str) and ":" in label)
        label = str(label) + ":00" * (str(label).count(":") == 1) if text else label
        index, label = as_durations(index), pd.Timedelta(label)
    elif index.dtype.kind in "iuf" or index.inferred_type == "decimal":
        label = pd.to_numeric(label) if isinstance(label, str) else label
        if isinstance(label, bool) or not isinstance(label, numbers.Number):
            raise TypeError("not a number")
        if index.dtype.kind == "f":  # 0.1 is not the float32 0.1
            label = index.dtype.type(label)
    else:
        return np.arange(len(index)) >= int(index.get_loc(label)), False
    return np.asarray(index >= label), bool(label < index[0])


def _compare_periods(index: pd.PeriodIndex, label: Any) -> tuple[Bools, bool]:
    first, last = _span(label)
    if isinstance(label, pd.Period):
        own = label.asfreq(index.freq, how="start")
    else:  # text is left to pandas, which reads "2020Q1" in the axis's own fiscal year
        own = pd.Period(label if isinstance(label, str) else _timestamp(first), freq=index.freq)
    return np.asarray(index >= own), own < index[0] and last < _span(index[0])[0][: len(last)]


def _compare_dates(index: pd.Index, clock: Clock, label: Any) -> tuple[Bools, bool]:
    if isinstance(label, str) and ":" in label and not ISO_FIELDS.fullmatch(label.strip()):
        label = stamp if (stamp := pd.Timestamp(label)).tzinfo else label
    is_instant = isinstance(label, datetime.datetime | np.datetime64)
    if getattr(label, "tzinfo", None) or (
        is_instant and isinstance(index, pd.DatetimeIndex) and index.tz is None
    ):
        reached = np.asarray(index >= pd.Timestamp(label))
        return reached, bool(pd.Timestamp(label) < index[0])
    first, last = _span(label)
    year, month, day, hour, minute, second = _completed(first)
    later = ((clock.year - year) * 12 + clock.month - month) * 31 + clock.day - day
    seconds = 3600 * hour + 60 * minute + second
    reached = (later > 0) | ((later == 0) & (clock.seconds.round(9) >= round(seconds, 9)))
    hours, rest = divmod(clock.seconds[0], 3600)
    start = (clock.year[0], clock.month[0], clock.day[0], hours, *divmod(rest, 60))
    return reached, last < start[: len(last)]


def _span(label: Any) -> tuple[Fields, Fields]:
    """The first and the last moment that a label covers, to its own precision."""
    if isinstance(label, str) and (match := ISO_FIELDS.fullmatch(label.strip())):
        fields = tuple(float(part) for part in match.groups() if part is not None)
        lowest, highest = (-np.inf, 1, 1, 0, 0, 0), (np.inf, 12, 31, 23, 59, 60)
        if not all(low <= x <= high for low, x, high in zip(lowest, fields, highest, strict=False)):
            raise ValueError("no calendar has that date")
        return fields, fields
    if isinstance(label, str):
        label = pd.Period(label)
    if isinstance(label, pd.Period):
        count = _FIELDS_OF_FREQUENCY.get(period_unit(label), 6)
        first, last = (_fields(label.asfreq("s", how=end)) for end in ("start", "end"))
        return first, last[:count]
    fields = _fields(pd.Timestamp(label) if isinstance(label, np.datetime64) else label)
    return fields, fields


def _fields(date: Any) -> Fields:
    if not hasattr(date, "year"):
        raise TypeError("not a date")
    if not hasattr(date, "hour"):
        return date.year, date.month, date.day
    second = date.second + getattr(date, "microsecond", 0) / 1e6
    return date.year, date.month, date.day, date.hour, date.minute, second


def _completed(fields: Fields) -> Fields:
    """The first moment of a span."""
    return fields + (1, 1, 1, 0, 0, 0)[len(fields) :]


def _timestamp(fields: Fields) -> datetime.datetime:
    year, month, day, hour, minute, second = _completed(fields)
    midnight = datetime.datetime(int(year), int(month), int(day))
    return midnight + datetime.timedelta(hours=hour, minutes=minute, seconds=second)
