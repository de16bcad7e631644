"""Reads a long table, one row per key and time, as the wide table it would pivot to."""

import graphlib
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.numerics.arrays import Array, Ints
from ..labels import plain_index
from ..messages import listed, shown, warn
from .frames import as_list, blank_rows, field, find_time, measured
from .numbers import exact_dtype, frame_numbers
from .table import SERIES, Table, dimension_name, labelled_table, require_unique
from .time import is_sortable, labelled_rows, read_labels, sorting, without_gaps

# A table whose keys hardly share a time label would be blown up by pivoting.
_MAX_SPARSE_CELLS = 10**9


@dataclass(frozen=True)
class Grid:
    """The distinct keys and times of a long table."""

    keys: tuple[pd.Index, ...]
    time: pd.Index

    @classmethod
    def of(cls, keys: Sequence[pd.Index], time: pd.Index) -> "Grid":
        """Unless the labels can be sorted, `keys` and `time` must run along the table's rows."""
        distinct = distinct_times(time)
        order = sorting(distinct)
        if order is None and not is_sortable(distinct):
            order = _order_of_rows(keys, distinct.get_indexer(time), distinct)
        return cls(tuple(map(_sorted_keys, keys)), distinct if order is None else distinct[order])

    @property
    def shape(self) -> tuple[int, ...]:
        return (*map(len, self.keys), len(self.time))

    def cells(
        self, keys: Sequence[pd.Index], time: pd.Index, columns: pd.DataFrame
    ) -> tuple[Ints, Ints]:
        """The rows that are not blank, and the flat position in the grid of each."""
        rows = labelled_rows(time, lambda rows: blank_rows(columns.iloc[rows]))
        codes = []
        for known, key in zip(self.keys, keys, strict=True):
            codes.append(known.get_indexer(plain_index(key)[rows]))
            if (unknown := rows[codes[-1] < 0]).size:
                raise ValueError(
                    f"The key {shown(key.name)} is missing at time {shown(time[unknown[0]])}. Fill "
                    "it in, or drop that row."
                )
        return rows, np.ravel_multi_index((*codes, self.time.get_indexer(time[rows])), self.shape)

    def fill(self, cells: Ints, numbers: Array, first_keys: range, dtype: Any) -> Array:
        """The (column, key, ..., time) array for some values of the first key."""
        repeated = pd.Index(cells).duplicated()
        if repeated.any():
            *codes, moment = np.unravel_index(cells[repeated][0], self.shape)
            key = [index[code] for index, code in zip(self.keys, codes, strict=True)]
            raise ValueError(
                f"The time label {shown(self.time[moment])} appears more than once for "
                f"{listed(key)}. Add the column that tells those rows apart to by=, or drop or "
                "combine the duplicate rows."
            )
        per_key = math.prod(self.shape[1:])
        wide = np.full((len(numbers), len(first_keys) * per_key), np.nan, dtype)
        wide[:, cells - first_keys.start * per_key] = numbers
        return wide.reshape(len(numbers), len(first_keys), *self.shape[1:])

    def table(self, wide: Any, columns: pd.Index, values: Any) -> Table:
        """Label the result of `fill`. One measured column adds no dimension, unless in a list."""
        indexes: dict[str, pd.Index] = {}
        for key in self.keys:
            indexes[dimension_name(key.name, "key", indexes)] = key
        if len(columns) == 1 and not isinstance(values, list):
            return labelled_table(wide[0], self.time, indexes)
        indexes[dimension_name(columns.name, SERIES, indexes)] = columns
        return labelled_table(np.moveaxis(wide, 0, -2), self.time, indexes)


def distinct_times(time: pd.Index) -> pd.Index:
    return without_gaps(time.dropna().unique()) if time.hasnans else time.unique()


def _order_of_rows(keys: Sequence[pd.Index], codes: Ints, distinct: pd.Index) -> Array | None:
    """An order of the labels that agrees with every key's rows; None if their own does."""
    labelled = codes >= 0
    groups = [key.factorize()[0][labelled] for key in keys]
    later = pd.Series(codes[labelled])
    steps = pd.DataFrame({"earlier": later.groupby(groups).shift(fill_value=-1), "later": later})
    if (steps["earlier"] <= later).all():
        return None
    sorter = graphlib.TopologicalSorter(dict.fromkeys(range(len(distinct)), ()))
    for earlier, following in steps.drop_duplicates().to_numpy().tolist():
        if earlier not in (-1, following):
            sorter.add(following, earlier)
    try:
        return np.array(list(sorter.static_order()))
    except graphlib.CycleError as error:
        raise ValueError(
            f"The time labels are text, and the keys list {listed(distinct[error.args[1][1:]], 3)} "
            "in different orders. Convert the labels to dates or numbers, or put every key's rows "
            "in time order."
        ) from None


def _sorted_keys(key: pd.Index) -> pd.Index:
    distinct = plain_index(key.dropna().unique())
    try:
        return distinct.sort_values()
    except TypeError:  # keys of mixed types have no order
        return distinct


def key_names(by: Any) -> list[Hashable]:
    names = as_list(by)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"`by` must name one or more different columns or levels; got {by!r}.")
    return names


def read_long(frame: pd.DataFrame, time: Hashable | None, by: Any, values: Any) -> Table:
    names = key_names(by)
    keys = [field(frame, name, "by") for name in names]
    labels, time_column = find_time(frame, time, names)
    columns = measured(frame, values, [time_column, *names])
    require_unique(columns.columns, "the columns")
    labels = read_labels(labels)
    grid = Grid.of(keys, labels)
    if math.prod(grid.shape) > max(_MAX_SPARSE_CELLS, 20 * len(frame)):
        combinations = math.prod(grid.shape[:-1])
        if combinations > len(frame):
            raise ValueError(
                f"The keys {listed(names)} span {combinations:,} combinations, few of which occur. "
                "Give `by` only the keys that tell series apart, or join them into one column."
            )
        raise ValueError(
            f"The {len(frame):,} rows have {len(grid.time):,} different time labels, too few of "
            "them shared between keys to form a panel. Name the right column with time=, round "
            "the times to a common step, or analyse each group of a groupby on its own."
        )
    rows, cells = grid.cells(keys, labels, columns)
    numbers = frame_numbers(columns)[:, rows]
    wide = grid.fill(cells, numbers, range(grid.shape[0]), exact_dtype([numbers], with_gaps=True))
    return grid.table(wide, columns.columns, values)


def warn_if_interleaved(table: Table) -> None:
    """A lag counts steps of the common time axis, which need not be any one key's steps."""
    if isinstance(table.values, np.ndarray):
        present = pd.notna(table.values)
        adjacent = (present[..., 1:] & present[..., :-1]).sum(axis=-1)
        if count := np.count_nonzero(2 * adjacent < present.sum(axis=-1) - 1):
            warn(
                f"{count:,} of {adjacent.size:,} series skip most steps of the long table's common "
                "time axis, along which the lag is counted. Round the times to a common step, or "
                "number each key's rows with groupby(...).cumcount() and pass that as time=."
            )
