"""The trailing window of each series at each time."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from .sample import Sample


class Windows(NamedTuple):
    """At time t, series s has the places start[s, t]:stop[s, t]. Neither end ever goes back."""

    sample: Sample
    start: Ints
    stop: Ints

    @classmethod
    def trailing(cls, sample: Sample, first: Ints) -> "Windows":
        """From position first[t] of the time axis to position t."""
        passed = np.zeros((len(sample.lengths), len(first) + 1), np.int64)
        series, place = np.nonzero(np.arange(sample.positions.shape[1]) < sample.lengths[:, None])
        passed[series, sample.positions[series, place] + 1] = 1
        np.cumsum(passed, axis=1, out=passed)
        return cls(sample, passed.take(first, axis=1), passed[:, 1:].copy())

    @property
    def counts(self) -> Ints:
        return self.stop - self.start

    def values(self, variable: int) -> Floats:
        """(series, place): one variable as it came in, less its `offsets`.

        The sample's own values are about one centre, which would cost a distant regime its digits.
        """
        block, positions = self.sample.block, self.sample.positions
        if block.columns.shape[1] == 0:
            return np.zeros(positions.shape)
        return block.columns[block.members[:, variable, None], positions]

    def offsets(self, variable: int) -> Floats:
        return self.sample.block.offsets[self.sample.block.members[:, variable], None]
