"""Takes a block of new rows into a monitor's state."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.block import Block
from ..data.status import Status
from ..data.times import Times
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..numerics.compiled import compiled
from . import baseline, detector, feed, format_2, restart
from .baseline import Baseline
from .cusum import Cusum
from .estimates import before_and_after, share_left
from .history import observe
from .runs import blank_runs
from .state import (
    PUBLIC,
    AlarmKind,
    Alarms,
    Options,
    Rows,
    State,
    is_present,
    put,
    subset,
    take,
    values_of,
    with_prefix,
    without_prefix,
)

# What new rows change. The rest changes only when a history is learnt.
_CHANGING = {
    *PUBLIC,
    *Cusum._fields,
    *blank_runs(0),
    *feed.nothing_remembered(0),
    *("line", "plain_line", "plain_lead", "lagged", "outlier_count", "last_position", "last_clock"),
    *("alarm_clock", "change_clock"),
}


class Stretch(NamedTuple):
    """Some series' rows as they were watched, which is what a plot shows."""

    state: State  # at the end of the stretch
    baseline: Baseline
    ratios: Floats  # (series, row): `score`, NaN outside the stretch


@dataclass(frozen=True)
class Arrivals:
    """Sent to workers, so it holds no data."""

    options: Options
    times: Times
    clocks: Floats  # (row,)
    positions: Ints  # (row,): as far as the shared axis tells, else -1
    n_old: int  # the rows that are no later than the last one the monitor has seen
    learns: bool  # whether series with no history are to gather one

    def __call__(self, block: Block, **arrays: Array) -> tuple[dict[str, Array], None]:
        state, values = without_prefix(arrays), values_of(block)
        known = set(state)
        state = self.completed(state, values.shape[1])
        if len(self.clocks):
            self.take_in(state, values)
        else:
            state["new_alarm"][:] = state["n_late"][:] = 0
        if known == set(state) and "n_pending" not in state:
            state = {name: array for name, array in state.items() if name in _CHANGING}
        return with_prefix(state), None

    def completed(self, state: State, n_variables: int) -> State:
        """With whatever these rows need and it lacks."""
        if "watching" not in state:
            state |= format_2.completed(state, self.options)
        if self.learns and "n_pending" not in state:
            state |= restart.empty_buffer(len(state["status"]), n_variables, self.options)
        return state

    def take_in(self, state: State, values: Floats, log: list[Stretch] | None = None) -> Alarms:
        """Changes `state`, and returns every alarm. `log` gets each stretch that was watched."""
        options, n_rows = self.options, len(self.clocks)
        unseen, present = self.clocks > state["last_clock"][:, None], is_present(values)
        arrived = unseen & present
        positions = np.maximum(
            state["last_position"][:, None] + unseen.cumsum(axis=1), self.positions
        )
        is_first = np.isneginf(state["last_clock"]) & (self.positions[-1] >= 0)
        positions[is_first] = self.positions[-1] + np.arange(1 - n_rows, 1)
        rows = Rows(np.where(arrived[:, None], values, np.nan), positions, self.clocks, self.times)

        gaps = Alarms.none()
        if options.max_gap:
            is_new = np.arange(n_rows) >= self.n_old
            gaps = feed.find_gaps(
                state, arrived, positions, self.clocks, is_new, options.max_gap, options.step
            )
        # Without `restart`, a series' first alarm is its only one.
        stop = np.where(state["alarm"] & (not options.restart), 0, n_rows)
        if not options.restart:
            gaps = gaps.where(~state["alarm"][gaps.series])
            np.minimum.at(stop, gaps.series, gaps.row)

        shifts, last_scored = self._watch_and_learn(state, rows, stop, log)
        alarms = Alarms.joined([gaps, *shifts])
        if not options.restart:
            alarms = alarms.where(np.unique(alarms.series, return_index=True)[1])
            state["watching"][alarms.series] = False
        self._record(state, alarms, positions, last_scored)
        feed.remember(state, values, present, self.clocks)
        feed.mark_as_seen(state, arrived, positions, self.clocks)
        return alarms

    def _watch_and_learn(
        self, state: State, rows: Rows, stop: Ints, log: list[Stretch] | None
    ) -> tuple[list[Alarms], Ints]:
        """Each series is watched up to its alarm, gathers a history, is watched again, and so on.

        Also returns the last row at which each got a `score`.
        """
        (n, _, n_rows), each = rows.values.shape, np.arange(len(self.clocks))
        series, first, last_scored = np.arange(n), np.zeros(n, np.int64), np.full(n, -1)
        own, own_rows, previous, alarms = state, rows, state["last_position"], []
        while True:
            stretch, found, n_obs, resumed = _watch(
                own, own_rows, previous, stop[series], self.options
            )
            if own is state:
                state["n_obs"] += n_obs
            else:
                put(state, series, own)
            if log is not None:
                log.append(stretch._replace(state=take(own, np.arange(len(series)))))
            alarms.append(found._replace(series=series[found.series]))
            scored = ~np.isnan(stretch.ratios)
            last = n_rows - 1 - scored[:, ::-1].argmax(axis=1)
            scored = np.flatnonzero(scored.any(axis=1))
            last_scored[series[scored]] = last[scored]
            state["score"][series[scored]] = stretch.ratios[scored, last[scored]]
            if "n_pending" not in state:
                return alarms, last_scored

            first[series] = np.maximum(first[series], resumed)
            waiting = series
            while len(waiting := waiting[self._is_waiting(state, waiting, first, stop)]):
                part = take(state, waiting)
                chosen = (each >= first[waiting, None]) & (each < stop[waiting, None])
                first[waiting] = restart.gather(
                    part, rows.of(waiting, chosen), self.n_old, self.options
                )
                put(state, waiting, part)
            series = series[state["watching"][series] & (first[series] < stop[series])]
            if not len(series):
                return alarms, last_scored
            own, own_rows = take(state, series), rows.of(series, each >= first[series, None])
            previous = rows.positions[series, first[series] - 1].astype(np.int32)

    def _is_waiting(self, state: State, series: Ints, first: Ints, stop: Ints) -> Bools:
        """For a history, and with rows left to add to it."""
        status = state["status"][series]
        may = self.options.restart | ((status != Status.OK) & (status != Status.NON_FINITE))
        return np.asarray(may & ~state["watching"][series] & (first[series] < stop[series]))

    def _record(self, state: State, alarms: Alarms, positions: Ints, last_scored: Ints) -> None:
        """Count them all, and keep each series' latest."""
        np.add.at(state["n_alarms"], alarms.series, 1)
        latest = alarms.where(np.diff(alarms.series, append=-1) != 0)
        state["new_alarm"][:] = False
        recorded = {
            "alarm": True,
            "new_alarm": True,
            "alarm_kind": latest.kind,
            "alarm_index": positions[latest.series, latest.row],
            "alarm_clock": self.clocks[latest.row],
            "change_index": latest.change_position,
            "change_clock": latest.change_clock,
            "before": latest.before,
            "after": latest.after,
            "n_outliers": latest.n_outliers,
        }
        for name, values in recorded.items():
            state[name][latest.series] = values
        latest = latest.where(latest.row > last_scored[latest.series])
        state["score"][latest.series] = latest.score


def _watch(
    state: State, rows: Rows, previous: Array, stop: Ints, options: Options
) -> tuple[Stretch, Alarms, Ints, Ints]:
    """Watch the rows before `stop`. `previous` is the position of the last value before them.

    Also returns the number of observations, and the first row that is left for a new history.
    """
    kernel, n_rows = options.kernel, len(rows.clocks)
    start = rows.positions[:, -1] - (n_rows - 1)
    seasonal = baseline.read_cycles(state, rows.values.shape[1], rows.times, start)
    base = baseline.follow(state, rows.values, seasonal, rows.clocks)
    adjusted = (rows.values - base.offset) / base.scale
    if kernel.lag:
        latest, past = np.ascontiguousarray(adjusted[:, 0]), np.full(rows.positions.shape, np.nan)
        _lag(latest, rows.positions, previous, state["lagged"], past)
        adjusted = np.stack([past, latest], axis=1)
    observed = ~np.isnan(adjusted).any(axis=1)

    new = observe(adjusted, rows.values[:, -1], rows.positions, rows.clocks, state, options)
    was_watching = state["watching"].copy()
    watched = observed & was_watching[:, None] & (np.arange(n_rows) < stop[:, None])
    spoilt = np.logical_or.accumulate(watched & ~np.isfinite(new.scores), axis=1)
    new.scores[~watched | spoilt] = np.nan
    outcome = detector.watch(state, new, options.budget)

    resumed = np.where(was_watching, outcome.row + 1, 0)
    stopped = np.flatnonzero(spoilt[:, -1] & (outcome.window == 0))
    state["status"][stopped], resumed[stopped] = Status.NON_FINITE, spoilt[stopped].argmax(axis=1)
    state["watching"] &= (outcome.window == 0) & ~spoilt[:, -1]
    alarms = _described(state, outcome, base, options)
    return Stretch(state, base, outcome.ratios), alarms, observed.sum(axis=1), resumed


def _described(state: State, outcome: detector.Outcome, base: Baseline, options: Options) -> Alarms:
    if not len(series := np.flatnonzero(outcome.window)):
        return Alarms.none()
    own, outcome = take(state, series), subset(outcome, series)
    before, after, n_outliers = before_and_after(
        options.kernel, own, outcome.window, outcome.influence_before
    )
    share = np.full(len(series), np.nan)
    if options.of_level:
        is_additive = baseline.has_cycles(own) & ~own.get("logarithmic", np.False_)
        share[is_additive] = share_left(own, outcome.window, before)[is_additive]
    if "logarithmic" in state:
        drift = base.drift[series, 0, outcome.row]
        before, after = (baseline.with_drift(side, drift, own) for side in (before, after))
    after = np.where(np.isnan(share), after, share * before)
    before, after = np.clip([before, after], *options.kernel.bounds)
    kind = np.full(len(series), AlarmKind.SHIFT)
    score = outcome.ratios[np.arange(len(series)), outcome.row]
    change = outcome.change_position, outcome.change_clock
    return Alarms(series, outcome.row, kind, score, *change, before, after, n_outliers)


@compiled
def _lag(rows: Floats, positions: Ints, last: Array, lagged: Floats, past: Floats) -> None:
    """`lagged` holds the latest values, each at its position modulo the lag."""
    lag = lagged.shape[1]
    for s in range(len(rows)):
        previous = np.int64(last[s])
        for i in range(rows.shape[1]):
            if not np.isnan(rows[s, i]):
                position = positions[s, i]
                for skipped in range(max(previous + 1, position - lag), position):
                    lagged[s, skipped % lag] = np.nan
                past[s, i], lagged[s, position % lag] = lagged[s, position % lag], rows[s, i]
                previous = position
