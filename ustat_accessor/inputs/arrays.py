"""Reads NumPy arrays, DataArrays and Datasets."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import labels
from ..messages import listed, shown
from .numbers import array_numbers, exact_dtype
from .table import SERIES, Table, coordinate, dimension_name, places_of, take_time
from .time import is_time_like, read_labels, time_order

# Attributes by which a variable names another that describes it and is not data.
_REFERENCES = ("bounds", "climatology", "grid_mapping")
_DURATION = re.compile("(day|hour|minute|(milli|micro|nano)?second)s")


def read_numpy(array: Any) -> Table:
    """A NumPy or dask array with time on axis 0."""
    if array.ndim == 0:
        raise ValueError("The data are a single number. Pass an array with time on axis 0.")
    dims = (SERIES,) if array.ndim == 2 else tuple(f"dim_{n}" for n in range(1, array.ndim))
    values = np.moveaxis(array_numbers(array, "The array"), 0, -1)
    return Table(values, pd.RangeIndex(len(array), name="time"), dims, has_time_labels=False)


def read_dataarray(array: xr.DataArray, time: Hashable | None) -> Table:
    dim, stamps = _find_time(array, time)
    what = "The DataArray" if array.name is None else f"Variable {shown(array.name)}"
    values = np.moveaxis(_numbers(array.variable, what), array.get_axis_num(dim), -1)
    others = [other for other in array.dims if other != dim]
    return replace(_table(array, values, others, dim, stamps), units=_units(array))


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
    arrays = [
        xr.Variable(variable.dims, _numbers(variable, f"Variable {shown(name)}"))
        .set_dims({**sizes, dim: dataset.sizes[dim]})
        .data
        for name, variable in series.items()
    ]
    dtype = exact_dtype(arrays)
    stacked = arrays[0][None] if len(arrays) == 1 else np.stack([a.astype(dtype) for a in arrays])
    table = _table(dataset, stacked, list(sizes), dim, stamps)
    new = dimension_name(None, SERIES, [*table.dims, *table.coords])
    names = pd.Index(list(series), tupleize_cols=False)
    units = {_units(variable) for variable in series.values()}
    return replace(
        table,
        dims=(new, *table.dims),
        indexes={new: names, **table.indexes},
        coords={new: coordinate(new, names), **table.coords},
        units=units.pop() if len(units) == 1 else None,
        default_across=new if len(series) > 1 else table.dims[0] if len(sizes) == 1 else None,
    )


def _is_bounds(array: xr.DataArray) -> bool:
    """Cell bounds and other dates that lie beside the data without being declared."""
    is_named_so = str(array.name).endswith(("_bnds", "_bounds"))
    if (is_named_so and array.ndim > 1) or array.dtype.kind == "M":
        return True
    return array.dtype == object and array.chunks is None and is_time_like(array.values.ravel())


def _numbers(variable: xr.Variable, what: str) -> Any:
    return array_numbers(variable.data if variable.chunks is not None else variable.values, what)


def _units(array: xr.DataArray | xr.Variable) -> str | None:
    """In a form that xarray will not decode as dates or durations when it reads a result back."""
    units = array.attrs.get("units")
    if not isinstance(units, str) or not units or " since " in units:
        return None
    return units.removesuffix("s") if _DURATION.fullmatch(units) else units


def _find_time(
    data: xr.DataArray | xr.Dataset, time: Hashable | None
) -> tuple[Hashable, pd.Index | None]:
    """The time dimension, and its labels if it has any."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    if time is None:
        time = _default_time(list(data.dims), variables)
    if time in variables and variables[time].ndim == 1:
        stamps = variables[time].to_index()
        if isinstance(stamps, pd.MultiIndex) and time in stamps.names:
            stamps = stamps.get_level_values(time)
        return variables[time].dims[0], stamps.set_names([time]) if stamps.nlevels == 1 else stamps
    if time not in data.dims:
        raise ValueError(f"time={shown(time)} is not a dimension. They are {listed(data.dims)}.")
    return time, None


def _default_time(dims: list[Hashable], variables: Mapping[Hashable, xr.Variable]) -> Hashable:
    """The time dimension, or the variable that dates it if its own labels are row numbers."""
    dated = [name for name in ("time", *dims) if name in variables and _is_dated(variables[name])]
    choices = ["time"] if "time" in dims else dated or dims
    is_one_moment = not dated and "time" in variables and variables["time"].ndim == 0
    if len(choices) != 1 or is_one_moment:
        raise ValueError(
            f"It is not clear which dimension is time (they are {listed(dims)}). Name it with "
            "time=." + " The coordinate 'time' is a single moment." * is_one_moment
        )
    (time,) = choices
    own = variables.get(time)
    # "index" is what to_xarray calls a frame's row numbers.
    if time in dated or not (own is None or time == "index" or _counts_rows(own)):
        return time
    beside = [name for name, v in variables.items() if v.dims == (time,) and _is_dated(v)]
    if len(beside) > 1:
        raise ValueError(
            f"Several variables hold dates ({listed(beside)}). Name the time axis with time=."
        )
    return beside[0] if beside else time


def _is_dated(variable: xr.Variable) -> bool:
    """Numbers are ruled out first, since making an index would compute lazy ones."""
    return (
        variable.ndim == 1
        and variable.dtype.kind not in "biufc"
        and is_time_like(variable.to_index())
    )


def _counts_rows(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "iu" and np.array_equal(variable, np.arange(variable.size))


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
    if variable.dtype.kind == "O" or not isinstance(variable.dtype, np.dtype):
        is_index = isinstance(variable, xr.IndexVariable) and not variable.level_names
        flat = variable.to_index() if is_index else values.ravel()
        stored, extra = labels.store(labels.plain_index(flat))
        values, attrs = stored.reshape(values.shape), attrs | extra
    return xr.Variable(dims, values, attrs)
