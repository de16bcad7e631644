"""A shift in location, judged from mid-ranks: the Wilcoxon and Pettitt question."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..numerics.arrays import Floats, Ints
from .algorithms.ranks import mid_ranks
from .polynomial import Polynomial

if TYPE_CHECKING:
    from ..ustatistic import UStatistic


@dataclass(frozen=True, repr=False)
class Rank(Polynomial):
    """The mean kernel on mid-ranks divided by n. Regimes are described by their medians."""

    def encode(self, columns: Floats) -> Floats:
        return mid_ranks(columns) / np.maximum(np.isfinite(columns).sum(axis=1, keepdims=True), 1)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 50.0, 0.1

    def describe(self, u: "UStatistic") -> Floats:
        return _medians(u, np.zeros_like(u.lengths), u.sample.lengths)

    def describe_sides(self, u: "UStatistic") -> tuple[Floats, Floats]:
        split = np.maximum(u.change.split, 0)
        return _medians(u, np.zeros_like(split), split), _medians(u, split, u.lengths)


def _medians(u: "UStatistic", start: Ints, stop: Ints) -> Floats:
    series = np.flatnonzero(stop > start)
    block = u.sample.segments(series, start[series], stop[series])
    ordered, size = np.sort(block.columns, axis=1), (stop - start)[series]
    rows = np.arange(len(series))
    medians = np.full(len(start), np.nan)
    medians[series] = ordered[rows, (size - 1) // 2] / 2 + ordered[rows, size // 2] / 2
    medians[series] += block.offsets
    return medians


RANK = Rank("rank", "median", units_power=1, linear=True, estimable=False)
