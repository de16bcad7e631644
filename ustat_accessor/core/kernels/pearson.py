"""Pearson's product-moment correlation."""

from dataclasses import dataclass

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from .algorithms.window_moments import window_correlations
from .correlation import Correlation, product_moment, standard_scores


@dataclass(frozen=True, repr=False)
class Pearson(Correlation):
    def coefficient(self, sample: Sample) -> tuple[Floats, Floats]:
        x, y = (standard_scores(sample.values[:, v], sample.lengths)[0] for v in (0, 1))
        return product_moment(x, y, sample.lengths)

    def in_windows(self, windows: Windows) -> Floats:
        return window_correlations(windows)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 100.0, 0.05


PEARSON = Pearson("pearson", "Pearson's correlation", standardised=True, max_sequential_length=None)
