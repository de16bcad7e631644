"""The rule for a large change of level: several values in a row, all far out on one side.

Scores forget how large a departure is, so this rule reads the values. The *size* of a run of k
values is the least of their departures, which no one wild value can raise. A rise departs from the
history's median, or from the median of the three values before the run if that is higher, so that
slow noise does not count. A fall is the mirror image. But positive data cannot fall far, so their
falls are measured as log(expected / observed).

A run raises an alarm if both of these hold:

- each of its values departs by more than a floor: 8, 2.75 or 2.25 standard deviations of the
  history, for k = 3, 5 or 9. Steady series do have bursts of three, in a heat wave or a holiday;
- its size is beyond what the sizes seen so far make plausible.

For the second, the largest size in each block of 8 observations is a *peak*. With u the 9th largest
peak and β the mean excess of the 8 above it, an exponential tail gives each of the n + 1
observations so far the chance (9 / (n + 1)) (1 + c/8)⁻⁸ of passing u + cβ. For independent peaks
that is exact, β's error included (Weissman 1978 has the estimator). Sizes are first raised to the
power 1.5, which puts the tail between the exponential and the normal.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats
from ..numerics.compiled import inlined
from .cusum import RECENT
from .limits import PATIENCE

# These were chosen for the most shifts of 5σ seen in five rows, at under 12% false alarms, on the
# real noises that `python -m benchmarks.studies monitor_real` marks as tuned on.
LENGTHS, FLOORS = (3, 5, 9), (8.0, 2.75, 2.25)
POWER, BLOCK, PEAKS = 1.5, 8, 8
# In standard deviations. Halfway to this, values are still told from noise one by one.
_PLAIN = 4.0
# The longest run, and the three values before it.
KEPT = LENGTHS[-1] + 3


class Runs(NamedTuple):
    """Its part of the state. The first axis is the series, and side 0 is for falls."""

    centre: Floats  # the history's median
    spread: Floats  # its standard deviation
    resolution: Floats  # the least difference between two of its values: 1 for counts
    positive: Array
    history_count: Array
    peaks: Array  # (side, length, PEAKS + 1), falling; in `_unit`s, and raised to POWER
    block_peak: Array  # (side, length): the largest size so far in this block
    run_limits: Array  # (side, length)
    # The latest observations, each at its count modulo KEPT. `Cusum.recent` has them adjusted.
    run_values: Array  # as they came, in `_unit`s
    run_positions: Array
    run_clocks: Floats


def blank_runs(n: int) -> dict[str, Array]:
    """The fields that change as rows arrive."""
    each = (n, 2, len(LENGTHS))
    return {
        "peaks": np.zeros((*each, PEAKS + 1), np.float32),
        "block_peak": np.zeros(each, np.float32),
        "run_limits": np.full(each, np.inf, np.float32),
        "run_values": np.zeros((n, KEPT), np.float32),
        "run_positions": np.zeros((n, KEPT), np.int32),
        "run_clocks": np.zeros((n, KEPT)),
    }


def latest_values(state: dict[str, Array], ages: Array) -> Floats:
    """(series, age): as they came. The latest has the age 1."""
    places = (state["n_scores"][:, None] - ages) % KEPT
    unit = np.maximum(state["spread"], state["resolution"])[:, None]
    return np.asarray(np.take_along_axis(state["run_values"], places, axis=1) * unit)


@inlined
def add_value(state: Runs, s: int, count: int, value: float, position: int, clock: float) -> None:
    """`count` observations came before this one."""
    state.run_values[s, count % KEPT] = min(max(value / _unit(state, s), -1e30), 1e30)
    state.run_positions[s, count % KEPT] = position
    state.run_clocks[s, count % KEPT] = clock


@inlined
def weigh_runs(state: Runs, recent: Floats, s: int, n: int, rate: float) -> float:
    """The largest ratio to its threshold among the runs that end at the nth observation.

    `rate` is the chance of a false alarm that the first monitored observation may have.
    """
    strongest, unit, latest = 0.0, _unit(state, s), recent[s, 0, (n - 1) % RECENT]
    side = 1 if latest > state.centre[s] else 0
    sign, by_ratio = 2.0 * side - 1, side == 0 and state.positive[s]
    least, grain = math.inf, state.resolution[s] / unit
    for r in range(len(LENGTHS)):
        k = LENGTHS[r]
        for age in range(LENGTHS[r - 1] if r else 0, k):
            least = min(least, sign * recent[s, 0, (n + RECENT - 1 - age) % RECENT])
        if n < k + 3 or least <= sign * state.centre[s]:
            break
        base = max(sign * state.centre[s], sign * _median_before(recent, s, n - k))
        size = departure = (least - base) / unit
        if departure <= 0:
            continue
        if by_ratio:
            size = math.inf
            for count in range(n - k, n):
                fall = (-recent[s, 0, count % RECENT] - base) / unit
                size = min(size, fall / (max(state.run_values[s, count % KEPT], 0.0) + grain))
            size = math.log1p(size)
        state.block_peak[s, side, r] = max(state.block_peak[s, side, r], min(size, 1e20))
        floor = FLOORS[r] * state.spread[s] / unit
        if by_ratio:  # a fall to a tenth is large, however noisy the series
            floor = min(floor, 0.9 * departure / -math.expm1(-size))
        # Tied values can pass a limit only by a whole step.
        limit = state.run_limits[s, side, r] + (0.0 if by_ratio else grain)
        strongest = max(strongest, min(size / max(limit, 1e-6), departure / max(floor, 1e-6)))
    if n % BLOCK == 0:
        _close_block(state, s, n, rate)
    return strongest


@inlined
def _unit(state: Runs, s: int) -> float:
    """Keeps sizes within single precision."""
    unit = max(state.spread[s], state.resolution[s])
    return float(unit if unit > 0 else max(abs(state.centre[s]), 1e-12))


@inlined
def _median_before(recent: Floats, s: int, count: int) -> float:
    a, b = recent[s, 0, (count - 1) % RECENT], recent[s, 0, (count - 2) % RECENT]
    return float(max(min(a, b), min(max(a, b), recent[s, 0, (count - 3) % RECENT])))


@inlined
def _close_block(state: Runs, s: int, n: int, rate: float) -> None:
    """Keep the block's peaks if they are among the largest, and set the limits from those."""
    age = 1 + max(n - state.history_count[s], 0) / PATIENCE
    chance = rate / (age * math.sqrt(age)) / (2 * len(LENGTHS))
    c = PEAKS * (((PEAKS + 1) / (n + 1) / chance) ** (1 / PEAKS) - 1)
    for side in range(2):
        for r in range(len(LENGTHS)):
            peak, total = state.block_peak[s, side, r] ** POWER, 0.0
            for place in range(PEAKS + 1):
                kept = state.peaks[s, side, r, place]
                state.peaks[s, side, r, place], peak = max(kept, peak), min(kept, peak)
                total += state.peaks[s, side, r, place]
            u = state.peaks[s, side, r, PEAKS]
            limit = (u + max(c * (total - (PEAKS + 1) * u) / PEAKS, 0.0)) ** (1 / POWER)
            # Events too rare for a constant history to show do come three in a row.
            state.run_limits[s, side, r] = math.inf if r == 0 and state.spread[s] == 0 else limit
            state.block_peak[s, side, r] = 0.0


@inlined
def stands_out(state: Runs, recent: Floats, s: int, n: int) -> bool:
    """Whether the latest values are so far out that capped scores would date them poorly."""
    return bool(abs(_median_before(recent, s, n) - state.centre[s]) > _PLAIN * state.spread[s])


@inlined
def date_run(state: Runs, recent: Floats, s: int, n: int) -> int:
    """How many of the latest observations are of the new regime.

    It begins where it takes in the most values that lie nearer the run's level than the old one,
    or that are far from the old one in any case.
    """
    sign = math.copysign(1.0, _median_before(recent, s, n) - state.centre[s])
    new = sign * _median_before(recent, s, n)
    old = max(sign * state.centre[s], sign * _median_before(recent, s, max(n - LENGTHS[-1], 3)))
    half = min(max(new - old, 0.0) / 2, max(FLOORS[1] * state.spread[s], 1e-6 * (new - old)))
    gain, most, window = 0.0, -math.inf, 1
    for w in range(1, min(KEPT, n - state.history_count[s]) + 1):
        gain += min(max(sign * recent[s, 0, (n - w) % RECENT] - old - half, -half), half)
        is_dated = not math.isnan(state.run_clocks[s, (n - w) % KEPT])
        if is_dated and (gain > most or w <= 2):
            most, window = gain, w
    return window
