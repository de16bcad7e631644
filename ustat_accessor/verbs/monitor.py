"""Starts watching series for a change, from their history."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from ..core.data.status import MIN_LENGTH
from ..core.kernels import Kernel
from ..core.monitor.history import ALLOWANCE, begin
from ..core.monitor.limits import Budget
from ..core.preprocess.season import read_season
from ..inputs import Data, Panel, Selection, position_of
from ..inputs.new_rows import under_policy
from ..inputs.reading import as_known_type
from ..inputs.table import coordinate
from ..inputs.time.day_first import writes_day_first
from ..messages import require_count, require_share, shown
from ..results.monitor_schema import MEMBER, MONITOR_MEANINGS, UNITS
from .docstrings import with_shared_options
from .monitor_advance import advance
from .monitor_axis import Axis, unordered_labels
from .options import NanPolicy, resolve_kernel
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
    {selection}

    Returns
    -------
    xarray.Dataset
        `alarm`; `alarm_time` and `alarm_index`, of the observation that raised it; `change_time`
        and `change_index`, of the first one of the new regime; the estimates `before` it and
        `after` it, up to the alarm; `history_estimate`, `history_end_time` and
        `history_end_index`; `n_obs`, `status` and `caution`. Positions count from the start of
        the history. The `state_*` variables hold all that `update` needs, in a fixed size.

    Warns
    -----
    UserWarning
        If an in-memory history itself changed or drifts, or has another `caution`.

    Notes
    -----
    Each observation is scored by its influence on the history's estimate, as a normal score
    capped at 3 unless the one before is as large, so one wild value raises no alarm. The
    latest scores are compared with all earlier ones, for windows of every length, allowing for
    the memory that the series has shown.

    A series is watched only while its `status` is ok, so not if its history was constant or too
    short. Spread and dependence are measured about the history's level, so a large shift in
    level raises their alarm too; `before` and `after` then agree.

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
    if horizon is not None:
        require_count("horizon", horizon, 1, _LONGEST_HORIZON)
    selection = Selection(time, by, values, pairs, other, across, nan_policy)
    data = as_known_type(data)
    panel = read(data, kernel, selection)
    n_history = _history_length(panel, start, data)
    history, rest = _part(panel, slice(n_history)), _part(panel, slice(n_history, None))
    axis = Axis.of(history)
    if axis.clock is None and start is None:
        raise unordered_labels()
    plan = Plan(
        "monitor",
        kernel,
        partial(
            begin, budget=Budget(float(alpha), horizon, kernel.aspect), last_clock=axis.last_clock
        ),
        attributes={"alpha": float(alpha)}
        | ({} if horizon is None else {"horizon": int(horizon)})
        | {name: units for name, units in zip(UNITS, panel.units, strict=False) if units}
        | axis.as_attributes(),
        meanings=MONITOR_MEANINGS,
        passes=8,
        season=request,
        allowance=ALLOWANCE,
        wants_cycles=True,
    )
    watch = run(plan, history, selection, progress)
    if panel.members is not None:
        watch = watch.assign_coords({MEMBER: coordinate(MEMBER, panel.members)})
    sources = tuple(under_policy(source, nan_policy) for source in rest.sources)
    return advance(watch, kernel, replace(rest, sources=sources), progress)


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
