"""Reads a long dask DataFrame as a lazy wide array, a few keys to a block.

A Dataset needs its labels up front, so the key and time columns are read once, at the call. The
measurements are not: they are shuffled between workers when the result is computed.
"""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd

from ..core.numerics.arrays import Array, Ints
from .fields import field
from .frames import value_columns
from .long import Grid, cells_by_row, distinct_times, key_names
from .numbers import frame_numbers, is_wide_integer
from .table import Table
from .time.detection import table_time
from .time.order import is_sortable
from .time.parsing import holds_dates, holds_durations, read_labels

_BLOCK_CELLS = 2**21
# The distinct time labels as the table has them, and as they are read.
Spellings = tuple[pd.Index, pd.Index]


def read_long_dask(frame: Any, time: Hashable | None, by: Any, values: Any) -> Table:
    if by is None:
        raise ValueError(
            "A dask DataFrame is read as a long table: name its keys with by=. For a wide one, "
            "call .compute() first, or put its values in a dask-backed xarray.DataArray."
        )
    names, empty = key_names(by), frame._meta
    for name in names:
        field(empty, name, "by")
    time = _time_name(frame, time, names, values)
    columns = value_columns(empty, values, [time, *names]).columns
    frame_numbers(empty[columns])

    fields = [*names, time]
    labels = frame[[name for name in fields if name in empty.columns]]
    parts = dask.compute(*(dask.delayed(_distinct)(part, fields) for part in labels.to_delayed()))
    *keys, moments = (first.append(rest) for first, *rest in zip(*parts, strict=True))
    # How a date is spelled may show only in another partition, so all are read together.
    spelled = moments.unique()
    read = (spelled, read_labels(spelled))
    if not is_sortable(distinct_times(read[1])):  # only the rows can give the order
        rows = labels.compute()
        *keys, moments = (_labels(rows, name) for name in fields)
    grid = Grid.of(keys, _looked_up(read, moments))

    n_keys = grid.shape[0]
    per_key = max(math.prod(grid.shape[1:]), 1)
    step = max(min(_BLOCK_CELLS // per_key, math.ceil(n_keys / frame.npartitions)), 1)
    starts = range(0, max(n_keys, 1), step)
    # The grid is bound to the function: older releases of map_partitions refuse a delayed value.
    cells_of = functools.partial(_cells_of, grid, read, fields, list(columns))
    code = functools.partial(_code, cells_of, list(columns), step * per_key)
    coded = frame.map_partitions(code, meta=code(empty))
    shared = dask.delayed(grid, pure=True, traverse=False)
    divisions = [*range(len(starts)), len(starts)]
    gathered = coded.set_index("block", divisions=divisions).to_delayed()
    dtype = object if any(map(is_wide_integer, empty[columns].dtypes)) else float
    blocks = []
    for start, part in zip(starts, gathered, strict=True):
        first_keys = range(start, min(start + step, n_keys))
        shape = (len(columns), len(first_keys), *grid.shape[1:])
        block = dask.delayed(_fill, pure=True)(part, shared, first_keys, dtype)
        blocks.append(da.from_delayed(block, shape, meta=np.empty(0, dtype)))
    table = grid.table(da.concatenate(blocks, axis=1), empty[columns], values)
    return replace(table, cells_of=cells_of)


def _time_name(
    frame: Any, time: Hashable | None, keys: list[Hashable], values: Any
) -> Hashable | None:
    """The time column or index name; None for an unnamed index of dates."""
    known = frame._meta
    if time is None and not holds_dates(known.index):
        known = _first_rows(frame)  # dates kept as text or objects show only in the data
    labels, column, counts_rows = table_time(known, time, keys, values)
    is_named = column is not None or labels.name is not None
    if counts_rows or not (is_named or holds_dates(labels) or holds_durations(labels)):
        raise ValueError("The dask DataFrame has no column of dates. Name its time with time=.")
    return labels.name


def _looked_up(read: Spellings, labels: pd.Index) -> pd.Index:
    spelled, parsed = read
    return parsed[spelled.get_indexer(labels)]


def _first_rows(frame: Any) -> pd.DataFrame:
    """A filter may have emptied the first partitions."""
    heads = (part.head(20).compute() for part in frame.to_delayed())
    return next((head for head in heads if len(head)), frame._meta)


def _labels(part: pd.DataFrame, name: Hashable | None) -> pd.Index:
    return part.index if name is None else field(part, name, "time")


def _distinct(part: pd.DataFrame, fields: list[Hashable | None]) -> list[pd.Index]:
    return [_labels(part, name).unique() for name in fields]


def _cells_of(
    grid: Grid, read: Spellings, fields: list[Any], columns: list[Hashable], part: pd.DataFrame
) -> Ints:
    *keys, time = (_labels(part, name) for name in fields)
    return cells_by_row(*grid.cells(keys, _looked_up(read, time), part[columns]), part)


def _code(
    cells_of: Callable[[pd.DataFrame], Ints],
    columns: list[Hashable],
    block_cells: int,
    part: pd.DataFrame,
) -> pd.DataFrame:
    """Replace keys and times with a position in the grid, which is cheaper to shuffle."""
    cells = cells_of(part)
    rows = np.flatnonzero(cells >= 0)
    cells = cells[rows]
    coded = {"block": cells // block_cells, "cell": cells}
    for number, (label, numbers) in enumerate(
        zip(columns, frame_numbers(part[columns]), strict=True)
    ):
        # Floats would round these integers, and dask may turn objects into text.
        exact = is_wide_integer(part[label].dtype)
        coded[f"value_{number}"] = (part[label].array if exact else numbers.astype(float))[rows]
    return pd.DataFrame(coded)


def _fill(part: pd.DataFrame, grid: Grid, first_keys: range, dtype: Any) -> Array:
    return grid.fill(part["cell"].to_numpy(), frame_numbers(part.iloc[:, 1:]), first_keys, dtype)
