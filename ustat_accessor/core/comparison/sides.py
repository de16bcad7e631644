"""The kernel fitted to each side of a known time, as a level or a line, and the noise about them.

To first order each side's error is a weighted sum of its influence values, so the difference is one
linear contrast over the whole series. Its variance comes from one spectrum for both sides, since a
short side cannot show how slowly its noise varies, and from a scale for each side. The degrees of
freedom allow for those scales as Welch's (1947) do. See docs/mathematics/comparisons.md.
"""

from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..dependence.long_run_variance import Variance, fit_spectrum
from ..dependence.student import critical_value
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from ..trend.drift import Timing, fit_drift, places_within

# The degrees of freedom, for each value, of a variance from successive differences.
_DEGREES_PER_STEP = 2 / 3
_LEVEL, _LEVEL_APART = 0.95, 0.9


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
        autocorrelation. For independent scores it is their standard deviation."""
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


class SharedNoise:
    """Variances are in squares of `unit`. Pairs of arrays have the side as their first axis."""

    def __init__(self, before: Side, after: Side) -> None:
        self.sides, self.lengths = (before, after), before.lengths + after.lengths
        counts = np.array([before.lengths, after.lengths])
        roughness = np.array([side.roughness for side in self.sides])
        scales = roughness * [before.unit, after.unit]
        self.unit, self.varies = scales.max(axis=0), roughness > 0
        # A side with no noise may only have missed a rare event, so it takes the other's scale.
        self.scales = np.where(self.varies, scales / self.unit, 1.0)
        self.scores = self._joined([side.scores for side in self.sides], 1 / roughness)
        self.scores *= np.sqrt(self.lengths / (counts * self.varies).sum(axis=0))[:, None]
        tails = np.array([side.excess_kurtosis for side in self.sides])
        self._scale_degrees = _DEGREES_PER_STEP * (counts - 1) / (1 + tails / 2)
        fitted = [after.in_series(places_within(after.sample).astype(float))]
        fitted += [side.in_series(side.timing.offsets) for side in self.sides if side.timing]
        self.spectrum = fit_spectrum(self.scores, self.lengths, np.stack(fitted, axis=1))

    def variance(self, weights: list[Floats]) -> Variance:
        """Of the sum over both sides of weights·scores."""
        contrast = self._joined(weights, self.scales)
        variance, degrees = self.spectrum.contrast_variance(contrast, self.lengths)
        # Welch's allowance for the error in each side's scale, less what the spectrum has made.
        extra = (self.shares(weights) ** 2 / self._scale_degrees).sum(axis=0)
        extra -= 1 / (_DEGREES_PER_STEP * (self.lengths - 2))
        return Variance(variance, 1 / (1 / degrees + extra))

    def shares(self, weights: list[Floats]) -> Floats:
        """Each side's part of that variance, were the scores independent."""
        parts = self.scales**2 * [(rows**2).sum(axis=1) for rows in weights]
        return parts / parts.sum(axis=0)

    def difference(self) -> tuple[Variance, Floats]:
        """The variance of after less before, and each side's share of it.

        Autocorrelation may change along with the parameter. So the 95% interval is at least the
        90% one that the sides give when each has a spectrum of its own.
        """
        weights = [-self.sides[0].weights, self.sides[1].weights]
        variance, degrees = self.variance(weights)
        apart = np.hypot(*(np.nan_to_num(self._own_half_width(side)) for side in self.sides))
        least = (apart / critical_value(_LEVEL, degrees)) ** 2
        return Variance(np.maximum(variance, least), degrees), self.shares(weights)

    def _own_half_width(self, side: Side) -> Floats:
        spectrum = fit_spectrum(side.scores, side.lengths, side.timing and side.timing.offsets)
        variance, degrees = spectrum.contrast_variance(side.weights, side.lengths)
        return critical_value(_LEVEL_APART, degrees) * np.sqrt(variance) * side.unit / self.unit

    def _joined(self, rows: list[Floats], factors: Floats) -> Floats:
        before, after = (
            side.in_series(own * factor[:, None])
            for side, own, factor in zip(self.sides, rows, factors, strict=True)
        )
        return before + after
