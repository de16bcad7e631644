"""Puts time labels in order."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...core.numerics.arrays import Array, Ints
from ...labels import plain_index
from ...messages import shown, warn
from .parsing import DATE_LIKE, ISO_DATE, has_time_type, mostly

_FEWEST_STEPS = 4
_YEAR_OR_COMPACT_DATE = re.compile(r"[12]\d{3}([01]\d([0-3]\d)?)?")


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
                "with values=. If another column holds the time of day, join it to the dates. If "
                "the rows are repeated measurements, combine them with groupby(...).median()."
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
        return bool(index.str.fullmatch(ISO_DATE).all())
    ordered = ("decimal", "categorical", "interval")
    return index.dtype.kind in "iuf" or has_time_type(index) or index.inferred_type in ordered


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
    if mostly(DATE_LIKE, index[:20]) or mostly(_YEAR_OR_COMPACT_DATE, index[:20]):
        warn(
            f"Time labels such as {shown(index[0])} look like dates but cannot be read, so "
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


def require_meaningful_order(index: pd.Index, groups: Ints) -> None:
    """An unnamed integer index may be time, or may be row numbers that a sort left behind."""
    if (
        index.name is not None
        or index.dtype.kind not in "iu"
        or (isinstance(index, pd.RangeIndex) and index.step > 0)
    ):
        return
    present = np.asarray(index.notna())
    index, groups = plain_index(index[present]), groups[present]
    steps = _steps(index, groups)
    if np.any(steps > 0) and np.any(steps < 0):
        rows = np.argsort(groups, kind="stable")
        turn = np.flatnonzero(np.diff(groups[rows]) == 0)[np.argmax(steps != steps[0])]
        first, second = index[rows[turn : turn + 2]]
        raise ValueError(
            f"The index is unnamed integers that are not monotonic ({first} is followed "
            f"by {second}), so the order in time is ambiguous. "
            "If the rows are in time order, call .reset_index(drop=True); if the index is "
            "time, call .sort_index() or give it a name; or name a column with time=."
        )
    if np.any(steps < 0) and index.min() == 0:
        warn(
            "The index is unnamed integers that fall to 0. It is taken as time, so the last "
            "row is the oldest. If these are row numbers left by a sort, call "
            ".reset_index(drop=True); if they are time, give the index a name."
        )


def runs_one_way(labels: pd.Index, groups: Ints) -> bool:
    """Whether the labels only rise, or only fall, within every group; and too long for chance."""
    steps = _steps(labels, groups)
    return len(steps) >= _FEWEST_STEPS and bool(np.all(steps > 0) or np.all(steps < 0))


def _steps(labels: pd.Index, groups: Ints) -> Ints:
    """The sign of each step from one row of a group to its next."""
    rows = np.argsort(groups, kind="stable")
    ordered = labels.to_numpy()[rows]
    signs = (ordered[1:] > ordered[:-1]).astype(np.int64) - (ordered[1:] < ordered[:-1])
    return signs[np.diff(groups[rows]) == 0]


def is_evenly_spaced(labels: pd.Index) -> bool:
    """Once sorted, and but for a few gaps. Rounded measurements are too, but they repeat."""
    steps = np.diff(np.unique(labels.dropna().to_numpy())).astype(float)
    if len(steps) < _FEWEST_STEPS:
        return False
    is_even = np.isclose(steps, steps.min(), rtol=1e-3, atol=0).mean() > 0.75
    counts = labels.value_counts()
    return bool(is_even and (counts == counts.max()).mean() > 0.75)
