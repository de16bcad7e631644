"""Matches the series of a panel with the labels of something that has a value for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import labels
from ..core.numerics.arrays import Array, Ints
from ..messages import listed, shown
from .pairing import PAIR
from .panel import Panel
from .time.positions import position_of


def series_axes(panel: Panel) -> dict[str, Array]:
    """The stored labels along each dimension of a result with one value for each series."""
    dims = (*panel.dims, PAIR) if panel.pairs is not None else panel.dims
    coords = panel.coords | panel.pair_coords
    return {
        dim: coords[dim].values if dim in coords else np.arange(size)
        for dim, size in zip(dims, panel.shape, strict=True)
    }


def find_labels(wanted: Array, given: Array) -> Ints:
    """Where each of `wanted` is among `given`, or -1. Text may stand for a number, as in a CSV."""
    if wanted.shape == given.shape and pd.Index(wanted).equals(pd.Index(given)):
        return np.arange(len(wanted))
    for spelling in (np.asarray, lambda values: np.array(list(map(str, values)), object)):
        index = pd.Index(spelling(given))
        found = index.get_indexer(spelling(wanted)) if index.is_unique else np.full(len(wanted), -1)
        if (found >= 0).any():
            break
    return found


def positions_for_series(panel: Panel, at: Any, argument: str, day_first: bool) -> int | Ints:
    """The position that one label names, or that of each series' own label.

    A series whose label is missing gets the position after the last.
    """
    if isinstance(at, Mapping):
        at = pd.Series(list(at.values()), pd.Index(list(at)), dtype=object)
    if isinstance(at, xr.DataArray):
        stored = at.values.ravel()
        given = labels.restore(stored, at.attrs) if "time_type" in at.attrs else stored
        if at.ndim == 0:
            return position_of(panel.time, given[0], argument, day_first)
        which = _aligned(at.copy(data=np.arange(at.size).reshape(at.shape)), panel, argument)
    elif isinstance(at, pd.Series):
        given, which = at.array, _aligned(_numbered(at, panel, argument), panel, argument)
    elif _is_one_label(at, panel.time):
        return position_of(panel.time, at, argument, day_first)
    else:
        given = at if isinstance(at, pd.Index | np.ndarray) else np.array(at, object)
        if given.shape != (panel.shape or (1,)):
            raise ValueError(
                f"`{argument}` must be one time label, or one for each series: of shape "
                f"{panel.shape}, and not {given.shape}. For several dates in one series, call this "
                "for each on the rows around it."
            )
        given, which = given.ravel(), np.arange(given.size).reshape(panel.shape)
    codes, distinct = pd.factorize(pd.Index(given, tupleize_cols=False).take(which.ravel()))
    after_last = len(panel.time)
    found = [
        after_last
        if isinstance(label, str) and not label
        else position_of(panel.time, label, argument, day_first)
        for label in distinct
    ]
    return np.array([*found, after_last])[codes].reshape(panel.shape)


def _is_one_label(at: Any, time: pd.Index) -> bool:
    if isinstance(at, tuple):
        return len(time) > 0 and isinstance(time[0], tuple)
    return not pd.api.types.is_list_like(at)


def _numbered(at: pd.Series, panel: Panel, argument: str) -> xr.DataArray:
    """The Series' row numbers, along the dimensions that its index stands for; -1 where none."""
    axes, index = series_axes(panel), at.index
    if isinstance(index, pd.MultiIndex) and len(axes) == 1:
        joint = " ~ " if PAIR in axes else ", "
        index = pd.Index([joint.join(map(str, label)) for label in index])
    if not index.is_unique:
        raise ValueError(
            f"`{argument}` has more than one time for {shown(index[index.duplicated()][0])}. Give "
            "each series one."
        )
    codes, coords = [], {}
    for level, name in enumerate(index.names):
        code, distinct = index.get_level_values(level).factorize(use_na_sentinel=False)
        stored = labels.store(labels.plain_index(distinct))[0]
        free = [dim for dim in axes if dim not in coords]
        fitting = [dim for dim in free if (find_labels(axes[dim], stored) >= 0).all()]
        dim = name if name in free else next(iter(fitting + free), f"level_{level}")
        codes.append(code)
        coords[dim] = stored
    numbers = np.full([len(stored) for stored in coords.values()], -1)
    numbers[tuple(codes)] = np.arange(len(at))
    return xr.DataArray(numbers, coords, list(coords))


def _aligned(numbers: xr.DataArray, panel: Panel, argument: str) -> Ints:
    axes = series_axes(panel)
    if unknown := [dim for dim in numbers.dims if dim not in axes]:
        raise ValueError(
            f"`{argument}` varies along {shown(unknown[0])}, but the series lie along "
            f"{listed(axes)}. Give one time label, or one for each series."
        )
    for dim in numbers.dims:
        wanted, is_labelled = axes[str(dim)], dim in numbers.coords
        if not is_labelled and numbers.sizes[dim] == len(wanted):
            continue
        found = find_labels(wanted, labels.store(labels.plain_index(numbers.get_index(dim)))[0])
        if (found < 0).any():
            raise ValueError(
                f"`{argument}` has no time for {listed(wanted[found < 0])} along {shown(dim)}. "
                "Give one for each series, or None for a series that has no such time."
            )
        numbers = numbers.isel({dim: found})
    aligned = numbers.variable.set_dims(dict(zip(axes, panel.shape, strict=True))).values
    if (aligned < 0).any():
        cell = np.unravel_index(aligned.argmin(), aligned.shape)
        names = [axis[i] for axis, i in zip(axes.values(), cell, strict=True)]
        raise ValueError(
            f"`{argument}` has no time for the series {listed(names)}. Give one for each series, "
            "or None for a series that has no such time."
        )
    return aligned
