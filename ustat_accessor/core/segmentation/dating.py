"""Where the one change in a stretch lies, how long it takes, and an interval for its date."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, signed
from ..numerics.compiled import compiled
from ..numerics.sums import dot
from .kinds import BOTH, SLOPE, STEP
from .pursuit import square

# A step may take this many observations, or this share of the stretch if that is more.
LONGEST_RAMP, _RAMP_SHARE = 12, 0.05
# In long-run variances: what a ramp must gain on a sharp step, or a step on a bend. By chance a
# further term gains that in 0.3% of cases.
_TERM_PRICE = 9.0
_COLLINEAR = 1e-10


class Dates(NamedTuple):
    """Places begin:end are in transition, and are usually none; the new regime starts at `end`."""

    begin: Ints
    end: Ints
    lower: Ints
    upper: Ints


def allowed_drops(level: float, kinds: Ints) -> Floats:
    """How far the gain at the true date may lie below the greatest, in variances.

    On either side of a step the gain is a random walk with downward drift, whose maximum is
    exponential with mean 2. At a bend it is smooth, and the drop is chi-squared.
    """
    from scipy.special import chdtri

    return np.where(kinds == SLOPE, chdtri(1, 1 - level), -2 * math.log(1 - math.sqrt(level)))


def date(
    rows: Floats,
    times: Floats,
    lengths: Ints,
    min_sizes: Ints,
    kinds: Ints,
    sloped: Bools,
    drops: Floats,
    long_run: Floats,
    windows: Ints,
) -> Ints:
    """The four rows of `Dates`. `long_run` is the noise's long-run variance, or else 0.

    Each row of `windows` holds the first and the last split to consider.
    """
    found = np.zeros((4, len(rows)), np.int64)
    scratch = np.empty((5, rows.shape[1] + 1))
    _date_all(
        rows, times, lengths, min_sizes, kinds, sloped, drops, long_run, windows, scratch, found
    )
    return found


@compiled
def _date_all(
    rows: Floats,
    times: Floats,
    lengths: Ints,
    min_sizes: Ints,
    kinds: Ints,
    sloped: Bools,
    drops: Floats,
    long_run: Floats,
    windows: Ints,
    scratch: Floats,
    found: Ints,
) -> None:
    for s in range(len(rows)):
        n, margin, kind = lengths[s], min_sizes[s], kinds[s]
        row, time, gains, line, rest = rows[s, :n], times[s], scratch[0], scratch[1], scratch[2, :n]
        first, last = windows[s, 0], windows[s, 1]
        _profile(row, time, 0.0, kind, sloped[s], margin, line, rest, gains)
        begin = end = split = _best(gains, first, last)
        ramp_gain = 0.0
        if kind != SLOPE:
            begin, end, ramp_gain = _ramp(rest, line, split, margin, scratch[3], scratch[4])
        before = _detrend(row[:begin], time, sloped[s], rest)
        after = _detrend(row[end:], time[end:], sloped[s], rest[begin:])
        noise = rest[: n - end + begin]
        variance = dot(noise, noise) / len(noise) + 1e-300
        memory = min(max(dot(noise[1:], noise[:-1]) / (len(noise) * variance), 0.0), 1 - 1 / n)
        slow_variance = variance * (1 + memory) / (1 - memory)

        # Memory can add no more to the variance of a few values than their number.
        if ramp_gain > _TERM_PRICE * min(slow_variance, variance * (end - begin + 1)):
            # A ramp need not be straight: its tails go with it.
            tail = min((end - begin) // 2, begin - margin, n - margin - end)
            found[0, s], found[1, s] = begin - tail, end + tail
            found[2, s], found[3, s] = begin, end
            continue

        _profile(row, time, memory, kind, sloped[s], margin, line, rest, gains)
        split = _best(gains, first, last)
        if kind == BOTH:
            # A step lets a bend stray from its place, where it would then seem to need one.
            _profile(row, time, memory, signed(SLOPE), sloped[s], margin, line, rest, scratch[3])
            bend = _best(scratch[3], first, last)
            if scratch[3, bend] >= (1 - _COLLINEAR) * gains[split] - _TERM_PRICE * variance * (
                1 - square(memory)
            ):
                split = bend
        drop = drops[s] * max(slow_variance, long_run[s]) * square(1 - memory) / variance
        # If the truth is earlier, it was the second regime's noise that misled; and the reverse.
        lower, upper = margin, n - margin
        while lower < split and gains[lower] < gains[split] - drop * after:
            lower += 1
        while upper > split and gains[upper] < gains[split] - drop * before:
            upper -= 1
        found[0, s], found[1, s], found[2, s], found[3, s] = split, split, lower, upper


@compiled
def _detrend(row: Floats, time: Floats, sloped: bool, out: Floats) -> float:
    """Write the residuals about the row's own mean, or line, and return their variance."""
    n, mean, centre, products, squares = len(row), 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        mean, centre = mean + row[i] / n, centre + time[i] / n
    for i in range(n if sloped else 0):
        products += (time[i] - centre) * (row[i] - mean)
        squares += square(time[i] - centre)
    slope = products / squares if squares else 0.0
    for i in range(n):
        out[i] = row[i] - mean - slope * (time[i] - centre)
    return dot(out[:n], out[:n]) / n


@compiled
def _profile(
    row: Floats,
    time: Floats,
    memory: float,
    kind: int,
    sloped: bool,
    margin: int,
    line: Floats,
    rest: Floats,
    gains: Floats,
) -> None:
    """The squared error that the change removes at each split, in AR(1) noise.

    Leaves the whitened line, of unit length or else zero, and the residuals with no change.
    """
    n, first, flat = len(row), math.sqrt(1 - square(memory)), 1 - memory
    line[0], rest[0] = first * time[0], first * row[0]
    centre, mean, ones = first * line[0], first * rest[0], square(first) + (n - 1) * square(flat)
    for i in range(1, n):
        line[i], rest[i] = time[i] - memory * time[i - 1], row[i] - memory * row[i - 1]
        centre, mean = centre + flat * line[i], mean + flat * rest[i]
    centre, mean = centre / ones, mean / ones
    for i in range(n):
        line[i] -= centre * (flat if i else first)
        rest[i] -= mean * (flat if i else first)
    per_line = 1 / math.sqrt(dot(line[:n], line[:n])) if sloped else 0.0
    slope = dot(rest, line[:n]) * per_line
    for i in range(n):
        line[i] *= per_line
        rest[i] -= slope * line[i]

    sum_line = sum_rest = line_line = line_rest = 0.0  # over the places after the split
    for k in range(n - 1, margin - 1, -1):
        # Whitened, a step is 1 at k and `flat` after; a bend is the line less `at` times that.
        later, at = (n - 1 - k) * square(flat), (time[k] - centre) * per_line
        step_ones, step_line = later + flat, flat * sum_line + line[k]
        step = later + 1 - square(step_ones) / ones - square(step_line)
        step_rest = flat * sum_rest + rest[k]
        gain = square(step_rest) / step if kind != SLOPE else 0.0
        if kind != STEP:
            bend_ones, bend_line = flat * sum_line - at * later, line_line - at * flat * sum_line
            whole = bend_line - at * bend_ones
            bend, bend_rest = (
                whole - square(bend_ones) / ones - square(bend_line),
                line_rest - at * flat * sum_rest,
            )
            if kind == BOTH:
                shared = bend_ones - step_ones * bend_ones / ones - step_line * bend_line
                bend, bend_rest = (
                    bend - square(shared) / step,
                    bend_rest - shared * step_rest / step,
                )
            gain += square(bend_rest) / bend if bend > _COLLINEAR * whole else 0.0
        gains[k] = gain
        sum_line, sum_rest = sum_line + line[k], sum_rest + rest[k]
        line_line, line_rest = line_line + square(line[k]), line_rest + line[k] * rest[k]


@compiled
def _best(gains: Floats, first: int, last: int) -> int:
    best = first
    for split in range(first, last + 1):
        if gains[split] > gains[best]:
            best = split
    return best


@compiled
def _ramp(
    rest: Floats, line: Floats, split: int, margin: int, rests: Floats, lines: Floats
) -> tuple[int, int, float]:
    """The straight ramp round a split that fits best, and what it gains on a sharp step.

    A ramp is the mean of the steps along it, so twice-summed values give its fit at once.
    """
    n = len(rest)
    rests[n] = lines[n] = sum_rest = sum_line = 0.0
    for i in range(n - 1, -1, -1):
        sum_rest, sum_line = sum_rest + rest[i], sum_line + line[i]
        rests[i], lines[i] = rests[i + 1] + sum_rest, lines[i + 1] + sum_line
    longest = max(LONGEST_RAMP, signed(_RAMP_SHARE * n))
    best_begin, best_end, sharp, greatest, width = split, split, 0.0, 0.0, 0
    while width <= longest:
        for begin in range(max(split - width, margin), min(split, n - margin - width) + 1):
            end, steps = begin + width, width + 1.0
            total = n - end + width / 2
            squares = n - end + width * (2 * width + 1) / (6 * steps) - square(total) / n
            squares -= ((lines[begin] - lines[end + 1]) / steps) ** 2
            gain = ((rests[begin] - rests[end + 1]) / steps) ** 2 / squares
            sharp = sharp if width else gain
            if gain > greatest:
                best_begin, best_end, greatest = begin, end, gain
        width += 1 + width // 64
    return best_begin, best_end, greatest - sharp
