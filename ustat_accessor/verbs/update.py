"""Adds new rows to a monitor."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ..core.kernels import Kernel, kernel_named
from ..core.numerics.arrays import Ints
from ..inputs import Data, Panel, recorded_selection
from ..inputs.new_rows import Axes, NewRows, read_new_rows, with_dates_read
from ..inputs.pairing import LEFT, PAIR, RIGHT
from ..inputs.table import SERIES, units_by_series
from ..messages import require_choice, warn
from ..results.migrations import migrated
from ..results.monitor_schema import MEMBER, UNITS, require_monitor
from ..results.schema import FORMAT
from .monitor_advance import KERNEL_KEY, HeldKernel, advance
from .monitor_axis import Axis, unordered_labels
from .monitor_series import with_series
from .options import require_flag


def update(
    result: xr.Dataset,
    new: Data,
    *,
    other: "Data | None" = None,
    kernel: Kernel | None = None,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    new_series: Literal["raise", "add", "ignore"] = "raise",
    accept_jump: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """The monitor after these rows. The old one is left as it was.

    Parameters
    ----------
    result : xarray.Dataset
        From `monitor` or `update`, perhaps saved and reopened; left out when calling through
        ``.ustat``.
    new : Series, DataFrame, DataArray, Dataset or ndarray
        Laid out as the history was. Rows up to a series' last value are skipped, so they may be
        passed again. A series that is absent waits, and may catch up later; the two of a pair
        must arrive together. Rows with no time labels at all, as in an ndarray, are appended.
    other : same types as `new`, optional
        The new rows of `other`, if `monitor` was given one.
    kernel : Kernel, optional
        The same `custom_kernel` again, once the monitor has been saved: a file holds no code.
        Built-in kernels need nothing.
    time, by, values : label, optional
        As in `monitor`. By default, what was given there.
    new_series : {"raise", "add", "ignore"}, default "raise"
        What to do with a series that the monitor does not know. With ``"add"`` its first 100
        values are its history, or all those up to the monitor's last time if they are more.
    accept_jump : bool, default False
        Take in a row that lies far beyond the usual spacing. By default it is refused, since a
        mistyped date would make all the true rows before it late.
    progress : bool, optional
        Whether to show a progress bar. By default, on long work in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        As from `monitor`, and the same in whatever pieces the rows came, apart from `new_alarm`
        and `n_late`, which are of this call. An alarm stays raised, with its dates and estimates.
        It is lazy if the monitor or the rows are. But a monitor that was opened lazily from a
        file is read at once, so that the result may be written over that file.

    Raises
    ------
    ValueError
        If `new` has a series that the monitor does not know, or a row far in the future.

    Warns
    -----
    UserWarning
        If skipped values are no repeats, as far as a series' last 64 values or more can tell.

    Examples
    --------
    >>> import numpy as np, ustat_accessor
    >>> noise = np.random.default_rng(0).normal(size=130)
    >>> watch = ustat_accessor.monitor(noise[:100], "mean").ustat.update(noise[100:120])
    >>> watch.alarm.item()
    False
    >>> watch.ustat.update(noise[120:] + 5).change_index.item()
    120.0
    """
    require_monitor(result)
    require_flag("accept_jump", accept_jump)
    require_choice("new_series", new_series, ("raise", "add", "ignore"))
    saved_format = int(result.attrs.get("ustat_format", FORMAT))
    result = _free_of_its_file(migrated(result))
    require_flag("progress", progress, optional=True)
    kernel, axis = _kernel_of(result, kernel), Axis.saved_in(result.attrs)
    if axis.clock is None:
        raise unordered_labels()
    if (result.attrs["kernel_takes"] == "other") != (other is not None):
        raise ValueError(
            "The monitor pairs the data with a second object. Pass its new rows too, as other=."
            if other is None
            else "The monitor was made without `other`. Leave it out here too."
        )
    if time is None and axis.name and axis.name in list(getattr(new, "columns", ())):
        time = axis.name  # a few rows may not show which column is time
    selection = replace(
        recorded_selection(result.attrs, new, other, time=time, by=by, values=values),
        nan_policy=result.attrs["nan_policy"],
    )
    if axis.day_first is not None:
        new = with_dates_read(new, selection.time or axis.name, axis.day_first)
    rows = read_new_rows(new, selection, _axes(result), _lone_labels(result), new_series)
    result = _in_the_same_units(result, rows, saved_format)
    if rows.time is None:
        labels = axis.next_labels(rows.sources[0].shape[-1])
    else:
        axis.warn_if_renumbered(labels := rows.time)
    if not accept_jump and (jump := axis.first_jump(labels, axis.last_clock)):
        raise ValueError(
            f"{jump} Correct it or leave it out; if it is right, pass accept_jump=True."
        )
    if MEMBER in rows.added:
        raise ValueError(
            "A monitor of pairs, or of several variables jointly, cannot take in a new series. "
            "Pass new_series='ignore', and start another monitor for it."
        )
    if rows.added:
        result = with_series(_in_todays_format(result, kernel), rows.added)
    sources = tuple(s if MEMBER in result.coords else s[..., None, :] for s in rows.sources)
    panel = Panel(sources, labels, (), {}, rows.units, pairs=_pairs(result))
    return advance(result, kernel, panel, progress, learns=new_series == "add")


def _free_of_its_file(result: xr.Dataset) -> xr.Dataset:
    """Writing over a store empties it first, and a lazy state would then be read from there."""
    marks = {"source", "preferred_chunks"}
    is_stored = any(marks & variable.encoding.keys() for variable in result.variables.values())
    return result.compute() if is_stored and result.chunks else result


def _in_todays_format(result: xr.Dataset, kernel: Kernel) -> xr.Dataset:
    """An update with no rows completes the state of a monitor that an earlier release saved."""
    if "watching" in result:
        return result
    source = np.zeros((*result["alarm"].shape, 1, 0))
    sources = (source,) * (2 if result.attrs["kernel_takes"] == "other" else 1)
    return advance(result, kernel, Panel(sources, pd.Index([]), (), {}, ()), False)


def _kernel_of(result: xr.Dataset, given: Any) -> Kernel:
    name, source = result.attrs["kernel"], result.attrs["kernel_source"]
    if given is not None:
        given = kernel_named(given) or given if isinstance(given, str) else given
        if not isinstance(given, Kernel) or (given.name, given.source) != (name, source):
            raise ValueError(
                f"The monitor watches the {source} kernel {name!r}; got kernel={given!r}. To watch "
                "another, start a new monitor."
            )
        return given
    if source == "custom":
        kernel = result.encoding.get(KERNEL_KEY, HeldKernel()).kernel
        cure = "A file holds no code, so pass it again: update(new, kernel=custom_kernel(...))."
    else:
        kernel, cure = kernel_named(name), "Upgrade ustat-accessor."
    if not isinstance(kernel, Kernel):
        raise ValueError(f"The monitor's {source} kernel {name!r} is not at hand. {cure}")
    return kernel


def _axes(result: xr.Dataset) -> Axes:
    """Those along which the data lie: the members of pairs, and not the pairs."""
    dims = [str(dim) for dim in result.variables["alarm"].dims]
    if MEMBER in result.coords:
        dims = [dim for dim in dims if dim != PAIR] + [MEMBER]
    return {
        dim: result.indexes[dim] if dim in result.indexes else result.sizes[dim] for dim in dims
    }


def _lone_labels(result: xr.Dataset) -> dict[str, Any]:
    """What says which series is watched, along dimensions that the monitor does not have."""
    named = {SERIES: result.attrs["series_name"]} if "series_name" in result.attrs else {}
    scalars = {str(name): c.values[()] for name, c in result.coords.items() if c.ndim == 0}
    return scalars if scalars or _axes(result) else named


def _pairs(result: xr.Dataset) -> Ints | None:
    if result.attrs["kernel_takes"] != "2":
        return None
    if result.variables["alarm"].dims[-1:] != (PAIR,):
        raise ValueError(
            f"The monitor has lost its {PAIR!r} dimension, or that is no longer last. Select pairs "
            "with a list, as in .sel(pair=['a ~ b'])."
        )
    members = result.indexes[MEMBER]
    sides = [members.get_indexer(pd.Index(result[side].values)) for side in (LEFT, RIGHT)]
    return np.stack(sides, axis=1)


def _in_the_same_units(result: xr.Dataset, rows: NewRows, saved_format: int) -> xr.Dataset:
    """Formats 1 and 2 recorded Pint's percent, ppm and g/kg as "1". The new rows say which."""
    for name, new in zip(UNITS, rows.units, strict=False):
        if saved_format < 3 and result.attrs.get(name) == "1" and new not in (None, "1"):
            warn(f"The monitor was saved without units. Its history is taken to be in {new!r}.")
            result = result.assign_attrs({name: new})
    pairs = [(result.attrs.get(name), new) for name, new in zip(UNITS, rows.units, strict=False)]
    known = units_by_series(result.coords.variables)
    for label, new in rows.series_units.items():
        pairs.append((known.get(label, result.attrs.get(UNITS[0])), new))
    for old, new in pairs:
        if old and new and old != new:
            raise ValueError(
                f"The history was in {old!r}, and the new rows are in {new!r}. Convert them, or "
                "correct their `units` attribute."
            )
    return result
