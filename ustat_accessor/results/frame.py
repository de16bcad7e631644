"""A result as a tidy table."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.numerics.arrays import Array
from ..inputs.pairing import PAIR
from ..labels import restore
from .events import chosen_events, is_events, one_row_for_each_member
from .migrations import migrated
from .scan import is_scan, parts
from .schema import CHANGE, RESAMPLE, Include, includes_visible, require_result, status_attributes


def to_frame(result: xr.Dataset, *, include: Include | None = None) -> pd.DataFrame:
    """The result as a tidy table, with one row per series or pair, indexed by its labels.

    Flags such as `status` and `caution` are in words, and times have the type they had in the
    input. A result along time has a row per series and time. One from `change_points` has a row
    per change and one from `scan` a row per finding, with one blank row for a series that has none.
    Replicates and a monitor's state are left out. A lazy result is computed.

    Parameters
    ----------
    include : {"significant", "visible"}, optional
        For `scan` and `change_points`: whether to list the changes that are visible only, too.
        For `events`, which has a row for each member of each event, that is the default.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import pandas as pd, ustat_accessor
    >>> data = pd.DataFrame({"a": [1.0, 2.0, 6.0], "b": [None, None, 1.0]})
    >>> data.ustat.estimate("variance").ustat.to_frame()
            estimate  n_obs     status
    series
    a            7.0      3         ok
    b            NaN      1  too_short
    """
    require_result(result)
    if is_events(result):
        rows, labels = one_row_for_each_member(chosen_events(result, include))
        return _tidy(rows).set_index(labels)
    with_visible = includes_visible("significant" if include is None else include, result)
    result = without_workings(migrated(result)).compute()
    if not is_scan(result):
        return _tidy(result, with_visible)
    series, *pairs = (_tidy(part, with_visible) for part in parts(result))
    return _with_pairs(series, pairs[0]) if pairs else series


def _tidy(result: xr.Dataset, with_visible: bool = False) -> pd.DataFrame:
    variables = _in_order(result, list(result.data_vars))
    widest = max((result.variables[name].dims for name in variables), key=len, default=())
    sizes = {dim: result.sizes[dim] for dim in (*widest, *result.dims)}

    columns = {}
    for name in _in_order(result, [coord for coord in result.coords if coord not in sizes]):
        coord = result.variables[name]
        if coord.ndim > 0 or not sizes:
            columns[name] = restore(coord.set_dims(sizes).values.ravel(), coord.attrs)
    for name in variables:
        variable = result.variables[name]
        columns[name] = _column(name, variable.set_dims(sizes).values.ravel(), variable.attrs)
    levels = [restore(result[dim].values, result[dim].attrs).rename(dim) for dim in sizes]
    index = pd.MultiIndex.from_product(levels) if len(levels) > 1 else next(iter(levels), None)
    frame = pd.DataFrame({name: column.array for name, column in columns.items()}, index=index)

    is_search = "n_findings" in frame or "n_changes" in frame
    if CHANGE not in sizes or not is_search or "change_index" not in frame:
        return frame
    is_listed = frame["change_index"].notna()
    if "what" in frame or result.attrs.get("include") == "visible":
        is_listed = frame["visible" if with_visible and "visible" in frame else "significant"] == 1
    along_change = [str(name) for name in variables if CHANGE in result[name].dims]
    return _listed_only(frame, is_listed, along_change, sizes)


def _listed_only(
    frame: pd.DataFrame, is_listed: pd.Series, along_change: list[str], sizes: dict[Hashable, int]
) -> pd.DataFrame:
    """A series with no change to list keeps its first row, and that is blank."""
    listed, axis = is_listed.to_numpy().reshape(tuple(sizes.values())), list(sizes).index(CHANGE)
    is_first = frame.index.get_level_values(CHANGE).to_numpy().reshape(listed.shape) == 0
    is_kept = (listed | (is_first & ~listed.any(axis=axis, keepdims=True))).ravel()
    frame, is_listed = frame[is_kept], is_listed[is_kept]
    if frame["pvalue"][~is_listed].isna().all() and "what" not in frame:
        return frame
    blanked = {
        name: frame[name] & is_listed if frame[name].dtype == bool else frame[name].where(is_listed)
        for name in along_change
    }
    return frame.assign(**blanked)


def _with_pairs(series: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Each pair's label stands where those of the series that were paired do."""
    across = [name for name in series.index.names if name not in pairs.index.names]
    pairs = pairs.rename_axis(index={PAIR: across[0]}) if across else pairs.droplevel(PAIR)
    if pairs.index.nlevels > 1:
        pairs = pairs.reorder_levels(list(series.index.names))
    return pd.concat([series, pairs])


def without_workings(result: xr.Dataset) -> xr.Dataset:
    if "replicates" in result.data_vars:
        result = result.drop_vars(["replicates", RESAMPLE], errors="ignore")
    if "alarm" in result.data_vars:
        result = result.drop_dims(set(result.dims) - set(result["alarm"].dims))
    state = [name for name in result.data_vars if str(name).startswith("state_")]
    return result.drop_vars([*state, *({"checksum"} & set(result.data_vars))])


def _in_order(result: xr.Dataset, names: list[Hashable]) -> list[Hashable]:
    """Files do not keep the order of variables, so a result records it. Later additions follow."""
    if "ustat_order" not in result.attrs:
        return names
    places = {name: place for place, name in enumerate(json.loads(result.attrs["ustat_order"]))}
    return sorted(names, key=lambda name: (places.get(name, len(places)), str(name)))


def _column(name: Hashable, values: Array, attributes: dict[str, Any]) -> pd.Index:
    if name == "status":  # some operations drop attributes
        attributes = status_attributes() | attributes
    if "flag_meanings" in attributes and {"flag_values", "flag_masks"} & attributes.keys():
        # A selection made with `where` has turned some flags into NaN.
        flags = pd.Series(values)
        words = {flag: flag_words(int(flag), attributes) for flag in flags.dropna().unique()}
        return pd.Index(flags.map(words))
    if values.dtype.kind in "OUT":
        values = values.astype(object)
        values[pd.isna(values) | (values == "")] = None
    return restore(values, attributes)


def flag_words(flag: int, attributes: Mapping[str, Any]) -> str:
    """What one value of a CF flag variable means."""
    meanings = attributes["flag_meanings"].split()
    # netCDF reads an array of one number back as that number.
    masks = np.atleast_1d(attributes.get("flag_masks", [-1] * len(meanings))).tolist()
    values = np.atleast_1d(attributes.get("flag_values", masks)).tolist()
    return ", ".join(
        word
        for word, mask, value in zip(meanings, masks, values, strict=True)
        if flag & mask == value
    )
