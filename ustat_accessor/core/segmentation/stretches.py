"""Stretches of series, each analysed as if it were a series of its own.

Pseudo-observations depend on all the values they are computed from, so a loud regime would drown
its quiet neighbours if those of the whole series were used throughout.
"""

from collections.abc import Iterator

import numpy as np

from .. import progress
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic

# Scores are about linear within this share of the range between the outer octiles.
_KNEE = 0.75
# That range counts for at most this many times its narrower side of the median. Otherwise a loud
# regime would set the scale, and stand out no more for being louder.
_LOPSIDED = 4.0
# A smaller share of the whole range is rounding noise among tied values.
_TIED = 1e-9


def scores(pseudo: Floats, lengths: Ints) -> list[Floats]:
    """Each row's pseudo-observations with their tails drawn in, so that no few of them decide."""
    padding = np.arange(pseudo.shape[1]) >= lengths[:, None]
    ordered = np.sort(np.where(padding, np.inf, pseudo), axis=1)
    ordered[lengths == 0] = 0.0
    last, octile = lengths - 1, lengths // 8
    places = np.stack([0 * last, octile, last // 2, lengths // 2, last - octile, last], axis=1)
    lowest, low, below, above, high, highest = np.take_along_axis(ordered, places, axis=1).T
    median, tied = (below + above) / 2, _TIED * (highest - lowest)
    spread = np.where(high - low > tied, high - low, highest - lowest)
    narrower = np.minimum(median - low, high - median)
    spread = np.minimum(spread, np.where(narrower > tied, _LOPSIDED * narrower, np.inf))
    knee = np.where(spread > 0, _KNEE * spread, 1.0)
    compressed = np.arcsinh((pseudo - median[:, None]) / knee[:, None])
    return [row[:n] for row, n in zip(compressed, lengths.tolist(), strict=True)]


def stretch_scores(u: Statistic, stretches: Ints) -> list[Floats]:
    """The scores of each (series, start, stop); zeros where they do not vary."""
    found: dict[int, Floats] = {}
    for rows, part in _analyse(u, stretches):
        found.update(zip(rows.tolist(), scores(part.pseudo, part.sample.lengths), strict=True))
    return [found[row] for row in range(len(stretches))]


def stretch_estimates(u: Statistic, stretches: Ints) -> Floats:
    """What the kernel reports for each (series, start, stop), in data units."""
    estimates = np.empty(len(stretches))
    for rows, part in _analyse(u, stretches):
        estimates[rows] = u.kernel.describe(part.sample)
    return estimates


def _analyse(u: Statistic, stretches: Ints) -> Iterator[tuple[Ints, Statistic]]:
    """Take stretches of like length together, since a block is as wide as its longest."""
    series, start, stop = np.ascontiguousarray(stretches.T)
    octaves = np.frexp(stop - start)[1]
    for octave in np.unique(octaves):
        progress.report()
        rows = np.flatnonzero(octaves == octave)
        block = u.sample.segments(series[rows], start[rows], stop[rows])
        yield rows, u.kernel.fit(block, min_length=2)
