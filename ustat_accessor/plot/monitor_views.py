"""The panels that show one monitored series."""

import numpy as np

from ..core.monitor.state import PREFIX, without_cycles
from ..core.numerics.arrays import Floats
from ..results.origin import refuse
from .replay import Replay, number
from .style import MUTED, YELLOW, TimeScale, labels_of
from .view import ALARM_LOOK, CHANGE_LOOK, Mark, View
from .views import fit_views

_HISTORY_LOOK, _MONITORED_LOOK = {"color": MUTED}, {"color": YELLOW}


def of_monitor(one: Replay) -> list[View]:
    """The data may be any stretch of what the monitor has seen, and may run on beyond it."""
    n, result = len(one.panel.time), one.result
    history_end, change, alarm = (_place(one, name) for name in ("history_end", "change", "alarm"))
    marks, levels = [], np.full(n, number(result, "history_estimate"))
    if history_end >= 0:
        marks.append(Mark("", _HISTORY_LOOK, None, (0, min(history_end, n - 1)), "history"))
    breaks: tuple[int, ...] = ()
    if number(result, "strong"):
        levels[:] = number(result, "before")
        levels[max(change, 0) :] = number(result, "after")
        levels[alarm + 1 :] = np.nan
        breaks = (change,) * (0 <= change < n)
        marks += [Mark("change", CHANGE_LOOK, place) for place in breaks]
        marks += [Mark("alarm", ALARM_LOOK, alarm)] * (0 <= alarm < n)
    first = _first_position(one)
    seen = number(result, "state_last_position") - first if first >= 0 else np.nan
    last = int(np.fmin(seen, n - 1))
    if last > max(history_end, 0):
        marks.append(Mark("", _MONITORED_LOOK, None, (max(history_end, 0), last), "monitored"))
    levels[max(last + 1, 0) :] = np.nan
    fit = {"fitted": one.while_observed(levels), "fitted_label": "estimate", "breaks": breaks}
    return fit_views(one, _without_cycles(one, max(first, 0)), marks=tuple(marks), **fit)


def _first_position(one: Replay) -> int:
    """The monitor's count for the data's first row; -1 if no event in the data tells it."""
    for event in ("history_end", "change", "alarm"):
        if 0 <= (place := _place(one, event)) < len(one.panel.time):
            return int(number(one.result, f"{event}_index")) - place
    return -1


def _place(one: Replay, event: str) -> int:
    """On the data's time axis: -1 if it lies before them or never came, and their length after."""
    time, n = one.result[f"{event}_time"], len(one.panel.time)
    if np.isnan(index := number(one.result, f"{event}_index")):
        return -1
    if (place := int(one.places_of(time)[0])) >= 0:
        return place
    if one.panel.times.counted:
        return n if index >= n else -1
    *x, at = TimeScale(one.panel.time.append(labels_of(time))).x
    if x[0] <= at <= x[-1]:
        refuse(f"they have no row at its {event}_time")
    return n if at > x[-1] else -1


def _without_cycles(one: Replay, first: int) -> Floats:
    """Those that the monitor learnt from its history."""
    names = [str(name) for name in one.result.data_vars if str(name).startswith(f"{PREFIX}cycle_")]
    state = {name.removeprefix(PREFIX): one.result[name].values[None] for name in names}
    values = one.series.values[None].copy()
    return without_cycles(values, state, one.panel.times, np.array([first]))[0]
