"""Reads a pandas Series, or a DataFrame with one column per series."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..labels import plain_index
from ..messages import listed, shown, warn
from .numbers import exact_dtype, frame_numbers
from .table import (
    SERIES,
    Table,
    coordinate,
    dimension_name,
    labelled_table,
    places_of,
    require_unique,
    take_time,
)
from .time import is_time_like, read_labels, require_meaningful_order, time_order

# The last is what pd.read_csv calls an index that to_csv wrote.
_TIME_NAMES = {"date", "datetime", "time", "timestamp", "year", "unnamed: 0"}


def as_frame(series: pd.Series) -> tuple[pd.DataFrame, Hashable]:
    """A Series as a frame, and the label of its one column."""
    label = "values" if series.name is None or series.name in series.index.names else series.name
    return series.to_frame().set_axis(pd.Index([label], tupleize_cols=False), axis=1), label


def as_list(labels: Any) -> list[Hashable]:
    return list(labels) if isinstance(labels, list | pd.Index | np.ndarray) else [labels]


def field(frame: pd.DataFrame, name: Hashable, argument: str) -> pd.Index:
    """A column or an index level."""
    if name in frame.columns:
        column = frame[name]
        if isinstance(column, pd.DataFrame):
            raise ValueError(
                f"{argument}={shown(name)} matches {column.shape[1]} columns. Give the full label "
                "of one, or rename the duplicates."
            )
        return pd.Index(column, name=name, tupleize_cols=False)
    if name in frame.index.names:
        return frame.index.get_level_values(frame.index.names.index(name))
    raise ValueError(
        f"{argument}={shown(name)} is neither a column nor an index level. The columns are "
        f"{listed(frame.columns)}, and the named levels {listed(filter(None, frame.index.names))}."
    )


def find_time(
    frame: pd.DataFrame, time: Hashable | None, keys: Sequence[Hashable] = ()
) -> tuple[pd.Index, Hashable | None]:
    """The time label of each row as given, and the column it came from, if any."""
    if time is not None:
        return field(frame, time, "time"), time if time in frame.columns else None
    levels = [
        frame.index.get_level_values(number)
        for number, name in enumerate(frame.index.names)
        if name is None or name not in keys
    ]
    dated = [level for level in levels if is_time_like(level)]
    if len(dated) == 1:
        return dated[0], None
    if not dated:
        columns = [
            frame.columns[number]
            for number, dtype in enumerate(frame.dtypes.to_numpy())
            if dtype.kind not in "biufc"
            and frame.columns[number] not in keys
            and is_time_like(frame.iloc[:, number])
        ]
        if len(columns) == 1:
            return field(frame, columns[0], "time"), columns[0]
        if columns:
            raise ValueError(
                f"Several columns hold dates ({listed(columns)}). Name the time axis with time=, "
                "and drop the others."
            )
    if len(levels) != 1:
        raise ValueError(
            f"It is not clear which of the index levels ({listed(frame.index.names)}) or columns "
            "is time. Name it with time=, and the keys of a long table with by=. Levels such as "
            "(year, month) must first be combined into one of dates."
        )
    require_meaningful_order(levels[0])
    if levels[0].name is None and levels[0].dtype.kind in "iu":
        _warn_of_numbered_time(frame.columns, keys)
    return levels[0], None


def _warn_of_numbered_time(columns: pd.Index, keys: Sequence[Hashable]) -> None:
    """Years and spreadsheet dates are plain numbers, which only their column's name gives away."""
    for label in columns.to_numpy():
        if isinstance(label, str) and label.strip().lower() in _TIME_NAMES and label not in keys:
            warn(
                f"Column {label!r} holds no dates, so it is treated like any other, and rows are "
                f"taken in the order given. If it is the time axis, pass time={label!r}."
            )
            return


def measured(frame: pd.DataFrame, values: Any, used: Sequence[Hashable]) -> pd.DataFrame:
    """The columns named by `values`, or else all that are not `used` as time or keys."""
    if values is None:
        dropped = [label for label in used if label is not None and label in frame.columns]
        if not dropped:
            return frame
        keep = np.ones(frame.shape[1], bool)
        for label in dropped:
            keep[frame.columns.get_loc(label)] = False
        return frame.loc[:, keep]
    if absent := [label for label in as_list(values) if label not in frame.columns]:
        raise ValueError(
            f"values={shown(absent[0])} is not a column. The columns are {listed(frame.columns)}."
        )
    return frame[as_list(values)]


def read_wide(frame: pd.DataFrame, time: Hashable | None, values: Any, across: Any) -> Table:
    labels, time_column = find_time(frame, time)
    columns = measured(frame, values, [time_column])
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
