"""Which cells of a result are findings, and their table: the strongest first, each in words."""

import numpy as np
import pandas as pd
import xarray as xr

from ..core.adjust import adjust_pvalues
from ..core.data.status import Status
from ..core.scan.findings import What
from ..core.segmentation.pieces import Kind
from ..messages import listed, require_share
from .adjust import adjust
from .caution import caution_words
from .cells import Cells
from .event_sentences import events_summary
from .events import chosen_events, is_events
from .findings import findings
from .frame import without_workings
from .migrations import migrated
from .monitor_sentences import with_new_alarms_only
from .scan import is_scan, lists_every_change, parts
from .schema import CHANGE, Include, includes_visible, require_result
from .sentences import sentence

_STRENGTH = ["_adjusted", "_pvalue", "_lag", "_smallness"]


def summary(
    result: xr.Dataset,
    alpha: float | None = None,
    *,
    include: Include | None = None,
    new: bool = False,
) -> pd.DataFrame:
    """A row for each finding, the strongest first, with a sentence that could go into a report.

    It takes a result of `scan`, `change_points`, `change_test`, `panel_test`, `trend_test`,
    `compare`, `monitor` or `events`. P-values that have not been adjusted for the number of series
    are adjusted here, as `adjust` does by default. A lazy result is computed.

    Parameters
    ----------
    alpha : float, optional
        The largest adjusted p-value of a finding. By default the result's own, or else 0.05. It
        cannot bring back what a search left out, and a monitor's findings are its alarms.
    include : {"significant", "visible"}, optional
        For `scan` and `change_points`: ``"visible"`` adds the changes that a plot shows but that
        are not significant. They come last, the largest first. For `events`, that is the default.
    new : bool, default False
        For a monitor: list only the alarms that the latest call raised.

    Returns
    -------
    pandas.DataFrame
        `series`, a tuple of labels on a grid; `what`, one of ``level``, ``slope``, ``trend``,
        ``spread``, ``dependence``, ``distribution`` and a monitor's ``gap``; `change_time`;
        `before` and `after`, which for ``slope`` are the slopes; `pvalue_adjusted`; `caution`;
        `text`; then `change_time_lower`, `change_time_upper`, the `slope` of a trend,
        `significant`, `visible` and `maybe_trend`. What a verb does not give is missing. With no
        finding there is no row. `events` gives a row for each event: `what`, `direction`,
        `change_time`, `end_time`, `n_series`, `significant`, `pvalue_adjusted`, the `series` that
        moved most, and `text`.

    Examples
    --------
    >>> import ustat_accessor
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data.set_index("year")["volume"]
    >>> flow.ustat.change_test("mean", method="calibrated").ustat.summary().text[0]
    'volume: level fell 23% (1,100 to 850) in 1899; p < 0.001.'
    """
    require_result(result)
    if is_events(result):
        return events_summary(chosen_events(result, include), alpha)
    verb = verb_of(result)
    alpha = float(result.attrs.get("alpha", 0.05)) if alpha is None else alpha
    require_share("alpha", alpha)
    with_visible = includes_visible("significant" if include is None else include, result)
    result = without_workings(migrated(result)).compute()
    result = with_new_alarms_only(result) if new else result
    tables = [
        _table(Cells(*judged(part, verb, alpha, with_visible)), verb) for part in parts(result)
    ]
    table = pd.concat([table for table in tables if len(table)] or tables[:1])
    table = table.sort_values(_STRENGTH, kind="stable", ignore_index=True)
    return table.drop(columns=_STRENGTH)


def _table(cells: Cells, verb: str) -> pd.DataFrame:
    found = list(findings(cells, verb))
    what = np.array([each.what for each in found], object)
    slopes = np.array([(each.slope_before, each.slope_after) for each in found]).reshape(-1, 2).T
    before, after = np.where(
        what == "slope", slopes, [cells.numbers("before"), cells.numbers("after")]
    )
    with np.errstate(all="ignore"):
        width = cells.numbers("difference_upper") - cells.numbers("difference_lower")
        smallness = np.where(width > 0, width, np.abs(before) + np.abs(after)) / np.abs(
            after - before
        )
    is_finding = cells.numbers("is_finding") != 0
    smallness = np.where(is_finding, smallness, -cells.numbers("prominence"))
    columns = {
        "series": pd.Index(cells.series(), None if found else object, tupleize_cols=False),
        "what": pd.Index(what, str),
        "change_time": cells.labels("change_time"),
        "before": before,
        "after": after,
        "pvalue_adjusted": cells.numbers("pvalue_adjusted"),
        "caution": pd.Index(caution_words(cells.numbers("caution")), str),
        "text": pd.Index([sentence(each) for each in found], str),
        "change_time_lower": cells.labels("change_time_lower"),
        "change_time_upper": cells.labels("change_time_upper"),
        "slope": np.where(what == "trend", slopes[1], np.nan),
        "significant": is_finding,
        "visible": np.ones(len(found), bool),
        "maybe_trend": cells.numbers("maybe_trend") == 1,
        "_adjusted": np.where(is_finding, cells.numbers("pvalue_adjusted"), np.nan),
        # Adjusted p-values tie, and a monitor has none: the clearer a change, the sooner its alarm.
        "_pvalue": np.where(is_finding, cells.numbers("pvalue"), np.nan),
        "_lag": cells.numbers("alarm_index") - cells.numbers("change_index"),
        "_smallness": smallness,
    }
    return pd.DataFrame(columns)


_VERBS = ("scan", "change_points", "change_test", "panel_test", "trend_test", "compare", "monitor")


def verb_of(result: xr.Dataset) -> str:
    """From its variables, since some operations drop attributes."""
    names = set(result.data_vars)
    if is_scan(result):
        return "scan"
    if "alarm" in names:
        return "monitor"
    if "pvalue" not in names:
        source = f"A result of {result.attrs['verb']}" if "verb" in result.attrs else "This result"
        raise ValueError(
            f"{source} holds no verdict to put in words. summary() takes a result of "
            f"{listed(_VERBS)}; use to_frame() for a table of this one."
        )
    marks = {"n_changes": "change_points", "slope": "trend_test", "difference": "compare"}
    for name, verb in marks.items():
        if name in names:
            return verb
    return "panel_test" if "pvalue_adjusted" in names and "before" not in names else "change_test"


def judged(
    result: xr.Dataset, verb: str, alpha: float, with_visible: bool = False
) -> tuple[xr.Dataset, xr.Variable]:
    """The result with each finding's `pvalue_adjusted`, and which cells are to be told."""
    if verb == "monitor":
        return result, result["alarm"].variable == 1
    if verb == "change_points":
        result = result.assign(pvalue_adjusted=_of_each_change(result))
    elif "pvalue_adjusted" not in result:
        result = adjust(result, alpha=alpha)
    chosen = result["pvalue_adjusted"].variable <= alpha
    if verb in ("scan", "change_points"):
        result = with_context(result.assign(is_finding=chosen))
        return result, chosen | (
            result["visible"].variable == 1
        ) if with_visible and "visible" in result else chosen
    if verb == "panel_test" and not chosen.values.any() and not result["pvalue"].ndim:
        # A change may be too weak to show in any one series.
        whole = result.drop_dims(chosen.dims).assign(pvalue_adjusted=result["pvalue"])
        if chosen.ndim:
            whole = whole.assign_attrs(series_name="all series together")
        return whole, whole["pvalue"].variable <= alpha
    return result, chosen


def what_changed(result: xr.Dataset) -> xr.DataArray:
    """A `What` for each change. Outside a scan, LEVEL is a step in whatever the parameter is."""
    if "what" in result:
        return result["what"]
    is_bend = xr.zeros_like(result["change_index"], bool)
    if "change_kind" in result:
        is_bend = result["change_kind"] == Kind.SLOPE
        if "scale" not in result:  # format 2 had a step and a bend together, even if it was slight
            may_be_no_step = (result["difference_lower"] < 0) & (result["difference_upper"] > 0)
            is_bend |= (result["change_kind"] == Kind.BOTH) & may_be_no_step
    return xr.where(is_bend, int(What.SLOPE), int(What.LEVEL)).where(
        result["change_index"].notnull(), 0
    )


def with_context(result: xr.Dataset) -> xr.Dataset:
    """Adds what a sentence needs to know of a series' other changes."""
    result = result.assign(what=what_changed(result))
    if CHANGE not in result["what"].dims:
        return result
    what = result["what"].variable
    steps = what == What.LEVEL
    result = result.assign(
        n_steps=steps.sum(CHANGE), n_sure_steps=(steps & result["is_finding"].variable).sum(CHANGE)
    )
    if "scale" not in result or not result.sizes[CHANGE]:
        return result
    # Where each piece ends: before the next change of the level, or at the last observation.
    is_move = steps | (what == What.SLOPE)
    axis, count = what.get_axis_num(CHANGE), what.sizes[CHANGE]
    slots = xr.Variable(CHANGE, np.arange(count)).where(is_move, count).transpose(*what.dims)
    later = np.flip(slots.shift({CHANGE: -1}, fill_value=count).values, axis)
    following = np.flip(np.minimum.accumulate(later, axis), axis)
    has_next = xr.Variable(what.dims, following < count)

    def of_next(name: str) -> xr.Variable:
        own = result[name].variable.transpose(*what.dims)
        return own.copy(data=np.take_along_axis(own.values, following % count, axis))

    is_whole = lists_every_change(result).variable
    value = of_next("before").where(has_next, result["final_value"].variable).where(is_whole)
    time = of_next("transition_start_time")
    return result.assign(next_value=value, next_time=time, has_next=has_next)


def _of_each_change(result: xr.Dataset) -> xr.Variable:
    """A change is no surer than that its series changed at all, among all the series."""
    own = result["pvalue"].variable
    if "pvalue_adjusted" in result:
        return np.maximum(own, result["pvalue_adjusted"].variable)  # type: ignore[return-value]
    if "series_pvalue" in result:
        series = result["series_pvalue"].variable
    else:  # format 1
        series = own.fillna(1).where(result["status"].variable == Status.OK)
    if CHANGE in series.dims:
        series = series.fillna(np.inf).min(CHANGE)
        series = series.where(series < np.inf)
    adjusted = series.copy(data=adjust_pvalues(np.asarray(series.values, float), "bh"))
    return np.maximum(own, adjusted)  # type: ignore[return-value]
