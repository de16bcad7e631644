"""U-statistics of degree 2: everything follows from the sums along the rows of the kernel."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .bootstrap.check import check_plan
from .bootstrap.dependence import Dependence
from .bootstrap.multipliers import Multipliers
from .bootstrap.replicates import Replicates, Request
from .change import Change
from .data.influence import ROUNDING
from .data.sample import Sample
from .data.status import Status
from .numerics import buffers
from .numerics.arrays import Array, Floats, Ints
from .numerics.cached import cached_property
from .row_sum_loops import DEGREE, change_process, one_over_pairs, running_means, to_influence
from .statistic import Bootstrapped, Kernel, Statistic, Supply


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

    def totals(self) -> Floats:
        """Σ_{j≠i} h_ij, as a new array. Worth overriding where it is cheaper than its parts."""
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
        influence, mean = sums.totals(), np.full(len(noise), np.nan)
        degenerate = np.zeros(len(noise), np.bool_)
        to_influence(influence, sample.lengths, noise, sums.one_value, mean, degenerate)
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
