"""A parameter in a trailing window, and a pointwise band around it.

The estimates are updated at every step. The band's arms are those of the calibrated interval on an
*anchor*: a recent window that is analysed in full. So nothing depends on later values.
"""

import numpy as np

from ..data.sample import Sample
from ..data.status import MIN_LENGTH, Status
from ..data.windows import Windows
from ..methods.calibrated_interval import calibrated_interval
from ..methods.record import Arrays
from ..numerics.arrays import Bools, Floats, Ints
from ..statistic import Kernel, Statistic

# A window shares all but this part of its values with its anchor.
_ANCHORS_PER_WINDOW = 4


def rolling(fitted: Statistic, *, first: Ints, min_periods: int, level: float | None) -> Arrays:
    """The window at position t of the time axis begins at position first[t]."""
    kernel, windows = fitted.kernel, Windows.trailing(fitted.sample, first)
    estimate = kernel.in_windows(windows)
    known = np.isfinite(estimate) & (windows.counts >= max(min_periods, 1))
    estimate = np.where(known, np.clip(estimate, *kernel.bounds), np.nan)
    is_sparse = (fitted.sample.lengths > 0) & (windows.counts < min_periods).all(axis=1)
    found = {
        "estimate": estimate,
        "status": np.where(is_sparse, np.int8(Status.TOO_SHORT), fitted.status),
    }
    if level is None:
        return found
    lower, upper = np.full((2, *estimate.shape), np.nan)
    banded = known & (windows.counts >= MIN_LENGTH)
    lower[banded], upper[banded] = _band(kernel, windows, banded, estimate[banded], level)
    return found | {"lower": lower, "upper": upper}


def _band(
    kernel: Kernel, windows: Windows, banded: Bools, estimate: Floats, level: float
) -> Floats:
    """The limits for the windows that are `banded`, taken in one row.

    An estimate that leaves its anchor's interval shows that the noise may have changed, so its
    window becomes an anchor too.
    """
    series, start, stop = np.nonzero(banded)[0], windows.start[banded], windows.stop[banded]
    arms, anchor = np.full((2, len(series)), np.nan), np.zeros(len(series), np.int64)
    new = _regular_anchors(series, start, stop)
    while new.size:
        arms[:, new] = _arms(kernel, windows.sample, series[new], start[new], stop[new], level)
        anchor[new] = new
        anchor = np.maximum.accumulate(anchor)
        moved = estimate - estimate[anchor]
        is_near = (arms[0, anchor] <= moved) & (moved <= arms[1, anchor])
        strays = np.flatnonzero(~is_near & (moved != 0))
        new = strays[np.diff(anchor[strays], prepend=-1) > 0]
    room = _room(estimate, kernel.bounds)
    growth = np.where(room[anchor] > 0, room / room[anchor], 1.0)
    growth *= np.sqrt((stop - start)[anchor] / (stop - start))
    return np.clip(estimate + arms[:, anchor] * growth, *kernel.bounds)


def _regular_anchors(series: Ints, start: Ints, stop: Ints) -> Ints:
    """A series' first window, and each by which its share of values has come or gone."""
    octaves = np.frexp(np.maximum((stop - start) // _ANCHORS_PER_WINDOW, 1))[1] - 1
    is_new = np.diff(series, prepend=-1) > 0
    # A value that comes and one that goes each count a half.
    moved = start + stop
    is_new[1:] |= moved[1:] >> octaves[1:] + 1 != moved[:-1] >> octaves[1:] + 1
    return np.flatnonzero(is_new)


def _arms(
    kernel: Kernel, sample: Sample, series: Ints, start: Ints, stop: Ints, level: float
) -> Floats:
    """From the estimate down to its lower limit, and up to its upper one."""
    arms = np.empty((2, len(series)))
    for rows, block in sample.stretches(series, start, stop):
        fitted = kernel.fit(block)
        below, above, _ = calibrated_interval(fitted.influence, fitted.lengths, level)
        limits = fitted.limits(fitted.scaled(below), fitted.scaled(above))
        arms[:, rows] = np.where(fitted.lengths > 0, limits - fitted.estimate, np.nan)
    return arms


def _room(estimate: Floats, bounds: tuple[float, float]) -> Floats:
    """What an arm is proportional to: a spread's own size, or 1 - r² for a correlation."""
    room = np.ones(len(estimate))
    for bound in filter(np.isfinite, bounds):
        room *= np.abs(estimate - bound)
    return room
