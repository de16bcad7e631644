"""Row sums for a kernel with no structure to exploit: O(n²) time, one strip of rows at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from ..bootstrap.check import finish_check
from ..bootstrap.multipliers import Multipliers
from ..bootstrap.replicates import Recorder, Replicates, Request
from ..data.sample import Sample
from ..numerics.arrays import Array, Floats, Ints, Stack
from ..numerics.cached import cached_property
from ..numerics.compiled import allocating, compiled
from ..numerics.lanes import LANES, ROWS_AT_ONCE, new_stack, store
from ..numerics.tile_product import add_product
from ..progress import report
from ..ustatistic import RowSums, UStatistic

MAX_QUADRATIC_LENGTH = 100_000

_STRIP_VALUES = 2**18
# Evaluating the kernel costs more than using it, so a strip serves many tiles of multipliers.
_STACK_ROWS = 2**18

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
            report()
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
        self, u: UStatistic, bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        plan = u.check_plan(request.sequential)
        out = Recorder.empty(len(u.lengths), multipliers.n_resamples, request.places(u.influence))
        for s in np.flatnonzero(u.lengths).tolist():
            n = int(u.lengths[s])
            for tiles, _, stack in multipliers.stacks(n, bandwidths[s : s + 1], _STACK_ROWS):
                earlier, whole = self._weighted_sums(s, n, stack)
                _finish(plan, s, n, request.sequential, stack, earlier, whole, *out.part(tiles))
        return out.replicates(u.lengths, multipliers.n_resamples)

    def _weighted_sums(self, s: int, n: int, stack: Stack) -> tuple[Stack, Stack]:
        earlier, whole = new_stack(len(stack), n), new_stack(len(stack), n)
        for start, stop, strip in self._strips(s, whole_rows=True):
            matrix = np.zeros((stop - start + ROWS_AT_ONCE, n), np.float32)
            matrix[: stop - start] = (strip - self.origin[s]) / self.unit[s]
            np.fill_diagonal(matrix[:, start:stop][: stop - start], 0)
            _multiply(matrix, start, stop, stack, earlier, whole)
        return earlier, whole


@allocating
def _multiply(
    matrix: Array, start: int, stop: int, stack: Stack, earlier: Stack, whole: Stack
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
    plans: Array,
    s: int,
    n: int,
    sequential: bool,
    stack: Stack,
    earlier: Stack,
    whole: Stack,
    peaks: Stack,
    paths: Array,
) -> None:
    for t in range(len(stack)):
        peak = finish_check(plans[s], n, sequential, stack[t], earlier[t], whole[t], paths[t, s])
        store(peaks[t], s, peak)
