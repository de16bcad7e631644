"""Runs new rows through a monitor, and labels the new monitor that results."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import execution, labels
from ..core.data.status import Status
from ..core.kernels import Kernel
from ..core.monitor.arrivals import NOT_NEEDED, Arrivals
from ..core.monitor.limits import Budget
from ..core.numerics.arrays import Array
from ..inputs import Panel
from ..inputs.table import as_variable, rechunked
from ..messages import warn
from ..results.monitor_schema import MONITOR_MEANINGS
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


def advance(watch: xr.Dataset, kernel: Kernel, rows: Panel, progress: bool | None) -> xr.Dataset:
    """`rows` has the monitor's series, in its order."""
    attributes, axis = dict(watch.attrs), Axis.saved_in(watch.attrs)
    series_dims = watch.variables["alarm"].dims
    variables = {name: _detached(watch.variables[name], name, series_dims) for name in watch}
    if len(rows.time):
        axis, clocks, positions = axis.place(rows.time)
        horizon = int(attributes.get("horizon", 0)) or None
        budget = Budget(float(attributes["alpha"]), horizon, kernel.aspect)
        times = axis.times(rows.time, attributes.get("time_zone"))
        arrays = _run(Arrivals(kernel, budget, times, clocks, positions), rows, variables, progress)
        _warn_if_stopped(variables["status"].data, arrays["status"])
        for name, array in (arrays | _times(arrays, axis, rows, attributes)).items():
            variables[name] = variables[name].copy(deep=False, data=array)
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
        if name in variables and name not in NOT_NEEDED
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


def _warn_if_stopped(before: Any, after: Any) -> None:
    if isinstance(after, np.ndarray):
        stopped = np.count_nonzero((after == Status.NON_FINITE) & (before == Status.OK))
        if stopped:
            warn(
                f"{stopped:,} of {after.size:,} series met an infinite value, or a missing one "
                "with nan_policy='propagate', and are no longer watched (see `status`). To go on, "
                "repeat this call with NaN in place of infinities."
            )
