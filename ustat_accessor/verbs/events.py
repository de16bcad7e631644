"""What happened to a whole table: its series' changes, gathered into events."""

import inspect
import math
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..core.data.status import Status
from ..core.events import Scanned, search
from ..core.events.history import History, bin_block, bin_width, read_history
from ..core.events.moves import MOVE, Changes, moves_of_pairs
from ..core.kernels import KERNELS
from ..core.numerics.arrays import Array, Floats
from ..core.preprocess.season import read_season
from ..core.scan.findings import Basis
from ..execution.gathering import gathered
from ..inputs import Data, Panel, Selection, recorded_selection
from ..inputs.pairing import LEFT, RIGHT
from ..inputs.reading import as_known_type
from ..inputs.series_labels import find_labels
from ..messages import listed, require_choice, require_count, warn
from ..results.events import FROM_SCAN, events_result
from ..results.origin import for_each_series, read_again, refuse
from ..results.scan import parts
from ..results.schema import CHANGE, Meaning, recorded_season, require_result
from .change_points import read_min_effect
from .per import slope_unit
from .pipeline import run
from .plan import Plan
from .scan import scan

_NEEDED = (*Changes._fields, "final_value", "noise", *FROM_SCAN)
_SCAN_OPTIONS = [name for name in inspect.signature(scan).parameters if name != "data"]


def events(
    data: Data,
    result: xr.Dataset | None = None,
    *,
    include: Literal["visible", "significant"] = "visible",
    max_events: int = 50,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> xr.Dataset:
    """Tell what happened to a table of raw series, the most important first. `summary` words it.

    Changes of one kind and direction at about the same time are one event, and so are a fall and
    its recovery. Evidence is pooled, to find a shift that is too faint to show in any one series.

    Parameters
    ----------
    data : Series, DataFrame, DataArray, Dataset or ndarray
        The series; left out when calling through ``.ustat``. An ndarray has time on axis 0.
        Dask-backed data are computed, chunk by chunk.
    result : xarray.Dataset, optional
        A `scan` of these data. By default one is made.
    include : {"visible", "significant"}, default "visible"
        Every event that a plot would show, or only those that chance cannot explain.
    max_events : int, default 50
        How many to keep. The attribute ``n_events_found`` counts them all.
    time, by, values : label or list of labels, optional
        As in `scan`. With a `result`, by default what was given there.
    progress : bool, optional
        Whether to show a progress bar. By default, on long work in a terminal or a notebook.
    **options
        For `scan`, if there is no `result`: `season`, `alpha`, `min_effect` and the rest.

    Returns
    -------
    xarray.Dataset
        Along `event`: `what`, `direction`, `change_time`, and the `end_time` of an episode;
        `onset_start_time` and `onset_end_time`, between which most members moved; each of those
        also as an index; `n_series`, `significant`, `pvalue_adjusted`, `n_occurrences` and
        `importance`. For each event and series: `member`, `difference`, `before`, an episode's
        `total`, `slope_before` and `slope_after`. For each series: the scan's `basis`, `lowest`,
        `n_obs`, `status` and `caution`, and a coarse `history` for the overview.

    Raises
    ------
    ValueError
        If `result` is not a scan of these data.

    Warns
    -----
    UserWarning
        If there were more than `max_events` events; and as `scan` does.

    Notes
    -----
    A table in which nothing changed has a significant event with a chance of about `alpha`. That
    an event is significant does not make each of its members so. Outliers that many series share,
    as on a holiday, are events too, but have no p-value.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> rise = simulate.Change(300, mean=[0.5] * 20 + [0] * 80)
    >>> found = simulate.panel(500, 100, changes=rise, rng=0).ustat.events(include="significant")
    >>> int(found.direction[0]), abs(int(found.change_index[0]) - 300) < 10
    (1, True)
    """
    require_choice("include", include, ("visible", "significant"))
    require_count("max_events", max_events, 1)
    if unknown := [name for name in options if name not in _SCAN_OPTIONS]:
        raise TypeError(
            f"events() has no option {listed(unknown)}. Besides `include` and `max_events`, it "
            f"takes those of scan: {listed(_SCAN_OPTIONS, 20)}."
        )
    data = as_known_type(data)
    if result is None:
        result = scan(data, time=time, by=by, values=values, progress=progress, **options)
        time = by = values = None
    else:
        _require_scan(result, options)
    selection = recorded_selection(result.attrs, data, time=time, by=by, values=values)
    selection = replace(selection, nan_policy=result.attrs["nan_policy"])
    panel = read_again(data, result, selection)
    series, *pairs = parts(result)
    series = for_each_series(series[list(_NEEDED)], panel, getattr(data, "name", None))
    pairs = [part[[name for name in Changes._fields if name in part]] for part in pairs]

    binned = _binned(panel, selection, result, progress)
    binned, series, *pairs = _computed([binned, series, *pairs], math.prod(panel.shape), progress)
    _require_same_values(binned, series)

    history = _history(binned, series, len(panel.time))
    unit, rows_per = _slope_unit_in_rows(panel, result.attrs["per"])
    scanned = _scanned(series, pairs, rows_per)
    found = search(scanned, history, _years(panel))
    if include == "significant":
        found = [event for event in found if event.pvalue <= scanned.alpha]
    if len(found) > max_events:
        warn(
            f"{len(found):,} events were found, and the {max_events:,} most important are kept. "
            "Raise `max_events` for the rest."
        )
    attributes = result.attrs | {"include": include, "n_events_found": len(found)}
    return events_result(found[:max_events], history, series, panel, (unit, rows_per), attributes)


def _require_scan(result: Any, options: dict[str, Any]) -> None:
    require_result(result)
    if (verb := result.attrs.get("verb")) != "scan":
        source = "has lost its attributes" if verb is None else f"is from {verb}"
        raise ValueError(f"events needs a result of scan, or none; this one {source}.")
    if result.attrs.get("ustat_format", 0) < 3:
        raise ValueError("This scan is from an older release. Run it again, or leave it out.")
    require_result(result, *_NEEDED)
    if CHANGE not in result["what"].dims or CHANGE in result["status"].dims:
        raise ValueError(
            "events needs all of a scan's changes, and these have been selected from. Pass the "
            "whole scan, and select from the events."
        )
    if options:
        raise ValueError(
            f"The scan has been made, so {listed(options)} would have no effect. Pass that to "
            "scan, or leave the result out."
        )


def _binned(
    panel: Panel, selection: Selection, result: xr.Dataset, progress: bool | None
) -> xr.Dataset:
    """The data without the cycles that the scan took out; lazy if they are."""
    plan = Plan(
        "events",
        KERNELS["mean"],
        partial(bin_block, width=bin_width(math.prod(panel.shape), len(panel.time))),
        meanings={"binned": Meaning("mean of a bin"), "is_peak": Meaning("whether it is a peak")},
        along=("bin of time",),
        season=read_season(recorded_season(result)),
        wants_cycles=True,
        chooses_scale=True,
        checksum=True,
        passes=10,
    )
    return run(plan, panel, selection, None if progress else progress)


def _computed(results: list[xr.Dataset], n_series: int, progress: bool | None) -> list[xr.Dataset]:
    results = [result.copy() for result in results]
    lazy = [v for result in results for v in result.variables.values() if v.chunks is not None]
    for variable, array in zip(
        lazy, gathered([v.data for v in lazy], n_series, progress), strict=True
    ):
        variable.data = array
    return results


def _require_same_values(binned: xr.Dataset, series: xr.Dataset) -> None:
    now, then = (each["checksum"].values for each in (binned, series))
    size = np.fmax.reduce(np.abs(binned["binned"].values), axis=-1, initial=0)
    differs = binned["n_obs"].values != series["n_obs"].values
    # Files may hold single precision.
    differs |= np.abs(now - then) > 1e-6 * size
    if differs.any():
        refuse(f"{np.count_nonzero(differs):,} of their {differs.size:,} series have other values")


def _history(binned: xr.Dataset, series: xr.Dataset, n_rows: int) -> History:
    status = series["status"].values.ravel()
    values = binned["binned"].values.reshape(len(status), binned["binned"].shape[-1])
    values[status != Status.OK] = np.nan
    is_peak = binned["is_peak"].values.reshape(values.shape)
    return read_history(values, is_peak, bin_width(len(status), n_rows), n_rows)


def _slope_unit_in_rows(panel: Panel, per: str) -> tuple[str, float]:
    unit, elapsed = slope_unit(panel, per), panel.times.elapsed
    return unit.name, unit.length / np.diff(elapsed).mean() if len(elapsed) > 1 else 1.0


def _scanned(series: xr.Dataset, pairs: list[xr.Dataset], rows_per: float) -> Scanned:
    least = series.attrs.get("min_effect")
    return Scanned(
        _changes(series, rows_per),
        series["final_value"].values.ravel(),
        series["lowest"].values.ravel(),
        series["noise"].values.ravel(),
        series["basis"].values.ravel() != Basis.VALUES,
        _moves_of_pairs(series, pairs[0]) if pairs else np.zeros(0, MOVE),
        float(series.attrs["alpha"]),
        *read_min_effect(least if least is None or "%" in least else float(least)),
    )


def _changes(part: xr.Dataset, rows_per: float = 1.0) -> Changes:
    like = part["what"].transpose(..., CHANGE)

    def flat(name: str) -> Array:
        values = part[name].transpose(*like.dims).values if name in part else like.values * np.nan
        return values.reshape(-1, like.sizes[CHANGE])

    changes = Changes(*map(flat, Changes._fields))
    if "basis" not in part:
        return changes
    is_rate = part["basis"].values.reshape(-1, 1) == Basis.LOG_RETURNS
    return changes._replace(
        slope_before=changes.slope_before * np.where(is_rate, changes.before, 1) / rows_per,
        slope_after=changes.slope_after * np.where(is_rate, changes.after, 1) / rows_per,
    )


def _moves_of_pairs(series: xr.Dataset, pairs: xr.Dataset) -> Array:
    status, like = series["status"], pairs["what"].isel({CHANGE: 0}, drop=True)
    across = next(dim for dim in status.dims if dim not in like.dims)
    numbered = status.copy(data=np.arange(status.size).reshape(status.shape))
    numbers = numbered.reindex_like(like, fill_value=-1).variable
    sides = []
    for side in (pairs[LEFT], pairs[RIGHT]):
        places = xr.Variable(side.dims, find_labels(side.values, status[across].values))
        sides.append(numbers.isel({across: places}).where(places >= 0, -1).transpose(*like.dims))
    return moves_of_pairs(_changes(pairs), np.stack(sides, axis=-1).reshape(-1, 2))


def _years(panel: Panel) -> Floats | None:
    times = panel.times
    return times.elapsed / times.days_per_year if times.calendar and times.days_per_year else None
