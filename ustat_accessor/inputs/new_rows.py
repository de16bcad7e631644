"""Reads rows that continue some series, and lines them up with those series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core.numerics.arrays import Ints
from ..messages import listed, shown
from .fields import as_list
from .pairing import align
from .panel import checked
from .reading import as_known_type, read_other, read_table
from .selection import Selection, require_labels
from .table import SERIES, Table, units_by_series
from .time.day_first import NUMBERS_FIRST, given_labels

# The stored labels of each dimension, or its length if it has none.
Axes = Mapping[str, pd.Index | int]


class NewRows(NamedTuple):
    sources: tuple[Any, ...]  # the data and any `other`, each (*axes, time); NaN where absent
    time: pd.Index | None  # None if the rows have no labels
    units: tuple[str | None, ...]
    added: dict[str, pd.Index]  # the labels by which `sources` are longer than the axes
    series_units: dict[Any, str]  # of the data, by the label of each series


def read_new_rows(
    data: Any, selection: Selection, axes: Axes, lone: Mapping[str, Any], new_series: str
) -> NewRows:
    """`lone` has the label of the series along dimensions that are not among `axes`."""
    require_labels(selection)
    data = _with_all_axes(as_known_type(data), selection, axes)
    selection = _as_far_as_present(selection, data)
    table = read_table(data, selection)
    arrays, units = [table.values], [table.units]
    is_labelled = table.has_time_labels and not table.is_numbered_by_key
    if selection.other is not None:
        other = read_other(data, table, selection)
        table, partner = align(table, other)
        arrays, units = [table.values, partner], [*units, other.units]
        is_labelled |= other.has_time_labels
    dims = _matching_dimensions(table, axes)
    spare = [dim for dim in table.dims if dim not in dims and dim in table.coords]
    found = {dim: table.coords[dim].values[0] for dim in spare}
    if not table.dims and isinstance(getattr(data, "name", None), str):
        found[SERIES] = data.name
    is_other = _is_another_series(found, lone, new_series)
    places = []
    added: dict[str, pd.Index] = {}
    for own, (dim, known) in zip(dims, axes.items(), strict=True):
        chosen, unknown = _places(table, own, dim, known, new_series)
        places.append(chosen)
        added |= {dim: unknown} if len(unknown) else {}
    sources = []
    for values in arrays:
        values = under_policy(checked(table, values, selection), selection.nan_policy)
        kept = tuple(slice(None) if dim in dims else 0 for dim in table.dims)
        remaining = [dim for dim in table.dims if dim in dims]
        values = values[kept].transpose(*map(remaining.index, dims), len(dims))
        for axis, chosen in enumerate(places):
            values = values if chosen is None else _take(values, chosen, axis)
        sources.append(values * np.nan if is_other else values)
    time = table.time if is_labelled else None
    series_units = units_by_series(table.coords)
    if table.units and SERIES in table.coords:
        series_units = dict.fromkeys(table.coords[SERIES].values.ravel(), table.units)
    return NewRows(tuple(sources), time, tuple(units), added, series_units)


def order_of_dates(data: Any, time: pd.Index) -> bool | None:
    """Whether dates that came as text, and were read as `time`, have the day before the month."""
    labels = given_labels(data, time.name)
    if not isinstance(time, pd.DatetimeIndex) or not _are_text(labels):
        return None
    matches = [NUMBERS_FIRST.match(str(label)) for label in pd.Index(labels).unique()]
    written = {(int(match[2]), int(match[4])) for match in matches if match}
    day_first = written == set(zip(time.day, time.month, strict=True))
    month_first = written == set(zip(time.month, time.day, strict=True))
    return None if day_first == month_first else day_first


def with_dates_read(data: Any, time: Any, day_first: bool) -> Any:
    """Text such as "05/08/2026" in the order that the history showed, which one row cannot."""

    def read(labels: Any) -> Any:
        if _are_text(labels) and all(NUMBERS_FIRST.match(str(label)) for label in labels):
            return pd.to_datetime(labels, dayfirst=day_first, format="mixed")
        return labels

    if isinstance(data, pd.DataFrame) and time in data.columns:
        data = data.copy()
        data[time] = read(data[time])
    elif isinstance(data, pd.Series | pd.DataFrame) and data.index.nlevels == 1:
        data = data.set_axis(read(data.index))
    elif isinstance(data, xr.DataArray | xr.Dataset) and time in data.indexes:
        data = data.assign_coords({time: read(data.indexes[time])})
    return data


def _are_text(labels: Any) -> bool:
    return labels is not None and labels.dtype.kind in "OUT" and not hasattr(labels, "npartitions")


def under_policy(values: Any, nan_policy: str) -> Any:
    """A missing value that is to propagate becomes infinite, since NaN means "not yet here"."""
    if nan_policy != "propagate":
        return values
    values = values.astype(float)
    return np.where(np.isnan(values), np.inf, values)


def _with_all_axes(data: Any, selection: Selection, axes: Axes) -> Any:
    """Put back the dimension that selecting one time or one series took away."""
    if isinstance(data, xr.DataArray | xr.Dataset):
        scalars = {name: coord for name, coord in data.coords.items() if coord.ndim == 0}
        lost = [name for name in scalars if name in axes]
        if len(data.dims) + len(lost) + isinstance(data, xr.Dataset) <= len(axes):
            dated = [name for name, coord in scalars.items() if coord.dtype.kind in "Mm"]
            times = [name for name in (selection.time, "time", *dated) if name in scalars]
            lost += (times or [name for name in scalars if name not in axes])[:1]
        return data.expand_dims(lost) if lost else data
    if isinstance(data, pd.Series) and selection.by is None and len(axes) == 1:
        (known,) = axes.values()
        if isinstance(known, pd.Index) and data.name is not None:
            is_row = data.name not in known and data.index.isin(known).any()
            return data.to_frame().T.infer_objects() if is_row else data.to_frame()
    return data


def _as_far_as_present(selection: Selection, data: Any) -> Selection:
    """Some of the columns that `values` lists may be absent."""
    if isinstance(selection.values, list) and isinstance(data, pd.DataFrame):
        present = [label for label in as_list(selection.values) if label in data.columns]
        return replace(selection, values=present or selection.values)
    return selection


def _matching_dimensions(table: Table, axes: Axes) -> list[str]:
    """The table's name for each axis. Any others that it has are of length 1."""
    dims = [dim if dim in table.dims else dim.removesuffix("_input") for dim in axes]
    spare = [dim for dim in table.dims if dim not in dims]
    if len(axes) == len(table.dims) and len(spare) == 1:
        dims = [dim if dim in table.dims else spare[0] for dim in dims]
    sizes = dict(zip(table.dims, table.values.shape, strict=False))
    needed = {dim for dim, size in sizes.items() if size != 1}
    if not needed <= set(dims) <= set(sizes):
        found = [f"{dim} ({listed(table.index(dim), 4)})" for dim in table.dims]
        raise ValueError(
            f"Besides time, the monitor's series lie along {listed(axes)}, and the new rows along "
            f"{', '.join(found) or 'none'}. Lay them out as the history was."
        )
    return dims


def _is_another_series(found: Mapping[str, Any], lone: Mapping[str, Any], new_series: str) -> bool:
    for dim, label in found.items():
        if dim in lone and str(label) != str(lone[dim]):
            if new_series == "ignore":
                return True
            raise ValueError(
                f"The monitor watches {shown(lone[dim])} and does not know the series "
                f"{shown(label)}. If they are the same, give the new rows the old name. Only a "
                "monitor of a table can take in more series."
            )
    return False


def _places(
    table: Table, own: str, dim: str, known: pd.Index | int, new_series: str
) -> tuple[Ints | None, pd.Index]:
    """Where each series is in the table, or -1, and the labels of those that are added.

    None if each is in its own place.
    """
    size = table.values.shape[table.dims.index(own)]
    if isinstance(known, int) or own not in table.coords:
        if size != (expected := known if isinstance(known, int) else len(known)):
            raise ValueError(
                f"The monitor has {expected} series along {dim!r} and the new rows have {size}, "
                "with no labels to match them by. Pass them all, with NaN for those that are "
                "absent; a plain array has time on axis 0."
            )
        return None, pd.Index([])
    stored = table.coords[own].values
    given = table.indexes.get(own)
    if given is None or given.dtype.kind != "O" or given.inferred_type != "string":
        given = pd.Index(stored)
    if given.equals(known):
        return None, given[:0]
    unknown = given[known.get_indexer(given) < 0]
    if len(unknown) and new_series == "raise":
        raise ValueError(
            f"The new rows have {len(unknown):,} series along {dim!r} that the monitor does not "
            f"know: {listed(unknown)}. Pass new_series='add' to start a history for each, or "
            "'ignore' to skip them."
        )
    added = unknown if new_series == "add" else unknown[:0]
    if len(added) and (known.dtype.kind in "OUT") != (added.dtype.kind in "OUT"):
        raise ValueError(
            f"The monitor's series have labels such as {shown(known[0])}, and the new ones such "
            f"as {shown(added[0])}. A file cannot hold both kinds: label them as the history was."
        )
    return given.get_indexer(known.append(added) if len(added) else known), added


def _take(values: Any, places: Ints, axis: int) -> Any:
    if not values.shape[axis]:
        return np.full((*values.shape[:axis], len(places), *values.shape[axis + 1 :]), np.nan)
    taken = values[(slice(None),) * axis + (np.maximum(places, 0),)]
    present = (places >= 0).reshape(-1, *[1] * (values.ndim - axis - 1))
    return taken if present.all() else np.where(present, taken, np.nan)
