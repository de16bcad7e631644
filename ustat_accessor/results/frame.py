"""A result as a tidy table."""

import numpy as np
import pandas as pd
import xarray as xr

from ..labels import restore
from .schema import CHANGE, RESAMPLE, STATUS_WORDS, require_result


def to_frame(result: xr.Dataset) -> pd.DataFrame:
    """The result as a tidy table, with one row per series or pair, indexed by its labels.

    `status` is in words, and times have the type they had in the input. A result along time has
    a row per series and time. One from `change_points` has a row per change, and one blank row
    for a series that has none. Replicates are left out. A lazy result is computed.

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
    if "replicates" in result.data_vars:
        result = result.drop_vars(["replicates", RESAMPLE], errors="ignore")
    result = result.compute()
    widest = max((array.dims for array in result.data_vars.values()), key=len, default=())
    sizes = {dim: result.sizes[dim] for dim in (*widest, *result.dims)}

    columns = {}
    for name in (*(coord for coord in result.coords if coord not in sizes), *result.data_vars):
        variable = result.variables[name]
        if name not in result.coords or variable.ndim > 0 or not sizes:
            columns[name] = _column(name, variable.set_dims(sizes).values.ravel(), variable.attrs)
    levels = [restore(result[dim].values, result[dim].attrs).rename(dim) for dim in sizes]
    index = pd.MultiIndex.from_product(levels) if len(levels) > 1 else next(iter(levels), None)
    frame = pd.DataFrame({name: column.array for name, column in columns.items()}, index=index)

    if CHANGE in sizes and "change_index" in frame and "n_changes" in frame:
        is_first = frame.index.get_level_values(CHANGE) == 0
        frame = frame[is_first | frame["change_index"].notna().to_numpy()]
    return frame


def _column(name: object, values: np.ndarray, attributes: dict) -> pd.Index:
    if name == "status":
        # A selection made with `where` has turned some flags into NaN.
        return pd.Index(pd.Series(values).map(dict(enumerate(STATUS_WORDS))))
    if str(name).startswith("change_time") and values.dtype.kind in "OUT":
        values = values.astype(object)
        values[pd.isna(values) | (values == "")] = None
    return restore(values, attributes)
