"""Rousseeuw and Croux's scale Qn: about the first quartile of |x_i - x_j| over the pairs.

As in statsmodels, it is scaled to estimate a normal standard deviation, with no correction for
small samples. It is 0 if about a quarter of the pairs are tied.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from ..numerics.arrays import Floats
from ..statistic import Statistic
from .algorithms.pools import Pairs, Pool
from .order_statistic import OrderKernel, OrderStatistic
from .steady_margins import SteadyMargins

_NORMAL_SCALE = 2.219144465985076  # 1 / (√2·Φ⁻¹(5/8))


@dataclass(frozen=True, repr=False)
class Qn(OrderKernel):
    def pool(self, sample: Sample) -> Pool:
        return Pairs(sample.values[:, 0], sample.lengths, sign=-1.0, factor=_NORMAL_SCALE)

    def position(self, pool: Pool) -> Floats:
        majority = pool.lengths // 2 + 1
        return majority * (majority - 1) / 2 - 1

    def origin(self, sample: Sample) -> Floats:
        return np.zeros(len(sample.lengths))

    def statistic(self, sample: Sample) -> Statistic:
        return _QnStatistic(self, sample)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 100 * math.log2(n + 2), 0.05


class _QnStatistic(OrderStatistic, SteadyMargins):
    """An order statistic in which a shift of level is no change."""


QN = Qn("qn", "Qn scale", aspect="spread", bounds=(0.0, math.inf), units_power=1)
