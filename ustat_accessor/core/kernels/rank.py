"""A shift in location, judged from mid-ranks: the Wilcoxon and Pettitt question."""

from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from ..numerics.arrays import Floats
from ..statistic import Supply
from .algorithms.ranks import mid_ranks
from .polynomial import Polynomial


@dataclass(frozen=True, repr=False)
class Rank(Polynomial):
    """The mean kernel on mid-ranks divided by n. Regimes are described by their medians."""

    def encode(self, columns: Floats) -> Floats:
        ranks = mid_ranks(columns)
        ranks /= np.maximum(np.isfinite(columns).sum(axis=1, keepdims=True), 1)
        return ranks

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 50.0, 0.1

    def describe(self, sample: Sample) -> Floats:
        block, size = sample.block, sample.lengths
        if not size.any():
            return np.full(len(size), np.nan)
        members, rows = block.members[:, 0], np.arange(len(size))
        ordered = np.sort(block.columns[members], axis=1)
        medians = ordered[rows, (size - 1) // 2] / 2 + ordered[rows, size // 2] / 2
        return np.where(size > 0, medians + block.offsets[members], np.nan)


RANK = Rank(
    "rank",
    "median",
    aspect="level",
    supplies=Supply.INFLUENCE | Supply.ROW_SUMS,
    units_power=1,
    linear=True,
)
