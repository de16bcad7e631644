"""What is set aside before a cycle is measured: spikes, jumps and the running level.

The level is the moving average over one period, as in the classical decomposition (Brockwell and
Davis 1991, section 1.4). A jump would leak from that average into the cycle, so jumps go first.
They are the outliers among the Haar differences

    d(t, h) = mean(x[t : t + h]) - mean(x[t - h : t]),    h = 1, 2, 4, ...

A jump that recurs at one phase belongs to the cycle: `shared_edges` finds those before a cycle is
fitted, and `shared_steps` gives them back afterwards. The treatment of jumps is ours.
"""

import math
from statistics import NormalDist

import numpy as np

from ...numerics.arrays import Bools, Floats, signed, unsigned
from ...numerics.compiled import compiled
from ...numerics.float_vectors import WIDTH, add_up, largest, load_vector, vector_of
from ...numerics.lanes import higher_peak
from ..medians import medians_at_lags
from .phases import PhaseGrid
from .request import normal_limit

# Fitted. A row must hold this many of the means that show a jump.
_FEWEST_MEANS = 4
# Fitted. The quantile of the rises' differences that measures noise. The median is 0 for rain.
_USUAL_SHARE = 0.9
# Among this many slots and so few periods, spikes fall on one slot by chance. Elsewhere a peak of
# one row is part of the cycle.
_MANY_SLOTS, _FEW_PERIODS = 100, 5
# Fitted. Within this share of a period, jumps are at one phase, and one that is undone is brief.
_NEAR = 1 / 16
# Fitted. The values on each side in the median that tells what lasts.
_TAPS = 4
# Fitted. Over more periods, the cycle's edges are known before any jump is sought.
_MOST_PERIODS = 6


def middle(values: Floats) -> Floats:
    """The median along the last axis, less NaN. Of two middle values, what is nearest to 0."""
    ordered = np.sort(values, axis=-1)
    if np.isnan(ordered[..., -1]).any():
        count = np.count_nonzero(ordered == ordered, axis=-1)[..., None]
        low, high = (np.take_along_axis(ordered, k // 2, -1)[..., 0] for k in (count - 1, count))
    else:
        low, high = (ordered[..., k // 2] for k in (values.shape[-1] - 1, values.shape[-1]))
    return np.fmax(low, 0) + np.fmin(high, 0)


def span(rows: Floats) -> Floats:
    """Each row's range, less NaN."""
    return np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1)


def median_of_three(rows: Floats) -> Floats:
    """Each value with its neighbours. The first, the last and NaN stay."""
    out, before, after = rows.copy(), rows[:, :-2], rows[:, 2:]
    kept = np.fmin(np.fmax(rows[:, 1:-1], np.minimum(before, after)), np.maximum(before, after))
    out[:, 1:-1] = kept + 0 * rows[:, 1:-1]
    return out


def without_jumps(rows: Floats, reach: float, glaring: bool = False) -> Floats:
    """Each row with its spikes and jumps taken out, up to a constant. NaN stays.

    A jump is a difference between the means of h values on either side that is an outlier among
    such differences, for h = 1, 2, 4 ... `reach`. So slow noise and trends have none. If only
    `glaring` ones are wanted, they must show from one value to the next.
    """
    out, n = np.array(rows, order="C"), rows.shape[1]
    # Across a gap a trend would look like a jump.
    gappy = np.flatnonzero(np.isnan(out.sum(axis=1)) & (n > 1))
    drift = middle(np.diff(out[gappy]))[:, None] * np.arange(n) if len(gappy) else 0.0
    out[gappy] -= drift
    scratch = *np.empty((4, n + 1)), np.empty(n + 1, np.bool_)
    _remove_jumps(out, int(reach), _FEWEST_MEANS, normal_limit(max(n, 1)), glaring, *scratch)
    out[gappy] += drift
    return out


def running_level(rows: Floats, width: float) -> Floats:
    """The mean of `width` rows around each. It follows a line exactly, at ends and gaps too."""
    out, n = np.empty(rows.shape), rows.shape[1]
    width, scratch = min(max(round(width), 1), n), np.empty((7, n + 1))
    _moving_average(np.require(rows, float, ["C", "W"]), width, scratch, out)
    return out


@compiled
def _remove_jumps(
    rows: Floats,
    reach: int,
    fewest_means: int,
    limit: float,
    glaring: bool,
    rises: Floats,
    sums: Floats,
    haar: Floats,
    kept: Floats,
    known: Bools,
) -> None:
    for s in range(len(rows)):
        row, n, last = rows[s], 0, 0.0
        for t in range(len(row)):
            if row[t] == row[t]:
                rises[n], known[n], last = row[t] - last, False, row[t]
                n += 1
        rises[0] = sums[0] = 0.0
        quietest, h, intact, found = np.inf, signed(1), True, 0
        while n > 4 and (h == 1 or h <= min(reach, n // fewest_means)):
            # haar[i] compares the h values from i + h on with the h before them.
            size, value, total = n - 2 * h + 1, 0.0, 0.0
            for i in range(n if h == 2 or found else 0):  # else the sums still hold
                value += rises[i]
                total += value
                sums[i + 1] = total
            if h == 1:
                for i in range(size):
                    haar[i] = rises[i + 1]
            else:
                for i in range(size):
                    outer = sums[unsigned(i + 2 * h)] + sums[i]
                    haar[i] = (outer - 2 * sums[unsigned(i + h)]) * (1 / h)
            noise, is_calm = _standardise(haar, limit, kept[:size])
            bound = np.inf if glaring and h > 1 else limit * noise
            intact &= is_calm  # then there is nothing to take out
            found = 0 if intact else _take_out(haar, size, h, bound, noise < quietest, rises, known)
            if found == 0 and glaring:
                break
            quietest, h = min(noise, quietest), 2 * h
        n, value = 0, 0.0
        for t in range(len(row)):
            if row[t] == row[t]:
                value += rises[n]
                row[t] = value
                n += 1


@compiled
def _standardise(haar: Floats, limit: float, kept: Floats) -> tuple[float, bool]:
    """Centre the values. Returns their deviation without outliers, and whether none can be one."""
    centre, bound, noise, previous, is_calm = 0.0, np.inf, 0.0, -1, False
    size = len(kept)
    for _ in range(12):
        count = 0
        for i in range(size):
            centred = haar[i] - centre
            count += abs(centred) <= bound
            kept[i] = centred if abs(centred) <= bound else 0.0
        sums, sizes, powers, peaks = vector_of(0.0), vector_of(0.0), vector_of(0.0), vector_of(0.0)
        for i in range(0, size, WIDTH):
            some = load_vector(kept, i)
            sums, sizes, powers = sums + some, sizes + abs(some), powers + some * some
            peaks = higher_peak(peaks, some)
        total, absolute, squares, most = add_up(sums), add_up(sizes), add_up(powers), largest(peaks)
        if count == 0:
            break
        shift = total / count
        centre, noise = centre + shift, math.sqrt(max(squares / count - shift * shift, 0.0))
        if count == previous:
            break
        # Outliers mask each other less in the mean size than in the mean square.
        bound, previous = limit * min(noise, math.sqrt(math.pi / 2) * absolute / count), count
        # Another round would keep the same values, and a shift this small has cancelled nothing.
        is_calm = count == size and abs(shift) < noise and most + abs(shift) < bound
        if is_calm:
            break
    for i in range(size):
        haar[i] -= centre
    return noise + 1e-9 * abs(centre), is_calm


@compiled
def _take_out(
    haar: Floats, size: int, h: int, bound: float, remeasure: bool, rises: Floats, known: Bools
) -> int:
    """Take out the jumps that show at this scale; if it is the quietest, size known ones anew."""
    found = 0
    for i in range(size):
        if h == 1 and i + 1 < size and max(abs(haar[i]), abs(haar[i + 1])) > bound:
            both = haar[i] + haar[i + 1]
            if abs(both) < min(abs(haar[i]), abs(haar[i + 1])):  # a spike
                rises[i + 1] = rises[i + 2] = (rises[i + 1] + rises[i + 2]) / 2
                haar[i] = haar[i + 1] = both / 2
        if not (abs(haar[i]) > bound or (remeasure and known[i + h])):
            continue
        peak = i
        if not (remeasure and known[i + h]):
            for j in range(i, min(i + 2 * h - 1, size)):
                if abs(haar[j]) > abs(haar[peak]):
                    peak = j
        jump = haar[peak]
        rises[peak + h] -= jump
        known[peak + h] = True
        for j in range(max(peak - h + 1, 0), min(peak + h, size)):
            haar[j] -= jump * (1 - abs(j - peak) / h)
        found += 1
    return found


@compiled
def _moving_average(rows: Floats, width: int, scratch: Floats, out: Floats) -> None:
    counts, times, sums = scratch[0], scratch[1], scratch[2]  # of the values before each row
    # Of the window that starts at each row: 1/count, the mean time and value, and the slope.
    shares, centres, means, slopes = scratch[3], scratch[4], scratch[5], scratch[6]
    n, was_complete = rows.shape[1], False
    last, half = n - width, width // 2
    lag = min(width, last)  # between the two windows that give a slope
    for s in range(len(rows)):
        row, level, total, n_missing = rows[s], out[s], 0.0, 0
        sums[0] = 0.0
        for t in range(n):
            total += row[t] if row[t] == row[t] else 0.0
            sums[t + 1] = total
        for t in range(n):
            n_missing += row[t] != row[t]
        if n_missing or not was_complete:  # complete rows share their times
            counts[0] = times[0] = 0.0
            for t in range(n):
                seen = 1.0 if row[t] == row[t] else 0.0
                counts[t + 1], times[t + 1] = counts[t] + seen, times[t] + seen * t
            for a in range(last + 1):
                shares[a] = 1 / (counts[unsigned(a + width)] - counts[a])
                centres[a] = (times[unsigned(a + width)] - times[a]) * shares[a]
        was_complete = n_missing == 0
        for a in range(last + 1):
            means[a] = (sums[unsigned(a + width)] - sums[a]) * shares[a]
        for a in range(last - lag + 1):
            b = unsigned(a + lag)
            slopes[a] = (means[b] - means[a]) / (centres[b] - centres[a])
        for t in range(n):
            own = unsigned(min(max(t - half, 0), last))
            slope = slopes[unsigned(min(max(t - width, 0), last - lag))]
            level[t] = means[own] + (slope * (t - centres[own]) if abs(slope) < np.inf else 0.0)


def shared_edges(rows: Floats, grid: PhaseGrid) -> Floats:
    """At each row, the sum of the steep rises that most periods have at the same phase."""
    members, advances = grid.crossings

    def rises_of(rows: Floats) -> Floats:
        return (np.take(rows, members, axis=1) - np.take(rows, members - 1, axis=1)) / advances

    misses = np.sort(np.abs(np.diff(rises_of(rows))).reshape(len(rows), -1))
    usual = (_USUAL_SHARE * (np.count_nonzero(misses == misses, axis=1) - 1)).astype(np.int64)
    in_deviations = 2**0.5 * NormalDist().inv_cdf((1 + _USUAL_SHARE) / 2)
    noise = np.take_along_axis(misses, usual[:, None], 1) / in_deviations
    has_chance_spikes = len(grid.visited) >= _MANY_SLOTS and members.shape[1] <= _FEW_PERIODS
    rises = rises_of(median_of_three(rows) if has_chance_spikes else rows)
    rises -= middle(rises[..., 0])[:, None, None]
    steep = np.abs(rises) > normal_limit() * noise[..., None]
    count = steep.sum(axis=2)
    shared = (count > 1) & (2 * count > (rises == rises).sum(axis=2))
    if not shared.any():
        return np.zeros(rows.shape)
    rise = np.zeros(shared.shape)
    rise[shared] = middle(rises[shared])
    rise -= rise.mean(axis=1, keepdims=True)
    return grid.read(grid.table(np.cumsum(rise, axis=1) - rise))


def shared_steps(jumps: Floats, steady: Floats, grid: PhaseGrid) -> Floats:
    """The part of `jumps` to give back to `steady`, which is the rows without them.

    A jump in every period, with a slope that undoes it, is a sawtooth. The level and the cycle can
    trade any such sawtooth and fit the data equally well, so the level that moves less is chosen.
    """
    steps, n = np.zeros(jumps.shape), jumps.shape[1]
    if not grid.period < n <= _MOST_PERIODS * grid.period:
        return steps
    near = math.ceil(_NEAR * grid.period)
    lasting = _lasting(jumps, near)
    rises = _shifted(lasting, near - 1) - _shifted(lasting, -near)
    # Near either end, nothing shows whether a jump lasts.
    rises[:, :near] = rises[:, n - near + 1 :] = np.nan
    least, most, n_periods = rises.copy(), rises.copy(), (rises == rises).astype(np.int8)
    for count in range(1, math.ceil(n / grid.period)):
        for other in (_periods_later(rises, grid, count), _periods_later(rises, grid, -count)):
            np.fmin(least, other, out=least)
            np.fmax(most, other, out=most)
            n_periods += other == other
    shared = np.where(rises == rises, np.maximum(least, 0) + np.minimum(most, 0), 0.0)
    live = np.flatnonzero(np.abs(shared).max(axis=1) > 1e-12 * span(jumps))
    if not len(live):
        return steps
    lasting, rises, shared, n_periods = lasting[live], rises[live], shared[live], n_periods[live]
    moves = np.nan_to_num(np.diff(lasting, prepend=lasting[:, :1]))
    moves *= np.divide(shared, rises, out=np.zeros(rises.shape), where=shared != 0)
    drift = _mean(_periods_later(steady[live], grid, 1) - steady[live])
    least_cost = np.abs(drift)
    # Two periods pass their first phase only once: a jump there counts as shared.
    for own in (n_periods > 1, n_periods == 1, n_periods > 0):
        share = own / np.maximum(n_periods, 1)
        net = (moves * share).sum(axis=1)
        gross = (np.abs(shared) * share).sum(axis=1) / (2 * near - 1)
        # The drift that is left in a period. Rises that falls undo need no slope to explain them.
        cost = np.abs(drift + net) - np.maximum(gross - np.abs(net), 0)
        calmer = cost < least_cost
        steps[live[calmer]] = np.cumsum((moves * own)[calmer], axis=1)
        least_cost = np.minimum(cost, least_cost)
    return steps


def _lasting(jumps: Floats, near: int) -> Floats:
    """A running median, which keeps a step in its place. NaN takes the value before it."""
    count, n = jumps.shape
    if np.isnan(jumps).any():
        last = np.maximum.accumulate((jumps == jumps) * np.arange(n), axis=1)
        jumps = np.take_along_axis(jumps, last, 1)
    taps = np.unique(np.rint(np.linspace(-near, near, 2 * _TAPS + 1)).astype(np.int64))
    padded, each = _shifted(jumps, -near, 2 * near), np.ones(count, np.int64)
    lasting = medians_at_lags(padded, each * (n + 2 * near), each * (len(taps) // 2), taps + near)
    lasting = lasting[:, near:-near]
    if len(late := np.flatnonzero(np.isnan(jumps[:, 0]))):  # these have fewer values at first
        lasting[late] = middle(np.stack([_shifted(jumps[late], tap) for tap in taps], axis=-1))
    return lasting


def _shifted(rows: Floats, by: int, longer: int = 0) -> Floats:
    return np.take(rows, np.arange(rows.shape[1] + longer) + by, axis=1, mode="clip")


def _periods_later(rows: Floats, grid: PhaseGrid, count: int) -> Floats:
    """The values so many periods later, or NaN where the axis has none."""
    wanted, half_row = grid.unwrapped + count, 0.5 / grid.period
    at = np.minimum(np.searchsorted(grid.unwrapped, wanted - half_row), len(wanted) - 1)
    is_there = np.abs(grid.unwrapped[at] - wanted) < max(_NEAR, half_row)
    later = np.take(rows, at, axis=1)
    later += np.where(is_there, 0.0, np.nan)
    return later


def _mean(rows: Floats) -> Floats:
    return np.nansum(rows, axis=1) / np.maximum(np.count_nonzero(rows == rows, axis=1), 1)
