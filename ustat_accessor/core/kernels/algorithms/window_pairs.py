"""The mean of a kernel over the pairs in sliding windows, in O(window) a step.

Each value keeps the sum of its pairs with later ones. A window's total is the sum of those, and
a value that leaves takes its own with it, so nothing is ever subtracted.
"""

from collections.abc import Callable

import numpy as np

from ...data.windows import Windows
from ...numerics.arrays import Floats, Ints, signed
from ...numerics.compiled import compiled
from ...numerics.sums import total
from ...progress import report

_STRIP_ROWS = 64


def window_gini(windows: Windows) -> Floats:
    return _pair_means(windows, 0, 0, signs=False)


def window_tau_a(windows: Windows) -> Floats:
    return _pair_means(windows, 0, 1, signs=True)


def window_tau_b(windows: Windows) -> Floats:
    x, y = (_pair_means(windows, variable, variable, signs=True) for variable in (0, 1))
    return window_tau_a(windows) / np.sqrt(x * y)


def _pair_means(windows: Windows, first: int, second: int, signs: bool) -> Floats:
    xs, ys, totals = windows.values(first), windows.values(second), np.empty(windows.stop.shape)
    _slide(xs, ys, windows.start, windows.stop, signs, np.empty(xs.shape[1]), totals)
    return totals / _count_pairs(windows)


@compiled
def _slide(
    xs: Floats, ys: Floats, start: Ints, stop: Ints, signs: bool, later: Floats, totals: Floats
) -> None:
    """Of sign(x - x')·sign(y - y'), or else of |x - x'|."""
    for s in range(len(xs)):
        end = 0
        for t in range(stop.shape[1]):
            first = start[s, t]
            for i in range(max(end, first), stop[s, t]):
                x, y, sums = xs[s, first:i], ys[s, first:i], later[first:i]
                new_x, new_y, later[i] = xs[s, i], ys[s, i], 0.0
                if signs:
                    for j in range(len(sums)):
                        sign = 1.0 if x[j] > new_x else -1.0 if x[j] < new_x else 0.0
                        sums[j] += sign if y[j] > new_y else -sign if y[j] < new_y else 0.0
                else:
                    for j in range(len(sums)):
                        sums[j] += abs(x[j] - new_x)
            end = signed(stop[s, t])
            totals[s, t] = total(later[first:end])


def window_pair_means(windows: Windows, evaluate: Callable[[Floats, Floats], Floats]) -> Floats:
    """For any kernel: `evaluate` takes (rows, 1, variable) and (1, columns, variable) arrays."""
    totals, n_times = np.zeros(windows.stop.shape), windows.stop.shape[1]
    for s in np.flatnonzero(windows.sample.lengths).tolist():
        points, reached = windows.sample.original(s).T, 0
        later = np.zeros(len(points))
        for t in range(0, n_times, _STRIP_ROWS):
            report()
            start, stop = (ends[s, t : t + _STRIP_ROWS] for ends in (windows.start, windows.stop))
            rows, columns = np.arange(reached, stop[-1]), np.arange(start[0], stop[-1])
            sums = later[None, columns]
            if rows.size:
                strip = evaluate(points[rows, None], points[None, columns])
                sums = np.vstack([sums, np.where(columns < rows[:, None], strip, 0)]).cumsum(axis=0)
            inside = columns >= start[:, None]
            totals[s, t : t + _STRIP_ROWS] = sums[stop - reached].sum(axis=1, where=inside)
            later[columns], reached = sums[-1], stop[-1]
    return totals / _count_pairs(windows)


def _count_pairs(windows: Windows) -> Floats:
    return windows.counts * (windows.counts - 1) / 2
