"""The U-statistic of each series in a block, and everything that follows from its row sums."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .arrays import Array, Floats, Ints
from .block import Block
from .compiled import compiled, reassociating
from .sample import draw_sample
from .status import MIN_LENGTH, Status

if TYPE_CHECKING:
    from .kernels import Kernel

_ROUNDING = 64 * float(np.finfo(np.float64).eps)


class Change(NamedTuple):
    """Column k - 1 of `process` is D_n(k/n)."""

    process: Floats
    statistic: Floats
    split: Ints  # the size of the first regime, or -1
    before: Floats
    after: Floats


class UStatistic:
    """Row sums, estimates and pseudo-observations, on the kernel's working scale.

    Multiply a difference by `unit`, or pass an estimate to `in_data_units`, to leave that scale.
    `lengths` is 0 for every series whose status is not OK, and later steps skip those.
    """

    def __init__(self, block: Block, kernel: "Kernel", min_length: int = MIN_LENGTH) -> None:
        self.kernel = kernel
        self.sample = draw_sample(kernel.embed(block), kernel, min_length)
        self.sums = kernel.row_sums(self.sample)
        self.unit = self.sums.unit
        # A custom kernel's values are stored about an origin, but rounded about zero.
        noise = _ROUNDING * self.sums.magnitude
        self.estimate, self.pseudo, degenerate = _project(
            self.sums.totals(), self.sample.lengths, noise, self.sums.one_value
        )
        self.status = self.sample.status.copy()
        self.status[degenerate] = Status.DEGENERATE
        self.status[(self.sample.lengths > 0) & ~np.isfinite(self.estimate)] = Status.NON_FINITE
        self.estimate[self.status == Status.NON_FINITE] = np.nan
        self.lengths = np.where(self.status == Status.OK, self.sample.lengths, 0)
        self.pseudo[self.lengths == 0] = 0.0

    def in_data_units(self, estimates: Floats) -> Floats:
        """Convert estimates, whose first axis is the series, from the working scale."""
        return (estimates.T * self.unit + self.sums.origin).T

    @cached_property
    def change(self) -> Change:
        return Change(*_change(*self.sums.earlier_and_later, self.lengths))

    @cached_property
    def running(self) -> tuple[Floats, Floats]:
        """U_{1:k} and U_{k+1:n} in column k - 1; 0 where fewer than two values remain."""
        earlier, later = self.sums.earlier_and_later
        heads, tails = np.zeros_like(earlier), np.zeros_like(later)
        _running(earlier, later, self.lengths, heads, tails)
        return heads, tails

    def persistence(self, split: Ints | None = None) -> Floats:
        """Lag-1 autocorrelation of the pseudo-observations, about their mean on either side."""
        return _persistence(self.pseudo, self.lengths, self.lengths if split is None else split)


@reassociating
def total(row: Floats) -> float:
    result = 0.0
    for i in range(len(row)):
        result += row[i]
    return result


@reassociating
def dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@compiled
def _project(
    totals: Floats, lengths: Ints, noise: Floats, one_value: Floats
) -> tuple[Floats, Floats, Array]:
    """Estimates, pseudo-observations (which overwrite `totals`) and whether they are constant."""
    estimate = np.full(len(lengths), np.nan)
    degenerate = np.zeros(len(lengths), np.bool_)
    for s in range(len(lengths)):
        n = lengths[s]
        if n == 0:
            continue
        row = totals[s, :n]
        estimate[s] = total(row) / (n * (n - 1.0))
        inverse, mean = 1 / (n - 1), estimate[s]
        for i in range(n):
            row[i] = row[i] * inverse - mean
        # Row sums within one typical kernel value of each other are as equal as parity allows:
        # +1, -1, +1, ... is as degenerate for the variance at an odd length as at an even one.
        parity = max(2 * abs(mean), one_value[s]) * inverse
        tolerance = noise[s] + (parity if n >= MIN_LENGTH else 0.0)
        lowest = highest = row[0]
        for i in range(n):
            lowest, highest = min(lowest, row[i]), max(highest, row[i])
            if highest - lowest > tolerance:
                break
        # Two values have equal pseudo-observations whatever they are.
        degenerate[s] = highest - lowest <= tolerance and (n > 2 or mean == 0)
    return estimate, totals, degenerate


@compiled
def _running_one(earlier: Floats, later: Floats, n: int, head: Floats, tail: Floats) -> None:
    forward = backward = 0.0
    for k in range(2, n + 1):
        forward += earlier[np.uint64(k - 1)]
        backward += later[np.uint64(n - k)]
        per_pair = 2 / (k * (k - 1.0))
        head[np.uint64(k - 1)] = forward * per_pair
        if k < n:
            tail[np.uint64(n - k - 1)] = backward * per_pair


@compiled
def _running(earlier: Floats, later: Floats, lengths: Ints, heads: Floats, tails: Floats) -> None:
    for s in range(len(lengths)):
        _running_one(earlier[s], later[s], lengths[s], heads[s], tails[s])


@compiled
def _change(
    earlier: Floats, later: Floats, lengths: Ints
) -> tuple[Floats, Floats, Ints, Floats, Floats]:
    process = np.zeros(earlier.shape)
    found = np.full((3, len(lengths)), np.nan)
    split = np.full(len(lengths), -1)
    head, tail = np.zeros(earlier.shape[1]), np.zeros(earlier.shape[1])
    for s in range(len(lengths)):
        n = lengths[s]
        if n < 4:
            continue
        _running_one(earlier[s], later[s], n, head, tail)
        row, factor, peak, best = process[s], n**-1.5, 0.0, 1
        for i in range(np.uint64(1), np.uint64(n - 2)):
            row[i] = (i + 1.0) * (n - 1.0 - i) * factor * (head[i] - tail[i])
        for i in range(1, n - 2):
            size = abs(row[np.uint64(i)])
            # Rounding must not decide between splits that tie: the first one wins.
            if size > peak:
                peak, best = size * (1 + 1e-12), i
        split[s] = best + 1
        found[0, s], found[1, s], found[2, s] = abs(row[best]), head[best], tail[best]
    return process, found[0], split, found[1], found[2]


@compiled
def _persistence(pseudo: Floats, lengths: Ints, split: Ints) -> Floats:
    persistence = np.full(len(lengths), np.nan)
    residual = np.empty(pseudo.shape[1])
    for s in range(len(lengths)):
        n, k = lengths[s], split[s]
        if n == 0:
            continue
        for start, stop in ((0, k), (k, n)):
            side, out = pseudo[s, start:stop], residual[start:stop]
            mean = total(side) / len(side)
            for i in range(len(side)):
                out[i] = side[i] - mean
        squares = dot(residual[:n], residual[:n])
        if squares > _ROUNDING**2 * dot(pseudo[s, :n], pseudo[s, :n]):
            persistence[s] = dot(residual[: n - 1], residual[1:n]) / squares
    return persistence
