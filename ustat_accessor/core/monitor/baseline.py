"""What a series is expected to do while nothing changes: its cycles, and with `trend` its drift.

    adjusted = x - cycles - drift,  or, if it grows by a steady share,  x / exp(cycles + drift).

The cycles are those that every verb fits, kept as the history ended. The drift is a least-squares
line through all earlier values, less its height at the end of the history. Measured against such
a line, independent noise leaves uncorrelated *recursive residuals* (Brown, Durbin and Evans
1975), so the error in the slope needs no allowance of its own. Residuals are clipped before they
enter the line, and old values fade, since no real trend stays straight.

A history seldom shows whether growth is by a steady share or a steady amount, and the two part
ways later. So a series on the log scale keeps a line of each kind, and follows the one whose
squared errors have been smaller.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.times import Times
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..numerics.compiled import compiled
from ..preprocess.season import Cycles, remove_cycles
from .scores import MIDDLE_KNOT
from .state import Options, State, as_block, mean, median, total
from .steady import steady_start

# The fields of `line`, for each variable. The first five are running weighted moments.
_WEIGHT, _MEAN_T, _MEAN_Y, _SUM_TT, _SUM_TY, _ORIGIN, _CLIP = range(7)
# Residuals are clipped at this many standard deviations.
_CLIPPED_AT = 3.0
# A value's weight fades over half the history's length, which leaves the mean age of the values
# as it was; but over no fewer than this, or the line would follow a small shift before it is seen.
_LEAST_FADING = 100.0
# A series with this share of its values at one extreme, as rain has at 0, follows no line.
_RESTING = 0.1
# The log-likelihood by which the data must contradict the safer scale, which is the one on which
# the noise cannot grow: logarithms for a rising series, and plain values for a falling one.
_LOG_MARGIN = 3.0
# The state whose names begin so outlasts a restart.
KEPT = ("cycle_", "logarithmic")


class Baseline(NamedTuple):
    """Each broadcasts to (series, variable, row). adjusted = (x - offset) / scale."""

    offset: Floats
    scale: Floats
    drift: Floats


class Seasonal(NamedTuple):
    """What the cycles add to the level, and the factor by which they stretch the spread."""

    shift: Floats
    stretch: Floats


# The fields of `Cycles`, by their names in the saved format.
_SAVED_CYCLES = ("cycle_dials", "cycle_shifts", "cycle_factors", "cycle_centres")


def cycles_to_state(cycles: Cycles, members: Ints, options: Options) -> State:
    if not cycles.layouts.shape[1]:
        return {}
    spread = options.kernel.aspect in ("spread", "dependence")
    kept = _SAVED_CYCLES if spread else _SAVED_CYCLES[:2]
    return {name: field[members] for name, field in zip(kept, cycles, strict=False)}


def unscaled_cycles(state: State) -> State:
    """For `restart`, which may scale the cycles with the level that has just been learnt."""
    level = state["knots"][:, -state["cycle_shifts"].shape[1] :, MIDDLE_KNOT]
    return {"cycle_gain": np.ones(level.shape), "cycle_level": level.copy()}


def has_cycles(state: State) -> Bools:
    found = np.zeros(len(state["status"]), bool)
    for name in {"cycle_shifts", "cycle_factors"} & state.keys():
        found |= state[name].any(axis=(1, 2, 3))
    return found


def read_cycles(state: State, n_variables: int, times: Times, start: Ints) -> Seasonal:
    """At these times. `start` is each series' position for the first of them."""
    cyclic, shape = has_cycles(state), (n_variables, len(times.elapsed))
    shift = np.zeros((len(start), *shape) if cyclic.any() else (len(start), 1, 1))
    stretch = np.ones(shift.shape if "cycle_factors" in state else (len(start), 1, 1))
    for position in np.unique(start[cyclic]).tolist():
        own = cyclic & (start == position)
        layouts, shifts, factors, centres = (
            np.concatenate(state[name][own].swapaxes(0, 1)) if name in state else np.zeros(0)
            for name in _SAVED_CYCLES
        )
        columns = Cycles(layouts, shifts, factors, centres).shift_at(times, position)
        shift[own] = columns.reshape(n_variables, -1, shape[1]).swapaxes(0, 1)
        if factors.any():
            about_zero = Cycles(layouts, 0 * shifts, factors, centres * [0, 1])
            columns = 1 / about_zero.remove_from(np.ones(columns.shape), times, position)
            stretch[own] = columns.reshape(n_variables, -1, shape[1]).swapaxes(0, 1)
    return Seasonal(shift, stretch)


def on_scale(values: Floats, state: State) -> Floats:
    """Logarithms, for the series that have them. A value that has none is -inf."""
    if "logarithmic" not in state:
        return values
    return np.where(state["logarithmic"][:, None, None], np.log(np.maximum(values, 0)), values)


def level_shift(state: State, seasonal: Seasonal) -> Floats:
    if "cycle_gain" not in state:
        return seasonal.shift
    return np.asarray(seasonal.shift * state["cycle_gain"][..., None])


def baseline_of(state: State, seasonal: Seasonal, drift: Floats) -> Baseline:
    offset, scale = level_shift(state, seasonal) + drift, seasonal.stretch
    if "cycle_centres" in state:
        offset = offset + state["cycle_centres"][..., :1] * (1 - scale)
    if "logarithmic" in state:
        logarithmic = state["logarithmic"][:, None, None]
        offset, scale = (
            np.where(logarithmic, 0, offset),
            np.where(logarithmic, np.exp(offset), scale),
        )
    return Baseline(offset, scale, drift)


def with_drift(adjusted: Floats, drift: Floats, state: State) -> Floats:
    """Adjusted levels, whose first axis is the series, as they stand after this drift."""
    if "logarithmic" not in state:
        return adjusted
    return np.where(state["logarithmic"], (adjusted * np.exp(drift)).T, (adjusted + drift).T).T


def choose_scale(
    values: Floats, clocks: Floats, times: Times, state: State, options: Options
) -> None:
    """Set `logarithmic` for the series whose line is to be of logarithms, and refit their cycles.

    The two fits are compared by their normal likelihoods, as in Box and Cox (1964).
    """
    state["logarithmic"] = np.zeros(len(values), bool)
    series = np.flatnonzero(is_positive(values[:, 0]))
    if not len(series):
        return
    block = replace(as_block(np.log(np.where(values > 0, values, np.nan)[series])), times=times)
    logs, cycles = remove_cycles(block, options.season)
    shift = read_cycles(state, 1, times, np.zeros(len(values), np.int64)).shift
    both, clocks = ((values - shift)[series, 0], logs.columns), clocks[series]
    kept = np.isfinite(logs.columns)
    if options.trend == "auto":
        first = np.minimum(*(steady_start(rows, clocks, True) for rows in both))
        kept &= np.arange(kept.shape[1]) >= first[:, None]
    plain, of_logs = (_fit(np.where(kept, rows, np.nan), clocks) for rows in both)
    jacobian = total(np.where(kept, block.columns, np.nan))
    gain = kept.sum(axis=1) * np.log(plain[:, _CLIP] / of_logs[:, _CLIP]) - jacobian
    better = gain > np.where(plain[:, _SUM_TY] > 0, -_LOG_MARGIN, _LOG_MARGIN)
    state["logarithmic"][series[better]] = True
    for name, array in cycles_to_state(cycles, block.members[better], options).items():
        state[name][series[better]] = array


def is_positive(rows: Floats) -> Bools:
    """Nothing is negative, and no more values are 0 than dropouts would explain."""
    count = (~np.isnan(rows)).sum(axis=-1)
    return np.asarray(~(rows < 0).any(axis=-1) & (100 * (rows == 0).sum(axis=-1) < count + 1))


def learn_lines(
    values: Floats, levels: Floats, clocks: Floats, state: State
) -> tuple[State, Floats]:
    """Also the drift in the history. `levels` are `values` on their scale, less cycles."""
    clocks = np.broadcast_to(clocks[:, None], levels.shape)
    levels = np.where(np.isfinite(levels), levels, np.nan)
    lines = {"line": _free_or_flat(_fit(levels, clocks), values)}
    drift = _height(lines["line"], clocks) - lines["line"][..., [_ORIGIN]]
    if "logarithmic" in state:
        amounts = np.where(state["logarithmic"][:, None, None], np.exp(levels), np.nan)
        lines["plain_line"] = plain = _free_or_flat(_fit(amounts, clocks), values)
        other = _log_drift(lines, _height(plain, clocks) - plain[..., [_ORIGIN]], drift)
        lines["plain_lead"] = total(_lead(lines, levels, drift, other))
        drift = np.where(lines["plain_lead"][..., None] > 0, other, drift)
    return lines, drift


def _log_drift(lines: State, plain_drift: Floats, otherwise: Floats) -> Floats:
    """The drift of `plain_line` on the log scale, where it has one."""
    height = lines["plain_line"][..., [_ORIGIN]] + plain_drift
    return np.where(height > 0, np.log(height) - lines["line"][..., [_ORIGIN]], otherwise)


def _lead(lines: State, levels: Floats, drift: Floats, other: Floats) -> Floats:
    """By how much each value's squared error is smaller under the `other` drift."""
    origin, clip = lines["line"][..., [_ORIGIN]], lines["line"][..., [_CLIP]]
    first, second = (np.minimum((levels - origin - each) ** 2, clip**2) for each in (drift, other))
    return np.nan_to_num(first - second)


def _free_or_flat(line: Floats, values: Floats) -> Floats:
    ends = (extreme.reduce(values, axis=2, keepdims=True) for extreme in (np.fmin, np.fmax))
    ties = np.maximum(*((values == end).sum(axis=2) for end in ends))
    resting = ties > np.maximum(_RESTING * (~np.isnan(values)).sum(axis=2), 2)
    line[resting | ~np.isfinite(line).all(axis=2)] = (1, 0, 0, 1, 0, 0, 0)
    return line


def _fit(y: Floats, clocks: Floats) -> Floats:
    """Huber's regression along the last axis, by clipping the residuals and fitting again."""
    t = np.where(np.isnan(y), np.nan, clocks)
    line = np.zeros((*y.shape[:-1], 7))
    line[..., _WEIGHT], line[..., _MEAN_T] = (~np.isnan(y)).sum(axis=-1), mean(t)
    centred = t - line[..., [_MEAN_T]]
    line[..., _SUM_TT], fitted = total(centred**2), median(y)[..., None]
    clip = 2 * _CLIPPED_AT * median(np.abs(y - fitted))[..., None]
    for _ in range(6):
        clipped = fitted + np.clip(y - fitted, -clip, clip)
        line[..., _MEAN_Y] = mean(clipped)
        line[..., _SUM_TY] = total(centred * (clipped - line[..., [_MEAN_Y]]))
        fitted = _height(line, t)
        clip = _CLIPPED_AT * np.sqrt(mean(np.minimum((y - fitted) ** 2, clip**2)))[..., None]
    line[..., _CLIP] = clip[..., 0]
    line[..., _ORIGIN] = _height(line, np.fmax.reduce(t, axis=-1, keepdims=True))[..., 0]
    return line


def slopes(state: State) -> Bools:
    """Whether the first variable's line is free to slope."""
    return np.asarray(state["line"][:, 0, _CLIP] > 0)


def _height(line: Floats, clocks: Floats) -> Floats:
    slope = line[..., [_SUM_TY]] / line[..., [_SUM_TT]]
    return np.asarray(line[..., [_MEAN_Y]] + slope * (clocks - line[..., [_MEAN_T]]))


def follow(state: State, values: Floats, seasonal: Seasonal, clocks: Floats) -> Baseline:
    """The baseline of new rows, each of which then joins the line."""
    drift = np.zeros(values.shape if "line" in state else (len(values), 1, 1))
    if "line" in state:
        levels = np.ascontiguousarray(on_scale(values, state) - level_shift(state, seasonal))
        _follow(state["line"], state["history_count"], levels, np.array(clocks), drift)
    if "plain_line" in state and state["logarithmic"].any():
        amounts = np.where(state["logarithmic"][:, None, None], np.exp(levels), np.nan)
        other = np.zeros(drift.shape)
        _follow(state["plain_line"], state["history_count"], amounts, np.array(clocks), other)
        other = _log_drift(state, other, drift)
        leads = [state["plain_lead"][..., None], _lead(state, levels, drift, other)]
        lead = np.concatenate(leads, axis=2).cumsum(axis=2)
        drift, state["plain_lead"][:] = np.where(lead[..., :-1] > 0, other, drift), lead[..., -1]
    return baseline_of(state, seasonal, drift)


@compiled
def _follow(lines: Floats, history: Array, levels: Floats, clocks: Floats, drift: Floats) -> None:
    for s in range(len(levels)):
        fading = max(history[s] / 2, _LEAST_FADING)
        for v in range(levels.shape[1]):
            line = lines[s, v]
            for i in range(len(clocks) if line[_SUM_TT] > 0 else 0):
                dt = clocks[i] - line[_MEAN_T]
                dy = line[_SUM_TY] / line[_SUM_TT] * dt
                drift[s, v, i] = line[_MEAN_Y] + dy - line[_ORIGIN]
                if math.isnan(levels[s, v, i]):
                    continue
                dy += min(max(levels[s, v, i] - line[_MEAN_Y] - dy, -line[_CLIP]), line[_CLIP])
                kept = min(fading / line[_WEIGHT], 1.0)
                line[_WEIGHT] = kept * line[_WEIGHT] + 1
                share = 1 / line[_WEIGHT]
                line[_SUM_TT] = kept * line[_SUM_TT] + (1 - share) * dt * dt
                line[_SUM_TY] = kept * line[_SUM_TY] + (1 - share) * dt * dy
                line[_MEAN_T] += share * dt
                line[_MEAN_Y] += share * dy
