"""Reads any supported input, and groups its columns as the kernel needs them."""

import math
import sys
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array, Ints
from ..core.kernels import Kernel
from ..messages import listed, shown
from .arrays import read_dataarray, read_dataset, read_numpy
from .frames import as_frame, as_list, read_wide
from .long import read_long, warn_if_interleaved
from .pairing import across_dimension, align, choose_pairs, pair_coordinates
from .table import Table

Data: TypeAlias = "pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset | Array"


@dataclass(frozen=True)
class Selection:
    """The options that say where the time axis, the series and the pairs are."""

    time: Hashable | None = None
    by: Any = None
    values: Any = None
    pairs: Iterable[Any] | None = None
    other: Any = None
    across: Hashable | None = None
    nan_policy: str = "omit"


@dataclass(frozen=True)
class Panel:
    """Each cell of `dims` holds one series, or one per row of `pairs`.

    Every source has shape (*dims, member, time). A cell's members, taken over all the sources,
    are the variables of its series; or `pairs` picks two of them for each.
    """

    sources: tuple[Any, ...]
    time: pd.Index
    dims: tuple[str, ...]
    coords: dict[str, xr.Variable]
    units: tuple[str | None, ...]  # per source
    members: pd.Index | None = None  # their labels, when they come from one dimension
    pairs: Ints | None = None
    pair_coords: dict[str, xr.Variable] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a result with one value per series."""
        return self.sources[0].shape[:-2] + (() if self.pairs is None else (len(self.pairs),))

    @property
    def n_variables(self) -> int:
        return sum(source.shape[-2] for source in self.sources) if self.pairs is None else 2

    @property
    def is_lazy(self) -> bool:
        return not all(isinstance(source, np.ndarray) for source in self.sources)


def read_panel(data: Any, kernel: Kernel, selection: Selection, pooled: bool = False) -> Panel:
    """`pooled` says that the series will be compared time by time."""
    _require_labels(selection)
    _require_options_to_fit(kernel, selection)
    table = _read_table(data, selection)
    if (
        pooled
        or selection.nan_policy != "omit"
        or (kernel.variables != 1 and selection.other is None)
    ):
        _require_shared_times(data, table, selection)
    if selection.other is not None:
        other = _read_other(data, table, selection)
        aligned, partner = align(table, other)
        sources = tuple(
            _checked(aligned, values, selection)[..., None, :]
            for values in (aligned.values, partner)
        )
        return Panel(
            sources, aligned.time, aligned.dims, aligned.coords, (table.units, other.units)
        )

    values = _checked(table, table.values, selection)
    if kernel.lag and selection.by is not None:
        warn_if_interleaved(table)
    if kernel.variables == 1:
        return Panel((values[..., None, :],), table.time, table.dims, table.coords, (table.units,))

    across = across_dimension(table, selection.across, kernel.name)
    members = table.index(across)
    joint = Panel(
        (np.moveaxis(values, table.dims.index(across), -2),),
        table.time,
        tuple(dim for dim in table.dims if dim != across),
        {name: coord for name, coord in table.coords.items() if across not in coord.dims},
        (table.units,),
        members,
    )
    if kernel.variables == "all":
        return joint
    pairs = choose_pairs(members, selection.pairs, math.prod(joint.shape))
    return replace(joint, pairs=pairs, pair_coords=pair_coordinates(members, pairs))


def _require_labels(selection: Selection) -> None:
    given = {"time": [selection.time], "across": [selection.across]}
    given |= {"by": as_list(selection.by), "values": as_list(selection.values)}
    for name, labels in given.items():
        if unusable := [label for label in labels if not isinstance(label, Hashable)]:
            takes = "a label or a list of labels" if name in ("by", "values") else "one label"
            raise TypeError(
                f"`{name}` takes {takes}; got a {type(unusable[0]).__name__}. Put what it should "
                "name in a column, index level or coordinate, and pass that name."
            )


def _require_shared_times(data: Any, table: Table, selection: Selection) -> None:
    """Without a time column, each row of a long table is a time of its own."""
    if selection.by is None or not isinstance(data, pd.DataFrame):
        return
    n_keys = math.prod(table.values.shape[: len(as_list(selection.by))])
    if len(table.time) == len(data) and n_keys > 1:
        raise ValueError(
            "No two rows of the long table share a time label, so its keys have no common time "
            "axis. Name the time column with time=."
        )


def _require_options_to_fit(kernel: Kernel, selection: Selection) -> None:
    given = [name for name in ("pairs", "other", "across") if getattr(selection, name) is not None]
    if given and kernel.variables == 1:
        raise ValueError(
            f"`{given[0]}` is for kernels that combine series, and {kernel.name!r} takes each on "
            f"its own. Leave `{given[0]}` out, or use 'kendall' or 'covariance'."
        )
    if "other" in given and len(given) > 1:
        given.remove("other")
        raise ValueError(f"Pass either `other` or `{given[0]}`: each says what to pair.")
    if "pairs" in given and kernel.variables == "all":
        raise ValueError(
            f"The {kernel.name!r} kernel takes all series jointly, so it has no `pairs`. Select "
            "the columns first, or use 'kendall'."
        )


def _read_table(data: Any, selection: Selection) -> Table:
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
    if not (isinstance(data, np.ndarray | list | tuple) or _is_dask(data, "array", "Array")):
        raise TypeError(
            "The data must be a pandas Series or DataFrame, an xarray DataArray or Dataset, or a "
            f"NumPy array; got {type(data).__module__.partition('.')[0]}'s {type(data).__name__}."
        )
    if time is not None:
        raise ValueError("A plain array has time on axis 0: leave `time` out, and transpose it.")
    return read_numpy(np.ma.asarray(data) if isinstance(data, list | tuple) else data)


def _is_dask(data: Any, module: str, name: str) -> bool:
    """Without importing dask, which is slow, if the caller has not."""
    return isinstance(data, getattr(sys.modules.get(f"dask.{module}"), name, ()))


def _read_other(data: Any, table: Table, selection: Selection) -> Table:
    other = selection.other
    if np.isscalar(other):
        raise TypeError(
            f"`other` must hold data, such as data[{other!r}]; got {other!r}. To pair columns by "
            "their labels, use pairs=."
        )
    if isinstance(data, pd.DataFrame) and isinstance(other, pd.Series | pd.DataFrame):
        other, selection = _label_as_rows(other, data, table.time.name, selection)
    read = _read_table(other, _selection_for(other, selection))
    is_plain = not isinstance(other, pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset)
    if is_plain and read.values.shape[:-1] == table.values.shape[:-1]:
        return replace(read, dims=table.dims)
    return read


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


def _checked(table: Table, values: Any, selection: Selection) -> Any:
    """Enforce nan_policy="raise": now, or for lazy values when they are computed."""
    if selection.nan_policy != "raise":
        return values
    if not isinstance(values, np.ndarray):
        return values.map_blocks(_refuse_missing, dtype=values.dtype, meta=values._meta)
    missing = pd.isna(values)
    if missing.any():
        *cell, moment = np.unravel_index(missing.argmax(), missing.shape)
        labels = [table.index(dim)[i] for dim, i in zip(table.dims, cell, strict=True)]
        where = f" of {listed(labels)}" if labels else ""
        raise ValueError(_MISSING.format(f"The value{where} at {shown(table.time[moment])}"))
    return values


_MISSING = (
    "{} is missing (NaN, or a row that a long table lacks), and nan_policy is 'raise'. Fill it, or "
    "use nan_policy='omit'."
)


def _refuse_missing(block: Array) -> Array:
    if pd.isna(block).any():
        raise ValueError(_MISSING.format("A value"))
    return block
