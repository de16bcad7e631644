"""Quantiles of the observations or of their pairs, ties included.

The *pool* is the set of values whose quantile θ is taken. To first order the error of θ is
-Q′·(F(θ) - q), where F(θ) is the share of the pool below θ, q is the quantile's level and Q′ is the
slope of the quantile function. So the influence values are those of the share, and `unit` is Q′.
Confidence limits are the pool's quantiles at the limits for the share, as in Woodruff (1952). That
needs no density, and holds for counts too. See docs/mathematics/kernels.md.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ..change import persistence
from ..data.influence import centre_rows, judge_influence
from ..data.sample import Sample
from ..data.status import Status
from ..numerics.arrays import Bools, Floats, Ints
from ..statistic import Kernel, Statistic
from .algorithms.pools import Pool
from .algorithms.rows import row_means
from .linearised import Linearised


@dataclass(frozen=True, repr=False)
class OrderKernel(Kernel):
    @abstractmethod
    def pool(self, sample: Sample) -> Pool: ...

    @abstractmethod
    def position(self, pool: Pool) -> Floats:
        """The estimate's rank in the pool, from 0 and perhaps not whole; negative for none."""

    def origin(self, sample: Sample) -> Floats:
        """What to add to a value of the pool, for integers too large to be floats."""
        return sample.block.offsets[sample.block.members[:, 0]]

    def statistic(self, sample: Sample) -> Statistic:
        return OrderStatistic(self, sample)

    def describe(self, sample: Sample) -> Floats:
        pool = self.pool(sample)
        return pool.interpolate(self.position(pool)) + self.origin(sample)


class OrderStatistic(Linearised):
    def __init__(self, kernel: OrderKernel, sample: Sample) -> None:
        self.pool = pool = kernel.pool(sample)
        self.position, self.origin = kernel.position(pool), kernel.origin(sample)
        self.value = pool.interpolate(self.position)
        influence, tied = self._influence_on_share()
        status = judge_influence(influence, sample)
        lengths = np.where(status == Status.OK, sample.lengths, 0)
        slope = self._slope(_standard_error(centre_rows(influence, lengths), lengths), tied)
        super().__init__(kernel, sample, self.value + self.origin, influence, slope, status)

    def limits(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._value_at_step(-below), self._value_at_step(above)
        # Inside a large tie both are the estimate itself, which would claim that it is exact.
        exact = upper - lower <= self.pool.resolution
        lowest, highest = self._ends(exact)
        lower = np.where(exact, np.maximum(self.value - below, lowest), lower)
        upper = np.where(exact, np.minimum(self.value + above, highest), upper)
        return lower + self.origin, upper + self.origin

    def _influence_on_share(self) -> tuple[Floats, Bools]:
        """Also whether the estimate is tied. Such values count as below it in proportion."""
        pool, lengths = self.pool, self.pool.lengths
        under = pool.shares_up_to(np.nextafter(self.value - pool.resolution, -np.inf))
        equal = pool.shares_up_to(self.value + pool.resolution) - under
        n_under, n_equal = (row_means(v, lengths)[:, 0] * pool.sizes for v in (under, equal))
        part = np.clip((self.position + 0.5 - n_under) / np.maximum(n_equal, 1), 0, 1)
        return -pool.degree * (under + part[:, None] * equal), n_equal > 1.5

    def _slope(self, error: Floats, tied: Bools) -> Floats:
        """Across two standard errors of the share each way, or as far as the nearest other value.

        The quantile of tied data errs by whole steps, so there the steeper side sets the slope.
        """
        pool, slope, last = self.pool, np.ones(len(error)), self.pool.sizes - 1
        half_width, wanted = np.maximum(2 * error * pool.sizes, 1), error > 0
        while wanted.any():
            low = np.maximum(np.floor(self.position - half_width), 0).astype(np.int64)
            high = np.minimum(np.ceil(self.position + half_width), last).astype(np.int64)
            down = self.value - pool.select(np.where(wanted, low, -1))
            up = pool.select(np.where(wanted, high, -1)) - self.value
            rise, run = np.where(tied, 2 * np.maximum(down, up), down + up), high - low
            found = rise > 2 * pool.resolution
            slope[found] = rise[found] * (pool.sizes[found] / run[found])
            wanted &= ~found & (run < last)
            half_width *= 2
        return slope

    def _value_at_step(self, step: Floats) -> Floats:
        """The value that lies a linear `step` away in share, rounded away from the estimate."""
        known, last = (self.lengths > 0) & np.isfinite(step), self.pool.sizes - 1
        sizes = np.maximum(self.pool.sizes, 1)
        share = np.where(known, (self.position + 0.5) / sizes, 0.5)
        plain = np.where(known, step / self.unit, 0.0)
        rank = self.position + _arcsine_step(share, plain) * sizes
        # That scale ends with the pool, though a far quantile of few values may lie beyond it.
        rank = np.where((rank < 0) | (rank > last), self.position + plain * sizes, rank)
        rank = np.where(plain < 0, np.floor(rank), np.ceil(rank))
        within = np.clip(rank, 0, last)
        value = self.pool.select(np.where(known, within, -1).astype(np.int64))
        # Past the pool's end it goes on at the same pace, unless a tie there shows a real bound.
        # Positive data stay positive.
        beyond = np.abs(rank - within) / np.maximum(np.abs(within - self.position), 1)
        inward = np.where(known & (beyond > 0), within - np.sign(plain), -1).astype(np.int64)
        beyond[self.pool.select(inward) == value] = 0.0
        return np.maximum(value + (value - self.value) * beyond, np.where(value < 0, -np.inf, 0.0))

    def _ends(self, wanted: Bools) -> tuple[Floats, Floats]:
        select = self.pool.select
        return select(np.where(wanted, 0, -1)), select(np.where(wanted, self.pool.sizes - 1, -1))


def _arcsine_step(share: Floats, step: Floats) -> Floats:
    """How far a share moves if the step is taken on the scale where its variance is constant."""
    angle = np.arcsin(np.sqrt(share)) + step / (2 * np.sqrt(share * (1 - share)))
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2 - share


def _standard_error(influence: Floats, lengths: Ints) -> Floats:
    """Of each row's mean, roughly: as if it were an AR(1). It only sets a window's width."""
    n = np.maximum(lengths, 1)
    rho = np.clip(np.nan_to_num(persistence(influence, lengths)), 0, 1 - 1 / n)
    return np.sqrt(row_means(influence**2, lengths)[:, 0] / n * (1 + rho) / (1 - rho))
