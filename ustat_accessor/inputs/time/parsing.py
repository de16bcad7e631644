"""Recognises time labels, and parses those that come as text or as mixed objects.

The formats that are accepted are fixed. For any other, the error points to `pandas.to_datetime`.
"""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...labels import plain_index
from ...messages import shown
from ...zones import with_offsets
from .date_formats import as_iso, not_a_date

ISO_DATE = r"\d{4}-\d{2}(-\d{2}([T ]\d{2}.*)?)?"
_TWELVE_HOUR_OR_NAMED_ZONE = r"(?i)[ap]m|utc|gmt|:\d\d,\d"
_UTC_OFFSET = r"\d:\d\d(?:\.\d+)? ?(Z|[+-]\d\d(?::?\d\d)?)$"
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE_LIKE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}(\D.*)?|\d{{4}}[-/]\d\d?|\d\d?[-/]\d{{4}}"
    rf"|\d{{4}}[- ]?[qmw]\d\d?|q\d[- ]?\d{{4}}|.*\d.*\b{_MONTH}\b.*|.*\b{_MONTH}\b.*\d.*"
    rf"|\d\d?{_MONTH}\d{{2,4}}|\d{{4}}[年년].*|\d\d?\.? [^\W\d]{{3,}}\.? [12]\d{{3}}",
    re.IGNORECASE,
)
_NUMBERED_PERIOD = re.compile(r"(\d{4})[- ]?([QMW])(\d\d?)")
_QUARTER_FIRST = re.compile(r"^(Q\d)[- ]?(\d{4})$")
# What pd.read_csv makes of a row whose fields are separated by something other than commas.
_UNSPLIT_ROW = re.compile(r"[^;\t|]*\d[^;\t|]*([;\t|])[\s+\"-]*[\d;].*")
_NUMBER_FIRST = re.compile(r"\d+[;\t|].*")


def holds_dates(labels: Any) -> bool:
    """Whether an index or column holds dates, times of day, or text that looks like dates."""
    if labels.dtype.kind == "M" or isinstance(labels.dtype, pd.PeriodDtype):
        return True
    if labels.dtype.kind in "biufcm" or isinstance(labels, pd.MultiIndex):
        return False
    first = _decoded(plain_index(pd.Index(labels, tupleize_cols=False).dropna()[:20]))
    if first.inferred_type == "string":
        return mostly(DATE_LIKE, first)
    return first.dtype.kind != "m" and (has_time_type(first) or _mostly_dates(first))


def holds_durations(labels: Any) -> bool:
    if labels.dtype == object and not isinstance(labels, pd.MultiIndex):
        labels = plain_index(pd.Index(labels, tupleize_cols=False).dropna()[:20])
    return bool(labels.dtype.kind == "m")


def has_time_type(index: pd.Index) -> bool:
    kinds = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex | xr.CFTimeIndex
    return isinstance(index, kinds) or index.inferred_type in ("date", "datetime", "time")


def mostly(pattern: re.Pattern[str], labels: pd.Index) -> bool:
    matches = sum(
        isinstance(text, str) and bool(pattern.fullmatch(text.strip())) for text in labels
    )
    return matches > len(labels) / 2


def _mostly_dates(labels: pd.Index) -> bool:
    return sum(isinstance(label, datetime.date) for label in labels) > len(labels) / 2


def _decoded(index: pd.Index) -> pd.Index:
    """netCDF's characters arrive as bytes."""
    return index.str.decode("latin-1") if index.inferred_type == "bytes" else index


def read_labels(labels: pd.Index) -> pd.Index:
    """The labels as an Index: dates in text as dates, and blank text as missing."""
    index = _decoded(plain_index(labels))
    present = index.dropna()
    if index.dtype == object and _mostly_dates(present[:20]):
        return _read_objects(index)
    if present.inferred_type != "string" or not len(present):
        return index
    codes, distinct = index.factorize()
    text = distinct.astype(object).str.strip()
    _require_split_rows(text[:20])
    is_blank = np.asarray(text == "")
    parsed = _read_text(text[~is_blank]) if not is_blank.all() else text[:0]
    if not has_time_type(parsed) and getattr(labels.dtype, "ordered", False):
        return labels
    places = np.append(np.where(is_blank, -1, np.cumsum(~is_blank) - 1), -1)
    if (places := places[codes]).min() >= 0:
        return parsed[places].rename(index.name)
    parsed = parsed.astype(float) if parsed.dtype.kind == "i" else parsed
    return parsed.take(places, allow_fill=True, fill_value=np.nan).rename(index.name)


def _require_split_rows(text: pd.Index) -> None:
    if (mostly(DATE_LIKE, text) or mostly(_NUMBER_FIRST, text)) and mostly(_UNSPLIT_ROW, text):
        separator = next(mark for mark in ";\t|" if any(mark in label for label in text))
        raise ValueError(
            f"Time labels such as {shown(text[0])} hold values as well as a date, so the file was "
            f"not split into its columns. Read it with sep={separator!r}, and decimal=',' if its "
            "numbers have decimal commas."
        )


def _read_objects(index: pd.Index) -> pd.Index:
    """Dates, datetimes with several UTC offsets, or a mixture."""
    present = index.dropna()
    for label in present:
        if not isinstance(label, datetime.date):
            raise not_a_date(label)
    if not any(isinstance(label, datetime.datetime) for label in present):
        return index
    offsets = np.full(len(index), np.nan)
    offsets[index.notna()] = [
        label.utcoffset().total_seconds() if getattr(label, "tzinfo", None) else np.nan
        for label in present
    ]
    if not _all_have_offsets(present, ~np.isnan(offsets[index.notna()])):
        return pd.to_datetime(index)
    return with_offsets(pd.to_datetime(index, utc=True), offsets)


def _all_have_offsets(labels: pd.Index, has_offset: Any) -> bool:
    if has_offset.any() and not has_offset.all():
        raise ValueError(
            f"The time label {shown(labels[has_offset][0])} has a UTC offset but "
            f"{shown(labels[~has_offset][0])} has none. Give a time zone to every label or to "
            "none, for example with pd.to_datetime(..., utc=True)."
        )
    return bool(has_offset.any())


def _read_text(text: pd.Index) -> pd.Index:
    is_iso = np.asarray(text.str.fullmatch(ISO_DATE), dtype=bool)
    if is_iso.all() and not re.search(_TWELVE_HOUR_OR_NAMED_ZONE, text[0]):
        return _read_iso(text, text)
    if text.str.fullmatch("[12][0-9]{3}").all():  # years
        return text.astype(np.int64)
    if (periods := _read_numbered_periods(text)) is not None:
        return periods
    iso = as_iso(text.tolist())
    if iso is None and 0.5 < is_iso.mean() < 1:
        raise not_a_date(text[~is_iso][0])
    return text if iso is None else _read_iso(pd.Index(iso, dtype=object), text)


def _read_iso(iso: pd.Index, text: pd.Index) -> pd.Index:
    suffixes = iso.str.extract(_UTC_OFFSET, expand=False)
    is_zoned = _all_have_offsets(text, np.asarray(suffixes.notna()))
    try:
        dates = pd.to_datetime(iso, format="ISO8601", utc=is_zoned)
    except ValueError:  # such as 30 February, from a model calendar
        return iso
    if not is_zoned:
        return dates
    seconds = {
        suffix: pd.Timestamp(f"2000-01-01T00:00{suffix}").utcoffset().total_seconds()
        for suffix in suffixes.unique()
    }
    return with_offsets(dates, suffixes.map(seconds).to_numpy(dtype=float))


def _read_numbered_periods(text: pd.Index) -> pd.Index | None:
    """Such as 2020Q1, Q1 2020, 2020M01 and 2020-W01."""
    matches: list[tuple[int, str, int]] = []
    for label in text:
        match = _NUMBERED_PERIOD.fullmatch(_QUARTER_FIRST.sub(r"\2\1", label.upper()))
        if match is None or (matches and match[2] != matches[0][1]):
            return None
        matches.append((int(match[1]), match[2], int(match[3])))
    try:
        if (unit := matches[0][1]) == "W":
            return pd.to_datetime([datetime.date.fromisocalendar(y, n, 1) for y, _, n in matches])
        layout = "{}Q{}" if unit == "Q" else "{}-{:02}"
        return pd.PeriodIndex([layout.format(year, n) for year, _, n in matches], freq=unit)
    except ValueError:  # such as a fifth quarter
        return None
