"""Dates as people and spreadsheets write them, rewritten as ISO 8601 if only one format fits."""

import calendar
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.numerics.arrays import Array, Ints
from ...messages import shown

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {"sept": 9} | {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3])
}
_PART = rf"(\d{{4}}|\d\d?|{'|'.join(_MONTH_NUMBERS)})(?:st|nd|rd|th)?"
_GAP = r"(?:[-/., ]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?{_PART}{_GAP}{_PART}(?:{_GAP}{_PART})?"
    r"(?:[t_,: ]+(\d\d?):(\d\d)(:\d\d(?:[.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_YEAR_AFTER_CLOCK = re.compile(r"( \d\d:\d\d:\d\d)( \d{4})\b")  # as C and git write dates
_EAST_ASIAN_MARKS = str.maketrans("年月日년월일", 6 * " ")
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)(0[1-9]|1[0-2])([0-3]\d)?")
_VERSION_OR_DECIMAL = re.compile(
    r"\d+\.\d+|\d\d?\W\d\d?\W\d|(?!\d\d\.\d\d\.\d\d$)\d\d?\.\d\d?\.\d\d?"
)
# The orders of day, month and year that a label may have, by the pattern of its parts: Y for four
# digits, n for one or two, and M for a month's name.
_ORDERS = {
    **dict.fromkeys(("Ynn", "YMn"), ("ymd",)),
    **dict.fromkeys(("MnY", "Mnn"), ("mdy",)),
    **dict.fromkeys(("Yn", "YM", "nM"), ("ym",)),
    **dict.fromkeys(("nY", "MY", "Mn"), ("my",)),
    "nMY": ("dmy",),
    "nMn": ("dmy", "ymd"),
    "nnY": ("dmy", "mdy"),
    "nnn": ("dmy", "mdy", "ymd"),
}
_LAST_SHORT_YEAR = 2049  # the latest that two digits stand for, as on Windows
_CONVERT = "pd.to_datetime(..., format=...)"


def as_iso(labels: Sequence[str]) -> list[str] | None:
    """None unless most of these distinct labels are dates."""
    if _COMPACT.fullmatch(labels[0]):
        compact = [_COMPACT.fullmatch(label) for label in labels]
        spelled = ["-".join(filter(None, match.groups())) for match in compact if match]
        return spelled if len(spelled) == len(labels) and len(set(map(len, labels))) == 1 else None
    if sum(_fields(label) is not None for label in labels[:20]) <= len(labels[:20]) / 2:
        return None
    rows = []
    for label in labels:
        if (fields := _fields(label)) is None:
            raise not_a_date(label)
        rows.append(fields)
    patterns = [_pattern(row) for row in rows]
    orders = [order for order in _ORDERS[patterns[0]] if _fits_all(order, patterns)]
    if not orders:
        odd = next(
            text for text, pattern in zip(labels, patterns, strict=True) if pattern != patterns[0]
        )
        raise _mixed_formats(labels[0], odd)
    parts = np.array([[_MONTH_NUMBERS.get(x) or int(x or 1) for x in row[:3]] for row in rows])
    if patterns[0] in ("Mn", "nM") and not _steps_by_months(parts[:, patterns[0].index("M")]):
        return None  # "Jan-20" may be a day with no year
    candidates = {order: _days(parts, order) for order in orders}
    days = _only_fitting(candidates, labels)
    if days is None:
        return None
    return [day + _clock(*row[3:]) for day, row in zip(days.astype(str), rows, strict=True)]


def not_a_date(label: object) -> ValueError:
    return ValueError(
        f"The time labels are dates, except for {shown(label)}. Correct that label, or drop its "
        f"row; or convert them all with {_CONVERT}."
    )


def _mixed_formats(first: str, second: str) -> ValueError:
    return ValueError(
        f"The time labels {shown(first)} and {shown(second)} are not dates spelled in one way. "
        f"Correct them, or convert each spelling with {_CONVERT}."
    )


def _fields(label: str) -> tuple[str, ...] | None:
    if _VERSION_OR_DECIMAL.fullmatch(label):
        return None
    text = label.lower()
    match = _DATE.fullmatch(text) or _DATE.fullmatch(
        _YEAR_AFTER_CLOCK.sub(r"\2\1", text).translate(_EAST_ASIAN_MARKS).strip()
    )
    return match.groups("") if match and _pattern(match.groups("")) in _ORDERS else None


def _pattern(fields: Sequence[str]) -> str:
    return "".join("M" if x.isalpha() else "Y" if len(x) == 4 else "n" for x in fields[:3] if x)


def _fits_all(order: str, patterns: list[str]) -> bool:
    return all(order in _ORDERS[pattern] for pattern in set(patterns))


def _steps_by_months(months: Ints) -> bool:
    return bool(np.count_nonzero(np.diff(months)) > len(months) / 2)


def _days(parts: Ints, order: str) -> Array:
    """The dates in one order of day, month and year, with NaT where that is impossible."""
    year, month, day = (parts[:, order.find(letter)] for letter in "ymd")  # no day: the last, 1
    months = (12 * (_with_century(year) - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days, np.datetime64("NaT", "D"))


def _with_century(years: Ints) -> Ints:
    """Two-digit years are taken to lie as close together as they can."""
    is_short = years < 100
    if not is_short.any():
        return years
    seen = np.unique(years[is_short])
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    last = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
    return np.where(is_short, last - (last - years) % 100, years)


def _only_fitting(candidates: dict[str, Array], labels: Sequence[str]) -> Array | None:
    fitting = {order: days for order, days in candidates.items() if not np.isnat(days).any()}
    if len(fitting) > 1 and "ymd" in fitting:
        # A short year seldom comes first, and not if that would stretch days into years.
        spans = {order: np.ptp(days.astype(np.int64)) for order, days in fitting.items()}
        if spans["ymd"] > min(spans.values()):
            del fitting["ymd"]
    if not fitting:
        order = min(candidates, key=lambda order: np.isnat(candidates[order]).sum())
        impossible = np.isnat(candidates[order])
        if len(order) == 2 and impossible.any():  # such as the season 2019/20
            return None
        raise _mixed_formats(labels[int(impossible.argmin())], labels[int(impossible.argmax())])
    (order, days), *alternatives = fitting.items()
    for alternative, other in alternatives:
        if (differ := np.flatnonzero(days != other)).size:
            label = labels[differ[0]]
            raise ValueError(
                f"The time labels are ambiguous dates: {shown(label)} may be "
                f"{_in_words(days[differ[0]])} or {_in_words(other[differ[0]])}. Convert them with "
                f"pd.to_datetime, giving format={_format(label, order)!r} or "
                f"format={_format(label, alternative)!r}."
            )
    return days


def _in_words(day: np.datetime64) -> str:
    date = pd.Timestamp(day)
    return f"{date.day} {calendar.month_name[date.month]} {date.year}"


def _format(label: str, order: str) -> str:
    """The strptime format that reads the label in this order."""
    codes = iter([*order, *"HMS"])

    def code(match: re.Match[str]) -> str:
        letter = next(codes, "f")
        if match[0].isalpha():
            return "%b" if len(match[0]) == 3 else "%B"
        return "%Y" if letter == "y" and len(match[0]) == 4 else f"%{letter}"

    layout = re.sub(r"[+-]\d\d:?\d\d$", "%z", label) if ":" in label else label
    layout = re.sub(r"\d+|[A-Za-z]{3,}(?=[-/., ]+\d)", code, layout)
    layout, is_twelve_hour = re.subn("(?i)[ap]m$", "%p", layout)
    return layout.replace("%H", "%I") if is_twelve_hour else layout


def _clock(hour: str, minute: str, second: str, half: str, zone: str) -> str:
    if not hour:
        return ""
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return f"T{hours:02}:{minute}{second.replace(',', '.')}{'Z' if zone.isalpha() else zone}"
