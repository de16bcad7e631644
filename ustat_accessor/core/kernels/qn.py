"""The robust scale Qn of Rousseeuw and Croux (1993).

Qn = 2.219 times the k-th smallest of |x_i - x_j| over the pairs i < j, where k = h(h - 1)/2 and
h = ⌊n/2⌋ + 1. That is about their first quartile.

As in statsmodels, it is scaled to estimate a normal standard deviation, with no correction for
small samples. It is 0 if about a quarter of the pairs are tied.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from .algorithms.pools import Pairs, Pool
from .algorithms.window_ranks import window_pair_quantiles
from .order_statistic import OrderKernel, OrderStatistic
from .steady_margins import SteadyMargins

_NORMAL_SCALE = 2.219144465985076  # 1 / (√2·Φ⁻¹(5/8))


@dataclass(frozen=True, repr=False)
class Qn(OrderKernel):
    def pool(self, sample: Sample) -> Pool:
        return Pairs(sample.values[:, 0], sample.lengths, sign=-1.0, factor=_NORMAL_SCALE)

    def position(self, pool: Pool) -> Floats:
        return _position(pool.lengths)

    def in_windows(self, windows: Windows) -> Floats:
        return 2 * _NORMAL_SCALE * window_pair_quantiles(windows, -1.0, _position(windows.counts))

    def origin(self, sample: Sample) -> Floats:
        return np.zeros(len(sample.lengths))

    def statistic(self, sample: Sample) -> Statistic:
        return _QnStatistic(self, sample)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 100 * math.log2(n + 2), 0.05


def _position(lengths: Ints) -> Floats:
    majority = lengths // 2 + 1
    return majority * (majority - 1) / 2 - 1


class _QnStatistic(OrderStatistic, SteadyMargins):
    """An order statistic in which a shift of level is no change."""


QN = Qn("qn", "Qn scale", aspect="spread", bounds=(0.0, math.inf), units_power=1)
