"""Runs new rows through a monitor, and labels the new monitor that results."""

import json
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import execution, labels
from ..core.data.status import Status
from ..core.data.times import Times
from ..core.kernels import Kernel
from ..core.monitor.arrivals import Arrivals
from ..core.monitor.limits import Budget
from ..core.monitor.state import PREFIX, PUBLIC, MaxGap, Options
from ..core.numerics.arrays import Array
from ..core.preprocess.season import read_season
from ..inputs import Panel
from ..inputs.table import as_variable, rechunked
from ..messages import warn
from ..results.monitor_schema import MONITOR_MEANINGS
from ..results.schema import recorded_season
from .monitor_axis import Axis

KERNEL_KEY = "ustat_kernel"
# Rough figures by which tasks are sized: a state in numbers, its handling, and one new value.
_STATE_VALUES, _STATE_SECONDS, _VALUE_SECONDS = 64, 2e-6, 1.5e-7


class HeldKernel:
    """Keeps a custom kernel with a monitor in memory. A pickle leaves it out, as a file does."""

    def __init__(self, kernel: Kernel | None = None) -> None:
        self.kernel = kernel

    def __reduce__(self) -> tuple[Any, ...]:
        return HeldKernel, ()

    def __deepcopy__(self, memo: Any) -> "HeldKernel":
        return self


def options_of(attributes: Mapping[Any, Any], kernel: Kernel, axis: Axis) -> Options:
    """From the attributes in which a monitor records them."""
    horizon, gap = int(attributes.get("horizon", 0)) or None, attributes.get("max_gap")
    if isinstance(gap, str):
        gap = MaxGap(pd.Timedelta(gap) / pd.Timedelta(microseconds=1), in_rows=False)
    elif gap is not None:
        gap = MaxGap(float(gap), in_rows=True)
    season = read_season(recorded_season(xr.Dataset(attrs=attributes)))
    of_time = {name: value for name, value in attributes.items() if name.startswith("time_")}
    return Options(
        kernel=kernel,
        budget=Budget(float(attributes["alpha"]), horizon, kernel.aspect),
        season=season,
        trend="auto" if attributes.get("trend") == "auto" else "trend" in attributes,
        restart="restart" in attributes,
        max_gap=gap,
        step=axis.step or 0.0,
        rows_per_day=axis.rows_per_day if season else 0,
        times_at=partial(axis.times_at, attributes=of_time),
    )


def arrivals_of(
    attributes: Mapping[Any, Any], kernel: Kernel, axis: Axis, time: pd.Index, learns: bool
) -> tuple[Arrivals, Axis]:
    """What takes in the rows with these labels, and the axis once it has."""
    grown, clocks, positions = axis.place(time)
    times = axis.times(time, attributes.get("time_zone")) if len(time) else Times.counting(0)
    n_old, options = len(time) - (grown.n_rows - axis.n_rows), options_of(attributes, kernel, axis)
    return Arrivals(options, times, clocks, positions, n_old, learns or options.restart), grown


def advance(
    watch: xr.Dataset, kernel: Kernel, rows: Panel, progress: bool | None, learns: bool = False
) -> xr.Dataset:
    """`rows` has the monitor's series, in its order. With `learns`, any may gather a history."""
    attributes, axis = dict(watch.attrs), Axis.saved_in(watch.attrs)
    series_dims = watch.variables["alarm"].dims
    variables = {name: _detached(watch.variables[name], name, series_dims) for name in watch}
    arrivals, axis = arrivals_of(attributes, kernel, axis, rows.time, learns)
    arrays = _run(arrivals, rows, variables, progress)
    _warn_of_losses(variables["status"].data, arrays)
    if len(rows.time):
        arrays |= _times(arrays, axis, rows, attributes)
    for name, array in arrays.items():
        if name in variables:
            variables[name] = variables[name].copy(deep=False, data=array)
        else:
            variables[name] = _new_variable(name, array, series_dims, kernel)
    if len(variables) > len(watch.data_vars):
        order = [*json.loads(attributes.get("ustat_order", "[]")), *MONITOR_MEANINGS]
        order = [name for name in dict.fromkeys(order) if name in variables or name in watch.coords]
        attributes["ustat_order"] = json.dumps(order, ensure_ascii=False)
    coords = {name: _detached(watch.variables[name], name, ()) for name in watch.coords}
    chunks = variables["alarm"].chunksizes
    for group in (variables, coords):  # Zarr refuses a dimension that is chunked in two ways
        for key, variable in group.items():
            if variable.chunks is not None:
                group[key] = rechunked(variable, chunks)
    for variable in variables.values():
        if axis.clock and variable.dtype.kind == "M":
            variable.encoding = axis.clock.encoding()
    result = xr.Dataset(variables, coords, attributes | axis.as_attributes())
    if kernel.source == "custom":
        result.encoding[KERNEL_KEY] = HeldKernel(kernel)
    return result


def _new_variable(name: str, array: Any, series_dims: Any, kernel: Kernel) -> xr.Variable:
    meaning = MONITOR_MEANINGS[name]
    attributes = {"long_name": meaning.long_name.format(kernel.long_name), **(meaning.flags or {})}
    return as_variable([*series_dims, *(meaning.along or ())], array, attributes)


def _detached(variable: xr.Variable, name: Hashable, series_dims: tuple[Any, ...]) -> xr.Variable:
    """Free of the file that it came from, and of that file's encoding, with its axes in order."""
    if isinstance(variable, xr.IndexVariable):
        variable = variable.copy(deep=False)
        variable.encoding = {}
        return variable
    if name in MONITOR_MEANINGS:
        variable = variable.transpose(*series_dims, *MONITOR_MEANINGS[str(name)].along or ())
    return as_variable([str(dim) for dim in variable.dims], variable.data, variable.attrs)


def _run(
    arrivals: Arrivals, rows: Panel, variables: dict[Hashable, xr.Variable], progress: bool | None
) -> dict[str, Any]:
    n_values = len(rows.time) * rows.n_variables
    job = execution.Job(
        arrivals,
        seconds_per_series=_STATE_SECONDS + _VALUE_SECONDS * n_values,
        values_per_series=_STATE_VALUES + n_values,
        shares_work=False,
        omit_missing=True,
    )
    state = {
        name: variables[name].data
        for name in MONITOR_MEANINGS
        if name in variables and (name in PUBLIC or name.startswith(PREFIX))
    }
    return execution.run(job, rows, progress, per_series=state).arrays


def _times(arrays: dict[str, Any], axis: Axis, rows: Panel, attributes: Any) -> dict[str, Any]:
    """`alarm_time` and `change_time` afresh from their clocks, which no file format rounds."""
    label_at: Any = axis.clock and axis.clock.stored
    if axis.clock is None:
        label_at = partial(_text_at, first=axis.n_rows - len(rows.time))
        attributes = labels.store_with_blank(rows.time)[0]
    dtype, times = label_at(np.empty(0), attributes).dtype, {}
    for event in ("alarm", "change"):
        clocks = arrays[f"state_{event}_clock"]
        times[f"{event}_time"] = execution.per_block(label_at, clocks, attributes, dtype)
        times[f"state_{event}_clock"] = execution.as_output(clocks)
    return times


def _text_at(positions: Array, stored: Array, first: int) -> Array:
    chosen = np.nan_to_num(positions - first, nan=-1).astype(np.int64)
    return stored[chosen.ravel()].reshape(chosen.shape)


def _warn_of_losses(status_before: Any, arrays: Mapping[str, Any]) -> None:
    """A lazy monitor has only its `status` and `n_late` to tell of them."""
    status, late = arrays["status"], arrays["n_late"]
    if not isinstance(status, np.ndarray):
        return
    if stopped := np.count_nonzero((status == Status.NON_FINITE) & (status_before == Status.OK)):
        warn(
            f"{stopped:,} of {status.size:,} series met an infinite value, or a missing one "
            "with nan_policy='propagate', and are no longer watched (see `status`). To go on, "
            "repeat this call with NaN in place of infinities."
        )
    if count := int(late.sum()):
        warn(
            f"{count:,} late {'value was' if count == 1 else 'values were'} skipped, in "
            f"{np.count_nonzero(late):,} of {late.size:,} series (see `n_late`). A value is late "
            "if its series has been read past its time, and it is no repeat of one seen then. To "
            "take such values in, start again with monitor(..., start=) on all the rows."
        )
