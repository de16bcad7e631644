"""The U-statistic of each series in a block, and everything that follows from its row sums."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .data.block import Block
from .data.sample import draw_sample
from .data.status import MIN_LENGTH, Status
from .numerics.arrays import Array, Floats, Ints, signed, unsigned
from .numerics.compiled import compiled
from .numerics.sums import dot, subtract_mean, total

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
        self.pseudo, self.estimate = self.sums.totals(), np.full(len(noise), np.nan)
        degenerate = np.zeros(len(noise), np.bool_)
        _project(
            self.pseudo, self.sample.lengths, noise, self.sums.one_value, self.estimate, degenerate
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
        (n_series, width), per_pair = self.pseudo.shape, _per_pair(self.pseudo.shape[1])
        statistic, before, after = np.full((3, n_series), np.nan)
        process, split = np.zeros((n_series, width)), np.full(n_series, -1)
        head, tail = np.zeros((2, width))
        _change(
            *self.sums.earlier_and_later, self.lengths, per_pair, head, tail,
            process, statistic, split, before, after,
        )  # fmt: skip
        return Change(process, statistic, split, before, after)

    @cached_property
    def running(self) -> tuple[Floats, Floats]:
        """U_{1:k} and U_{k+1:n} in column k - 1; 0 where fewer than two values remain."""
        earlier, later = self.sums.earlier_and_later
        heads, tails = np.zeros_like(earlier), np.zeros_like(later)
        _running(earlier, later, self.lengths, _per_pair(heads.shape[1]), heads, tails)
        return heads, tails

    def persistence(self, split: Ints | None = None) -> Floats:
        """Lag-1 autocorrelation of the pseudo-observations, about their mean on either side."""
        found, residuals = np.full(len(self.lengths), np.nan), np.empty(self.pseudo.shape[1])
        split = self.lengths if split is None else split
        _persistence(self.pseudo, self.lengths, split, residuals, found)
        return found


@compiled
def _project(
    totals: Floats,
    lengths: Ints,
    noise: Floats,
    one_value: Floats,
    estimate: Floats,
    degenerate: Array,
) -> None:
    """Turn `totals` into pseudo-observations, and say whether those are constant."""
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


def _per_pair(width: int) -> Floats:
    """One over the number of pairs among k values, in place k - 1."""
    k = np.arange(1.0, width + 1)
    return 2 / np.maximum(k * (k - 1), 1)


@compiled
def _running_one(
    earlier: Floats, later: Floats, n: int, per_pair: Floats, head: Floats, tail: Floats
) -> None:
    forward = backward = 0.0
    for k in range(2, n + 1):
        last = unsigned(k - 1)
        forward += earlier[last]
        backward += later[unsigned(n - k)]
        head[last] = forward * per_pair[last]
        if k < n:
            tail[unsigned(n - k - 1)] = backward * per_pair[last]


@compiled
def _running(
    earlier: Floats, later: Floats, lengths: Ints, per_pair: Floats, heads: Floats, tails: Floats
) -> None:
    for s in range(len(lengths)):
        _running_one(earlier[s], later[s], lengths[s], per_pair, heads[s], tails[s])


@compiled
def _change(
    earlier: Floats,
    later: Floats,
    lengths: Ints,
    per_pair: Floats,
    head: Floats,
    tail: Floats,
    process: Floats,
    statistic: Floats,
    split: Ints,
    before: Floats,
    after: Floats,
) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        if n < 4:
            continue
        _running_one(earlier[s], later[s], n, per_pair, head, tail)
        row, factor, peak, best, k = process[s], n**-1.5, 0.0, unsigned(1), 1.0
        for i in range(unsigned(1), unsigned(n - 2)):
            k += 1
            row[i] = k * (n - k) * factor * (head[i] - tail[i])
            # Rounding must not decide between splits that tie: the first one wins.
            if abs(row[i]) > peak:
                peak, best = abs(row[i]) * (1 + 1e-12), i
        statistic[s], split[s] = abs(row[best]), signed(best) + 1
        before[s], after[s] = head[best], tail[best]


@compiled
def _persistence(pseudo: Floats, lengths: Ints, split: Ints, residual: Floats, out: Floats) -> None:
    for s in range(len(lengths)):
        n, k = lengths[s], split[s]
        if n == 0:
            continue
        subtract_mean(pseudo[s, :k], residual)
        subtract_mean(pseudo[s, k:n], residual[k:])
        squares = dot(residual[:n], residual[:n])
        if squares > _ROUNDING**2 * dot(pseudo[s, :n], pseudo[s, :n]):
            out[s] = dot(residual[: n - 1], residual[1:n]) / squares
