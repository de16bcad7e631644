"""Reads a pandas Series, or a DataFrame with one column per series."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..labels import plain_index
from ..messages import listed, shown
from .csv_faults import non_data_columns, require_header
from .fields import as_list
from .numbers import exact_dtype, frame_numbers, frame_units
from .table import (
    SERIES,
    Table,
    coordinate,
    dimension_name,
    labelled_table,
    places_of,
    require_unique,
    take_time,
    with_units,
)
from .time.detection import table_time
from .time.order import time_order
from .time.parsing import read_labels


def as_frame(series: pd.Series) -> tuple[pd.DataFrame, Hashable]:
    """A Series as a frame, and the label of its one column."""
    label = "values" if series.name is None or series.name in series.index.names else series.name
    return series.to_frame().set_axis(pd.Index([label], tupleize_cols=False), axis=1), label


def value_columns(frame: pd.DataFrame, values: Any, used: Sequence[Hashable]) -> pd.DataFrame:
    """The columns named by `values`, or else all that are not `used` as time or keys."""
    if values is None:
        dropped = [label for label in used if label is not None and label in frame.columns]
        dropped += non_data_columns(frame, dropped)
        if not dropped:
            return frame
        keep = np.ones(frame.shape[1], bool)
        for label in dropped:
            keep[frame.columns.get_loc(label)] = False
        return frame.loc[:, keep]
    if frame.shape[1] == 1 and as_list(values) == [frame.columns[0]]:
        return frame
    if absent := [label for label in as_list(values) if label not in frame.columns]:
        raise ValueError(
            f"values={shown(absent[0])} is not a column. The columns are {listed(frame.columns)}."
        )
    return frame[as_list(values)]


def read_wide(frame: pd.DataFrame, time: Hashable | None, values: Any, across: Any) -> Table:
    require_header(frame)
    labels, time_column, _ = table_time(frame, time, values=values)
    columns = value_columns(frame, values, [time_column])
    # Time comes first, so that a long table is told about by= and not about its text keys.
    index, rows = time_order(read_labels(labels), lambda rows: blank_rows(columns.iloc[rows]))
    require_unique(columns.columns, "the columns")
    numbers = take_time(frame_numbers(columns), rows)
    if values is not None and as_list(values) == [values] and len(numbers) == 1:
        table = Table(numbers[0], index)
    elif isinstance(columns.columns, pd.MultiIndex):
        table = _from_levels(numbers, index, columns.columns, across)
    else:
        dim = dimension_name(columns.columns.name, SERIES)
        table = labelled_table(numbers, index, {dim: columns.columns})
    table = with_units(table, frame_units(columns))
    return replace(table, places=places_of(rows, len(frame)))


def blank_rows(rows: pd.DataFrame) -> Any:
    return rows.map(lambda value: pd.isna(value) or not str(value).strip()).all(axis=1)


def _from_levels(numbers: Any, time: pd.Index, columns: pd.MultiIndex, across: Any) -> Table:
    """One `series` dimension with a coordinate per level; or, to pair along a level, a grid."""
    levels: dict[str, pd.Index] = {}
    for number, name in enumerate(columns.names):
        dim = dimension_name(name, f"level_{number}", [SERIES, *levels])
        levels[dim] = plain_index(columns.get_level_values(number))
    if across not in (None, SERIES, *levels):
        raise ValueError(
            f"across={shown(across)} is not a column level. They are {listed(levels)}."
        )
    if across not in levels:
        table = labelled_table(numbers, time, {SERIES: columns.to_flat_index()})
        extra = {name: coordinate(SERIES, level) for name, level in levels.items()}
        return replace(table, coords=table.coords | extra)
    factors = {dim: level.factorize(use_na_sentinel=False) for dim, level in levels.items()}
    shape = [len(distinct) for _, distinct in factors.values()]
    grid = np.full((*shape, len(time)), np.nan, exact_dtype([numbers], with_gaps=True))
    grid[tuple(codes for codes, _ in factors.values())] = numbers
    return labelled_table(grid, time, {dim: distinct for dim, (_, distinct) in factors.items()})
