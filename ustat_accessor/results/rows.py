"""Puts a result that lies along time back on the rows of the input, so that groupby takes it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .. import labels
from ..core.numerics.arrays import Array, Ints
from ..inputs import Panel
from ..inputs.series_labels import find_labels, series_axes
from ..inputs.table import Table


def on_input_rows(
    result: xr.Dataset, blanks: dict[str, Any], data: Any, panel: Panel, n_keys: int
) -> Any:
    """A table for a table, and else a Dataset laid out as the data are.

    `blanks` names the variables along time, and what a row that was not analysed gets.
    """
    table = panel.table
    assert table is not None
    places = np.arange(len(table.time))
    if not table.time.equals(panel.time):  # `other` lacks some of the times
        places = find_labels(*(labels.store(time)[0] for time in (table.time, panel.time)))
    places = np.r_[places, -1]
    if table.cells_of is None:
        places = places[:-1] if table.places is None else places[table.places]
    if table.cells_of is None and not isinstance(data, pd.Series | pd.DataFrame):
        return _as_array(result, blanks, data, panel, places)
    layout = _Layout.of(panel, table, n_keys, places, blanks)
    if isinstance(data, pd.Series | pd.DataFrame):
        computed = result[list(blanks)].compute()
        return layout.rows(data, *(computed[name].values for name in blanks))
    return _lazy_rows(layout, data, [result[name].data for name in blanks])


def _as_array(
    result: xr.Dataset, blanks: dict[str, Any], data: Any, panel: Panel, places: Ints
) -> xr.Dataset:
    time = result[next(iter(blanks))].dims[-1]
    if not np.array_equal(places, np.arange(len(panel.time))):
        result = result.drop_vars([time]).isel({time: places})
        if (places < 0).any():
            known = xr.Variable(time, places >= 0)
            result = result.assign(
                {name: result[name].where(known, blank) for name, blank in blanks.items()}
            )
    if not isinstance(data, xr.DataArray | xr.Dataset):
        return result.transpose(time, ...)
    name = panel.time.name
    others = [dim for dim in data.dims if dim not in result.dims]
    own = data[name].dims[0] if name in (*data.dims, *data.coords) else next(iter(others), time)
    along = {key: coord for key, coord in data.coords.items() if coord.dims == (own,)}
    result = result.drop_vars([time], errors="ignore").rename_dims(
        {time: own} if own != time else {}
    )
    result = result.assign_coords(xr.Dataset(coords=along).coords)
    return result.transpose(..., *(dim for dim in data.dims if dim in result.dims))


class _Layout(NamedTuple):
    """A row's keys and time pick its values. The result's other dimensions become columns."""

    cells_of: Any  # None for a wide table
    shape: tuple[int, ...]  # of a long table's grid
    lookups: list[Ints | None]  # for each axis of that, the result's positions; None if it lacks it
    axes: list[int]  # the result's axes that rows pick from
    columns: pd.Index | None
    blanks: dict[str, Any]

    @classmethod
    def of(
        cls, panel: Panel, table: Table, n_keys: int, places: Ints, blanks: dict[str, Any]
    ) -> "_Layout":
        series, keys = series_axes(panel), table.dims[:n_keys]
        lookups = [
            find_labels(table.coords[key].values, series[key]) if key in series else None
            for key in keys
        ]
        axes = [*(list(series).index(key) for key in keys if key in series), len(series)]
        levels = [
            _as_given(table, dim, stored) for dim, stored in series.items() if dim not in keys
        ]
        columns = (
            pd.MultiIndex.from_product(levels) if len(levels) > 1 else next(iter(levels), None)
        )
        shape = (*table.values.shape[:n_keys], len(table.time))
        return cls(table.cells_of, shape, [*lookups, places], axes, columns, blanks)

    def rows(self, data: pd.Series | pd.DataFrame, *arrays: Array) -> pd.DataFrame:
        picks, known = self.lookups, np.ones(len(data), bool)
        if self.cells_of is not None:
            cells = self.cells_of(data)
            codes, known = np.unravel_index(np.maximum(cells, 0), self.shape), cells >= 0
            picks = [at if at is None else at[code] for at, code in zip(picks, codes, strict=True)]
        chosen = np.array([pick for pick in picks if pick is not None])
        known &= (chosen >= 0).all(axis=0)
        width, parts = 1 if self.columns is None else len(self.columns), {}
        for (name, blank), array in zip(self.blanks.items(), arrays, strict=True):
            values = np.full((len(data), width), blank, array.dtype)
            if known.any():
                by_row = np.moveaxis(array, self.axes, range(len(self.axes)))
                values[known] = by_row[tuple(chosen[:, known])].reshape(-1, width)
            frame = pd.DataFrame(values, data.index, self.columns)
            parts[name] = frame[0] if self.columns is None else frame
        return pd.concat(parts, axis=1)


def _as_given(table: Table, dim: str, stored: Array) -> pd.Index:
    if dim in table.coords and np.array_equal(table.coords[dim].values, stored):
        index = table.index(dim)
        return pd.Index(index.tolist()) if index.dtype == object else index
    return pd.Index(stored, name=dim)


def _lazy_rows(layout: _Layout, frame: Any, arrays: list[Any]) -> Any:
    import dask
    import dask.dataframe as dd

    meta = layout.rows(frame._meta, *(np.empty(0, array.dtype) for array in arrays))
    rows, gathered = (dask.delayed(function, pure=True) for function in (layout.rows, np.asarray))
    shared = list(map(gathered, arrays))
    parts = [rows(part, *shared) for part in frame.to_delayed()]
    return dd.from_delayed(parts, meta, frame.divisions)
