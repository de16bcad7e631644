"""Numbers and times as a report gives them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.time.resolution import YEARS
from ..labels import as_text

# Beyond these powers of ten, a number is easier to read with an exponent.
_PLAIN = range(-5, 12)
_MOST_DIGITS = 15


def figure(value: float, digits: int = 3) -> str:
    return _rounded(value, _exponent(value) - digits + 1)


def figures(first: float, second: float) -> tuple[str, str]:
    """Rounded alike: to three digits, or as many more as show two of their difference."""
    top = _exponent(max(abs(first), abs(second)))
    place = top - 2 if first == second else min(top - 2, _exponent(second - first) - 1)
    place = max(place, top - _MOST_DIGITS + 1)

    def shown(value: float) -> str:
        """One that is far the smaller keeps a digit, unless it is as good as 0."""
        own = _exponent(value)
        return _rounded(value, own if top - 4 <= own < place else place)

    return shown(first), shown(second)


def percent(share: float) -> str:
    size = 100 * share
    return f"{figure(size, 3 if abs(size) > 99 else 2)}%"


def pvalue_text(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.{2 if pvalue >= 0.01 else 1}g}"


def _exponent(value: float) -> int:
    """Of the leading digit, once the value is rounded to three."""
    return int(f"{value:.2e}".partition("e")[2]) if value and math.isfinite(value) else 0


def _rounded(value: float, place: int) -> str:
    """To a multiple of 10^place."""
    if not math.isfinite(value):
        return str(value)
    value = round(float(value), -place)
    if value == 0:
        return "0"
    if _exponent(value) not in _PLAIN:
        return f"{value:.{max(_exponent(value) - place, 0)}e}"
    return f"{value:,.{max(-place, 0)}f}"


_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_CLOCK = ("minute", "second")


def time_text(time: Any, resolution: str) -> str:
    """Such as 1899, 1984Q3, Feb 1983, 3 Mar 2026 or 14:35 on 3 Mar 2026."""
    if isinstance(time, pd.Timedelta):
        return str(time).removeprefix("0 days ").removesuffix(" 00:00:00")
    if not hasattr(time, "month"):
        text = f"{time:.7g}" if isinstance(time, float) and abs(time) < 1e5 else as_text(time)
        text = text.removesuffix(".0") if isinstance(time, float) else text
        return f"observation {text}" if resolution == "position" else text
    if isinstance(time, pd.Period):
        if resolution in ("year", "quarter"):
            return str(time)  # which knows of fiscal years
        time = time.asfreq("s", how="start")
    if resolution == "year":
        return str(time.year)
    if resolution == "quarter":
        return f"{time.year}Q{(time.month + 2) // 3}"
    month = f"{_MONTHS[time.month - 1]} {time.year}"
    if resolution == "month":
        return month
    if resolution not in _CLOCK:
        return f"{time.day} {month}"
    return f"{_clock_text(time, resolution)} on {time.day} {month}"


def _clock_text(time: Any, resolution: str) -> str:
    text = f"{time.hour:02}:{time.minute:02}"
    if resolution == "minute":
        return text
    return f"{text}:{time.second:02}" + f".{getattr(time, 'microsecond', 0):06}".rstrip("0").rstrip(
        "."
    )


def when(time: Any, resolution: str) -> str:
    """The time with its preposition."""
    words = {"year": "in", "quarter": "in", "month": "in", "day": "on"}
    word = (
        "at" if resolution == "day" and not hasattr(time, "month") else words.get(resolution, "at")
    )
    return f"{word} {time_text(time, resolution)}"


def span(first: Any, last: Any, resolution: str, joint: str) -> str:
    """Two times, with what they share said once: 3 and 9 Mar 2026."""
    start, end = (time_text(time, resolution) for time in (first, last))
    if resolution == "position":
        return f"{start.replace(' ', 's ')} {joint} {end.removeprefix('observation ')}"
    if hasattr(first, "month") and resolution in ("month", "day", *_CLOCK):
        if resolution in _CLOCK:
            clock, _, day = start.partition(" on ")
            start = clock if end.endswith(f" on {day}") else start
        elif first.year == last.year:
            start = start.rsplit(
                " ", 2 if resolution == "day" and first.month == last.month else 1
            )[0]
    return f"{start} {joint} {end}"


def guessed_resolution(times: pd.Index, positions: Any) -> str:
    """For a result that does not record it: the coarsest that its own times bear out."""
    known = [time for time in times if not pd.isna(time)]
    if not known or isinstance(known[0], str | pd.Timedelta):
        return "label"
    if isinstance(known[0], pd.Period):
        names = {"Y": "year", "A": "year", "Q": "quarter", "M": "month"}
        if coarse := names.get(known[0].freqstr.lstrip("0123456789")[0]):
            return coarse
        known = [time.asfreq("s", how="start") for time in known]
    if not hasattr(known[0], "month"):
        numbers = np.array(known, float)
        if np.array_equal(numbers, positions[~pd.isna(times)]):
            return "position"
        is_year = (numbers % 1 == 0) & (numbers >= YEARS[0]) & (numbers <= YEARS[1])
        return "year" if is_year.all() else "label"
    if any(getattr(time, "second", 0) for time in known):
        return "second"
    if any(getattr(time, "hour", 0) or getattr(time, "minute", 0) for time in known):
        return "minute"
    is_monthly = len(set(known)) > 1 and all(time.day == 1 for time in known)
    return "month" if is_monthly else "day"
