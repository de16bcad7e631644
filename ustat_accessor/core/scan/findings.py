"""The candidates of a scan, and Benjamini and Hochberg's (1995) false-discovery rate over them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints
from ..segmentation.changes import Changes


class What(IntEnum):
    """The values are part of the saved format."""

    NONE = 0
    LEVEL = 1
    SLOPE = 2
    TREND = 3
    SPREAD = 4
    DEPENDENCE = 5


class Basis(IntEnum):
    """What a series' noise was looked at through. The values are part of the saved format."""

    VALUES = 0
    INCREMENTS = 1
    LOG_RETURNS = 2


class Candidates(NamedTuple):
    """Each becomes a finding if it `competes`, and is significant among all the series' tests."""

    changes: Changes  # on the time axis; a trend has no date
    what: Ints
    is_visible: Bools
    competes: Bools

    @classmethod
    def of(cls, changes: Changes, what: Ints | int, alpha: float) -> "Candidates":
        count = len(changes.series)
        return cls(changes, np.full(count, what), np.ones(count, bool), changes.pvalue <= alpha)

    def take(self, rows: Array) -> "Candidates":
        return Candidates._make([self.changes.take(rows), *(column[rows] for column in self[1:])])

    def joined(self, *others: "Candidates") -> "Candidates":
        changes, *rest = zip(self, *others, strict=True)
        columns = map(np.concatenate, zip(*changes, strict=True))
        return Candidates(Changes._make(columns), *map(np.concatenate, rest))

    def count_tests(self, is_tested: Bools) -> Ints:
        """A search counts once for each change that competes, and once if it has none."""
        series = self.changes.series[self.competes]
        return np.maximum(np.bincount(series, minlength=len(is_tested)), 1) * is_tested


def step_up(pvalues: Floats, n_tests: float) -> Floats:
    """The adjusted p-values. Tests beyond these count as 1, and NaN stays NaN."""
    known = np.flatnonzero(~np.isnan(pvalues))
    order = known[np.argsort(pvalues[known])]
    scaled = pvalues[order] * n_tests / np.arange(1, len(order) + 1)
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return adjusted
