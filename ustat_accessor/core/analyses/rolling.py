"""A parameter in a trailing window, and a pointwise band around it.

The estimates are updated at every step. The band's arms are those of the calibrated interval on an
*anchor*: a recent window that is analysed in full. So nothing depends on later values.
"""

import numpy as np

from ..data.status import MIN_LENGTH
from ..data.windows import Windows
from ..methods.calibrated_interval import calibrated_interval
from ..methods.record import Arrays
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.bounded_steps import step_within
from ..statistic import Kernel, Statistic

# A window shares all but this part of its values with its anchor.
_ANCHORS_PER_WINDOW = 4


def rolling(fitted: Statistic, *, first: Ints, min_periods: int, level: float | None) -> Arrays:
    """The window at position t of the time axis begins at position first[t]."""
    kernel, windows = fitted.kernel, Windows.trailing(fitted.sample, first)
    estimate = kernel.in_windows(windows)
    known = np.isfinite(estimate) & (windows.counts >= max(min_periods, 1))
    estimate = np.where(known, np.clip(estimate, *kernel.bounds), np.nan)
    if level is None:
        return {"estimate": estimate}
    lower, upper = np.full((2, *estimate.shape), np.nan)
    banded = known & (windows.counts >= MIN_LENGTH)
    lower[banded], upper[banded] = _band(kernel, windows, banded, estimate[banded], level)
    return {"estimate": estimate, "lower": lower, "upper": upper}


def _band(
    kernel: Kernel, windows: Windows, banded: Bools, estimate: Floats, level: float
) -> tuple[Floats, Floats]:
    """For the windows that are `banded`, in one row. An estimate that leaves its anchor's
    interval shows that the noise may have changed, and so becomes an anchor too."""
    series, start, stop = np.nonzero(banded)[0], windows.start[banded], windows.stop[banded]
    each, room = np.arange(len(series)), _room(estimate, kernel.bounds)
    arms, limits = np.full((2, 2, len(series)), np.nan)
    is_anchor, new = np.zeros(len(series), bool), _regular_anchors(series, start, stop)
    anchor = each
    while new.size:
        arms[:, new] = _arms(kernel, windows, series[new], start[new], stop[new], level)
        limits[:, new] = _limits(kernel, estimate[new], arms[:, new])
        is_anchor[new] = True
        anchor = np.maximum.accumulate(each * is_anchor)
        is_near = (limits[0, anchor] <= estimate) & (estimate <= limits[1, anchor])
        strays = np.flatnonzero(~is_near & (estimate != estimate[anchor]))
        new = strays[np.diff(anchor[strays], prepend=-1) > 0]
    growth = np.where(room == room[anchor], 1.0, room / room[anchor])
    growth *= np.sqrt((stop - start)[anchor] / (stop - start))
    return _limits(kernel, estimate, arms[:, anchor] * growth)


def _regular_anchors(series: Ints, start: Ints, stop: Ints) -> Ints:
    """A series' first window, and each by which its share of values has come or gone."""
    octaves = np.frexp(np.maximum((stop - start) // _ANCHORS_PER_WINDOW, 1))[1] - 1
    is_new = np.diff(series, prepend=-1) > 0
    # A value that comes and one that goes each count a half.
    moved = start + stop
    is_new[1:] |= moved[1:] >> octaves[1:] + 1 != moved[:-1] >> octaves[1:] + 1
    return np.flatnonzero(is_new)


def _arms(
    kernel: Kernel, windows: Windows, series: Ints, start: Ints, stop: Ints, level: float
) -> Floats:
    arms = np.empty((2, len(series)))
    for rows, block in windows.sample.stretches(series, start, stop):
        fitted = kernel.fit(block)
        below, above, _ = calibrated_interval(fitted.influence, fitted.lengths, level)
        arms[:, rows] = fitted.scaled(below), fitted.scaled(above)
    return arms


def _limits(kernel: Kernel, estimate: Floats, arms: Floats) -> tuple[Floats, Floats]:
    return step_within(estimate, -arms[0], kernel.bounds), step_within(estimate, arms[1], kernel.bounds)


def _room(estimate: Floats, bounds: tuple[float, float]) -> Floats:
    """What an arm is proportional to: a spread's own size, or 1 - r² for a correlation."""
    room = np.ones(len(estimate))
    for bound in filter(np.isfinite, bounds):
        room *= np.abs(estimate - bound)
    return room
