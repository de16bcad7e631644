"""Which members of a dimension are paired, and how a second object lines up with the first."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.numerics.arrays import Ints
from ..labels import as_text, plain_index, store
from ..messages import listed, shown
from .table import Table, as_variable, require_unique, take_time

PAIR, LEFT, RIGHT = "pair", "left", "right"
MAX_PAIRS = 10_000_000


def across_dimension(table: Table, across: Hashable | None, kernel_name: str) -> str:
    """The dimension whose members are paired or joined."""
    if across is not None and across not in table.dims:
        raise ValueError(
            f"across={shown(across)} is not a dimension other than time. Those are "
            f"{listed(table.dims)}."
        )
    if across is None and len(table.dims) > 1 and table.default_across is None:
        raise ValueError(
            f"The {kernel_name!r} kernel combines series, and the data have several dimensions "
            f"({listed(table.dims)}). Name the one to combine along with across=, or pair each "
            "series with a second object through other=."
        )
    dim = across or table.default_across or next(iter(table.dims), None)
    count = 1 if dim is None else len(table.index(str(dim)))
    if count < 2:
        raise ValueError(
            f"The {kernel_name!r} kernel needs at least two series, and the data have {count}. "
            "Pass two or more columns, or a second series with other=."
        )
    return str(dim)


def choose_pairs(members: pd.Index, pairs: Iterable[Any] | None, n_cells: int) -> Ints:
    """Positions in `members`, with shape (pair, 2)."""
    require_unique(members, "the series to pair")
    if pairs is None or (isinstance(pairs, str) and pairs == "all"):
        count = len(members) * (len(members) - 1) // 2
        if count > MAX_PAIRS or count * n_cells > 100 * MAX_PAIRS:
            raise ValueError(
                f"{len(members):,} series make {count * max(n_cells, 1):,} pairs; the limit is "
                f"{MAX_PAIRS:,} pairs, and {100 * MAX_PAIRS:,} over all other dimensions. List the "
                "ones you need with pairs=, or pair each series with one reference through other=."
            )
        return np.stack(np.triu_indices(len(members), 1), axis=1)
    pairs = list(pairs) if isinstance(pairs, Iterable) and not isinstance(pairs, str) else [pairs]
    for pair in pairs:
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise ValueError(
                f"`pairs` must be a list of label pairs, such as [('A', 'B')]; it holds {pair!r}."
            )
    wanted = pd.Index([label for pair in pairs for label in pair], tupleize_cols=False)
    positions = members.get_indexer(wanted)
    if (positions < 0).any():
        raise ValueError(
            f"`pairs` names {shown(wanted[positions < 0][0])}, which is not among the series "
            f"({listed(members)})."
        )
    chosen = positions.reshape(-1, 2)
    require_unique(pd.Index(_pair_labels(members, chosen)), "`pairs`")
    return chosen


def pair_coordinates(members: pd.Index, chosen: Ints) -> dict[str, xr.Variable]:
    stored, attributes = store(plain_index(members))
    return {
        PAIR: as_variable((PAIR,), _pair_labels(members, chosen)),
        LEFT: as_variable((PAIR,), stored[chosen[:, 0]], attributes),
        RIGHT: as_variable((PAIR,), stored[chosen[:, 1]], attributes),
    }


def _pair_labels(members: pd.Index, chosen: Ints) -> Any:
    text = np.array([as_text(label) for label in members], dtype=object)
    return (text + " ~ ")[chosen[:, 0]] + text[chosen[:, 1]]


def align(data: Table, other: Table) -> tuple[Table, Any]:
    """Keep the times and labels that both have, and broadcast the two against each other."""
    time, mine, theirs = _common_times(data, other)
    if _have_same_series(data, other):  # xr.align would take longer than a small analysis
        aligned = replace(data, values=take_time(data.values, mine), time=time)
        return aligned, take_time(other.values, theirs)
    dims = {*data.dims, *other.dims}
    left, right = xr.align(
        _labelled(data, mine, dims), _labelled(other, theirs, dims), join="inner"
    )
    for dim in set(data.dims) & set(other.dims):
        if left.sizes[dim] == 0 < len(data.index(dim)):
            raise ValueError(
                f"The data and `other` have no label in common along {dim!r} "
                f"({listed(data.index(dim), 3)} against {listed(other.index(dim), 3)}). Give "
                "matching series the same label; or, to pair each with each, rename the "
                "dimension (columns.name) of one."
            )
    sizes = {d: n for array in (left, right) for d, n in array.sizes.items() if d != _TIME}
    shape = {**sizes, _TIME: len(time)}
    table = replace(
        data,
        values=left.variable.set_dims(shape).data,
        time=time,
        dims=tuple(map(str, sizes)),
        indexes={
            str(dim): index for array in (left, right) for dim, index in array.indexes.items()
        },
        coords={
            str(name): variable.to_base_variable()
            for array in (right, left)
            for name, variable in array.coords.variables.items()
        },
    )
    return table, right.variable.set_dims(shape).data


_TIME = "/time"  # no dimension of a table has a slash in its name


def _have_same_series(data: Table, other: Table) -> bool:
    return (
        data.dims == other.dims
        and other.coords.keys() <= data.coords.keys()
        and data.indexes.keys() == other.indexes.keys()
        and all(data.index(dim).identical(other.index(dim)) for dim in data.dims)
    )


def _labelled(table: Table, rows: Ints, dims: set[str]) -> xr.DataArray:
    # A selection leaves a scalar coordinate, whose name may be a dimension on the other side.
    coords = {name: c for name, c in table.coords.items() if name in table.dims or name not in dims}
    return xr.DataArray(take_time(table.values, rows), coords, (*table.dims, _TIME))


def _common_times(data: Table, other: Table) -> tuple[pd.Index, Ints, Ints]:
    if not (data.has_time_labels and other.has_time_labels):
        return _by_position(data, other)
    try:
        theirs = other.time.get_indexer(data.time)
    except TypeError:  # labels that cannot be compared, such as dates in two calendars
        theirs = np.full(len(data.time), -1)
    mine = np.flatnonzero(theirs >= 0)
    if len(mine) == 0 < len(data.time):
        raise ValueError(
            f"The time labels of the data ({listed(data.time, 2)}) and of `other` "
            f"({listed(other.time, 2)}) do not overlap. Give both the same kind of label, time "
            "zone and frequency."
        )
    return data.time[mine], mine, theirs[mine]


def _by_position(data: Table, other: Table) -> tuple[pd.Index, Ints, Ints]:
    """Rows are paired as they were given, and follow the labelled side when it is sorted."""
    mine, theirs = (np.arange(len(t.time)) if t.places is None else t.places for t in (data, other))
    if len(mine) != len(theirs):
        raise ValueError(
            f"The data have {len(mine)} time steps and `other` has {len(theirs)}, with no labels "
            "to align them by. Make the lengths equal, or label both."
        )
    time, places = (data.time, mine) if data.has_time_labels else (other.time, theirs)
    rows = np.argsort(places)[len(places) - len(time) :]
    return time, mine[rows], theirs[rows]
