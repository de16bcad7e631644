"""Starts watching series for a change, from their history."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..core.data.status import MIN_LENGTH, Status
from ..core.kernels import Kernel
from ..core.monitor.history import ALLOWANCE, begin
from ..core.preprocess.season import read_season
from ..execution import Outcome
from ..inputs import Data, Panel, Selection, position_of
from ..inputs.new_rows import order_of_dates, under_policy
from ..inputs.reading import as_known_type
from ..inputs.table import coordinate
from ..inputs.time.day_first import writes_day_first
from ..inputs.time.windows import read_window
from ..labels import store_with_blank
from ..messages import require_count, require_share, shown, warn
from ..results.monitor_schema import MEMBER, MONITOR_MEANINGS, UNITS
from ..results.schema import season_attributes
from .docstrings import with_shared_options
from .monitor_advance import advance, options_of
from .monitor_axis import Axis, unordered_labels
from .options import NanPolicy, require_flag, resolve_kernel
from .pipeline import read, run
from .plan import Plan

# Counts are saved in 32 bits, which every netCDF format has.
_LONGEST_HORIZON = 10**9


@with_shared_options
def monitor(
    data: Data,
    kernel: str | Kernel,
    start: Any = None,
    *,
    season: Any = "auto",
    alpha: float = 0.05,
    horizon: int | None = None,
    trend: bool | Literal["auto"] = False,
    restart: bool = False,
    max_gap: Any = None,
    time: Hashable | None = None,
    by: Hashable | list[Hashable] | None = None,
    values: Hashable | list[Hashable] | None = None,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    other: "Data | None" = None,
    across: Hashable | None = None,
    nan_policy: NanPolicy = "omit",
    progress: bool | None = None,
) -> xr.Dataset:
    """Learn each series' history, and raise an alarm once the kernel's parameter has changed.

    Pass later rows to `update`. However often that is done, the chance of a false alarm stays
    within `alpha`, which is not so if a test is repeated as the data grow.

    Parameters
    ----------
    {data}
    start : label, optional
        The first observation to monitor; those before it are the history. By default all of the
        data are history. Give it 100 observations or more, with no change among them.
    {season}
    alpha : float, default 0.05
        The chance that a series with no change ever raises an alarm.
    horizon : int, optional
        Spend all of `alpha` on this many observations, for earlier alarms. Monitoring goes on
        after them, but false alarms may then exceed `alpha`.
    trend : bool or "auto", default False
        Let the baseline slope, or grow by a steady share, and watch for departures from that.
        ``"auto"`` also learns only from the history's last steady stretch.
    restart : bool, default False
        After an alarm, learn the new regime from the next 50 values or more, and watch again.
        `alpha` then holds for each stretch between alarms.
    max_gap : int, str or timedelta, optional
        Raise an alarm for a series that has no value for more than this many rows, or for longer
        than a duration such as ``"3D"``, up to the latest time seen in any series.
    {selection}

    Returns
    -------
    xarray.Dataset
        `alarm`, and `new_alarm` if this call raised it; `alarm_kind`, a shift or a gap;
        `alarm_time` and `alarm_index`, of the row that raised it; `change_time` and
        `change_index`, of the first observation of the new regime, or the last before a gap; and
        the estimates `before` it and `after` it, which leave out `n_outliers` values. These are
        of the latest of `n_alarms`. `score` is the statistic over its threshold, so that 1 is an
        alarm, and `watching` says whether a change would raise one now. Also `history_estimate`,
        `history_end_time`, `history_end_index`, `n_obs`, `n_late`, `status` and `caution`.
        Positions count from the start of the history. The `state_*` variables hold all that
        `update` needs, in a fixed size.

    Warns
    -----
    UserWarning
        If an in-memory history itself changed or drifts, has another `caution`, or cannot be
        learnt from.

    Notes
    -----
    Two rules share `alpha`. One is a CUSUM of normal scores, for windows of every length, with
    limits that allow for the autocorrelation that the series has shown. The other, for kernels
    of level, looks for three or more values in a row that are far out by the history's own
    tails. One wild value raises no alarm by either.

    Spread and dependence are measured about the history's level, so a large shift in level
    raises their alarm too; `before` and `after` then agree.

    Examples
    --------
    >>> import numpy as np, pandas as pd, ustat_accessor
    >>> days = pd.date_range("2026-01-01", periods=200)
    >>> load = pd.Series(np.random.default_rng(0).normal(size=200), days)
    >>> load["2026-06-01":] += 5
    >>> watch = load[:"2026-04-30"].ustat.monitor("mean")
    >>> watch = watch.ustat.update(load["2026-05-01":])
    >>> watch.alarm.item(), str(watch.change_time.values)[:10]
    (True, '2026-06-01')
    """
    kernel, request = resolve_kernel(kernel, needs_estimates=True), read_season(season)
    require_share("alpha", alpha)
    attributes = {"alpha": float(alpha)} | _recorded(horizon, trend, restart, max_gap)
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    data = as_known_type(data)
    panel = read(data, kernel, selection)
    n_history = _history_length(panel, start, data)
    history, rest = _part(panel, slice(n_history)), _part(panel, slice(n_history, None))
    axis = Axis.of(history, order_of_dates(data, panel.time))
    if axis.clock is None and start is None:
        raise unordered_labels()
    if isinstance(attributes.get("max_gap"), str) and not history.times.days_per_year:
        raise ValueError(
            f"max_gap={max_gap!r} needs dates or durations as time labels. Give a number of rows, "
            "or convert the labels with pandas.to_datetime."
        )
    clocks = axis.clock.read(panel.time) if axis.clock else np.arange(float(n_history))
    if len(clocks) > MIN_LENGTH and (jump := axis.first_jump(panel.time[-2:], clocks[-3])):
        warn(f"{jump} Correct it, and start the monitor again.")
    of_time = store_with_blank(history.time[-1:])[1]
    options = options_of(attributes | season_attributes(request) | of_time, kernel, axis)
    plan = Plan(
        "monitor",
        kernel,
        partial(begin, options=options, clocks=clocks[:n_history]),
        attributes=attributes
        | {name: units for name, units in zip(UNITS, panel.units, strict=False) if units}
        | axis.as_attributes(),
        meanings=MONITOR_MEANINGS,
        passes=8,
        season=request,
        allowance=ALLOWANCE,
        wants_cycles=True,
        notes=_unwatched,
    )
    watch = run(plan, history, selection, progress)
    if panel.members is not None:
        watch = watch.assign_coords({MEMBER: coordinate(MEMBER, panel.members)})
    sources = tuple(under_policy(source, nan_policy) for source in rest.sources)
    return advance(watch, kernel, replace(rest, sources=sources), progress)


def _recorded(horizon: Any, trend: Any, restart: Any, max_gap: Any) -> dict[str, Any]:
    """The options that are in use, as every file format can hold them."""
    attributes: dict[str, Any] = {}
    if horizon is not None:
        require_count("horizon", horizon, 1, _LONGEST_HORIZON)
        attributes["horizon"] = int(horizon)
    if not (isinstance(trend, bool | np.bool_) or (isinstance(trend, str) and trend == "auto")):
        raise ValueError(f"`trend` must be True, False or 'auto'; got {trend!r}.")
    if trend:
        attributes["trend"] = str(trend)
    require_flag("restart", restart)
    if restart:
        attributes["restart"] = "True"
    if max_gap is not None:
        try:
            gap = read_window(max_gap)
        except ValueError as error:
            raise ValueError(str(error).replace("`window`", "`max_gap`")) from None
        attributes["max_gap"] = min(gap, _LONGEST_HORIZON) if isinstance(gap, int) else str(gap)
    return attributes


def _unwatched(outcome: Outcome) -> list[str]:
    """Series with no data at all, such as the land in a grid of the sea, go without saying."""
    status = outcome.arrays["status"]
    if isinstance(status, np.ndarray) and (
        count := np.count_nonzero((status != Status.OK) & (status != Status.NO_DATA))
    ):
        return [f"{count:,} of {status.size:,} series have no usable history (see `status`)."]
    return []


def _history_length(panel: Panel, start: Any, data: Any) -> int:
    if start is None:
        if not len(panel.time):
            raise ValueError("The data have no rows, and a monitor needs a history to learn from.")
        return len(panel.time)
    length = position_of(panel.time, start, "start", writes_day_first(data, panel.time.name))
    if length < MIN_LENGTH:
        raise ValueError(
            f"start={shown(start)} leaves a history of {length} rows, and a monitor needs at "
            f"least {MIN_LENGTH}, or better 100. Choose a later start."
        )
    return length


def _part(panel: Panel, rows: slice) -> Panel:
    sources = tuple(source[..., rows] for source in panel.sources)
    return replace(panel, sources=sources, time=panel.time[rows])
