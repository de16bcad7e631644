"""Reads NumPy arrays, DataArrays and Datasets."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import labels
from ..messages import listed, shown
from .numbers import SECOND, array_numbers, exact_dtype, is_quantity, split_units
from .table import SERIES, Table, coordinate, dimension_name, places_of, take_time, units_coordinate
from .time.detection import array_time
from .time.order import time_order
from .time.parsing import holds_dates, read_labels

# Attributes by which a variable names another that describes it and is not data.
_REFERENCES = ("bounds", "climatology", "grid_mapping")


def read_numpy(array: Any) -> Table:
    """A NumPy or dask array with time on axis 0."""
    if array.ndim == 0:
        raise ValueError("The data are a single number. Pass an array with time on axis 0.")
    dims = (SERIES,) if array.ndim == 2 else tuple(f"dim_{n}" for n in range(1, array.ndim))
    array, units = split_units(array, {}, {})
    values = np.moveaxis(array_numbers(array, "The array"), 0, -1)
    time = pd.RangeIndex(len(array), name="time")
    return Table(values, time, dims, units=units, has_time_labels=False)


def read_dataarray(array: xr.DataArray, time: Hashable | None) -> Table:
    what = "The DataArray" if array.name is None else f"Variable {shown(array.name)}"
    numbers, units = _numbers(array.variable, what)
    dim, stamps = _find_time(array, time)
    values = np.moveaxis(numbers, array.get_axis_num(dim), -1)
    others = [other for other in array.dims if other != dim]
    return replace(_table(array, values, others, dim, stamps), units=units)


def read_dataset(dataset: xr.Dataset, time: Hashable | None) -> Table:
    dim, stamps = _find_time(dataset, time)
    described = {
        source.get(key)
        for variable in dataset.variables.values()
        for source in (variable.attrs, variable.encoding)
        for key in _REFERENCES
        if isinstance(source.get(key), str)
    }
    if stamps is not None:
        described.add(stamps.name)
    series = {
        name: array.variable
        for name, array in dataset.data_vars.items()
        if dim in array.dims and name not in described and not _is_bounds(array)
    }
    if not series:
        raise ValueError(
            f"The Dataset has no data variable along {shown(dim)}. Name the time dimension with "
            f"time=; the dimensions are {listed(dataset.dims)}."
        )
    sizes = {d: n for variable in series.values() for d, n in variable.sizes.items() if d != dim}
    read = {name: _numbers(v, f"Variable {shown(name)}") for name, v in series.items()}
    arrays = [
        xr.Variable(variable.dims, read[name][0]).set_dims({**sizes, dim: dataset.sizes[dim]}).data
        for name, variable in series.items()
    ]
    dtype = exact_dtype(arrays)
    stacked = arrays[0][None] if len(arrays) == 1 else np.stack([a.astype(dtype) for a in arrays])
    table = _table(dataset, stacked, list(sizes), dim, stamps)
    new = dimension_name(None, SERIES, [*table.dims, *table.coords])
    names = pd.Index(list(series), tupleize_cols=False)
    units = [units for _, units in read.values()]
    coords = {new: coordinate(new, names), **table.coords}
    if len(set(units)) > 1 and any(map(_carries_units, series.values())):
        coords |= units_coordinate(new, units, [*table.dims, *coords])
    return replace(
        table,
        dims=(new, *table.dims),
        indexes={new: names, **table.indexes},
        coords=coords,
        units=units[0] if len(set(units)) == 1 else None,
        default_across=new if len(series) > 1 else table.dims[0] if len(sizes) == 1 else None,
    )


def _carries_units(variable: xr.Variable) -> bool:
    """Durations and Pint quantities, whose numbers mean nothing once their type is gone."""
    return variable.dtype.kind == "m" or is_quantity(variable.data)


def _is_bounds(array: xr.DataArray) -> bool:
    """Cell bounds and other dates that lie beside the data without being declared."""
    is_named_so = str(array.name).endswith(("_bnds", "_bounds"))
    if (is_named_so and array.ndim > 1) or array.dtype.kind == "M":
        return True
    is_text = array.dtype.kind in "SU" and array.ndim == 1
    is_loaded = array.dtype == object and array.chunks is None
    return (is_text or is_loaded) and holds_dates(array.values.ravel())


def _numbers(variable: xr.Variable, what: str) -> tuple[Any, str | None]:
    """The values, and their units."""
    data = variable.data
    array = data if variable.chunks is not None or is_quantity(data) else variable.values
    array, units = split_units(array, variable.attrs, variable.encoding)
    return array_numbers(array, what, units or SECOND), units


def _find_time(
    data: xr.DataArray | xr.Dataset, time: Hashable | None
) -> tuple[Hashable, pd.Index | None]:
    """The time dimension, and its labels if it has any."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    if time is None:
        time = array_time(list(data.dims), variables)
    if time in variables and variables[time].ndim == 1:
        stamps = variables[time].to_index()
        if isinstance(stamps, pd.MultiIndex) and time in stamps.names:
            stamps = stamps.get_level_values(time)
        return variables[time].dims[0], stamps.set_names([time]) if stamps.nlevels == 1 else stamps
    if time not in data.dims:
        raise ValueError(f"time={shown(time)} is not a dimension. They are {listed(data.dims)}.")
    return time, None


def _table(
    data: xr.DataArray | xr.Dataset,
    values: Any,
    dims: list[Hashable],
    time_dim: Hashable,
    stamps: pd.Index | None,
) -> Table:
    def is_blank(rows: Any) -> Any:
        if not isinstance(values, np.ndarray):  # finding out would start a computation
            return np.zeros(len(rows), bool)
        return pd.isna(values[..., rows]).reshape(-1, len(rows)).all(axis=0)

    if stamps is None:
        time, places = pd.RangeIndex(values.shape[-1], name=time_dim), None
    else:
        time, rows = time_order(read_labels(stamps), is_blank)
        values, places = take_time(values, rows), places_of(rows, len(stamps))

    names = {name: dimension_name(name, "dim") for name in (*dims, *data.coords)}
    indexes = {
        names[dim]: labels.plain_index(data.get_index(dim)) for dim in dims if dim in data.coords
    }
    coords = {
        names[name]: _storable(variable, [names[dim] for dim in variable.dims])
        for name, variable in data.coords.variables.items()
        if set(variable.dims) <= set(dims)
    }
    new_dims = tuple(names[dim] for dim in dims)
    return Table(
        values, time, new_dims, indexes, coords, has_time_labels=stamps is not None, places=places
    )


def _storable(variable: xr.Variable, dims: list[str]) -> xr.Variable:
    """A copy of a coordinate, less what would stop it being written or point to nothing."""
    attrs = {
        key: value
        for key, value in variable.attrs.items()
        if key not in _REFERENCES
        and isinstance(key, str)
        and not isinstance(value, bool | np.bool_)
        and isinstance(value, str | int | float | np.number | np.ndarray)
    }
    if variable.chunks is not None:
        return xr.Variable(dims, variable.data, attrs)
    values = np.array(variable.values)
    if variable.dtype.kind in "Om" or not isinstance(variable.dtype, np.dtype):
        is_index = isinstance(variable, xr.IndexVariable) and not variable.level_names
        flat = variable.to_index() if is_index else values.ravel()
        stored, extra = labels.store(labels.plain_index(flat))
        values, attrs = stored.reshape(values.shape), attrs | extra
    return xr.Variable(dims, values, attrs)
