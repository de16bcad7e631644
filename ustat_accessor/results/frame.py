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
from .events import is_events, one_row_for_each_member
from .migrations import migrated
from .scan import is_scan, parts
from .schema import CHANGE, RESAMPLE, require_result, status_attributes


def to_frame(result: xr.Dataset) -> pd.DataFrame:
    """The result as a tidy table, with one row per series or pair, indexed by its labels.

    Flags such as `status` and `caution` are in words, and times have the type they had in the
    input. A result along time has a row per series and time. One from `change_points` has a row
    per change and one from `scan` a row per finding, with one blank row for a series that has none.
    Replicates and a monitor's state are
    left out. A lazy result is computed.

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
        rows, labels = one_row_for_each_member(result)
        return _tidy(rows).set_index(labels)
    result = without_workings(migrated(result)).compute()
    if not is_scan(result):
        return _tidy(result)
    series, *pairs = map(_tidy, parts(result))
    return _with_pairs(series, pairs[0]) if pairs else series


def _tidy(result: xr.Dataset) -> pd.DataFrame:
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

    if CHANGE in sizes and "change_index" in frame and "n_changes" in frame:
        is_first = frame.index.get_level_values(CHANGE) == 0
        frame = frame[is_first | frame["change_index"].notna().to_numpy()]
    if CHANGE in sizes and is_scan(result) and "n_findings" in frame:
        frame = _findings_only(frame, [n for n in variables if CHANGE in result[n].dims])
    return frame


def _findings_only(frame: pd.DataFrame, along_change: list[Hashable]) -> pd.DataFrame:
    """A scan's other candidates are left out, and a series with no finding keeps a blank row."""
    is_first = frame.index.get_level_values(CHANGE) == 0
    frame = frame[(frame["significant"] == 1) | (is_first & (frame["n_findings"] == 0))]
    found = frame["significant"] == 1
    blanked = {name: frame[name].where(found) for name in along_change if name != "significant"}
    return frame.assign(**{str(name): column for name, column in blanked.items()})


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
