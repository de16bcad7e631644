"""U-statistics of degree 2: everything follows from the sums along the rows of the kernel.

For a symmetric kernel with values h_ij, and U(a..b) their mean over the pairs among a, ..., b:

    estimate        U(1..n)
    influence       2 (Σ_{j≠i} h_ij / (n - 1) - U(1..n))
    change process  √n (k/n) (1 - k/n) (U(1..k) - U(k+1..n))

These are Hoeffding's (1948) projection, and the process of Bücher and Kojadinovic (2016).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .bootstrap.check import check_plan
from .bootstrap.dependence import Dependence
from .bootstrap.multipliers import Multipliers
from .bootstrap.replicates import Replicates, Request
from .change import Change, first_peak
from .data.influence import ROUNDING
from .data.sample import Sample
from .data.status import MIN_LENGTH, Status
from .numerics import buffers
from .numerics.arrays import Array, Floats, Ints, signed, unsigned
from .numerics.cached import cached_property
from .numerics.compiled import compiled
from .numerics.sums import total
from .statistic import Bootstrapped, Kernel, Statistic, Supply

# The influence of an observation is this many times its pseudo-observation.
DEGREE = 2


class RowSums(ABC):
    """The sums of a kernel's matrix h_ij along its rows, for every series of a sample.

    They are on a working scale: the true kernel is h_ij * unit + origin.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.unit = np.ones(len(sample.lengths))
        self.origin = np.zeros(len(sample.lengths))
        self.magnitude = np.ones(len(sample.lengths))  # sets the size of rounding errors
        self.one_value = np.zeros(len(sample.lengths))  # a typical |h|, if not twice its mean

    @property
    @abstractmethod
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        """Σ_{j<i} h_ij and Σ_{j>i} h_ij, each with shape (series, place). Computed once."""

    @property
    def totals(self) -> Floats:
        """Σ_{j≠i} h_ij. Worth overriding where it is cheaper than its parts."""
        earlier, later = self.earlier_and_later
        return np.add(earlier, later, out=buffers.empty(earlier.shape))

    @abstractmethod
    def check(
        self, u: "UStatistic", bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        """Replicates of the check bootstrap, without their factor of `DEGREE`."""


@dataclass(frozen=True, repr=False)
class UKernel(Kernel):
    """A symmetric function of two observations, whose mean is the parameter of interest."""

    supplies: Supply = Supply.ESTIMATE | Supply.INFLUENCE | Supply.ROW_SUMS
    max_sequential_length: int | None = None

    @abstractmethod
    def row_sums(self, sample: Sample) -> RowSums: ...

    def statistic(self, sample: Sample) -> "UStatistic":
        return UStatistic(self, sample)


class UStatistic(Statistic):
    """Its change process compares the exact estimates on the two sides of every split."""

    def __init__(self, kernel: UKernel, sample: Sample) -> None:
        self.sums = sums = kernel.row_sums(sample)
        # A custom kernel's values are stored about an origin, but rounded about zero.
        noise = ROUNDING * sums.magnitude
        totals = sums.totals
        influence = buffers.padded(totals.shape, sample.lengths)
        mean, degenerate = np.full(len(noise), np.nan), np.zeros(len(noise), np.bool_)
        _to_influence(totals, sample.lengths, noise, sums.one_value, influence, mean, degenerate)
        status = sample.status.copy()
        status[degenerate] = Status.DEGENERATE
        status[(sample.lengths > 0) & ~np.isfinite(mean)] = Status.NON_FINITE
        super().__init__(kernel, sample, self.in_data_units(mean), influence, sums.unit, status)
        influence[self.lengths == 0] = 0.0
        self.influence = influence  # centred already

    def in_data_units(self, estimates: Floats) -> Floats:
        """Convert estimates, whose first axis is the series, from the working scale."""
        return (estimates.T * self.sums.unit + self.sums.origin).T

    @cached_property
    def change(self) -> Change:
        return self._change_and_sides[0]

    def sides(self, split: Ints) -> tuple[Floats, Floats]:
        if not self.kernel.estimable:
            return super().sides(split)
        if "change" in vars(self) and split is self.change.split:
            sides = self._change_and_sides[1]
        else:
            at_split = [side[np.arange(len(split)), split - 1] for side in self.running]
            sides = np.where(
                [(split >= 2) & (self.lengths > 0), (split > 0) & (split <= self.lengths - 2)],
                at_split,
                np.nan,
            )
        before, after = np.clip(self.in_data_units(sides.T).T, *self.kernel.bounds)
        return before, after

    def running_estimates(self) -> Floats:
        estimates = self.in_data_units(self.running[0])
        estimates[:, 0] = np.nan
        return estimates

    def basic_limits(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        return self.estimate - below, self.estimate + above

    def check(self, dependence: Dependence, request: Request) -> Bootstrapped:
        """Replicates built on pseudo-observations recomputed on each side of every split."""
        bandwidths, _ = dependence.fit(self.influence, self.lengths)
        replicates = self.check_replicates(bandwidths, dependence.multipliers, request)
        return Bootstrapped(self.change, bandwidths, replicates)

    def check_replicates(
        self, bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        replicates = self.sums.check(self, bandwidths, multipliers, request)
        for values in replicates:
            values *= DEGREE
        return replicates

    def check_plan(self, sequential: bool) -> Array:
        return check_plan(*self.sums.earlier_and_later, *self.running, self.lengths, sequential)

    @cached_property
    def running(self) -> tuple[Floats, Floats]:
        """U_{1:k} and U_{k+1:n} in column k - 1; 0 where fewer than two values remain."""
        earlier, later = self.sums.earlier_and_later
        heads, tails = buffers.zeros(earlier.shape), buffers.zeros(later.shape)
        running_means(earlier, later, self.lengths, one_over_pairs(heads.shape[1]), heads, tails)
        return heads, tails

    @cached_property
    def _change_and_sides(self) -> tuple[Change, Floats]:
        n_series, width = self.influence.shape
        statistic, sides = np.full(n_series, np.nan), np.full((2, n_series), np.nan)
        process, split = buffers.zeros((n_series, width)), np.full(n_series, -1)
        head, tail = np.zeros((2, width))
        change_process(
            *self.sums.earlier_and_later, self.lengths, one_over_pairs(width), head, tail,
            process, statistic, split, *sides,
        )  # fmt: skip
        return Change(process, statistic, split), sides


@compiled
def _to_influence(
    totals: Floats,
    lengths: Ints,
    noise: Floats,
    one_value: Floats,
    influence: Floats,
    estimate: Floats,
    degenerate: Array,
) -> None:
    """Also says whether each series' influence values are constant."""
    for s in range(len(lengths)):
        n = lengths[s]
        if n == 0:
            continue
        row, sums = influence[s], totals[s, :n]
        estimate[s] = total(sums) / (n * (n - 1.0))
        inverse, mean = 1 / (n - 1), estimate[s]
        for i in range(n):
            row[i] = DEGREE * (sums[i] * inverse - mean)
        # Row sums within one typical kernel value of each other are as equal as parity allows:
        # +1, -1, +1, ... is as degenerate for the variance at an odd length as at an even one.
        parity = max(2 * abs(mean), one_value[s]) * inverse
        tolerance = DEGREE * (noise[s] + (parity if n >= MIN_LENGTH else 0.0))
        lowest = highest = row[0]
        for i in range(n):
            lowest, highest = min(lowest, row[i]), max(highest, row[i])
            if highest - lowest > tolerance:
                break
        # Two values have equal pseudo-observations whatever they are.
        degenerate[s] = highest - lowest <= tolerance and (n > 2 or mean == 0)


def one_over_pairs(width: int) -> Floats:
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
def running_means(
    earlier: Floats, later: Floats, lengths: Ints, per_pair: Floats, heads: Floats, tails: Floats
) -> None:
    for s in range(len(lengths)):
        _running_one(earlier[s], later[s], lengths[s], per_pair, heads[s], tails[s])


@compiled
def change_process(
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
        row, factor = process[s], n**-1.5
        for i in range(unsigned(1), unsigned(n - 2)):
            k = i + 1.0
            row[i] = k * (n - k) * factor * (head[i] - tail[i])
        split[s] = first_peak(row, n, signed(2))
        best = split[s] - 1
        statistic[s], before[s], after[s] = abs(row[best]), head[best], tail[best]
