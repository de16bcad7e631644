"""How finely a time axis is labelled, so that a time can be written no finer than that."""

import numpy as np
import pandas as pd

from ...core.data.times import Times
from .calendars import Clock, read_clock

# Whole numbers in this range are taken for years.
YEARS = 1000, 2500


def resolution_of(index: pd.Index, times: Times) -> str:
    """One of year, quarter, month, day, minute and second; else position, or label."""
    if index.dtype.kind in "iuf" and len(index):
        if times.counted:
            return "position"
        is_whole = not np.any(times.elapsed % 1)
        return "year" if is_whole and YEARS[0] <= index[0] <= index[-1] <= YEARS[1] else "label"
    clock = None if times.calendar is None else read_clock(index)
    if clock is None:
        return "label"
    if times.monthly:
        return _of_months(clock, is_period=isinstance(index, pd.PeriodIndex))
    is_same_day = (np.diff(clock.day) == 0) & (np.diff(times.elapsed) < 2)
    if not is_same_day.any():
        return "day"
    return "second" if np.any(clock.seconds % 60) else "minute"


def _of_months(clock: Clock, is_period: bool) -> str:
    if np.ptp(clock.month) == 0:
        return "year"
    if np.ptp(clock.month % 3) > 0:
        return "month"
    # A stamp at the start, middle or end of a calendar quarter; seasons start in other months.
    place = (clock.month[0] - 1) % 3
    return "quarter" if is_period or place == (clock.day[0] - 1) // 10.5 else "month"
