"""The compiled loops that turn a U-statistic's row sums into influence, estimates and process."""

import numpy as np

from .change import first_peak
from .data.status import MIN_LENGTH
from .numerics.arrays import Array, Floats, Ints, signed, unsigned
from .numerics.compiled import compiled
from .numerics.sums import total

# The influence of an observation is this many times its pseudo-observation.
DEGREE = 2


@compiled
def to_influence(
    totals: Floats,
    lengths: Ints,
    noise: Floats,
    one_value: Floats,
    estimate: Floats,
    degenerate: Array,
) -> None:
    """Turn `totals` into influence values, and say whether those are constant."""
    for s in range(len(lengths)):
        n = lengths[s]
        if n == 0:
            continue
        row = totals[s, :n]
        estimate[s] = total(row) / (n * (n - 1.0))
        inverse, mean = 1 / (n - 1), estimate[s]
        for i in range(n):
            row[i] = DEGREE * (row[i] * inverse - mean)
        # Row sums within one typical kernel value of each other are as equal as parity allows:
        # +1, -1, +1, ... is as degenerate for the variance at an odd length as at an even one.
        parity = max(2 * abs(mean), one_value[s]) * inverse
        tolerance = DEGREE * (noise[s] + (parity if n >= MIN_LENGTH else 0.0))
        lowest = highest = row[0]
        for i in range(n):
            lowest, highest = min(lowest, row[i]), max(highest, row[i])
            if highest - lowest > tolerance:
                break
        # Two values have equal pseudo-observations whatever they are.
        degenerate[s] = highest - lowest <= tolerance and (n > 2 or mean == 0)


def one_over_pairs(width: int) -> Floats:
    """One over the number of pairs among k values, in place k - 1."""
    k = np.arange(1.0, width + 1)
    return 2 / np.maximum(k * (k - 1), 1)


@compiled
def _running_one(
    earlier: Floats, later: Floats, n: int, per_pair: Floats, head: Floats, tail: Floats
) -> None:
    forward = backward = 0.0
    for k in range(2, n + 1):
        last = unsigned(k - 1)
        forward += earlier[last]
        backward += later[unsigned(n - k)]
        head[last] = forward * per_pair[last]
        if k < n:
            tail[unsigned(n - k - 1)] = backward * per_pair[last]


@compiled
def running_means(
    earlier: Floats, later: Floats, lengths: Ints, per_pair: Floats, heads: Floats, tails: Floats
) -> None:
    for s in range(len(lengths)):
        _running_one(earlier[s], later[s], lengths[s], per_pair, heads[s], tails[s])


@compiled
def change_process(
    earlier: Floats,
    later: Floats,
    lengths: Ints,
    per_pair: Floats,
    head: Floats,
    tail: Floats,
    process: Floats,
    statistic: Floats,
    split: Ints,
    before: Floats,
    after: Floats,
) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        if n < 4:
            continue
        _running_one(earlier[s], later[s], n, per_pair, head, tail)
        row, factor = process[s], n**-1.5
        for i in range(unsigned(1), unsigned(n - 2)):
            k = i + 1.0
            row[i] = k * (n - k) * factor * (head[i] - tail[i])
        split[s] = first_peak(row, n, signed(2))
        best = split[s] - 1
        statistic[s], before[s], after[s] = abs(row[best]), head[best], tail[best]
