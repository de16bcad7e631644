"""Chooses the reader for each kind of input, and for `other`."""

import sys
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..core.numerics.arrays import Array
from .arrays import read_dataarray, read_dataset, read_numpy
from .arrow import to_pandas
from .fields import as_list
from .frames import as_frame, read_wide
from .long import read_long
from .numbers import is_quantity
from .selection import Selection
from .table import Table

Data: TypeAlias = "pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset | Array"


def as_known_type(data: Any) -> Any:
    """Tables and columns of polars, Arrow and the like, as pandas objects."""
    if isinstance(data, xr.DataArray | xr.Dataset) or not hasattr(type(data), "to_pandas"):
        return data
    return to_pandas(data)


def read_table(data: Any, selection: Selection) -> Table:
    time, by, values = selection.time, selection.by, selection.values
    if isinstance(data, pd.Series):
        data, values = as_frame(data)
    if isinstance(data, pd.DataFrame):
        if by is None:
            return read_wide(data, time, values, selection.across)
        return read_long(data, time, by, values)
    if _is_dask(data, "dataframe", "DataFrame"):
        from .long_dask import read_long_dask

        return read_long_dask(data, time, by, values)
    if by is not None or values is not None:
        raise ValueError(
            f"`by` and `values` are for tables, and the data are a {type(data).__name__}. Leave "
            "them out, and select variables by indexing."
        )
    if isinstance(data, xr.DataArray):
        return read_dataarray(data, time)
    if isinstance(data, xr.Dataset):
        return read_dataset(data, time)
    is_array = isinstance(data, np.ndarray | list | tuple) or _is_dask(data, "array", "Array")
    if not (is_array or is_quantity(data)):
        cures = [
            f" Call .{name}() first."
            for name in ("collect", "compute", "to_series")
            if hasattr(type(data), name)
        ]
        raise TypeError(
            "The data must be a pandas Series or DataFrame, an xarray DataArray or Dataset, a "
            "NumPy array, or have a to_pandas method; got "
            f"{type(data).__module__.partition('.')[0]}'s {type(data).__name__}."
            + "".join(cures[:1])
        )
    if time is not None:
        raise ValueError("A plain array has time on axis 0: leave `time` out, and transpose it.")
    return read_numpy(np.ma.asarray(data) if isinstance(data, list | tuple) else data)


def _is_dask(data: Any, module: str, name: str) -> bool:
    """Without importing dask, which is slow, if the caller has not."""
    return isinstance(data, getattr(sys.modules.get(f"dask.{module}"), name, ()))


def read_other(data: Any, table: Table, selection: Selection) -> Table:
    other = as_known_type(selection.other)
    if np.isscalar(other):
        raise TypeError(
            f"`other` must hold data, such as data[{other!r}]; got {other!r}. To pair columns by "
            "their labels, use pairs=."
        )
    if table.is_numbered_by_key:
        other = _keyed_as_rows(other, data, len(table.time), as_list(selection.by))
    elif isinstance(data, pd.DataFrame) and isinstance(other, pd.Series | pd.DataFrame):
        other, selection = _label_as_rows(other, data, table.time.name, selection)
    read = read_table(other, _selection_for(other, selection))
    is_plain = not isinstance(other, pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset)
    if is_plain and read.values.shape[:-1] == table.values.shape[:-1]:
        return replace(read, dims=table.dims)
    return read


def _keyed_as_rows(other: Any, data: pd.DataFrame, n_times: int, keys: list[Hashable]) -> Any:
    """Values for the rows of a long table that has no times, rather than for one key's."""
    if isinstance(other, np.ndarray) and other.shape == (len(data),):
        other = pd.Series(other, index=data.index)
    if not isinstance(other, pd.Series | pd.DataFrame):
        return other
    own = [*other.index.names, *getattr(other, "columns", ())]
    keys = [key for key in keys if key in data.columns and key not in own]
    if keys and other.index.isin(data.index).all() and not other.index.isin(range(n_times)).all():
        return other.reindex(data.index).set_axis(data.set_index(keys, append=True).index)
    return other


def _label_as_rows(
    other: Any, data: pd.DataFrame, time: Hashable, selection: Selection
) -> tuple[Any, Selection]:
    """Columns taken from the data's own rows get those rows' times and keys."""
    own = [*other.index.names, *getattr(other, "columns", ())]
    if (
        time is None
        or time in own
        or time not in data.columns
        or not other.index.equals(data.index)
    ):
        return other, selection
    keys = [key for key in as_list(selection.by) if key in data.columns and key not in own]
    rows = data.set_index([time, *keys], append=True).index
    return other.set_axis(rows), replace(selection, time=time)


def _selection_for(other: Any, selection: Selection) -> Selection:
    """`other` is read with the data's `time`, `by` and `values` as far as it has those names."""
    names: list[Any] = []
    if isinstance(other, pd.Series | pd.DataFrame):
        names = [*other.index.names, *getattr(other, "columns", ())]
    elif isinstance(other, xr.DataArray | xr.Dataset):
        return Selection(selection.time if selection.time in (*other.dims, *other.coords) else None)
    time, by, values = (
        option if all(name in names for name in as_list(option)) else None
        for option in (selection.time, selection.by, selection.values)
    )
    return Selection(time, by, values)
