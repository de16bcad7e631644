"""The kernel fitted to one side of a known time, as a level or as a line."""

from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from ..trend.drift import Timing, fit_drift, places_within


class Side(NamedTuple):
    """To first order the error of `value` is Σ weights·scores, which are (series, own place)."""

    sample: Sample  # whose positions are the places of the whole series
    value: Floats  # at the change
    slope: Floats
    scores: Floats
    unit: Floats  # brings `scores` to the data's units
    weights: Floats
    timing: Timing | None  # None if no slope is fitted

    @classmethod
    def level(cls, fitted: Statistic) -> "Side":
        sample, slope = fitted.sample, 0 * np.abs(fitted.estimate)
        weights = places_within(sample) / sample.lengths[:, None]
        return cls(sample, fitted.estimate, slope, fitted.influence, fitted.unit, weights, None)

    @classmethod
    def line(cls, fitted: Statistic, times: Floats) -> "Side":
        """`times` are those of the whole series' places, counted from the change."""
        sample, within = fitted.sample, places_within(fitted.sample)
        timing = Timing.of(np.take_along_axis(times, sample.positions, axis=1), within)
        drift = fit_drift(fitted, timing)
        value = np.clip(drift.value - drift.slope * timing.middle, *fitted.kernel.bounds)
        weights = within / sample.lengths[:, None] - timing.middle[:, None] * timing.slope_weights
        return cls(sample, value, drift.slope, drift.scores, drift.unit, weights, timing)

    @property
    def lengths(self) -> Ints:
        return self.sample.lengths

    @property
    def spread(self) -> Floats:
        """The scores' standard deviation, in the data's units."""
        return np.sqrt((self.scores**2).sum(axis=1) / self.lengths) * self.unit

    @property
    def roughness(self) -> Floats:
        """The size of the scores' steps, which unlike their spread is well measured under any
        memory. For independent scores it is their standard deviation."""
        return np.sqrt(self._squared_steps().sum(axis=1) / (2 * (self.lengths - 1)))

    @property
    def excess_kurtosis(self) -> Floats:
        """Of those steps; never negative."""
        squares = self._squared_steps()
        shares = squares / squares.sum(axis=1, keepdims=True)
        return np.fmax((self.lengths - 1) * (shares**2).sum(axis=1) - 3, 0)

    def _squared_steps(self) -> Floats:
        return np.diff(self.scores) ** 2 * places_within(self.sample)[:, 1:]

    def in_series(self, rows: Floats) -> Floats:
        """Move (series, own place) to the places of the whole series, with zeros elsewhere."""
        return np.nan_to_num(self.sample.on_time_axis(rows, self.lengths))
