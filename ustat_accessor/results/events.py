"""The variables of a result of `events`. Part of the saved format."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .. import labels
from ..core.data.checksum import time_checksum
from ..core.events.grouping import Event, totals
from ..core.events.history import History, bin_means
from ..core.kernels import KERNELS
from ..core.numerics.arrays import Array
from ..inputs import Panel
from ..inputs.table import as_variable, dimension_name
from ..inputs.time.resolution import resolution_of
from .build import is_position
from .scan import SCAN_MEANINGS
from .schema import Include, Meaning, includes_visible, require_result
from .units import unit_attributes

EVENT, PERIOD = "event", "period"
_MOST_PERIODS = 200

OF_EVENT = {
    "what": SCAN_MEANINGS["what"],
    "direction": Meaning("1 for a rise and -1 for a fall"),
    "change_index": Meaning("position of the first observation of the event"),
    "change_time": Meaning("time of the first observation of the event"),
    "end_index": Meaning("position of the first observation after an episode"),
    "end_time": Meaning("time of the first observation after an episode"),
    "n_series": Meaning("number of members"),
    "significant": Meaning("whether the adjusted p-value is at most alpha"),
    "pvalue_adjusted": Meaning("p-value for no such change in any member, adjusted for the table"),
    "onset_start_index": Meaning("position by which a quarter of the members had begun to move"),
    "onset_start_time": Meaning("time by which a quarter of the members had begun to move"),
    "onset_end_index": Meaning("position by which three quarters of the members had moved"),
    "onset_end_time": Meaning("time by which three quarters of the members had moved"),
    "maybe_trend": Meaning("whether a gradual trend would fit most members nearly as well"),
    "n_occurrences": Meaning("number of years in which the episode came at this time"),
    "importance": Meaning("sum over members of the share of variance explained, weighted"),
}
OF_MEMBER = {
    "member": Meaning("whether the series takes part in the event"),
    "difference": Meaning("level, standard deviation or correlation after less before", 1, True),
    "total": Meaning("sum of an episode's departures from the level around it", 1, True),
    "before": Meaning("level, standard deviation or correlation before", 1),
    "slope_before": SCAN_MEANINGS["slope_before"],
    "slope_after": SCAN_MEANINGS["slope_after"],
}
FROM_SCAN = ("basis", "lowest", "n_obs", "status", "caution", "checksum")
_OF_HISTORY = {
    "history": Meaning("mean seasonally adjusted value, in standard deviations from the mean"),
    "period_index": Meaning("position of the first observation of the period"),
    "period_time": Meaning("time of the first observation of the period"),
}
_MEANINGS = OF_EVENT | OF_MEMBER | _OF_HISTORY


def is_events(result: Any) -> bool:
    return {"member", "direction", "n_series"} <= set(getattr(result, "data_vars", ()))


def with_event_dimension(result: xr.Dataset) -> xr.Dataset:
    """Undoes the selection of one event, and the copies that `where` makes along `event`."""
    require_result(result, *OF_EVENT, *OF_MEMBER, *FROM_SCAN)
    if EVENT not in result.dims:
        along = result[[*OF_EVENT, *OF_MEMBER]].expand_dims(EVENT)
        return result.drop_vars([*OF_EVENT, *OF_MEMBER, EVENT], errors="ignore").merge(along)
    if EVENT in result["status"].dims:
        kept = np.flatnonzero(result["direction"].notnull())
        result = result.isel({EVENT: kept})
        others = [name for name in result.data_vars if name not in OF_EVENT | OF_MEMBER]
        copied = [name for name in others if EVENT in result[name].dims]
        result = result.drop_vars([name for name in copied if name not in FROM_SCAN])
        result = result.assign({name: result[name].reduce(_any_copy, EVENT) for name in FROM_SCAN})
    return result


def chosen_events(result: xr.Dataset, include: Include | None) -> xr.Dataset:
    """All of them, unless only the significant ones are asked for."""
    result = with_event_dimension(result)
    if includes_visible("visible" if include is None else include):
        return result
    return result.isel({EVENT: result["significant"].values == 1})


def _any_copy(values: Array, axis: int) -> Array:
    return np.asarray(np.fmax.reduce(values.astype(float), axis=axis, initial=np.nan))


def one_row_for_each_member(result: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """The members of all the events along one dimension, and the coordinates that label them."""
    result = with_event_dimension(result)[[*OF_EVENT, *OF_MEMBER]].compute()
    member = result["member"].transpose(EVENT, ...)
    dims = [str(dim) for dim in member.dims]
    result = result.assign_coords({dim: result[dim] for dim in dims})
    places = np.nonzero(member.values == 1)
    rows = {dim: xr.Variable("/row", place) for dim, place in zip(dims, places, strict=True)}
    return result.drop_vars("member").isel(rows), dims


def events_result(
    events: Sequence[Event],
    history: History,
    scan: xr.Dataset,
    panel: Panel,
    slope_unit: tuple[str, float],
    attributes: dict[str, Any],
) -> xr.Dataset:
    """`scan` has the panel's series. `slope_unit` is a unit's name, and its length in rows."""
    ours = {*_MEANINGS, EVENT, PERIOD}
    own = scan[list(FROM_SCAN)]
    taken = ours | set(map(str, [*own.dims, *own.coords]))
    clashes = ours & set(map(str, [*own.dims, *own.coords]))
    own = own.rename({name: dimension_name(name, name, taken) for name in clashes})
    dims = [str(dim) for dim in own["status"].dims]

    width = -(-history.values.shape[1] // _MOST_PERIODS) or 1
    means = bin_means(history.standardised, width)
    arrays = {name: ([EVENT], a) for name, a in _of_events(events, attributes["alpha"]).items()}
    for name, array in _of_members(events, history, slope_unit[1]).items():
        arrays[name] = [EVENT, *dims], array.reshape(len(events), *panel.shape)
    arrays["history"] = [*dims, PERIOD], means.reshape(*panel.shape, means.shape[1])
    arrays["period_index"] = [PERIOD], np.arange(means.shape[1]) * float(width * history.width)
    stored, time_attributes = labels.store_with_blank(panel.time)
    stored = stored.astype(object) if stored.dtype.kind == "U" else stored
    times = {
        name.replace("_index", "_time"): (along, stored[np.nan_to_num(rows, nan=-1).astype(int)])
        for name, (along, rows) in arrays.items()
        if is_position(name)
    }

    variables = {}
    for name, meaning in _MEANINGS.items():
        attrs = {"long_name": meaning.long_name, **(meaning.flags or {})}
        attrs |= unit_attributes(meaning, panel.units, KERNELS["mean"], slope_unit[0])
        attrs |= time_attributes if name in times else {}
        along, values = (arrays | times)[name]
        variables[name] = as_variable(along, values, attrs)
    variables |= {name: own.variables[name] for name in FROM_SCAN}
    attributes = scan.attrs | attributes
    attributes |= {
        "verb": "events",
        "time_checksum": time_checksum(panel.times),
        "time_resolution": resolution_of(panel.time, panel.times),
        "slope_per": slope_unit[0],
        "ustat_order": json.dumps(list(variables)),
    }
    coords = {**own.coords.variables, EVENT: as_variable([EVENT], np.arange(len(events)))}
    return xr.Dataset(variables, coords, attributes)


def _of_events(events: Sequence[Event], alpha: float) -> dict[str, Array]:
    def each(name: str, dtype: type) -> Array:
        return np.array([getattr(event, name) for event in events], dtype)

    onsets = np.array([event.onset() for event in events]).reshape(-1, 2)
    return {
        "what": each("what", np.int8),
        "direction": each("direction", np.int8),
        "change_index": each("start", float),
        "end_index": each("end", float),
        "n_series": np.array([len(event.moves) for event in events], np.int32),
        "significant": each("pvalue", float) <= alpha,
        "pvalue_adjusted": each("pvalue", float),
        "onset_start_index": onsets[:, 0],
        "onset_end_index": onsets[:, 1],
        "maybe_trend": np.array([e.moves["maybe_trend"].mean() > 0.5 for e in events], bool),
        "n_occurrences": each("n_occurrences", np.int32),
        "importance": each("importance", float),
    }


def _of_members(events: Sequence[Event], history: History, rows_per: float) -> dict[str, Array]:
    shape = len(events), len(history.values)
    arrays = {name: np.full(shape, np.nan) for name in OF_MEMBER if name != "member"}
    member = np.zeros(shape, bool)
    for k, event in enumerate(events):
        moves, cells = event.moves, (k, event.moves["series"])
        member[cells], arrays["before"][cells] = True, moves["before"]
        arrays["difference"][cells] = moves["after"] - moves["before"]
        for name in ("slope_before", "slope_after"):
            arrays[name][cells] = moves[name] * rows_per
        if not np.isnan(event.end):
            arrays["total"][cells] = totals(moves, history)
    return arrays | {"member": member}
