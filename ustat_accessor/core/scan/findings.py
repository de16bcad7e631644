"""What a scan may report, as one table for a block's series."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints


class What(IntEnum):
    """The values are part of the saved format."""

    NONE = 0
    LEVEL = 1
    SLOPE = 2
    TREND = 3
    SPREAD = 4
    DEPENDENCE = 5


class Basis(IntEnum):
    """What a series was looked at through. The values are part of the saved format."""

    VALUES = 0
    INCREMENTS = 1
    LOG_RETURNS = 2


class Candidates(NamedTuple):
    """Each becomes a finding if its claim is significant among all the series' tests."""

    series: Ints
    what: Ints
    pvalue: Floats
    # The p-value that it is ranked by. With NaN it is no finding, and only shapes the fitted lines.
    claim: Floats
    change_index: Floats  # on the time axis; NaN for a trend
    change_index_lower: Floats
    change_index_upper: Floats
    before: Floats
    after: Floats
    arm: Floats  # half the width of the interval for after - before
    slope_before: Floats  # per unit of elapsed time
    slope_after: Floats

    @classmethod
    def of(cls, series: Ints, what: Ints | int, pvalue: Floats, **known: Array) -> "Candidates":
        rest = {
            name: np.full(len(series), known.get(name, np.nan), float) for name in cls._fields[4:]
        }
        return cls(series, np.full(len(series), what), pvalue, pvalue, **rest)

    def take(self, rows: Array) -> "Candidates":
        return Candidates._make(column[rows] for column in self)

    def joined(self, *others: "Candidates") -> "Candidates":
        return Candidates(*map(np.concatenate, zip(self, *others, strict=True)))

    def claiming(self, chosen: Bools) -> "Candidates":
        return self._replace(claim=np.where(chosen, self.claim, np.nan))

    def sharing_one_test(self) -> "Candidates":
        """Bonferroni's p-values within each series.

        The two ends of a burst of volatility come and go together, and would lift each other
        over the threshold that the false-discovery rate sets.
        """
        pvalue = self.pvalue * np.bincount(self.series)[self.series]
        return self._replace(pvalue=pvalue, claim=pvalue)

    def count_tests(self, tested: Bools) -> Ints:
        """A search counts once for each change that it proposes, and once if it has none."""
        return np.maximum(np.bincount(self.series, minlength=len(tested)), 1) * tested


def strongest(found: Candidates, most: int) -> Candidates:
    """Up to `most` for each series, in order of series and time, with a trend last."""
    found = found.take(np.lexsort((found.claim, found.series)))
    found = found.take(_ordinals(found.series) < most)
    return found.take(np.lexsort((found.what, found.change_index, found.series)))


def tabulated(found: Candidates, n_series: int, width: int, slope_unit: float) -> dict[str, Array]:
    """Arrays of shape (series, change). `pvalue_adjusted` holds the claims, as yet unadjusted."""
    difference = found.after - found.before
    columns: dict[str, Array] = {
        "what": found.what.astype(np.int8),
        "pvalue": found.pvalue,
        "pvalue_adjusted": found.claim,
        "change_index": found.change_index,
        "change_index_lower": found.change_index_lower,
        "change_index_upper": found.change_index_upper,
        "before": found.before,
        "after": found.after,
        "difference": difference,
        "difference_lower": difference - found.arm,
        "difference_upper": difference + found.arm,
        "slope_before": found.slope_before * slope_unit,
        "slope_after": found.slope_after * slope_unit,
    }
    tables, slots = {}, (found.series, _ordinals(found.series))
    for name, column in columns.items():
        tables[name] = np.full((n_series, width), 0 if name == "what" else np.nan, column.dtype)
        tables[name][slots] = column
    return tables


def _ordinals(series: Ints) -> Ints:
    return np.arange(len(series)) - np.searchsorted(series, series)
