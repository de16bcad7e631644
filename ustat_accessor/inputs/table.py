"""The `Table` to which every kind of input is reduced: values, a time axis and labels."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import labels
from ..core.numerics.arrays import Ints
from ..messages import shown

SERIES, DATA_UNITS = "series", "data_units"


@dataclass(frozen=True)
class Table:
    """Numbers with time, sorted, on the last axis, and what the other axes mean."""

    values: Any  # NumPy or dask, of a real or object dtype
    time: pd.Index  # a RangeIndex named "time" if the input has no labels
    dims: tuple[str, ...] = ()
    indexes: dict[str, pd.Index] = field(default_factory=dict)  # as the user knows them
    coords: dict[str, xr.Variable] = field(default_factory=dict)  # as they can be saved
    units: str | None = None
    has_time_labels: bool = True
    default_across: str | None = None
    # For each row of a wide input, its place on the time axis, or -1 if it was blank.
    places: Ints | None = None
    # A long table with no times: each key's rows are numbered on their own.
    is_numbered_by_key: bool = False
    # For the long table that was read, or a partition of it: each row's flat position among
    # (*keys, time), or -1 if it was blank.
    cells_of: Callable[[pd.DataFrame], Ints] | None = None

    def index(self, dim: str) -> pd.Index:
        return self.indexes.get(dim, pd.RangeIndex(self.values.shape[self.dims.index(dim)]))


def labelled_table(values: Any, time: pd.Index, indexes: dict[str, pd.Index]) -> Table:
    """A table whose axes, other than time, are labelled by `indexes` in order."""
    coords = {dim: coordinate(dim, index) for dim, index in indexes.items()}
    return Table(values, time, tuple(indexes), indexes, coords)


def with_units(table: Table, units: Sequence[str | None]) -> Table:
    """`units` has an entry for each column. Units that differ label the columns' dimension."""
    distinct = set(units)
    if len(distinct) <= 1:
        return replace(table, units=next(iter(distinct), None))
    if table.values.shape[-2] != len(units):  # the columns were spread over a grid
        return table
    labelled = units_coordinate(table.dims[-1], units, [*table.dims, *table.coords])
    return replace(table, coords=table.coords | labelled)


def units_coordinate(
    dim: str, units: Sequence[str | None], taken: Collection[str]
) -> dict[str, xr.Variable]:
    """For series whose units differ, which no attribute could record."""
    text = pd.Index([each or "" for each in units])
    return {dimension_name(None, DATA_UNITS, taken): coordinate(dim, text)}


def units_by_series(coords: Mapping[Any, xr.Variable]) -> dict[Any, str]:
    """What `units_coordinate` recorded, by the label of each series."""
    units = coords.get(DATA_UNITS)
    if units is None or units.ndim != 1 or units.dims[0] not in coords:
        return {}
    return dict(zip(coords[units.dims[0]].values, units.values, strict=True))


def coordinate(dim: str, index: pd.Index) -> xr.Variable:
    return as_variable((dim,), *labels.store(labels.plain_index(index)))


def as_variable(dims: Sequence[str], values: Any, attributes: Any = None) -> xr.Variable:
    """For an array that needs no conversion. Looking for one makes xarray import dask.array."""
    return xr.Variable(dims, values, attributes, fastpath=True)


def rechunked(variable: xr.Variable, chunks: Mapping[Any, Any]) -> xr.Variable:
    """Whole along dimensions that `chunks` lacks. `Variable.chunk` would compute objects."""
    dims = [str(dim) for dim in variable.dims]
    return as_variable(
        dims, variable.data.rechunk([chunks.get(d, -1) for d in dims]), variable.attrs
    )


def dimension_name(name: Hashable, default: str, taken: Collection[str] = ()) -> str:
    """A name that netCDF and Zarr accept, and that is not taken."""
    text = "" if name is None else labels.as_text(name).replace("/", "_").strip()
    text = text or default
    if not (text[0].isalnum() or text[0] == "_"):
        text = f"_{text}"
    while text in taken:
        text += "_input"
    return text


def require_unique(index: pd.Index, what: str) -> None:
    if not index.is_unique:
        raise ValueError(
            f"The label {shown(index[index.duplicated()][0])} appears more than once among {what}, "
            "so results could not be told apart. Rename or drop the duplicates."
        )


def places_of(rows: Ints, n_rows: int) -> Ints:
    """`Table.places` for a time axis made of these rows."""
    places = np.full(n_rows, -1)
    places[rows] = np.arange(len(rows))
    return places


def take_time(values: Any, positions: Any) -> Any:
    """Select along time, without a copy when that is a plain run or its reverse."""
    if len(positions) > 0:
        steps = np.diff(positions)
        if np.all(steps == 1):
            return values[..., positions[0] : positions[-1] + 1]
        if np.all(steps == -1):
            return values[..., positions[-1] : positions[0] + 1][..., ::-1]
    return values[..., positions]
