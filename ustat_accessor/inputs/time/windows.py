"""Reads a window, as pandas does: a count of rows, or a duration that ends at each time."""

import datetime
import numbers
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ...core.data.times import Times
from ...core.numerics.arrays import Ints

# In days: about 0.1 ms, far above the rounding of a date that is held as a float.
_SAME_TIME = 1e-9
# pandas.Timedelta reads "3m" as minutes, and pandas 2 as a frequency of months.
_MINUTES_OR_MONTHS = re.compile(r"\s*(\d*\.?\d+)\s*m\s*")


def read_window(window: Any) -> int | pd.Timedelta:
    if isinstance(window, str) and (match := _MINUTES_OR_MONTHS.fullmatch(window)):
        raise ValueError(
            f"{window!r} may be minutes or months. Write '{match[1]}min' for minutes; months "
            f"differ in length, so give those in days, such as '{30 * float(match[1]):g}D'."
        )
    if isinstance(window, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset):
        if (duration := _duration(window)) > pd.Timedelta(0):
            return duration
    elif isinstance(window, numbers.Integral) and not isinstance(window, bool) and int(window) > 0:
        return int(window)
    raise ValueError(
        "`window` must be a positive number of rows, such as 250, or a duration of fixed length, "
        f"such as '30D' or '6h' (for a year, '365D'); got {window!r}."
    )


def _duration(window: Any) -> pd.Timedelta:
    """NaT unless it has a unit, and one whose length is fixed."""
    try:
        if isinstance(window, str):
            if not any(map(str.isalpha, window)) and ":" not in window:
                return pd.NaT
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # spellings that pandas is retiring
                try:
                    window = pd.tseries.frequencies.to_offset(window)
                except ValueError:
                    return pd.Timedelta(window)
        if isinstance(window, pd.offsets.Week):
            return pd.Timedelta(weeks=window.n)
        return pd.Timedelta(getattr(window, "nanos", window))
    except (ValueError, OverflowError):
        return pd.NaT


def window_starts(time: pd.Index, times: Times, window: int | pd.Timedelta) -> Ints:
    """For each time t, the position of the first row of its window, which is (t - window, t]."""
    positions = np.arange(len(time))
    if isinstance(window, int):
        return np.maximum(positions + 1 - min(window, len(time)), 0)
    if isinstance(time, pd.DatetimeIndex | pd.TimedeltaIndex):
        tick = pd.Timedelta(1, time.unit)
        ticks = (time.asi8 - time.asi8[:1]).view(np.uint64)  # which may pass 2⁶³
        length = np.uint64(-(-window // tick))
        return np.where(ticks >= length, np.searchsorted(ticks, ticks - length, "right"), 0)
    if times.days_per_year is None:
        raise ValueError(
            f"A window of {window} needs dates or durations as time labels. Give a number of "
            "rows, or convert the labels with pandas.to_datetime."
        )
    days = times.elapsed
    earliest = days - window / pd.Timedelta(days=1) + _SAME_TIME
    return np.minimum(np.searchsorted(days, earliest, "right"), positions)
