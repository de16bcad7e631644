"""Means, covariances and correlations in sliding windows, in O(1) a step.

Each window is cut at a pivot inside it. Sums run backwards from the pivot and forwards from it,
about its value, so nothing is ever subtracted: a huge value leaves no trace once it has passed.
"""

import numpy as np

from ...data.windows import Windows
from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import compiled


def window_means(windows: Windows) -> Floats:
    xs, unit = _scaled(windows, 0)
    return _moments(windows, xs, xs)[0] * unit + windows.offsets(0)


def window_covariances(windows: Windows) -> Floats:
    """Of the first variable with the last; with one variable, its variance."""
    (xs, x_unit), (ys, y_unit) = _scaled(windows, 0), _scaled(windows, -1)
    return _moments(windows, xs, ys)[1] * x_unit * y_unit


def window_deviations(windows: Windows) -> Floats:
    xs, unit = _scaled(windows, 0)
    return np.sqrt(_moments(windows, xs, xs)[1]) * unit


def window_correlations(windows: Windows) -> Floats:
    xs, ys = _scaled(windows, 0)[0], _scaled(windows, 1)[0]
    xx, yy, xy = (_moments(windows, *pair)[1] for pair in ((xs, xs), (ys, ys), (xs, ys)))
    return xy / np.sqrt(xx) / np.sqrt(yy)


def _scaled(windows: Windows, variable: int) -> tuple[Floats, Floats]:
    """In units of a typical size, so that no square overflows; and that unit, a power of 2."""
    values, lengths = windows.values(variable), windows.sample.lengths[:, None]
    counted = (np.arange(values.shape[1]) < lengths) & (values != 0)
    exponents = np.frexp(values)[1].sum(axis=1, where=counted) // np.maximum(counted.sum(axis=1), 1)
    unit = np.ldexp(1.0, np.clip(exponents, -1022, 1023).astype(np.int32))[:, None]
    return values / unit, unit


def _moments(windows: Windows, xs: Floats, ys: Floats) -> tuple[Floats, Floats]:
    means, covariances = np.full((2, *windows.stop.shape), np.nan)
    _slide(xs, ys, windows.start, windows.stop, np.empty((xs.shape[1], 3)), means, covariances)
    return means, covariances


@compiled
def _slide(
    xs: Floats, ys: Floats, start: Ints, stop: Ints, back: Floats, means: Floats, products: Floats
) -> None:
    for s in range(len(xs)):
        x, y, pivot, reached = xs[s], ys[s], -1, 0
        on_x = on_y = on_xy = 0.0
        for t in range(stop.shape[1]):
            first, end = start[s, t], stop[s, t]
            if end == first:
                continue
            if pivot < first:
                pivot, reached = end - 1, end
                on_x = on_y = on_xy = 0.0
                for i in range(pivot, first - 1, -1):
                    dx, dy = x[i] - x[pivot], y[i] - y[pivot]
                    on_x, on_y, on_xy = on_x + dx, on_y + dy, on_xy + dx * dy
                    back[i, 0], back[i, 1], back[i, 2] = on_x, on_y, on_xy
                on_x = on_y = on_xy = 0.0
            for i in range(reached, end):
                dx, dy = x[i] - x[pivot], y[i] - y[pivot]
                on_x, on_y, on_xy = on_x + dx, on_y + dy, on_xy + dx * dy
            reached, n = end, end - first
            shift = (back[first, 0] + on_x) / n
            means[s, t] = x[pivot] + shift
            products[s, t] = (back[first, 2] + on_xy - shift * (back[first, 1] + on_y)) / (n - 1)
