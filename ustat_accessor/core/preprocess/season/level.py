"""What must be set aside before a cycle is measured: spikes, jumps and the running level."""

import math

import numpy as np

from ...numerics.arrays import Bools, Floats, unsigned
from ...numerics.compiled import compiled
from .risk import normal_limit

# Fitted. A row must hold this many of the means that show a jump.
_FEWEST_MEANS = 4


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
    scratch = *np.empty((3, n + 1)), np.empty(n + 1, np.bool_)
    _flatten(out, int(reach), _FEWEST_MEANS, normal_limit(max(n, 1)), glaring, *scratch)
    out[gappy] += drift
    return out


def running_level(rows: Floats, width: float) -> Floats:
    """The mean of `width` rows around each. It follows a line exactly, at ends and gaps too."""
    out, n = np.empty(rows.shape), rows.shape[1]
    counts, times, sums = np.empty((3, n + 1))
    _run(
        np.require(rows, float, ["C", "W"]), min(max(round(width), 1), n), counts, times, sums, out
    )
    return out


@compiled
def _flatten(
    rows: Floats,
    reach: int,
    fewest_means: int,
    limit: float,
    glaring: bool,
    rises: Floats,
    sums: Floats,
    gaps: Floats,
    known: Bools,
) -> None:
    for s in range(len(rows)):
        row, n, last = rows[s], 0, 0.0
        for t in range(len(row)):
            if row[t] == row[t]:
                rises[n], known[n], last = row[t] - last, False, row[t]
                n += 1
        rises[0] = sums[0] = 0.0
        quietest, h, intact = np.inf, 1, True
        while n > 4 and (h == 1 or h <= min(reach, n // fewest_means)):
            # gaps[i] compares the h values from i + h on with the h before them.
            size, value, total = n - 2 * h + 1, 0.0, 0.0
            for i in range(0 if h > 1 and intact else n):
                value += rises[i]
                total += value
                sums[i + 1] = total
            for i in range(size):
                outer = sums[unsigned(i + 2 * h)] + sums[i]
                gaps[i] = rises[i + 1] if h == 1 else (outer - 2 * sums[unsigned(i + h)]) / h
            noise, is_calm = _standardise(gaps, size, limit)
            bound = np.inf if glaring and h > 1 else limit * noise
            intact &= is_calm  # then there is nothing to pursue, and the sums still hold
            found = 0 if intact else _pursue(gaps, size, h, bound, noise < quietest, rises, known)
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
def _standardise(gaps: Floats, size: int, limit: float) -> tuple[float, bool]:
    """Centre the values. Returns their deviation without outliers, and whether none can be one."""
    centre, bound, noise, previous, is_calm = 0.0, np.inf, 0.0, -1.0, False
    for _ in range(12):
        count = total = absolute = squares = most = 0.0
        for i in range(size):
            gap = gaps[i] - centre
            if abs(gap) <= bound:
                count, total = count + 1, total + gap
                absolute, squares = absolute + abs(gap), squares + gap * gap
                most = max(most, abs(gap))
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
        gaps[i] -= centre
    return noise + 1e-9 * abs(centre), is_calm


@compiled
def _pursue(
    gaps: Floats, size: int, h: int, bound: float, remeasure: bool, rises: Floats, known: Bools
) -> int:
    """Take out the jumps that show at this scale; if it is the quietest, size known ones anew."""
    found = 0
    for i in range(size):
        if h == 1 and i + 1 < size and max(abs(gaps[i]), abs(gaps[i + 1])) > bound:
            both = gaps[i] + gaps[i + 1]
            if abs(both) < min(abs(gaps[i]), abs(gaps[i + 1])):  # a spike
                rises[i + 1] = rises[i + 2] = (rises[i + 1] + rises[i + 2]) / 2
                gaps[i] = gaps[i + 1] = both / 2
        if not (abs(gaps[i]) > bound or (remeasure and known[i + h])):
            continue
        peak = i
        if not (remeasure and known[i + h]):
            for j in range(i, min(i + 2 * h - 1, size)):
                if abs(gaps[j]) > abs(gaps[peak]):
                    peak = j
        jump = gaps[peak]
        rises[peak + h] -= jump
        known[peak + h] = True
        for j in range(max(peak - h + 1, 0), min(peak + h, size)):
            gaps[j] -= jump * (1 - abs(j - peak) / h)
        found += 1
    return found


@compiled
def _run(
    rows: Floats, width: int, counts: Floats, times: Floats, sums: Floats, out: Floats
) -> None:
    n = rows.shape[1]
    last = n - width
    for s in range(len(rows)):
        row, level = rows[s], out[s]
        count = time = total = counts[0] = times[0] = sums[0] = 0.0
        for t in range(n):
            if row[t] == row[t]:
                count, time, total = count + 1, time + t, total + row[t]
            counts[t + 1], times[t + 1], sums[t + 1] = count, time, total
        # From here on, the mean time and value of the window that starts at each row.
        for a in range(last + 1):
            share = 1 / (counts[unsigned(a + width)] - counts[a])
            times[a] = (times[unsigned(a + width)] - times[a]) * share
            sums[a] = (sums[unsigned(a + width)] - sums[a]) * share
        for t in range(n):
            own = unsigned(min(max(t - width // 2, 0), last))
            early = max(min(t - width, last - width), 0)
            a, b = unsigned(early), unsigned(min(early + width, last))
            slope = (sums[b] - sums[a]) / (times[b] - times[a])
            level[t] = sums[own] + (slope * (t - times[own]) if abs(slope) < np.inf else 0.0)
