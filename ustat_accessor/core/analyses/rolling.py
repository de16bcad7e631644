"""A parameter in a trailing window, and a pointwise band around it.

The estimate θ(t) is updated at every row. A confidence interval takes far longer, so it is computed
only for some windows, called anchors. The band at t is θ(t) + w·√(m/n)·g(θ(t))/g(θ(a)), where a is
the latest anchor, w is each signed half-width of its calibrated interval, m and n count the
observations in the two windows, and g is `_natural_scale`. So nothing depends on later values.

The scheme is this library's own. See docs/mathematics/comparisons.md.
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
    half_widths, anchor = np.full((2, len(series)), np.nan), np.zeros(len(series), np.int64)
    new = _regular_anchors(series, start, stop)
    while new.size:
        half_widths[:, new] = _half_widths(
            kernel, windows.sample, series[new], start[new], stop[new], level
        )
        anchor[new] = new
        anchor = np.maximum.accumulate(anchor)
        moved = estimate - estimate[anchor]
        is_near = (half_widths[0, anchor] <= moved) & (moved <= half_widths[1, anchor])
        outside = np.flatnonzero(~is_near & (moved != 0))
        new = outside[np.diff(anchor[outside], prepend=-1) > 0]
    scale = _natural_scale(estimate, kernel.bounds)
    growth = np.where(scale[anchor] > 0, scale / scale[anchor], 1.0)
    growth *= np.sqrt((stop - start)[anchor] / (stop - start))
    return np.clip(estimate + half_widths[:, anchor] * growth, *kernel.bounds)


def _regular_anchors(series: Ints, start: Ints, stop: Ints) -> Ints:
    """A series' first window, and then one each time a quarter or less of its values are new."""
    octaves = np.frexp(np.maximum((stop - start) // _ANCHORS_PER_WINDOW, 1))[1] - 1
    is_new = np.diff(series, prepend=-1) > 0
    # A value that comes and one that goes each count a half.
    moved = start + stop
    is_new[1:] |= moved[1:] >> octaves[1:] + 1 != moved[:-1] >> octaves[1:] + 1
    return np.flatnonzero(is_new)


def _half_widths(
    kernel: Kernel, sample: Sample, series: Ints, start: Ints, stop: Ints, level: float
) -> Floats:
    """From the estimate down to its lower limit, and up to its upper one."""
    half_widths = np.empty((2, len(series)))
    for rows, block in sample.stretches(series, start, stop):
        fitted = kernel.fit(block)
        below, above, _ = calibrated_interval(fitted.influence, fitted.lengths, level)
        limits = fitted.limits(fitted.scaled(below), fitted.scaled(above))
        half_widths[:, rows] = np.where(fitted.lengths > 0, limits - fitted.estimate, np.nan)
    return half_widths


def _natural_scale(estimate: Floats, bounds: tuple[float, float]) -> Floats:
    """What a standard error is proportional to: a spread itself, 1 - r² for a correlation, or 1."""
    scale = np.ones(len(estimate))
    for bound in filter(np.isfinite, bounds):
        scale *= np.abs(estimate - bound)
    return scale
