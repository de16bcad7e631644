"""What a series leaves about a few steps, a line or a parabola: is it a trend, or clean steps?"""

import numpy as np

from ..numerics import buffers
from ..numerics.arrays import Bools, Floats, Ints, unsigned
from ..numerics.cached import cached_property
from ..numerics.compiled import compiled
from .chance import TWO_SIDED
from .packed import Packed, band, dots

_MOST_STEPS = 4  # fitted


class Fits:
    """Each fit is made when it is first asked for."""

    def __init__(self, packed: Packed) -> None:
        self.packed, self._count = packed, np.arange(1.0, packed.rows.shape[1] + 1)
        same = (packed.lengths == packed.lengths[0]).all()
        self._lengths = packed.lengths[: 1 if same else None, None]
        self._within = self._count <= self._lengths
        self._time = (self._count - (self._lengths + 1) / 2) * self._within
        self._splits, self._edges = [packed], packed.lengths[:, None] * np.arange(2)

    def take(self, chosen: Bools) -> "Fits":
        return self if chosen.all() else Fits(self.packed.take(chosen))

    @cached_property
    def line_gain(self) -> Floats:
        """How much of the sum of squares a line explains."""
        time = np.broadcast_to(self._time, self.packed.rows.shape)
        return dots(self.packed.rows, time) ** 2 / dots(self._time, self._time)

    @cached_property
    def by_line(self) -> Packed:
        return _without(self.packed, self._time)

    def _by_splits(self, count: int) -> Packed:
        """What binary segmentation leaves after this many splits."""
        while len(self._splits) <= count:
            rows, edges = buffers.copy(self._splits[-1].rows), self._edges
            self._edges = np.empty((len(rows), edges.shape[1] + 1), np.int64)
            _split(rows, edges, 1 / self._count, self._edges)
            self._splits.append(Packed(rows, self.packed.lengths))
        return self._splits[count]

    @property
    def by_step(self) -> Packed:
        return self._by_splits(1)

    @cached_property
    def is_line_better(self) -> Bools:
        return self.packed.squares - self.line_gain < self.by_step.squares

    @cached_property
    def by_one(self) -> Packed:
        """What the best step or the line leaves, whichever is less."""
        if not self.is_line_better.any():
            return self.by_step
        rows = np.where(self.is_line_better[:, None], self.by_line.rows, self.by_step.rows)
        return Packed(rows, self.packed.lengths)

    @cached_property
    def _segmentations(self) -> tuple[list[Packed], Floats, Floats]:
        """Binary segmentation's residuals, their penalised squares, and the price of a step."""
        lengths, fits = self.packed.lengths, [self._by_splits(k + 1) for k in range(_MOST_STEPS)]
        # Schwarz's price for a place and a size, in the last fit's long-run variance.
        price = np.nan_to_num(2 * np.log(lengths) * fits[-1].autoregressive_power(1.0))
        return fits, np.array([fit.squares + k * price for k, fit in enumerate(fits)]), price

    @cached_property
    def by_steps(self) -> Packed:
        """What is left by as many steps as earn their price."""
        fits, costs, _ = self._segmentations
        rows = np.array([fit.rows for fit in fits])[costs.argmin(axis=0), np.arange(costs.shape[1])]
        return Packed(rows, self.packed.lengths)

    @cached_property
    def is_trend(self) -> Bools:
        """A line or a parabola stands out from the noise, and fits better than steps do."""
        squares = self._time**2
        bend = squares - squares.sum(axis=1, keepdims=True) / self._lengths * self._within
        line, curve = self.by_line, _without(self.by_line, bend)
        slow = band(curve.slow_power, 3, np.maximum(curve.n_slow, 3))
        noise = np.maximum(slow, curve.autoregressive_power(1.0))
        _, costs, price = self._segmentations
        left = np.minimum(line.squares, curve.squares + price / 2)  # a bend has a size but no place
        return (self.packed.squares - left > TWO_SIDED**2 * noise) & (left < costs.min(axis=0))


@compiled
def _split(rows: Floats, edges: Ints, inverses: Floats, new_edges: Ints) -> None:
    """Take the best step out of each row, whose segments have mean 0, and add it to the edges."""
    for s in range(len(rows)):
        row, best, segment, at, total = rows[s], 0.0, 0, 0, 0.0
        for g in range(edges.shape[1] - 1):
            start, size, cusum = edges[s, g], edges[s, g + 1] - edges[s, g], 0.0
            for i in range(size - 1):
                cusum += row[unsigned(start + i)]
                gain = cusum * cusum * (inverses[i] + inverses[unsigned(size - 2 - i)])
                if gain > best:
                    best, segment, at, total = gain, g, start + i + 1, cusum
        start, stop = edges[s, segment], edges[s, segment + 1]
        for i in range(unsigned(start), unsigned(at)):
            row[i] -= total / (at - start)
        for i in range(unsigned(at), unsigned(stop)):
            row[i] += total / (stop - at)
        for g in range(edges.shape[1]):
            new_edges[s, g + (g > segment)] = edges[s, g]
        new_edges[s, segment + 1] = at


def _without(packed: Packed, shape: Floats) -> Packed:
    size = dots(packed.rows, np.broadcast_to(shape, packed.rows.shape)) / dots(shape, shape)
    return Packed(packed.rows - shape * size[:, None], packed.lengths)
