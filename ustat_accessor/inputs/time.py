"""Recognises time labels, and puts them in order."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.numerics.arrays import Array, Bools, Ints
from ..labels import plain_index
from ..messages import shown, warn

_ISO_DATE = r"\d{4}-\d{2}(-\d{2}([T ]\d{2}.*)?)?"
_UTC_OFFSET = r".*\d:\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)"
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_LIKE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}(\D.*)?|\d{{4}}[-/]\d\d?|\d\d?[-/]\d{{4}}"
    rf"|\d{{4}}[- ]?[qmw]\d\d?|q\d[- ]?\d{{4}}|.*\d.*\b{_MONTH}\b.*|.*\b{_MONTH}\b.*\d.*"
    rf"|\d\d?{_MONTH}\d{{2,4}}",
    re.IGNORECASE,
)
# What pd.read_csv makes of a row whose fields are separated by something other than commas.
_UNSPLIT_ROW = re.compile(r"[^;\t|]*\d[^;\t|]*([;\t|])[\s+-]*[\d;].*")
_NUMBER_FIRST = re.compile(r"\d+[;\t|].*")
_YEAR_OR_COMPACT_DATE = re.compile(r"[12]\d{3}([01]\d([0-3]\d)?)?")


def is_time_like(labels: Any) -> bool:
    """Whether an index or column holds dates or durations, or text that looks like dates."""
    if labels.dtype.kind in "Mm" or isinstance(labels.dtype, pd.PeriodDtype):
        return True
    if labels.dtype.kind in "biufc" or isinstance(labels, pd.MultiIndex):
        return False
    first = plain_index(pd.Index(labels, tupleize_cols=False).dropna()[:20])
    if first.inferred_type == "string":
        return _mostly(_DATE_LIKE, first)
    return _has_time_type(first)


def read_labels(labels: pd.Index) -> pd.Index:
    """The labels as an Index: ISO 8601 text as dates, and blank text as missing."""
    index = plain_index(labels)
    kind = index.dropna().inferred_type
    if kind == "datetime":  # objects, because their UTC offsets differ
        return pd.to_datetime(index, utc=True)
    if kind == "date" and any(isinstance(label, datetime.datetime) for label in index.dropna()):
        return pd.to_datetime(index)
    if kind != "string":
        return index
    codes, distinct = index.factorize()
    text = distinct.astype(object).str.strip()
    is_dated = _mostly(_DATE_LIKE, text[:20]) or _mostly(_NUMBER_FIRST, text[:20])
    if is_dated and _mostly(_UNSPLIT_ROW, text[:20]):
        separator = next(mark for mark in ";\t|" if any(mark in label for label in text[:20]))
        raise ValueError(
            f"Time labels such as {shown(text[0])} hold values as well as a date, so the file was "
            f"not split into its columns. Read it with sep={separator!r}, and decimal=',' if its "
            "numbers have decimal commas."
        )
    parsed = _parse_iso(text.where(text != ""))
    if parsed.dtype.kind != "M" and getattr(labels.dtype, "ordered", False):
        return labels
    return parsed.take(codes, allow_fill=True, fill_value=np.nan).rename(index.name)


def _parse_iso(text: pd.Index) -> pd.Index:
    present = text.dropna()
    is_iso = np.asarray(present.str.fullmatch(_ISO_DATE), dtype=bool)
    if not is_iso.all():
        if is_iso.mean() > 0.5:
            raise ValueError(
                f"The time labels are dates, except for {shown(present[~is_iso][0])}. Correct "
                "that label, or drop its row."
            )
        return text
    has_offset = np.asarray(present.str.fullmatch(_UTC_OFFSET), dtype=bool)
    if has_offset.any() and not has_offset.all():
        raise ValueError(
            f"The time label {shown(present[has_offset][0])} has a UTC offset but "
            f"{shown(present[~has_offset][0])} has none. Convert them with pd.to_datetime."
        )
    try:
        return pd.to_datetime(text, format="ISO8601", utc=bool(has_offset.any()))
    except ValueError:  # such as 30 February, from a model calendar
        return text


def labelled_rows(index: pd.Index, is_blank: Callable[[Ints], Any]) -> Ints:
    """The rows that have a time label. `is_blank` says which of the others hold nothing else."""
    missing = np.asarray(index.isna())
    if missing.any():
        rows = np.flatnonzero(missing)
        occupied = rows[~np.asarray(is_blank(rows), dtype=bool)]
        if len(occupied):
            raise ValueError(
                f"The time label is missing ({index[occupied[0]]}) at position {occupied[0]}, "
                "where there are values. Fill in the label, or drop that row."
            )
    return np.flatnonzero(~missing)


def time_order(index: pd.Index, is_blank: Callable[[Ints], Any]) -> tuple[pd.Index, Ints]:
    """The labels in time order, and the rows they came from."""
    rows = labelled_rows(index, is_blank)
    if len(rows) < len(index):
        index = without_gaps(index[rows])
    if not index.is_unique:
        repeated = index[index.duplicated()]
        looks_long = len(repeated) >= len(index) / 4
        raise ValueError(
            f"The time label {shown(repeated[0])} appears more than once. "
            + (
                "This looks like a long table: name its key column with by= and its measurements "
                "with values=."
                if looks_long
                else "Drop or combine the duplicate rows."
            )
        )
    order = sorting(index)
    return (index, rows) if order is None else (index[order], rows[order])


def without_gaps(index: pd.Index) -> pd.Index:
    """Labels from which blanks were dropped, in the type they would have had without them."""
    if index.dtype.kind == "f" and np.all(index.to_numpy() % 1 == 0):
        return index.astype(np.int64)
    return index if isinstance(index, pd.CategoricalIndex) else plain_index(index)


def is_sortable(index: pd.Index) -> bool:
    """Whether labels from `read_labels` give their own order in time."""
    if index.inferred_type == "string":  # ISO 8601 dates of a model calendar
        return bool(index.str.fullmatch(_ISO_DATE).all())
    ordered = ("decimal", "categorical", "interval")
    return index.dtype.kind in "iuf" or _has_time_type(index) or index.inferred_type in ordered


def sorting(index: pd.Index) -> Array | None:
    """The permutation that sorts distinct time labels, or None to keep them as they are."""
    if is_sortable(index):
        return None if index.is_monotonic_increasing else index.argsort()
    if len(index) and isinstance(index[0], tuple) and not index.is_monotonic_increasing:
        if index.is_monotonic_decreasing and not any(isinstance(part, str) for part in index[0]):
            return np.arange(len(index))[::-1]
        warn(
            f"Time labels such as {shown(index[0])} have several parts and are not sorted, so the "
            "rows are taken in the order given, oldest first. To have them sorted, combine the "
            "parts into dates."
        )
    if _mostly(_DATE_LIKE, index[:20]) or _mostly(_YEAR_OR_COMPACT_DATE, index[:20]):
        warn(
            f"Time labels such as {shown(index[0])} look like dates but are not ISO 8601 dates, so "
            "the rows are taken in the order given, oldest first. To have them sorted, convert "
            "them with pd.to_datetime(..., format=...)."
        )
    elif _are_unsorted_digits(index):
        warn(
            f"Time labels such as {shown(index[0])} are numbers kept as text, and are not in their "
            "order, so the rows are taken as given. To have them sorted, use .astype(int)."
        )
    return None


def _are_unsorted_digits(index: pd.Index) -> bool:
    """As after sort_index, which puts "10" before "2"."""
    if index.inferred_type != "string" or not index.str.fullmatch("[0-9]+").all():
        return False
    return not index.map(int).is_monotonic_increasing


def require_meaningful_order(index: pd.Index) -> None:
    """An unnamed integer index may be time, or may be row numbers that a sort left behind."""
    if index.name is None and index.dtype.kind in "iu":
        index = plain_index(index) if isinstance(index.dtype, np.dtype) else index
        steps: Bools = np.asarray(index[1:] > index[:-1])
        if not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
            turn = np.flatnonzero(steps != steps[0])[:1].sum()
            raise ValueError(
                f"The index is unnamed integers that are not monotonic ({index[turn]} is followed "
                f"by {index[turn + 1]}), so the order in time is ambiguous. "
                "If the rows are in time order, call .reset_index(drop=True); if the index is "
                "time, call .sort_index() or give it a name; or name a column with time=."
            )
        if len(index) > 1 and index[-1] == 0 < index[0]:
            warn(
                "The index is unnamed integers that fall to 0. It is taken as time, so the last "
                "row is the oldest. If these are row numbers left by a sort, call "
                ".reset_index(drop=True); if they are time, give the index a name."
            )


def _has_time_type(index: pd.Index) -> bool:
    kinds = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex | xr.CFTimeIndex
    return isinstance(index, kinds) or index.inferred_type in ("date", "datetime", "time")


def _mostly(pattern: re.Pattern[str], labels: pd.Index) -> bool:
    matches = sum(
        isinstance(text, str) and bool(pattern.fullmatch(text.strip())) for text in labels
    )
    return matches > len(labels) / 2
