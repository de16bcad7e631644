"""The panels that show one monitored series: its data, expected band and alarms, and its score.

A monitor keeps only its latest score and alarm, so the others come from running it again. That
needs the data from the start of the history. Of other data, the plot shows what the monitor kept.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.monitor import baseline
from ..core.monitor.arrivals import Stretch
from ..core.monitor.history import first_state
from ..core.monitor.scores import HIGH_KNOT, LOW_KNOT
from ..core.monitor.state import AlarmKind, Alarms, State, as_block, take, without_prefix
from ..core.numerics.arrays import Floats
from ..core.preprocess.season import remove_cycles
from ..results.migrations import migrated
from ..results.monitor_schema import AXIS
from ..results.origin import refuse
from ..verbs.monitor_advance import arrivals_of
from ..verbs.monitor_axis import Axis
from .replay import Replay, number
from .style import MUTED, YELLOW, TimeScale, labels_of
from .view import ALARM_LOOK, CHANGE_LOOK, Band, Mark, View
from .views import LOW, fit_views

_HISTORY_LOOK, _MONITORED_LOOK = {"color": MUTED}, {"color": YELLOW}


class _Alarm(NamedTuple):
    """By places on the data's time axis, which may lie outside it."""

    change: int
    place: int
    is_gap: bool
    after: float


class _Course(NamedTuple):
    """Along the data's time axis."""

    values: Floats  # (variable, time), without their cycles
    expected: Floats  # (3, time): the estimate, and the ends of the band
    score: Floats | None
    alarms: list[_Alarm]
    history_end: int
    last: int  # the last row that the monitor has seen


def of_monitor(one: Replay) -> list[View]:
    """The data may be any stretch of what the monitor has seen, and may run on beyond it."""
    n = len(one.panel.time)
    with np.errstate(all="ignore"):
        course = _run_again(one) or _as_kept(one)
    (levels, lower, upper), history_end, marks = course.expected, course.history_end, []
    if history_end >= 0:
        marks.append(Mark("", _HISTORY_LOOK, None, (0, min(history_end, n - 1)), "history"))
    if course.last > max(history_end, 0):
        span = max(history_end, 0), course.last
        marks.append(Mark("", _MONITORED_LOOK, None, span, "monitored"))
    breaks = []
    for alarm in course.alarms:
        if not alarm.is_gap:
            levels[max(alarm.change, 0) : alarm.place + 1] = alarm.after
            breaks += [alarm.change] * (0 <= alarm.change < n)
            marks += [Mark("change", CHANGE_LOOK, alarm.change)] * (0 <= alarm.change < n)
        marks += [Mark("alarm", ALARM_LOOK, alarm.place)] * (0 <= alarm.place < n)
    has_band = one.is_of_level and not np.isnan(lower).all()
    views = fit_views(
        one,
        course.values,
        marks=tuple(marks),
        fitted=one.while_observed(levels),
        fitted_label="estimate",
        breaks=tuple(breaks),
        band=Band("expected 95%", lower, upper, True) if has_band else None,
    )
    if course.score is None or np.isnan(course.score).all():
        return views
    score = View(
        label="score",
        height=LOW,
        curve=np.minimum(course.score, 1.5),  # an outage can be thousands of times the threshold
        curve_label="score",
        bridges_gaps=False,
        band=Band("", np.zeros(n), np.ones(n)),
        marks=tuple(mark for mark in marks if mark.look is ALARM_LOOK),
    )
    return [replace(view, is_main=view is views[-1]) for view in views] + [score]


def _run_again(one: Replay) -> _Course | None:
    """None unless that leads to the monitor at hand."""
    result, time = migrated(one.result), one.panel.time
    if one.kernel is None or AXIS not in result.attrs:
        return None
    axis = Axis.saved_in(result.attrs)
    start = axis.n_history or int(np.nan_to_num(number(result, "history_end_index"))) + 1
    if len(time) < start:
        return None
    clocks = axis.clock.read(time) if axis.clock else np.arange(float(len(time)))
    stop = max(int(np.searchsorted(clocks, axis.last_clock, side="right")), start)
    axis = axis._replace(n_rows=start, last_clock=clocks[start - 1])
    arrivals, _ = arrivals_of(result.attrs, one.kernel, axis, time[start:stop], False)
    options, values = arrivals.options, one.series.values[None].astype(float)
    times = axis.times(time[:start], result.attrs.get("time_zone"))
    given = replace(as_block(values[..., :start]), times=times)
    cycles = remove_cycles(given, options.season, options.of_spread)[1]
    state, learnt, first = first_state(values[..., :start], given, cycles, options, clocks[:start])
    is_learnt = np.arange(start) >= np.where(state["watching"], first, start)[:, None]
    history = Stretch(take(state, np.arange(1)), learnt.baseline, np.where(is_learnt, 0, np.nan))
    log: list[Stretch] = []
    alarms = Alarms.none()
    if stop > start:
        arrivals = replace(arrivals, learns="state_n_pending" in result)
        alarms = arrivals.take_in(
            arrivals.completed(state, values.shape[1]), values[..., start:stop], log
        )
    kept = [number(result, name) for name in ("alarm_index", "change_index")]
    if not np.array_equal(kept, [*state["alarm_index"], *state["change_index"]], equal_nan=True):
        return None
    if not np.isclose(state["history_estimate"][0], number(result, "history_estimate")):
        return None

    free, curves = values[0].copy(), np.full((3, len(time)), np.nan)
    score, unwatched = np.full(len(time), np.nan), 0
    for stretch, offset in ((history, 0), *((each, start) for each in log)):
        rows = slice(offset, offset + stretch.ratios.shape[1])
        watched = offset + np.flatnonzero(~np.isnan(stretch.ratios[0]))
        own, band = _on_its_baseline(values[..., rows], stretch)
        # The rows from which a regime was learnt are shown without that regime's cycles.
        since = max(unwatched, offset)
        free[:, since : rows.stop] = own[:, since - offset :]
        if len(watched):
            unwatched = watched[-1] + 1
            curves[:, watched[0] : unwatched] = band[:, watched[0] - offset : unwatched - offset]
            score[watched] = stretch.ratios[0, watched - offset] if offset else np.nan
    found = [
        _Alarm(int(change), start + int(row), kind == AlarmKind.GAP, after)
        for change, row, kind, after in zip(
            alarms.change_position, alarms.row, alarms.kind, alarms.after, strict=True
        )
    ]
    return _Course(free, curves, score, found, start - 1, stop - 1)


def _on_its_baseline(values: Floats, stretch: Stretch) -> tuple[Floats, Floats]:
    """The values without their cycles; and the estimate and band. Any drift stays in them all."""
    state, (offset, scale, drift) = stretch.state, stretch.baseline
    expected = _expected(state)[None, :, None] + np.zeros(values.shape[2])
    free = (values - offset) / scale
    if "line" in state and "logarithmic" not in state:
        free = free + drift
    return baseline.with_drift(free, drift, state)[0], baseline.with_drift(expected, drift, state)[
        0
    ]


def _expected(state: State) -> Floats:
    return np.r_[state["history_estimate"][0], state["knots"][0, 0, [LOW_KNOT, HIGH_KNOT]]]


def _as_kept(one: Replay) -> _Course:
    n, result = len(one.panel.time), one.result
    history_end, change, place = (_place(one, name) for name in ("history_end", "change", "alarm"))
    first = _first_position(one)
    seen = number(result, "state_last_position") - first if first >= 0 else np.nan
    last = int(np.fmin(seen, n - 1))
    state = without_prefix({str(name): result[name].values[None] for name in result.data_vars})
    expected, alarms = np.full((3, n), np.nan), []
    # A trend or a restart has moved the baseline since, in ways that the state does not record.
    if "knots" in state and not {"trend", "restart"} & result.attrs.keys():
        expected[:, : max(last + 1, 0)] = _expected(state)[:, None]
    if number(result, "strong"):
        is_gap = number(result, "alarm_kind") == AlarmKind.GAP
        alarms.append(_Alarm(change, place, is_gap, number(result, "after")))
        expected[:, place + 1 :] = np.nan
    values = one.series.values[None]
    seasonal = baseline.read_cycles(
        state, values.shape[1], one.panel.times, np.array([max(first, 0)])
    )
    base = baseline.baseline_of(state, seasonal, np.zeros((1, 1, 1)))
    return _Course(
        ((values - base.offset) / base.scale)[0], expected, None, alarms, history_end, last
    )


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
