"""Spearman's rho: Pearson's correlation of the mid-ranks."""

from dataclasses import dataclass

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from .algorithms.ranks import mid_ranks
from .algorithms.rows import mean_above, uniform_ranks
from .algorithms.window_ranks import window_spearman
from .correlation import Correlation, product_moment, standard_scores


@dataclass(frozen=True, repr=False)
class Spearman(Correlation):
    def encode(self, columns: Floats) -> Floats:
        return mid_ranks(columns)

    def coefficient(self, sample: Sample) -> tuple[Floats, Floats]:
        lengths, (x_ranks, y_ranks) = sample.lengths, sample.values.swapaxes(0, 1)
        x, x_scale = standard_scores(uniform_ranks(x_ranks, lengths), lengths)
        y, y_scale = standard_scores(uniform_ranks(y_ranks, lengths), lengths)
        rho, influence = product_moment(x, y, lengths)
        # An observation also raises the rank of every one above it.
        influence += mean_above(x_ranks, (y - rho * x) / x_scale, lengths)
        influence += mean_above(y_ranks, (x - rho * y) / y_scale, lengths)
        return rho, influence

    def in_windows(self, windows: Windows) -> Floats:
        return window_spearman(windows)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 200.0, 0.05


SPEARMAN = Spearman("spearman", "Spearman's rho")
