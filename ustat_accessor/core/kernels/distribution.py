"""Any change in the distribution function, by the Cramér-von Mises distance between the sides."""

import math
from dataclasses import dataclass

import numpy as np

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Request
from ..change import Change
from ..data.influence import ROUNDING
from ..data.sample import Sample
from ..numerics.arrays import Floats
from ..numerics.cached import cached_property
from ..statistic import Bootstrapped, Kernel, Statistic, Supply
from .algorithms.distribution_sums import DistributionSums
from .algorithms.ranks import mid_ranks
from .algorithms.rows import centred, uniform_ranks
from .channels import Channels, legendre
from .rank import RANK

# The polynomials of the ranks that respond to level, spread, skewness and the weight of the tails.
_DEGREES = (1, 2, 3, 4)


@dataclass(frozen=True, repr=False)
class Distribution(Kernel):
    """It has no parameter, so regimes are described by their medians."""

    def encode(self, columns: Floats) -> Floats:
        return mid_ranks(columns)

    def statistic(self, sample: Sample) -> Statistic:
        ranks = uniform_ranks(sample.values[:, 0], sample.lengths)
        return _DistributionStatistic(self, sample, self.describe(sample), ranks)

    def describe(self, sample: Sample) -> Floats:
        return RANK.describe(sample)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 200.0, 0.15 * math.log2(n + 2)


class _DistributionStatistic(Channels):
    @cached_property
    def change_scores(self) -> Floats:
        ranks = uniform_ranks(self.sample.values[:, 0], self.lengths)
        scores = np.stack([centred(legendre(d)(ranks), self.lengths) for d in _DEGREES], axis=1)
        # With two equally common values, the even polynomials are constant.
        size = np.abs(scores).max(axis=2, keepdims=True)
        return scores * (size > self.lengths[:, None, None] * ROUNDING)

    @cached_property
    def change(self) -> Change:
        return Change.at_peak(self._sums.process(), self.lengths, margin=1)

    def hat(self, dependence: Dependence, request: Request) -> Bootstrapped:
        return self.resampled(self.change, self._sums.sweep, dependence, request)

    @cached_property
    def _sums(self) -> DistributionSums:
        return DistributionSums(np.ascontiguousarray(self.sample.values[:, 0]), self.lengths)


DISTRIBUTION = Distribution(
    "distribution", "median", aspect="distribution", supplies=Supply.NOTHING, units_power=1
)
