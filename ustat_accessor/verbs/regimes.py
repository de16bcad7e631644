"""The changes that a verb found, put back on the data."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import labels
from ..core.analyses import regimes as analysis
from ..core.data.status import MIN_LENGTH_TO_ESTIMATE
from ..core.kernels import KERNELS, kernel_named
from ..core.preprocess.season import read_season
from ..inputs import Data, Panel, recorded_selection
from ..inputs.fields import as_list
from ..inputs.reading import as_known_type
from ..inputs.series_labels import series_axes
from ..messages import listed, shown
from ..results.origin import for_each_series, read_again, refuse
from ..results.rows import on_input_rows
from ..results.scan import parts, regime_changes
from ..results.schema import (
    CHANGE,
    TIME,
    Include,
    Meaning,
    includes_visible,
    recorded_season,
    require_result,
)
from .per import slope_unit
from .pipeline import run
from .plan import Plan

_VERBS = ("change_test", "change_points", "scan", "compare")
_MEANINGS = {"regime": Meaning("number of the regime, from 0"), "fitted": Meaning("fitted {}", 1)}
_BLANKS = {"regime": -1, "fitted": np.nan}


def regimes(
    data: Data,
    result: xr.Dataset,
    *,
    include: Include = "significant",
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    other: "Data | None" = None,
    progress: bool | None = None,
) -> pd.DataFrame | xr.Dataset:
    """The regime that each observation lies in, and its fitted value.

    Parameters
    ----------
    data : Series, DataFrame, DataArray, Dataset or ndarray
        The data that the result came from, or some of its series; left out when calling through
        ``.ustat``. They are read with the result's own pairs.
    result : xarray.Dataset
        From `change_test`, `change_points`, `scan` or `compare`. Of a scan, the changes in level
        and slope are used.
    include : {"significant", "visible"}, default "significant"
        For `scan` and `change_points`: whether a change that is visible only begins a regime too.
    time, by, values : label, optional
        As in the verb that gave the result. By default, what was given there.
    other : same types as `data`, optional
        What the data were paired with, if they were.
    progress : bool, optional
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame or xarray.Dataset
        `regime`, which counts from 0, and `fitted`, the regime's level or line of the kernel's
        parameter, without any cycle. Both are laid out as the data are, so ``groupby`` takes them
        as they are: a table, long or wide, gives a table with the same rows, and an array gives a
        Dataset. A row with no time is in regime -1.

    Raises
    ------
    ValueError
        If the times, labels, counts or values are not those that the result came from. For
        dask-backed data, counts and values are checked when they are computed.

    Notes
    -----
    `change_test` dates a change whether or not it is significant. To keep only those that are,
    pass ``result.where(result.pvalue < 0.05)``. Where changes have been left out, in that way, by
    `include` or by `max_changes`, the remaining regimes are estimated afresh from the data.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data.set_index("year")["volume"]
    >>> found = flow.ustat.regimes(flow.ustat.change_points("mean"))
    >>> flow.groupby(found.regime).median().tolist()
    [1130.0, 842.5]
    """
    require_result(result)
    if (verb := result.attrs.get("verb")) not in _VERBS:
        source = "has lost its attributes" if verb is None else f"is from {verb}"
        raise ValueError(f"regimes needs a result of {listed(_VERBS)}; this one {source}.")
    require_result(result, "change_index", "before", "after", "n_obs")
    data, result = as_known_type(data), labels.repaired(result)
    result = regime_changes(parts(result)[0], includes_visible(include, result))
    selection = recorded_selection(result.attrs, data, other, time=time, by=by, values=values)
    panel = read_again(data, result, selection)
    result = for_each_series(result, panel, getattr(data, "name", None))
    _require_same_labels(result, panel)

    name, is_custom = result.attrs["kernel"], result.attrs.get("kernel_source") == "custom"
    kernel = None if is_custom else kernel_named(name)
    # A custom kernel cannot be rebuilt, but any other picks out the same observations.
    stand_in = replace(KERNELS["mean"], name=name, long_name=name, units_power=None)
    per = slope_unit(panel, result.attrs.get("per", "year")).length
    plan = Plan(
        "regimes",
        replace(kernel or stand_in, hint=""),
        partial(
            analysis.regimes,
            kernel_is_known=kernel is not None,
            per=per,
        ),
        meanings=_MEANINGS,
        along=(TIME,),
        min_length=MIN_LENGTH_TO_ESTIMATE,
        passes=3,
        per_series=_per_series(result, panel),
        season=read_season(recorded_season(result)),
        chooses_scale="scale" in result,
        wants_cycles=True,
    )
    n_keys = 0 if selection.by is None else len(as_list(selection.by))
    try:
        found = run(plan, panel, selection, progress)
        return on_input_rows(found, _BLANKS, data, panel, n_keys)
    except analysis.OtherDataError as error:
        reason, number = error.args
        cell = zip(series_axes(panel).values(), np.unravel_index(number, panel.shape), strict=True)
        refuse(" ".join(["the series", *(shown(axis[i]) for axis, i in cell), reason]))


def _per_series(result: xr.Dataset, panel: Panel) -> dict[str, Any]:
    """The result's numbers as plain floats, with NaN for a variable that it lacks."""
    like = result["change_index"].variable.astype(float)
    like = like if CHANGE in like.dims else like.set_dims([*like.dims, CHANGE])

    def along_change(name: str) -> xr.Variable:
        if name not in result:
            return like * np.nan
        return result[name].variable.astype(float).set_dims(like.sizes)

    def single(name: str) -> Any:
        # `where` spreads a series' value along `change`, and blanks some of the copies.
        copies = along_change(name).fillna(-np.inf).max(CHANGE, skipna=False)
        return copies.where(copies > -np.inf).data

    arrays = {name: along_change(name).data for name in analysis.Changes._fields}
    arrays |= {name: single(name) for name in ("n_obs", "final_value", "final_slope", "scale")}
    return arrays | {
        "n_found": single("n_found" if "n_found" in result else "n_changes"),
        "recorded_checksum": single("checksum"),
        "number": np.arange(int(np.prod(panel.shape))).reshape(panel.shape),
    }


def _require_same_labels(result: xr.Dataset, panel: Panel) -> None:
    """Where no checksum vouches for the time labels, those of the changes must match."""
    is_vouched = "time_checksum" in result.attrs and not panel.times.counted
    if is_vouched or "change_time" not in result or result["change_index"].chunks is not None:
        return
    positions, dated = (result[name].values.ravel() for name in ("change_index", "change_time"))
    found, stored = np.isfinite(positions), labels.store_with_blank(panel.time)[0]
    here = stored[np.minimum(positions[found], len(panel.time)).astype(int)]
    if here.dtype.kind != dated.dtype.kind:
        here, dated = here.astype(str), dated.astype(object).astype(str)
    if (differs := here != dated[found]).any():
        refuse(f"it has a change at {dated[found][differs][0]}, and they have another time there")
