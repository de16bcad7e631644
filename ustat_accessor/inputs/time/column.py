"""Decides which column or index level of a table is time, when `time=` does not say."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.numerics.arrays import Ints
from ...labels import plain_index
from ...messages import listed, shown, warn
from ..fields import as_list, field, group_numbers
from . import clues
from .labels import holds_dates, holds_durations
from .order import is_evenly_spaced, require_meaningful_order


class TableTime(NamedTuple):
    labels: pd.Index  # of each row, as given
    column: Hashable | None = None  # that they came from
    counts_rows: bool = False  # they number the rows of the whole table


def table_time(
    frame: pd.DataFrame, time: Hashable | None, keys: Sequence[Hashable] = (), values: Any = None
) -> TableTime:
    if time is not None:
        return TableTime(field(frame, time, "time"), time if time in frame.columns else None)
    levels = [
        frame.index.get_level_values(number)
        for number, name in enumerate(frame.index.names)
        if name is None or name not in keys
    ]
    timed = list(filter(holds_dates, levels)) or list(filter(holds_durations, levels))
    if len(timed) == 1:
        return TableTime(timed[0])
    if not timed and (column := _column_of_dates(frame, keys)) is not None:
        return TableTime(field(frame, column, "time"), column)

    groups = group_numbers(frame, keys)
    is_numbered = all(map(_are_row_numbers, levels))
    if len(levels) <= 1:
        columns = _undated_columns(frame, [*keys, *as_list(values)], is_numbered)
        if (column := _fitting_column(columns, groups)) is not None:
            return TableTime(columns[column], column)
    if len(levels) != 1:
        raise ValueError(
            f"It is not clear which of the index levels ({listed(frame.index.names)}) or columns "
            "is time. Name it with time=, and the keys of a long table with by=. Levels such as "
            "(year, month) must first be combined into one of dates."
        )
    require_meaningful_order(levels[0], groups)
    return TableTime(levels[0], counts_rows=is_numbered and levels[0].is_unique)


def _are_row_numbers(level: pd.Index) -> bool:
    is_unnamed = level.name is None or clues.names_a_saved_index(level.name)
    return is_unnamed and level.dtype.kind in "iu"


def _column_of_dates(frame: pd.DataFrame, keys: Sequence[Hashable]) -> Hashable | None:
    columns = [
        frame.columns[number]
        for number, dtype in enumerate(frame.dtypes.to_numpy())
        if dtype.kind not in "biufc"
        and frame.columns[number] not in keys
        and holds_dates(frame.iloc[:, number])
    ]
    if len(columns) > 1:
        raise ValueError(
            f"Several columns hold dates ({listed(columns)}). Name the time axis with time=, "
            "and drop the others."
        )
    return columns[0] if columns else None


def _undated_columns(
    frame: pd.DataFrame, taken: Sequence[Hashable], is_numbered: bool
) -> dict[Hashable, pd.Index]:
    """The columns that might be time. Only durations so named outrank an index that has a name."""
    found = {}
    for label, dtype in zip(frame.columns.to_numpy(), frame.dtypes.to_numpy(), strict=True):
        if dtype.kind in "iuf":
            is_named = clues.names_time(label, abbreviated=True) or clues.names_a_saved_index(label)
            is_candidate = is_numbered and is_named
        else:
            is_candidate = (is_numbered or clues.names_time(label)) and holds_durations(
                frame.loc[:, [label]].iloc[:, 0]
            )
        if is_candidate and label not in taken and frame.shape[1] > 1:
            found[label] = plain_index(field(frame, label, "time"))
    return found


def _fitting_column(columns: Mapping[Hashable, pd.Index], groups: Ints) -> Hashable | None:
    fitting = [name for name, labels in columns.items() if clues.fits_time(name, labels, groups)]
    orders = {np.lexsort((columns[name].to_numpy(), groups)).tobytes() for name in fitting}
    if len(orders) > 1:
        raise ValueError(
            f"Several columns may be time ({listed(fitting)}), and they put the rows in different "
            "orders. Name the time axis with time=."
        )
    if fitting:
        name = max(fitting, key=clues.names_a_moment)
        if not (columns[name].dtype.kind == "m" and clues.names_time(name, abbreviated=True)):
            warn(
                f"Column {shown(name)} is taken as the time axis. To confirm that, pass "
                f"time={shown(name)}; if it is a measurement, list it in values=."
            )
        return name
    for name, labels in columns.items():
        if clues.names_time(name) or (labels.dtype.kind == "m" and is_evenly_spaced(labels)):
            warn(
                f"Column {shown(name)} repeats or is out of order, so it is treated like any "
                "other, and rows are taken in the order given. If it is the time axis, pass "
                f"time={shown(name)}; combine parts such as year and month with pd.to_datetime."
            )
            break
    return None
