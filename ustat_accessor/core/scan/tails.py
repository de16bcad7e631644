"""How large a single move each series makes by chance."""

from typing import NamedTuple

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Floats, Ints
from ..segmentation.stretches import row_sums

# Hill's estimator takes the largest 5% of the moves, as is customary.
_TAIL = 20
# But it caps the largest two, so that a step or an episode does not hide itself.
_TRIMMED = 2
# A tail as heavy as that of share returns. A short series' few moves may suggest worse by chance.
_HEAVIEST = 3.0


class Tails(NamedTuple):
    """A power law for each series' largest moves from one value to the next."""

    rows: Floats
    drift: Floats  # the median move
    threshold: Floats
    exponent: Floats
    count: Ints  # type: ignore[assignment]

    @classmethod
    def of(cls, rows: Floats, lengths: Ints) -> "Tails":
        each, n_moves = np.arange(len(rows)), np.maximum(lengths - 1, 0)
        moves, known = np.diff(rows, axis=1, append=0.0), inside(n_moves, rows.shape[1])
        drift = np.sort(np.where(known, moves, np.inf), axis=1)[each, n_moves // 2]
        sizes = np.sort(np.where(known, np.abs(moves - drift[:, None]), 0.0), axis=1)[:, ::-1]
        count = np.minimum(n_moves // _TAIL + 2 + _TRIMMED, rows.shape[1] - 1)
        threshold = sizes[each, count]
        excess = row_sums(
            np.log(
                np.minimum(sizes[:, : count.max(initial=0)], sizes[:, _TRIMMED, None])
                / threshold[:, None]
            ),
            count,
        )
        return cls(rows, drift, threshold, np.fmax((count - _TRIMMED) / excess, _HEAVIEST), count)

    def log_chance(self, series: Ints, begin: Ints, end: Ints) -> Floats:
        """Of any move in the series as large as the one across places begin:end."""
        span = end - begin + 1
        size = np.abs(
            self.rows[series, end] - self.rows[series, begin - 1] - span * self.drift[series]
        )
        ratio = size / np.sqrt(span) / self.threshold[series]
        expected = np.log(self.count[series]) - self.exponent[series] * np.log(ratio)
        return np.where(self.threshold[series] > 0, np.fmin(expected, 0), -np.inf)
