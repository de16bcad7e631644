"""Takes a block of new rows into a monitor's state."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..data.block import Block
from ..data.status import MIN_LENGTH_TO_ESTIMATE, Status
from ..data.times import Times
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..numerics.compiled import compiled
from ..statistic import Kernel
from .detector import Alarms, Rows, watch
from .influence import influence_of
from .limits import Budget
from .scores import scores_of
from .state import PREFIX, as_block, values_of, with_prefix, without_cycles
from .tally import RECENT, Tally

_VERDICT = ("alarm", "alarm_index", "change_index", "before", "after", "n_obs", "status")
_PROGRESS = ("lagged", "last_position", "last_clock", "alarm_clock", "change_clock")
# What new rows change. The rest was learnt from the history, once.
CHANGING = (*_VERDICT, *(PREFIX + name for name in (*Tally._fields, *_PROGRESS)))
NOT_NEEDED = ("alarm_time", "change_time", "history_end_index", "history_end_time", "caution")


@dataclass(frozen=True)
class Arrivals:
    """All that the series have in common. Sent to workers, so it holds no data."""

    kernel: Kernel
    budget: Budget
    times: Times
    clocks: Floats  # (row,)
    positions: Ints  # (row,): as far as the shared axis tells, else -1

    def __call__(self, block: Block, **arrays: Array) -> tuple[dict[str, Array], None]:
        state = {name.removeprefix(PREFIX): array for name, array in arrays.items()}
        unseen = self.clocks > state["last_clock"][:, None]
        positions = state["last_position"][:, None] + unseen.cumsum(axis=1)
        positions = np.maximum(positions, self.positions)
        start = positions[:, -1] - (len(self.clocks) - 1)
        values = without_cycles(values_of(block), state, self.times, start)

        arrived = unseen & ~np.isnan(values).any(axis=1)
        if self.kernel.lag:
            past = np.full(arrived.shape, np.nan)
            rows = np.ascontiguousarray(values[:, 0])
            _lag(rows, arrived, positions, state["last_position"], state["lagged"], past)
            values = np.stack([past, rows], axis=1)
        self._mark_as_seen(state, arrived, positions)
        observed = arrived & ~np.isnan(values).any(axis=1)
        state["n_obs"] += observed.sum(axis=1)

        watched = (state["status"] == Status.OK) & ~state["alarm"]
        influence = influence_of(values, state)
        scores = scores_of(influence, state)
        broken = np.logical_or.accumulate(observed & ~np.isfinite(scores), axis=1)
        scores[~(observed & watched[:, None]) | broken] = np.nan
        tally = Tally(*(state[name] for name in Tally._fields))
        new = Rows.of(values, influence, scores, positions, self.clocks)
        alarms = watch(tally, new, state["history_count"], state["skewness"], self.budget)
        if len(alarms.series):
            self._record(state, alarms, positions)
        state["status"][watched & broken[:, -1] & ~state["alarm"]] = Status.NON_FINITE
        named = state | with_prefix(state)
        return {name: named[name] for name in CHANGING if name in arrays}, None

    def _mark_as_seen(self, state: Mapping[str, Array], arrived: Bools, positions: Ints) -> None:
        """Up to a series' last value, so that one which is late can still be filled in."""
        series = np.flatnonzero(arrived.any(axis=1))
        last = arrived.shape[1] - 1 - arrived[series, ::-1].argmax(axis=1)
        state["last_position"][series] = positions[series, last]
        state["last_clock"][series] = self.clocks[last]

    def _record(self, state: Mapping[str, Array], alarms: Alarms, positions: Ints) -> None:
        series, corner = alarms.series, (alarms.series, alarms.side, alarms.corner)
        state["alarm"][series] = True
        state["alarm_index"][series] = positions[series, alarms.row]
        state["alarm_clock"][series] = self.clocks[alarms.row]
        state["change_index"][series] = state["corner_position"][corner]
        state["change_clock"][series] = state["corner_clock"][corner]
        own = {name: array[series] for name, array in state.items()}
        sides = _sides(
            self.kernel, own, state["corner_count"][corner], state["corner_influence_sum"][corner]
        )
        state["before"][series], state["after"][series] = np.clip(sides, *self.kernel.bounds)


def _sides(
    kernel: Kernel, state: Mapping[str, Array], split: Ints, influence_before: Floats
) -> tuple[Floats, Floats]:
    """The kernel's estimates from the history and from the recent values since the change.

    Each is carried over to the whole of its side by the difference in mean influence, which is
    right to the first order.
    """
    before = state["history_estimate"] + influence_before / split - state["history_influence"]
    window = state["n_scores"] - split
    ages = np.arange(RECENT, 0, -1)
    places = (state["n_scores"][:, None] - ages) % RECENT
    recent = np.take_along_axis(state["recent"], places[:, None], axis=2)
    since = ages <= np.maximum(window, MIN_LENGTH_TO_ESTIMATE)[:, None]
    recent = np.where(since[:, None], recent, np.nan)
    after = kernel.describe(kernel.sample(as_block(recent), MIN_LENGTH_TO_ESTIMATE))
    whole = (state["influence_sum"] - influence_before) / window
    carried = np.where(window > RECENT, whole - influence_of(recent, state).mean(axis=1), 0.0)
    return before, after + carried


@compiled
def _lag(
    rows: Floats, arrived: Bools, positions: Ints, last: Array, lagged: Floats, past: Floats
) -> None:
    """`lagged` holds the latest values, each at its position modulo the lag."""
    lag = lagged.shape[1]
    for s in range(len(rows)):
        previous = last[s] + 0
        for i in range(rows.shape[1]):
            if arrived[s, i]:
                position = positions[s, i]
                for skipped in range(max(previous + 1, position - lag), position):
                    lagged[s, skipped % lag] = np.nan
                past[s, i], lagged[s, position % lag] = lagged[s, position % lag], rows[s, i]
                previous = position
