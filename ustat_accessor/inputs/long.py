"""Reads a long table, one row per key and time, as the wide table it would pivot to."""

import functools
import graphlib
import math
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.numerics.arrays import Array, Ints
from ..labels import plain_index
from ..memory import as_size, require_memory
from ..messages import listed, shown, warn
from .csv_faults import require_header
from .fields import as_list, field, group_numbers
from .frames import blank_rows, value_columns
from .numbers import exact_dtype, frame_numbers, frame_units
from .table import SERIES, Table, dimension_name, labelled_table, require_unique, with_units
from .time.detection import table_time
from .time.order import is_sortable, labelled_rows, sorting, without_gaps
from .time.parsing import read_labels

# A table whose keys hardly share a time label would be blown up by pivoting.
_MAX_SPARSE_CELLS, _MAX_CELLS_PER_ROW = 10**9, 20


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
        return cls(tuple(map(sorted_keys, keys)), distinct if order is None else distinct[order])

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

    def table(self, wide: Any, columns: pd.DataFrame, values: Any) -> Table:
        """Label the result of `fill`. One measured column adds no dimension, unless in a list."""
        indexes: dict[str, pd.Index] = {}
        for key in self.keys:
            indexes[dimension_name(key.name, "key", indexes)] = key
        if columns.shape[1] == 1 and not isinstance(values, list):
            wide = wide[0]
        else:
            indexes[dimension_name(columns.columns.name, SERIES, indexes)] = columns.columns
            wide = np.moveaxis(wide, 0, -2)
        return with_units(labelled_table(wide, self.time, indexes), frame_units(columns))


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


def read_long(frame: pd.DataFrame, time: Hashable | None, by: Any, values: Any) -> Table:
    require_header(frame)
    names = key_names(by)
    keys = [field(frame, name, "by") for name in names]
    labels, time_column, counts_rows = table_time(frame, time, names, values)
    columns = value_columns(frame, values, [time_column, *names])
    require_unique(columns.columns, "the columns")
    if counts_rows:
        labels = _numbered_by_key(labels, group_numbers(frame, names), frame.isna().all(axis=1))
    labels = read_labels(labels)
    grid = Grid.of(keys, labels)
    _require_room(grid, names, *columns.shape)
    rows, cells = grid.cells(keys, labels, columns)
    numbers = frame_numbers(columns)[:, rows]
    wide = grid.fill(cells, numbers, range(grid.shape[0]), exact_dtype([numbers], with_gaps=True))
    cells_of = functools.partial(cells_by_row, rows, cells)
    table = grid.table(wide, columns, values)
    return replace(table, is_numbered_by_key=counts_rows, cells_of=cells_of)


def cells_by_row(rows: Ints, cells: Ints, frame: pd.DataFrame) -> Ints:
    """`Table.cells_of`, from what `Grid.cells` gave for this frame."""
    spread = np.full(len(frame), -1)
    spread[rows] = cells
    return spread


def _numbered_by_key(row_numbers: pd.Index, groups: Ints, is_blank: pd.Series) -> pd.Index:
    ranks = pd.Series(row_numbers.to_numpy()).groupby(groups).rank().to_numpy() - 1
    if is_blank.any():
        return pd.Index(np.where(is_blank, np.nan, ranks))
    return pd.Index(ranks.astype(np.int64))


def _require_room(grid: Grid, names: list[Hashable], n_rows: int, n_columns: int) -> None:
    n_cells, combinations = math.prod(grid.shape), math.prod(grid.shape[:-1])
    size, is_sparse = 8 * n_cells * n_columns, n_cells > _MAX_CELLS_PER_ROW * n_rows
    what = f"A panel of {combinations:,} keys and {len(grid.time):,} times from {n_rows:,} rows"
    if not is_sparse:
        cure = "Pass it as a dask DataFrame, or analyse a few keys at a time."
    elif combinations > n_rows:
        cure = (
            f"The keys {listed(names)} span {combinations:,} combinations, few of which occur. "
            "Give `by` only the keys that tell series apart, or join them into one column."
        )
    else:
        cure = (
            "Too few times are shared between keys. Round them to a common step, number each "
            "key's rows with groupby(...).cumcount() and pass that as time=, or analyse each "
            "group of a groupby on its own."
        )
    if is_sparse and n_cells > _MAX_SPARSE_CELLS:
        raise ValueError(f"{what} would take {as_size(size)}. {cure}")
    require_memory(size, what, cure)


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


def key_names(by: Any) -> list[Hashable]:
    names = as_list(by)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"`by` must name one or more different columns or levels; got {by!r}.")
    return names


def sorted_keys(key: pd.Index) -> pd.Index:
    distinct = plain_index(key.dropna().unique())
    if distinct.dtype.kind in "OU":
        _warn_of_similar_keys(distinct)
    try:
        return distinct.sort_values()
    except TypeError:  # keys of mixed types have no order
        return distinct


def _warn_of_similar_keys(distinct: pd.Index) -> None:
    spellings = defaultdict(list)
    for label in distinct.to_numpy():
        spellings[_normalised(label)].append(label)
    if alike := [labels for labels in spellings.values() if len(labels) > 1]:
        examples = "; ".join(listed(labels) for labels in alike[:5]) + "; ..." * (len(alike) > 5)
        warn(
            f"Values of the key {shown(distinct.name)} differ only in case, spacing or the like "
            f"({examples}), and each is a series of its own. If they are the same, unify them with "
            ".astype(str).str.strip().str.casefold()."
        )


def _normalised(label: Any) -> str:
    """Without case, spaces, a final stop, invisible characters or alternative encodings."""
    text = str(label)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text)
        text = "".join(
            letter for letter in text if unicodedata.category(letter) not in ("Cc", "Cf")
        )
    return "".join(text.casefold().split()).rstrip(".,;")
