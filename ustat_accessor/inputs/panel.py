"""Reads any input as a `Panel`: its series, alone, paired or joined as the kernel takes them."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.data.times import Times
from ..core.kernels import Kernel
from ..core.numerics.arrays import Array, Ints
from ..messages import listed, shown
from .fields import as_list
from .long import warn_if_interleaved
from .pairing import across_dimension, align, choose_pairs, pair_coordinates
from .reading import as_known_type, read_other, read_table
from .selection import Selection, require_labels, require_options_to_fit
from .table import Table
from .time.calendars import times_of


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
    table: Table | None = None  # the data as read, before they were aligned or paired
    name: str | None = None  # of the one quantity that all the series measure

    @functools.cached_property
    def times(self) -> Times:
        return times_of(self.time)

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
    require_labels(selection)
    require_options_to_fit(kernel, selection)
    data = as_known_type(data)
    table = read_table(data, selection)
    if (
        pooled
        or selection.nan_policy != "omit"
        or (kernel.variables != 1 and selection.other is None)
    ):
        _require_shared_times(data, table, selection)
    return replace(
        _grouped(data, table, kernel, selection), table=table, name=_name(data, selection)
    )


def _name(data: Any, selection: Selection) -> str | None:
    def of(side: Any, values: Any) -> str | None:
        name = side.name if isinstance(side, pd.Series | xr.DataArray) else values
        return name if isinstance(name, str) else None

    name = of(data, selection.values)
    if selection.other is None:
        return name
    other = of(selection.other, None)
    return name and other and f"{name} ~ {other}"


def _grouped(data: Any, table: Table, kernel: Kernel, selection: Selection) -> Panel:
    if selection.other is not None:
        other = read_other(data, table, selection)
        aligned, partner = align(table, other)
        sources = tuple(
            checked(aligned, values, selection)[..., None, :]
            for values in (aligned.values, partner)
        )
        return Panel(
            sources, aligned.time, aligned.dims, aligned.coords, (table.units, other.units)
        )

    values = checked(table, table.values, selection)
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


def _require_shared_times(data: Any, table: Table, selection: Selection) -> None:
    """Without a time column, nothing says which rows of different keys belong together."""
    if selection.by is None or not isinstance(data, pd.DataFrame):
        return
    n_keys = math.prod(table.values.shape[: len(as_list(selection.by))])
    if (table.is_numbered_by_key or len(table.time) == len(data)) and n_keys > 1:
        raise ValueError(
            "No two rows of the long table share a time label, so its keys have no common time "
            "axis. Name the time column with time=; if the keys' rows correspond one by one, make "
            "that column with groupby(...).cumcount()."
        )


def checked(table: Table, values: Any, selection: Selection) -> Any:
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
