"""The one fit of each series: its scale, its pieces with their lines, its outliers and its noise.

Sizes, sentences, regimes, cautions, events and plots all go back to a `Fit`. `fitting` makes one.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..kernels.algorithms.rows import inside
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.cached import cached_property
from ..numerics.compiled import allocating
from .pieces import KNOT, Kind, Knots, fit_lines
from .series import Options

# Residuals that are all below this share of the range are rounding error.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Fit:
    """Of a block's series. Arrays are (series,), or (series, place) with the gaps closed up.

    A series that was not analysed has a length of 0. The working scale is the data's own units
    less their offset, or their logarithm.
    """

    lengths: Ints
    times: Floats  # elapsed
    values: Floats  # on the working scale, seasonally adjusted
    is_outlier: Bools
    # The knots of all series end to end, with times as shares of each series' span.
    knots: Knots
    owners: Ints  # the series of each knot
    lines: Floats  # the pieces, on the working scale
    is_log: Bools
    offsets: Floats
    bounds: Floats  # (series, 2): the least and greatest that a size may be
    pvalue: Floats  # for no change at all
    is_steady: Bools  # about its significant changes
    wanders: Bools  # about them, like a random walk
    prefers_line: Bools  # a straight line fits better than any flat pieces do
    inflation: Floats  # the noise's long-run variance over its variance
    degrees: Floats  # of freedom, in that
    options: Options

    @cached_property
    def known(self) -> Bools:
        return inside(self.lengths, self.values.shape[1])

    @cached_property
    def spans(self) -> Floats:
        return self.times[np.arange(len(self.lengths)), self.lengths - 1] - self.times[:, 0]

    @cached_property
    def unit_times(self) -> Floats:
        return unit_times(self.times, self.lengths)

    @cached_property
    def pieces(self) -> Ints:
        """The rows of `knots` that begin a piece."""
        return np.flatnonzero(self.owners[:-1] == self.owners[1:])

    @cached_property
    def n_changes(self) -> Ints:
        return np.bincount(
            self.owners[self.knots["kind"] != Kind.NONE], minlength=len(self.lengths)
        )

    @cached_property
    def residuals(self) -> Floats:
        """On the working scale. NaN at outliers and past the end, and 0 if the fit is exact."""
        is_used = self.known & ~self.is_outlier
        residuals = np.where(is_used, self.values - self.lines, 0.0)
        lowest, highest = row_range(self.values, is_used)
        residuals[np.abs(residuals).max(axis=1) < _ROUNDING * (highest - lowest)] = 0
        return np.where(is_used, residuals, np.nan)

    def residuals_with_outliers(self, are_clipped: bool) -> Floats:
        """Outliers count as 0, or as far off as any other value.

        A search needs them clipped: else the few that stayed in would stand out.
        """
        reach = np.fmax.reduce(np.abs(self.residuals), axis=1, keepdims=True, initial=0)
        outliers = np.clip(self.values - self.lines, -reach, reach) * are_clipped
        return np.where(self.is_outlier, outliers, self.residuals)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and greatest value of each series, within its bounds and less its outliers."""
        each, ends = (
            np.arange(len(self.lengths)),
            row_range(self.values, self.known & ~self.is_outlier),
        )
        lowest, highest = np.clip([self.in_data_units(end, each) for end in ends], *self.bounds.T)
        return lowest, highest

    def knots_of(self, series: int) -> Knots:
        return self.knots[slice(*np.searchsorted(self.owners, [series, series + 1]))]

    def with_knots(self, each: list[Knots]) -> "Fit":
        """Given for every series. The lines are stale until they are `measured`."""
        owners = np.repeat(np.arange(len(each)), [len(knots) for knots in each])
        return replace(
            self, knots=np.concatenate([self.knots[:0], *each], dtype=KNOT), owners=owners
        )

    def take(self, series: Ints) -> "Fit":
        arrays: dict[str, Any] = {name: getattr(self, name)[series] for name in _OF_EACH_SERIES}
        return replace(self, **arrays).with_knots([self.knots_of(s) for s in series])

    def joined(self, other: "Fit") -> "Fit":
        """With the other's series after its own."""
        other = replace(other, owners=other.owners + len(self.lengths))
        names = *_OF_EACH_SERIES, "knots", "owners"
        arrays: dict[str, Any] = {}
        for name in names:
            ours, theirs = getattr(self, name), getattr(other, name)
            arrays[name] = np.concatenate([ours, theirs], dtype=ours.dtype)
        return replace(self, **arrays)

    def in_data_units(self, values: Floats, series: Ints) -> Floats:
        """The first axis of `values` goes with `series`."""
        is_log = self.is_log[series]
        return np.where(is_log, np.exp(values.T * is_log), values.T + self.offsets[series]).T

    def line_at(self, rows: Ints, places: Ints) -> tuple[Floats, Floats]:
        """The value and slope, in the data's units, of the pieces that these knots begin."""
        knots, series = self.knots[rows], self.owners[rows]
        line = knots["value"] + knots["slope"] * (self.unit_times[series, places] - knots["centre"])
        value = self.in_data_units(line, series)
        return value, knots["slope"] / self.spans[series] * np.where(self.is_log[series], value, 1)

    def ends(self) -> tuple[Floats, Floats, Floats]:
        """Each series' first fitted value, its last, and its last slope; NaN if not analysed."""
        series, found = np.flatnonzero(self.lengths), np.full((3, len(self.lengths)), np.nan)
        first, last = (np.searchsorted(self.owners, series, side) for side in ("left", "right"))
        found[0, series] = self.line_at(first, 0 * series)[0]
        found[1:, series] = self.line_at(last - 2, self.lengths[series] - 1)
        found[:2] = np.where(self.limits[0] < 0, found[:2], np.maximum(found[:2], 0))
        return found[0], found[1], found[2]

    def measured(self, values: Floats) -> "Fit":
        """The same pieces, with lines through these values on the working scale."""
        knots, lines = self.knots.copy(), np.zeros(values.shape)
        edges = np.searchsorted(self.owners, np.arange(len(values) + 1))
        _fit_all(values, self.unit_times, self.lengths, knots, edges, lines)
        return replace(self, values=values, knots=knots, lines=lines)


_OF_EACH_SERIES = [f.name for f in fields(Fit) if f.name not in ("knots", "owners", "options")]


def unit_times(times: Floats, lengths: Ints) -> Floats:
    since = times - times[:, :1]
    return since / since[np.arange(len(times)), lengths - 1, None]


def row_range(rows: Floats, known: Bools) -> tuple[Floats, Floats]:
    where = True if known.all() else known  # a mask slows a reduction fourfold
    lowest = rows.min(axis=1, where=where, initial=np.inf)
    return lowest, rows.max(axis=1, where=where, initial=-np.inf)


@allocating
def _fit_all(
    values: Floats, t: Floats, lengths: Ints, knots: Knots, edges: Ints, lines: Floats
) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        if n > 0:
            fit_lines(values[s, :n], t[s, :n], knots[edges[s] : edges[s + 1]], 0.0, lines[s, :n])
