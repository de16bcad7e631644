"""The paper's kernel g: 1 if one observation exceeds the other in every variable, else 0."""

from dataclasses import dataclass, replace

import numpy as np

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from ..ustatistic import RowSums
from .algorithms.window_pairs import window_pair_means
from .kendall import Kendall, SignSums
from .quadratic import QuadraticSums


@dataclass(frozen=True, repr=False)
class Concordance(Kendall):
    def row_sums(self, sample: Sample) -> RowSums:
        if self.is_quadratic(sample.values.shape[1]):
            # The values are ranks, to which the data's offsets do not apply.
            block = replace(sample.block, offsets=np.zeros_like(sample.block.offsets))
            return QuadraticSums(replace(sample, block=block), _concordant)
        sums = SignSums(sample, tie=-1.0)
        sums.unit /= 2
        sums.origin += 0.5
        return sums

    def is_quadratic(self, n_variables: int) -> bool:
        return n_variables > 2

    def in_windows(self, windows: Windows) -> Floats:
        return window_pair_means(windows, _concordant)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        if self.is_quadratic(n_variables):
            return 0.5 * n * n_variables, 0.02 * n
        return super().cost(n, n_variables)

    def rescalings(self, estimates: Floats, n_variables: int) -> dict[str, Floats]:
        by_chance = 0.5 ** (n_variables - 1)
        return {"tau": (estimates - by_chance) / (1 - by_chance)}


def _concordant(rows: Floats, columns: Floats) -> Floats:
    below, above = rows[..., 0] < columns[..., 0], rows[..., 0] > columns[..., 0]
    for v in range(1, rows.shape[-1]):
        below &= rows[..., v] < columns[..., v]
        above &= rows[..., v] > columns[..., v]
    return (below | above).astype(np.float64)


CONCORDANCE = Concordance(
    "concordance",
    "probability of concordance",
    variables="all",
    aspect="dependence",
    bounds=(0.0, 1.0),
    units_power=0,
)
