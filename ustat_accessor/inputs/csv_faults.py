"""Faults of a table that was read from a CSV file with no options.

A misplaced header or a wrong separator is refused, and columns of row numbers are left out.
"""

import numbers
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..messages import listed, shown, warn
from .time import detection
from .time.parsing import DATE_LIKE, holds_dates

_ROWS_SEEN = 30
_FEWEST_COUNTED = 5  # a shorter run of 1, 2, 3 may well be data
_UNNAMED = re.compile(r"Unnamed: \d+")
_NUMBER = re.compile(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?")


def require_header(frame: pd.DataFrame) -> None:
    """Refuse a frame whose header is not where pd.read_csv took it to be."""
    if frame.empty:
        return
    _require_split_header(frame)
    _require_no_second_header(frame)
    first = frame.columns[0]
    is_shifted = (
        frame.index.names == [None]
        and detection.names_time(first)
        and frame.dtypes.iloc[0].kind in "iuf"
        and frame.iloc[:, -1].isna().all()
        and frame.index.inferred_type == "string"
    )
    if is_shifted and holds_dates(frame.index):
        raise ValueError(
            f"The dates are in the index, column {shown(first)} holds numbers and the last column "
            "is empty, so the file's rows end with a separator that its header lacks. Read it with "
            "index_col=False."
        )
    if isinstance(first, str) and DATE_LIKE.fullmatch(first) and holds_dates(frame.iloc[:, 0]):
        warn(
            f"The first column is named {shown(first)}, so the file seems to have no header and "
            "its first row was taken for one. Read it with header=None."
        )


def _require_split_header(frame: pd.DataFrame) -> None:
    """With decimal commas, the start of each row has become the index."""
    name, row = frame.columns[0], frame.index[0]
    if not isinstance(name, str) or not (marks := [mark for mark in ";\t|" if mark in name]):
        return
    cells = [*(row if isinstance(row, tuple) else [row]), frame.iloc[0, 0]]
    if any(isinstance(cell, str) and marks[0] in cell for cell in cells):
        raise ValueError(
            f"The column {shown(name)} is several columns that were not split. Read it with "
            f"sep={marks[0]!r}, and decimal=',' if its numbers have decimal commas."
        )


def _require_no_second_header(frame: pd.DataFrame) -> None:
    """A title leaves the real header among the rows, and so every column as text."""
    kinds = [dtype.kind for dtype in frame.dtypes.to_numpy()[:_ROWS_SEEN]]
    if not set(kinds) <= set("OUf") or set(kinds) == {"f"}:
        return
    head = frame.iloc[:_ROWS_SEEN, :_ROWS_SEEN]
    if head.loc[:, np.array(kinds) == "f"].notna().to_numpy().any():  # not mere blank columns
        return
    rows = head.to_numpy(dtype=object).tolist()
    if frame.index.dtype.kind in "OU":  # a short first line turns leading columns into the index
        labels = [label if isinstance(label, tuple) else (label,) for label in head.index]
        rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]
    has_data = [any(map(_is_number, row)) for row in rows]
    start = has_data.index(True) if any(has_data) else 0
    if start == 0:
        return
    header = max(reversed(rows[:start]), key=lambda row: sum(isinstance(x, str) for x in row))
    below = (cell for name, cell in zip(header, rows[start], strict=True) if isinstance(name, str))
    if any(map(_is_number, below)):
        header = [name for name in header if isinstance(name, str)]
        raise ValueError(
            f"The data start below a row of text ({listed(header, 4)}), so the file has a title "
            "above its header, or units beneath it. Read it with skiprows= or header=, so that "
            "the names of the columns are the only text."
        )


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell.strip()))
    return isinstance(cell, numbers.Number) and bool(pd.notna(cell))


def non_data_columns(frame: pd.DataFrame, used: Sequence[Hashable]) -> list[Hashable]:
    """Columns that are not data: row numbers, and the blank ones of trailing separators."""
    counters = []
    for number, label in enumerate(frame.columns[:4]):
        if label not in used:
            if not (isinstance(label, str) and _counts_rows(label, frame.iloc[:, number])):
                break
            counters.append(label)
    blanks = []
    for number in range(frame.shape[1] - 1, 0, -1):
        label = frame.columns[number]
        if not (_UNNAMED.fullmatch(str(label)) and frame.iloc[:, number].isna().all()):
            break
        blanks.append(label)
    if (
        len(counters) + len(blanks) + sum(label in frame.columns for label in used)
        >= frame.shape[1]
    ):
        return []
    if counters:
        warn(
            f"Column {listed(counters)} only numbers the rows, so it is left out. Drop it, or read "
            f"the file with index_col=0; if it is the time axis, pass time={shown(counters[0])}."
        )
    return counters + blanks


def _counts_rows(label: Hashable, column: pd.Series) -> bool:
    """Saved row labels may since have been filtered or sorted."""
    is_saved = detection.names_a_saved_index(label)
    if not (is_saved or detection.names_a_row_number(label)) or column.dtype.kind not in "iuf":
        return False
    values = column.dropna().to_numpy(dtype=float)
    ranks = np.arange(len(values))
    is_count = any(np.array_equal(np.sort(values), ranks + start) for start in (0, 1))
    if not is_saved:
        return is_count and len(values) >= _FEWEST_COUNTED
    if label == "index":  # which may as well be an index of prices
        return is_count or bool(np.all(values % 1 == 0) and np.all(np.diff(values) > 0))
    return bool(np.all(values % 1 == 0))
