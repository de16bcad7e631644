"""Stretches of series, gathered into arrays so that all of a block's are analysed together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import progress
from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Array, Floats, Ints
from ..numerics.compiled import compiled

# Arrays of this many values stay in cache, and bound the memory that a series with many changes
# takes.
_BATCH_VALUES = 2**16


class Stretches(NamedTuple):
    """Places start[i]:stop[i] of series[i]."""

    series: Ints
    start: Ints
    stop: Ints

    @property
    def lengths(self) -> Ints:
        return self.stop - self.start

    def take(self, rows: Array) -> "Stretches":
        return Stretches(self.series[rows], self.start[rows], self.stop[rows])

    def as_tuples(self) -> Iterator[tuple[int, ...]]:
        return zip(*(field.tolist() for field in self), strict=True)

    def batches(self) -> Iterator[tuple[Ints, "Stretches"]]:
        """Those of like length together, since a batch is as wide as its longest."""
        octaves = np.frexp(self.lengths)[1]
        for octave in np.unique(octaves):
            rows = np.flatnonzero(octaves == octave)
            size = max(_BATCH_VALUES >> max(octave, 8), 1)
            for first in range(0, len(rows), size):
                progress.report()
                yield rows[first : first + size], self.take(rows[first : first + size])

    def cut(self, packed: Floats) -> Floats:
        """From (series, place) to (stretch, place), each padded with its last value."""
        rows = np.empty((len(self.series), self.lengths.max()))
        _cut(packed, self.series, self.start, self.stop, rows)
        return rows

    def paste(self, rows: Floats, packed: Floats) -> None:
        """The reverse of `cut`."""
        row, place = np.nonzero(inside(self.lengths, rows.shape[1]))
        packed[self.series[row], self.start[row] + place] = rows[row, place]

    def centred(self, times: Floats) -> Floats:
        """`cut`, less each stretch's mean."""
        since = self.cut(times) - times[self.series, self.start, None]
        return since - (row_sums(since, self.lengths) / self.lengths)[:, None]


@compiled
def _cut(packed: Floats, series: Ints, start: Ints, stop: Ints, rows: Floats) -> None:
    for i in range(len(series)):
        values, row = packed[series[i], start[i] : stop[i]], rows[i]
        for place in range(len(values)):
            row[place] = values[place]
        for place in range(len(values), len(row)):
            row[place] = values[-1]


def row_sums(rows: Floats, lengths: Ints) -> Floats:
    """Summed so that the padding, which depends on the other rows, cannot alter the rounding."""
    edges = np.arange(len(rows))[:, None] * rows.shape[1] + np.outer(lengths.clip(0), [0, 1])
    return np.where(lengths > 0, np.add.reduceat(np.append(rows, 0.0), edges.ravel())[::2], 0.0)
