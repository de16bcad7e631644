"""Any change in the dependence of a pair, by the distance between the sides' empirical copulas."""

from dataclasses import dataclass

import numpy as np

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Request
from ..change import Change
from ..data.sample import Sample
from ..numerics.arrays import Array, Floats
from ..numerics.cached import cached_property
from ..statistic import Bootstrapped, Statistic, Supply
from .algorithms.copula_process import copula_process
from .algorithms.copula_replicates import CopulaReplicates, count_points
from .algorithms.rows import centred, inside, mean_above
from .channels import Channels, legendre
from .spearman import SPEARMAN, Spearman
from .steady_margins import margin_shifts, stretches_between

# Products of polynomials of the two ranks: Spearman's rho, two asymmetries, and joint extremes.
_DEGREES = ((1, 1), (1, 2), (2, 1), (2, 2))


@dataclass(frozen=True, repr=False)
class Copula(Spearman):
    """It has no parameter, so regimes are described by Spearman's rho."""

    supplies: Supply = Supply.NOTHING

    def statistic(self, sample: Sample) -> Statistic:
        rho = SPEARMAN.statistic(sample)
        return _CopulaStatistic(self, sample, rho.estimate, rho.influence, status=rho.status)

    def is_quadratic(self, n_variables: int) -> bool:
        return True

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 1000 + 3.0 * n, 0.08 * count_points(n)


class _CopulaStatistic(Channels):
    @cached_property
    def change_scores(self) -> Floats:
        """The influence on the mean of each product, that through the others' ranks included."""
        lengths, (x, y), channels = self.lengths, self._steady_ranks.swapaxes(0, 1), []
        u, v = ((r - 0.5) / np.maximum(lengths, 1)[:, None] for r in (x, y))
        for first, second in _DEGREES:
            f, g = legendre(first), legendre(second)
            through_x = mean_above(x, f.deriv()(u) * g(v), lengths)
            through_y = mean_above(y, f(u) * g.deriv()(v), lengths)
            channels.append(centred(f(u) * g(v) + through_x + through_y, lengths))
        return np.stack(channels, axis=1)

    @cached_property
    def change(self) -> Change:
        return self._change(self._steady_ranks)

    def hat(self, dependence: Dependence, request: Request) -> Bootstrapped:
        """A fixed bandwidth asks for the test as published, which takes the margins as steady."""
        ranks = self._ranks if dependence.bandwidth else self._steady_ranks
        sweep = CopulaReplicates(ranks, self.lengths).sweep
        return self.resampled(self._change(ranks), sweep, dependence, request)

    @cached_property
    def _ranks(self) -> Array:
        """Ties are broken by fixed pseudo-random numbers: by time, they would show as a change."""
        width = self.sample.values.shape[2]
        noise = np.random.PCG64DXSM(0).random_raw(2 * width).reshape(width, 2).T / 2.0**65
        return self._strict_ranks(self.sample.values + noise)

    @cached_property
    def _steady_ranks(self) -> Array:
        """Those of the values' places within their own stretch, between shifts of the margins."""
        cuts, places = margin_shifts(self.sample, self.lengths, True), self._ranks.astype(float)
        stretches = stretches_between(cuts, self.lengths * cuts.any(axis=1))
        for s, start, stop in zip(*stretches, strict=True):
            within = places[s, :, start:stop].argsort().argsort()
            places[s, :, start:stop] = (within + 0.5) / (stop - start)
        return self._strict_ranks(places)

    def _strict_ranks(self, values: Floats) -> Array:
        kept = inside(self.lengths, values.shape[2])[:, None]
        order = np.where(kept, values, np.inf).argsort(kind="stable")
        ranks = np.empty(values.shape, np.int32)
        np.put_along_axis(ranks, order, np.arange(1, values.shape[2] + 1), 2)
        return ranks

    def _change(self, ranks: Array) -> Change:
        return Change.at_peak(copula_process(ranks, self.lengths), self.lengths, margin=1)


COPULA = Copula("copula", "Spearman's rho")
