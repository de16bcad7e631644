"""Kendall's tau-b: tau-a over the geometric mean of the two shares of pairs that are not tied."""

from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from .algorithms.ranks import mid_ranks
from .algorithms.rows import row_means, share_unequal
from .algorithms.window_pairs import window_tau_b
from .correlation import Correlation
from .kendall import KENDALL


@dataclass(frozen=True, repr=False)
class TauB(Correlation):
    def encode(self, columns: Floats) -> Floats:
        return mid_ranks(columns)

    def coefficient(self, sample: Sample) -> tuple[Floats, Floats]:
        lengths, signs = sample.lengths, KENDALL.row_sums(sample).totals
        # Row sums of three U-statistics, of which tau-b is a smooth function.
        x, y = (lengths[:, None] * share_unequal(sample.values[:, v], lengths) for v in (0, 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            x_mean, y_mean = row_means(x, lengths), row_means(y, lengths)
            signs /= np.sqrt(x_mean * y_mean)
            tau = row_means(signs, lengths)
            return tau, 2 * signs - tau * (x / x_mean + y / y_mean)

    def in_windows(self, windows: Windows) -> Floats:
        return window_tau_b(windows)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 100.0 + KENDALL.cost(n, n_variables)[0], 0.05


TAU_B = TauB("tau_b", "Kendall's tau-b")
