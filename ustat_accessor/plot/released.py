"""Results of the first release, which took most date text as plain labels in the rows' order."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..inputs import Panel
from ..labels import store, store_with_blank
from ..results.origin import refuse
from .style import label_text


def has_text_for_dates(result: xr.Dataset, panel: Panel) -> bool:
    name = "change_time" if "change_time" in result else _time_dimension(result)
    if name is None or result.attrs.get("ustat_format") != 1:
        return False
    is_text = result[name].dtype.kind in "OUT" and "time_type" not in result[name].attrs
    return is_text and isinstance(panel.time, pd.DatetimeIndex | pd.PeriodIndex)


def _time_dimension(result: xr.Dataset) -> str | None:
    paths = [result[name] for name in ("process", "pseudo_observations") if name in result]
    added = (dim for path in paths for dim in path.dims if dim not in result["status"].dims)
    return next(map(str, added), None)


def dated_by_position(result: xr.Dataset, panel: Panel) -> tuple[Panel, xr.Dataset]:
    """The data in the order in which they were analysed, and the result with their labels."""
    places = panel.table.places if panel.table else None
    if places is not None and len(places) == len(panel.time) and (np.diff(places) < 0).any():
        time = pd.Index([label_text(label) for label in panel.time[places]])
        panel = replace(panel, sources=tuple(s[..., places] for s in panel.sources), time=time)
    if (dim := _time_dimension(result)) is not None:
        if result.sizes[dim] != len(panel.time):
            refuse("its time axis is not the one that they have")
        return panel, result.assign_coords({dim: (dim, *store(panel.time))})
    stored, attributes = store_with_blank(panel.time)
    for name in [str(name) for name in result.data_vars if str(name).startswith("change_index")]:
        positions = np.minimum(result[name].fillna(-1).values, len(panel.time)).astype(int)
        times = (result[name].dims, stored[positions], attributes)
        result = result.assign({name.replace("index", "time"): times})
    return panel, result
