"""Watches the feed and not its values: for series that stop, and for values that come late."""

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints
from ..numerics.compiled import compiled
from .state import AlarmKind, Alarms, MaxGap, State, is_present

# A 16-bit digest of each of the latest values tells a repeat from a late or revised one. They are
# overwritten half at a time, so between half and all of this many values are remembered.
REMEMBERED = 128


def first_state(values: Floats, clocks: Floats) -> State:
    """After a history (series, variable, row) whose positions start at 0."""
    n, present = len(values), is_present(values)
    state = nothing_remembered(n)
    state["last_position"], state["last_clock"] = np.full(n, -1, np.int32), np.full(n, -np.inf)
    remember(state, values, present, clocks)
    mark_as_seen(state, present, np.broadcast_to(np.arange(len(clocks)), present.shape), clocks)
    return state


def nothing_remembered(n: int) -> State:
    return {
        "digests": np.zeros((n, REMEMBERED), np.int16),
        "digests_since": np.full((n, 2), np.inf),
        "n_digests": np.zeros(n, np.int32),
        "n_late": np.zeros(n, np.int32),
    }


def mark_as_seen(state: State, arrived: Bools, positions: Ints, clocks: Floats) -> None:
    """Up to a series' last value, so that the rows after it can still be filled in."""
    series = np.flatnonzero(arrived.any(axis=1))
    last = arrived.shape[1] - 1 - arrived[series, ::-1].argmax(axis=1)
    state["last_position"][series] = positions[series, last]
    state["last_clock"][series] = clocks[last]


def remember(state: State, values: Floats, present: Bools, clocks: Floats) -> None:
    """Keep digests of the new values, and count in `n_late` the old ones that match none."""
    mixed = (clocks + 0.0).view(np.uint64)
    for rows in values.swapaxes(0, 1):
        # Single precision, so that a trip through a text file changes nothing.
        bits = (rows.astype(np.float32) + np.float32(0)).view(np.uint32)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) + bits
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    # netCDF takes a number near -32,767 for a missing one.
    digests = np.maximum((mixed >> np.uint64(48)).astype(np.int16, order="C"), -32_000)
    kept = (state[name] for name in ("digests", "digests_since", "n_digests", "n_late"))
    _remember(digests, np.ascontiguousarray(present), np.array(clocks), state["last_clock"], *kept)


@compiled
def _remember(
    given: Array,
    present: Bools,
    clocks: Floats,
    last_clock: Floats,
    digests: Array,
    since: Floats,
    counts: Array,
    n_late: Array,
) -> None:
    half = REMEMBERED // 2
    for s in range(len(given)):
        n_late[s], previous = 0, last_clock[s]
        for i in range(len(clocks)):
            if not present[s, i]:
                continue
            if clocks[i] > last_clock[s]:
                if counts[s] % half == 0:
                    since[s, counts[s] // half % 2] = previous
                digests[s, counts[s] % REMEMBERED], previous = given[s, i], clocks[i]
                counts[s] += 1
            elif clocks[i] > min(since[s, 0], since[s, 1]):
                matches = 0
                for place in range(REMEMBERED):
                    matches += digests[s, place] == given[s, i]
                n_late[s] += matches == 0


def find_gaps(
    state: State,
    arrived: Bools,
    positions: Ints,
    clocks: Floats,
    is_new: Bools,
    max_gap: MaxGap,
    step: float,
) -> Alarms:
    """An alarm for each gap, at the first row that `is_new` to the monitor and shows it too long.

    The change is dated at the last value before the gap. A series that never had one has no gap.
    """
    previous = np.maximum.accumulate(np.where(arrived, np.arange(len(clocks)), -1), axis=1)
    previous = np.hstack([np.full((len(arrived), 1), -1), previous[:, :-1]])
    last_clock = np.where(previous < 0, state["last_clock"][:, None], clocks[previous])
    last_position = np.take_along_axis(positions, previous, axis=1)
    last_position = np.where(previous < 0, state["last_position"][:, None], last_position)
    if max_gap.in_rows:
        ratios = (positions - last_position - arrived) / max_gap.length
    else:
        ratios = (clocks - last_clock - step * arrived) / max_gap.length
    told = np.where(state["alarm_kind"] == AlarmKind.GAP, state["change_clock"], np.nan)
    overdue = (ratios > 1) & is_new & np.isfinite(last_clock) & (last_clock != told[:, None])
    overdue[:, 1:] &= ~(overdue[:, :-1] & ~arrived[:, :-1])
    series, row = at = np.nonzero(overdue)
    nothing, kind = np.full(len(row), np.nan), np.full(len(row), AlarmKind.GAP)
    changes = last_position[at], last_clock[at]
    return Alarms(
        series, row, kind, ratios[at], *changes, nothing, nothing, np.zeros(len(kind), np.int64)
    )
