"""Row sums for a kernel with no structure to exploit: O(n²) time, one strip of rows at a time."""

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Floats, Ints, Tile
from ..bootstrap import Replicates, Request, new_recorder, scaled
from ..check import check_plan, finish_check
from ..compiled import allocating, compiled
from ..heartbeat import beat
from ..lanes import LANES, ROWS_AT_ONCE, add_product, store
from ..multipliers import Multipliers
from ..sample import Sample
from .base import RowSums

if TYPE_CHECKING:
    from ..ustatistic import UStatistic

MAX_QUADRATIC_LENGTH = 100_000

_STRIP_VALUES = 2**18
# Evaluating the kernel costs more than using it, so a strip serves many tiles of multipliers.
_BATCH_BYTES = 2**27

# Takes (rows, 1, variable) and (1, columns, variable), and returns a new (rows, columns) array.
Evaluate = Callable[[Floats, Floats], Floats]


class QuadraticSums(RowSums):
    def __init__(self, sample: Sample, evaluate: Evaluate) -> None:
        super().__init__(sample)
        self.evaluate = evaluate
        shape = (len(sample.lengths), sample.values.shape[2])
        self.earlier, self.later = np.zeros(shape), np.zeros(shape)
        for s in np.flatnonzero(sample.lengths).tolist():
            self._sum_one(s)

    @cached_property
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        return self.earlier, self.later

    def _strips(self, s: int, whole_rows: bool) -> Iterator[tuple[int, int, Floats]]:
        """Rows start:stop of the kernel matrix, whole or just as far as the diagonal."""
        n, members = self.sample.lengths[s], self.sample.block.members[s]
        points = self.sample.values[s, :, :n].T + self.sample.block.offsets[members]
        points.flags.writeable = False
        height = max(_STRIP_VALUES // points.size // ROWS_AT_ONCE, 1) * ROWS_AT_ONCE
        for start in range(0, n, height):
            beat()
            stop = min(start + height, n)
            partners = points if whole_rows else points[:stop]
            yield start, stop, self.evaluate(points[start:stop, None], partners[None])

    def _sum_one(self, s: int) -> None:
        size = 0.0
        for start, stop, strip in self._strips(s, whole_rows=False):
            if start == 0:
                # About a typical value, float32 replicates keep the digits that vary.
                self.origin[s] = np.median(strip[np.tril_indices(min(stop, 16), -1)])
            strip -= self.origin[s]
            strip[:, start:] = np.tril(strip[:, start:], -1)
            self.earlier[s, start:stop] = strip.sum(axis=1)
            self.later[s, :stop] += strip.sum(axis=0)
            size = max(size, strip.max(), -strip.min())
        self.unit[s] = size or 1.0
        self.magnitude[s] = 1 + abs(self.origin[s]) / self.unit[s]
        self.one_value[s] = 1.0
        self.earlier[s] /= self.unit[s]
        self.later[s] /= self.unit[s]

    def check(
        self, u: "UStatistic", bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        plan = check_plan(u, request.sequential)
        n_places = u.pseudo.shape[1] if request.keep_paths else 0
        peaks = np.zeros((len(u.lengths), multipliers.n_resamples), np.float32)
        paths = np.zeros((len(u.lengths), n_places, multipliers.n_resamples), np.float32)
        for s in np.flatnonzero(u.lengths).tolist():
            n = int(u.lengths[s])
            tiles = (tile[:n].copy() for *_, tile in multipliers.tiles(n, bandwidths[s : s + 1]))
            done = 0
            while batch := list(itertools.islice(tiles, max(_BATCH_BYTES // (12 * LANES * n), 1))):
                stack, out = np.stack(batch), new_recorder(len(batch), n_places)
                earlier, whole = self._weighted_sums(s, stack)
                _finish(plan[s], n, request.sequential, stack, earlier, whole, *out)
                width = min(out.peaks.size, multipliers.n_resamples - done)
                peaks[s, done : done + width] = out.peaks.ravel()[:width]
                paths[s, :, done : done + width] = np.hstack(list(out.paths))[:, :width]
                done += width
        return scaled(peaks, paths, u.lengths)

    def _weighted_sums(self, s: int, stack: Array) -> tuple[Array, Array]:
        n_tiles, n, _ = stack.shape
        earlier, whole = np.zeros((2, n_tiles, n + ROWS_AT_ONCE, LANES), np.float32)
        for start, stop, strip in self._strips(s, whole_rows=True):
            matrix = np.zeros((stop - start + ROWS_AT_ONCE, n), np.float32)
            matrix[: stop - start] = (strip - self.origin[s]) / self.unit[s]
            np.fill_diagonal(matrix[:, start:stop][: stop - start], 0)
            _multiply(matrix, start, stop, stack, earlier, whole)
        return earlier, whole


@allocating
def _multiply(
    matrix: Array, start: int, stop: int, stack: Array, earlier: Array, whole: Array
) -> None:
    """Not BLAS, whose threads would compete with dask's and whose sums depend on their number."""
    n = matrix.shape[1]
    corner = np.zeros((ROWS_AT_ONCE, ROWS_AT_ONCE), np.float32)
    for t in range(len(stack)):
        for first in range(start, stop, ROWS_AT_ONCE):
            rows, size = matrix[first - start :], min(ROWS_AT_ONCE, n - first)
            add_product(rows, stack[t], 0, first, earlier[t], first)
            for row in range(size):
                for lane in range(LANES):
                    whole[t, first + row, lane] = earlier[t, first + row, lane]
                for j in range(row):
                    corner[row, j] = rows[row, first + j]
            add_product(corner, stack[t, first:], 0, size, earlier[t], first)
            add_product(rows, stack[t], first, n, whole[t], first)


@compiled
def _finish(
    plan: Array,
    n: int,
    sequential: bool,
    stack: Array,
    earlier: Array,
    whole: Array,
    peaks: Tile,
    paths: Array,
) -> None:
    for t in range(len(stack)):
        store(peaks, t, finish_check(plan, n, sequential, stack[t], earlier[t], whole[t], paths[t]))
