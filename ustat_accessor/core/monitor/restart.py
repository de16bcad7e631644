"""Gathers a history for a series that is not being watched, and learns it once it is long enough.

That is a series after its alarm, with `restart`, or one that had no history at the start. Its
values wait in the state, in a buffer of fixed size.
"""

from dataclasses import replace

import numpy as np

from ..data.status import Status
from ..data.times import Cycle, Times
from ..numerics.arrays import Bools, Floats, Ints
from ..preprocess.season import Cycles, Request, remove_cycles, require_cycles
from ..preprocess.season.phases import Layout, PhaseGrid
from . import baseline
from .baseline import Seasonal
from .history import SHORTEST, History, last_steady_stretch, learn
from .state import Options, Rows, State, as_block, put, subset, take, total

# A new series has no cycles to carry over, so it gathers more values, and at least so many days.
_FOR_A_NEW_SERIES, _DAYS = 100, 3
_BUFFER = ("pending_values", "pending_positions", "pending_clocks")


def empty_buffer(n: int, n_variables: int, options: Options) -> State:
    room = max(_FOR_A_NEW_SERIES, _DAYS * options.rows_per_day)
    return {
        "pending_values": np.zeros((n, n_variables, room)),
        "pending_positions": np.zeros((n, room), np.int32),
        "pending_clocks": np.zeros((n, room)),
        "n_pending": np.zeros(n, np.int32),
        "pending_skipped": np.zeros(n, np.int32),
    }


def gather(state: State, rows: Rows, n_old: int, options: Options) -> Ints:
    """Take in each series' rows until it has a history, and say at which row it stopped.

    All of `state` is waiting for one. The first `n_old` rows lie in the monitor's past, and if a
    new series comes with those, all of them are its history.
    """
    n_rows, room = len(rows.clocks), state["pending_clocks"].shape[1]
    is_new = np.isin(state["status"], (Status.NO_DATA, Status.TOO_SHORT))
    usable = np.asarray(np.isfinite(rows.values).all(axis=1))
    shortest = max(SHORTEST, options.rows_per_day)
    needed = np.where(is_new, room, np.minimum(state["pending_skipped"] + shortest, room))
    counts = state["n_pending"][:, None] + usable.cumsum(axis=1)
    ready = usable & (counts >= needed[:, None])
    if n_old:
        ready[is_new] &= counts[is_new] >= counts[is_new, n_old - 1 : n_old]
    stop = np.where(ready.any(axis=1), ready.argmax(axis=1) + 1, n_rows)
    usable &= np.arange(n_rows) < stop[:, None]

    # One that brings a long past is learnt at once, from more rows than the buffer holds.
    spare = max(int(counts[np.arange(len(stop)), stop - 1].max(initial=0)) - room, 0)
    widths = {name: [(0, 0)] * (state[name].ndim - 1) + [(0, spare)] for name in _BUFFER}
    values, positions, clocks = (np.pad(state[name], widths[name]) for name in _BUFFER)
    series, row = np.nonzero(usable)
    place = counts[series, row] - 1
    values[series, :, place] = rows.values[series, :, row]
    positions[series, place], clocks[series, place] = rows.positions[series, row], rows.clocks[row]
    state["n_pending"] += usable.sum(axis=1)
    state["status"][is_new & (state["n_pending"] > 0)] = Status.TOO_SHORT
    for name, array in zip(_BUFFER, (values, positions, clocks), strict=True):
        state[name][:] = array[..., :room]

    for new in (False, True):
        if len(own := np.flatnonzero(ready.any(axis=1) & (is_new == new))):
            part = take(state, own)
            history = _spread_out(values[own], positions[own], clocks[own], part["n_pending"])
            (_start if new else _start_again)(part, history, options)
            put(state, own, part)
    return stop


def _spread_out(values: Floats, positions: Ints, clocks: Floats, counts: Ints) -> History:
    """The buffer at consecutive positions, which lags and some cycles need."""
    series, place = np.nonzero(np.arange(clocks.shape[1]) < counts[:, None])
    row = positions[series, place] - positions[series, 0]
    shape = len(values), row.max() + 1
    spread, times = np.full((shape[0], values.shape[1], shape[1]), np.nan), np.full(shape, np.nan)
    spread[series, :, row], times[series, row] = values[series, :, place], clocks[series, place]
    return History(spread, positions[:, :1] + np.arange(shape[1]), times)


def _start(state: State, history: History, options: Options) -> None:
    """Learn series that had no history, their cycles too."""
    for own, times in _by_times(history, np.ones(len(history.clocks), bool), options):
        part, n = take(state, own), len(times.elapsed)
        values, clocks = history.values[own, :, :n], history.clocks[own, :n]
        block = replace(as_block(values), times=times)
        season = _possible(options.season, times) if "cycle_dials" in state else ()
        cycles = remove_cycles(block, season, options.of_spread)[1]
        found = {"status": part["status"]} | baseline.cycles_to_state(
            cycles, block.members, options
        )
        if "logarithmic" in state:
            baseline.choose_scale(values, clocks, times, found, replace(options, season=season))
            part["logarithmic"] = found["logarithmic"]
        _store_cycles(part, found, history.positions[own, 0])
        put(state, own, part)
    if "cycle_gain" in state:
        state["cycle_gain"][:] = 1.0
    seasonal = _seasonal(state, history, options)
    if options.trend == "auto":
        history, _ = last_steady_stretch(history, state, seasonal, options)
    _adopt(state, np.arange(len(history.clocks)), history, seasonal, options)
    if "cycle_gain" in state:
        state |= baseline.unscaled_cycles(state)


def _start_again(state: State, history: History, options: Options) -> None:
    """Learn a new regime. If the series has changed again meanwhile, wait for more of the last."""
    seasonal = _seasonal(state, history, options)
    _rescale_cycles(state, history.values, seasonal)
    steady, _ = last_steady_stretch(history, state, seasonal, options)
    _rescale_cycles(state, steady.values, seasonal)
    length = (~np.isnan(steady.values[:, 0])).sum(axis=1)
    state["pending_skipped"][:] = state["n_pending"] - length
    is_full = state["n_pending"] == state["pending_clocks"].shape[1]
    done = np.flatnonzero(is_full | (length >= max(SHORTEST, options.rows_per_day)))
    if len(done):
        _adopt(state, done, steady, seasonal, options)


def _adopt(
    state: State, series: Ints, history: History, seasonal: Seasonal, options: Options
) -> None:
    history, seasonal = subset(history, series), subset(seasonal, series)
    kept = {name: a[series] for name, a in state.items() if name.startswith(baseline.KEPT)}
    put(state, series, learn(history, kept, seasonal, options).state)
    for name in (*_BUFFER, "n_pending", "pending_skipped"):
        state[name][series] = 0


def _rescale_cycles(state: State, values: Floats, seasonal: Seasonal) -> None:
    """The cycles stay as they were, or shrink and grow with the level: whichever is smoother.

    A few rows could not show a long cycle again, so its shape is always kept.
    """
    if "cycle_gain" not in state:
        return
    expected = np.where(np.isnan(values), np.nan, state["cycle_level"][..., None] + seasonal.shift)
    ratio = np.nan_to_num(total(values) / total(expected), nan=1, posinf=1, neginf=1)
    gains, levels = np.stack([np.ones(ratio.shape), ratio]), baseline.on_scale(values, state)
    roughness = total(np.abs(np.diff(levels - gains[..., None] * seasonal.shift)))
    state["cycle_gain"][:] = np.where(roughness[1] < roughness[0], ratio, 1.0)
    if "logarithmic" in state:  # such cycles scale already
        state["cycle_gain"][state["logarithmic"]] = 1.0


def _seasonal(state: State, history: History, options: Options) -> Seasonal:
    seasonal = Seasonal(np.zeros(history.values.shape), np.ones(history.values.shape))
    for own, times in _by_times(history, baseline.has_cycles(state), options):
        n_variables, start = history.values.shape[1], history.positions[own, 0]
        found = baseline.read_cycles(take(state, own), n_variables, times, start)
        for whole, part in zip(seasonal, found, strict=True):
            whole[own, :, : len(times.elapsed)] = part
    return seasonal


def _by_times(history: History, chosen: Bools, options: Options) -> list[tuple[Ints, Times]]:
    """The chosen series in groups with the same clocks. Rows with no value get times between."""
    groups: dict[bytes, list[int]] = {}
    for s in np.flatnonzero(chosen).tolist():
        groups.setdefault(history.clocks[s].tobytes(), []).append(s)

    def times_of(clocks: Floats) -> Times:
        known = np.flatnonzero(~np.isnan(clocks))
        times, rows = options.times_at(clocks[known]), np.arange(known[-1] + 1)
        cycles = {
            name: Cycle(np.interp(rows, known, c.unwrapped)) for name, c in times.cycles.items()
        }
        return replace(times, elapsed=np.interp(rows, known, times.elapsed), cycles=cycles)

    return [(np.array(own), times_of(history.clocks[own[0]])) for own in groups.values()]


def _possible(season: Request, times: Times) -> Request:
    """The cycles that these few rows can show."""
    possible = []
    for cycle in season:
        try:
            require_cycles((cycle,), times)
        except ValueError:
            continue
        possible.append(cycle)
    return tuple(possible)


def _store_cycles(state: State, found: State, start: Ints) -> None:
    """Into the monitor's own tables, whose size its first history fixed."""
    tables = [name for name in ("cycle_shifts", "cycle_factors") if name in state]
    for name in (*tables, "cycle_dials")[: 3 * len(tables)]:
        state[name][:] = 0
    if "cycle_dials" not in found:
        return
    if "cycle_centres" in state:
        state["cycle_centres"][:] = found["cycle_centres"]
    for s, v in np.ndindex(found["cycle_dials"].shape[:2]):
        used = np.flatnonzero(np.any([found[name][s, v].any(axis=1) for name in tables], axis=0))
        target = Cycles(state["cycle_dials"][s], *np.zeros((3, 0)))
        for slot, k in enumerate(used[: state["cycle_dials"].shape[2]]):
            clock, length, knots, offset, snapped = found["cycle_dials"][s, v, k]
            if clock == 0:  # its phase was counted from the series' own first row
                offset = (offset + start[s] / length * knots) % knots
            grid = PhaseGrid(
                Layout(int(clock), length, int(knots), offset, bool(snapped)), np.zeros(0)
            )
            for name in tables:
                table = found[name][s, v, k, None, : int(knots)]
                target.record(state[name][s], np.array([v]), slot, grid, table)
