"""The values that an order statistic is chosen from: a series' own, or one for each pair."""

from abc import ABC, abstractmethod

import numpy as np

from ...numerics.arrays import Floats, Ints
from .pair_selection import count_partners, select_pairs
from .rows import inside

_TINY = float(np.finfo(np.float64).tiny)


class Pool(ABC):
    """Series s has `sizes[s]` values, each made from `degree` observations."""

    degree: int
    sizes: Ints
    resolution: Floats  # values this close may differ by rounding alone

    def __init__(self, rows: Floats, lengths: Ints) -> None:
        self.lengths = lengths
        self.rows = np.where(inside(lengths, rows.shape[1]), rows, np.nan)
        self.ordered = np.sort(self.rows, axis=1)

    @abstractmethod
    def select(self, ranks: Ints) -> Floats:
        """The value of each series' 0-based rank; NaN, at no cost, where that is negative."""

    @abstractmethod
    def shares_up_to(self, limits: Floats) -> Floats:
        """For each observation, the share of the values made from it that are within the limit."""

    def interpolate(self, positions: Floats) -> Floats:
        """Like `select`, but linear between whole ranks."""
        ranks = np.floor(positions).astype(np.int64)
        part = positions - ranks
        low, high = self.select(ranks), self.select(np.where(part > 0, ranks + 1, -1))
        return np.where(high > low, (1 - part) * low + part * high, low)

    def _observation(self, ranks: Ints) -> Floats:
        found = np.take_along_axis(self.ordered, np.maximum(ranks, 0)[:, None], 1)[:, 0]
        return np.where(ranks >= 0, found, np.nan)


class Observations(Pool):
    degree = 1

    def __init__(self, rows: Floats, lengths: Ints) -> None:
        super().__init__(rows, lengths)
        self.sizes, self.resolution = lengths, np.zeros(len(lengths))

    def select(self, ranks: Ints) -> Floats:
        return self._observation(ranks)

    def shares_up_to(self, limits: Floats) -> Floats:
        return (self.rows <= limits[:, None]).astype(np.float64)


class Pairs(Pool):
    """The larger of two observations plus `sign` times the smaller, all times `factor`."""

    degree = 2

    def __init__(self, rows: Floats, lengths: Ints, sign: float, factor: float) -> None:
        super().__init__(rows / 2, lengths)  # halves, whose sums cannot overflow
        self.sign, self.factor, self.sizes = sign, 2 * factor, lengths * (lengths - 1) // 2
        # Readings to one decimal give sums and differences that tie, but not to the last bit.
        quartiles = [np.abs(self._observation(k * lengths // 4)) for k in (1, 3)]
        with np.errstate(over="ignore"):
            were_single = (rows.astype(np.float32) == rows).all(axis=1) & (rows % 1).any(axis=1)
        error = np.where(were_single, np.finfo(np.float32).eps, np.finfo(np.float64).eps)
        self.resolution = 8 * error * self.factor * np.maximum(*quartiles) + _TINY

    def select(self, ranks: Ints) -> Floats:
        return self.factor * select_pairs(self.ordered, self.lengths, self.sign, ranks)

    def shares_up_to(self, limits: Floats) -> Floats:
        counts = count_partners(self.ordered, self.lengths, self.sign, limits / self.factor)
        shares = np.empty_like(counts)
        np.put_along_axis(shares, np.argsort(self.rows, axis=1), counts, 1)
        return shares / np.maximum(self.lengths - 1, 1)[:, None]
