"""What a series leaves about a few steps, a line or a parabola: is it a trend, or clean steps?"""

import numpy as np

from ..numerics.arrays import Bools, Floats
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

    @cached_property
    def by_step(self) -> Packed:
        rows, tail = self.packed.rows, np.maximum(self._lengths - self._count, 0)
        sums = np.cumsum(rows, axis=1)
        at = (sums**2 * _split_weights(self._count, tail)).argmax(axis=1)[:, None]
        total, after = np.take_along_axis(sums, at, 1), np.maximum(self._lengths - at - 1, 1)
        rows = rows - np.where(self._count <= at + 1, total / (at + 1), -total / after)
        return Packed(rows if self._within.all() else rows * self._within, self.packed.lengths)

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
        rows, lengths = self.packed.rows, self.packed.lengths
        # The rows of its own segment up to each row, and after it.
        head = np.tile(self._count, (len(rows), 1))
        tail, fits = np.maximum(lengths[:, None] - head, 0), []
        for _ in range(_MOST_STEPS):
            rows = rows.copy()
            _split(rows, head, tail)
            fits.append(Packed(rows, lengths))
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
def _split(rows: Floats, head: Floats, tail: Floats) -> None:
    """Take the best step out of each row, whose segments have mean 0, and part its segment."""
    for s in range(len(rows)):
        at, total, best, running = 0, rows[s, 0], 0.0, 0.0
        for i in range(rows.shape[1]):
            running += rows[s, i]
            gain = running * running * (1 / head[s, i] + 1 / tail[s, i])
            if gain > best and tail[s, i] > 0:
                at, total, best = i, running, gain
        before, after = head[s, at], tail[s, at]
        for i in range(at + 1 - int(before), at + 1):
            rows[s, i] -= total / before
            tail[s, i] -= after
        for i in range(at + 1, at + 1 + int(after)):
            rows[s, i] += total / after
            head[s, i] -= before


def _split_weights(head: Floats, tail: Floats) -> Floats:
    return (1 / head + 1 / np.maximum(tail, 1)) * (tail > 0)


def _without(packed: Packed, shape: Floats) -> Packed:
    size = dots(packed.rows, np.broadcast_to(shape, packed.rows.shape)) / dots(shape, shape)
    return Packed(packed.rows - shape * size[:, None], packed.lengths)
