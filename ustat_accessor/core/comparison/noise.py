"""The noise on both sides of a known time: one memory, and a scale for each side.

A short side cannot show how slowly its noise varies, so it borrows that from the whole series.
"""

import numpy as np

from ..dependence.long_run_variance import Variance, fit_spectrum
from ..dependence.student import critical_value
from ..numerics.arrays import Floats
from ..trend.drift import places_within
from .sides import Side

# The degrees of freedom, for each value, of a variance from successive differences.
_DEGREES_PER_STEP = 2 / 3
_LEVEL, _LEVEL_APART = 0.95, 0.9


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
        self.memory = fit_spectrum(self.scores, self.lengths, np.stack(fitted, axis=1))

    def variance(self, weights: list[Floats]) -> Variance:
        """Of the sum over both sides of weights·scores."""
        contrast = self._joined(weights, self.scales)
        variance, degrees = self.memory.contrast_variance(contrast, self.lengths)
        # Welch's allowance for the doubt about each side's scale, less what the memory has made.
        doubt = (self.shares(weights) ** 2 / self._scale_degrees).sum(axis=0)
        doubt -= 1 / (_DEGREES_PER_STEP * (self.lengths - 2))
        return Variance(variance, 1 / (1 / degrees + doubt))

    def shares(self, weights: list[Floats]) -> Floats:
        """Each side's part of that variance, were the scores independent."""
        parts = self.scales**2 * [(rows**2).sum(axis=1) for rows in weights]
        return parts / parts.sum(axis=0)

    def difference(self) -> tuple[Variance, Floats]:
        """The variance of after less before, and each side's share of it.

        Memory may change along with the parameter. So the 95% interval is at least the 90% one
        that the sides give when each has a memory of its own.
        """
        weights = [-self.sides[0].weights, self.sides[1].weights]
        variance, degrees = self.variance(weights)
        apart = np.hypot(*(np.nan_to_num(self._own_arm(side)) for side in self.sides))
        least = (apart / critical_value(_LEVEL, degrees)) ** 2
        return Variance(np.maximum(variance, least), degrees), self.shares(weights)

    def _own_arm(self, side: Side) -> Floats:
        memory = fit_spectrum(side.scores, side.lengths, side.timing and side.timing.offsets)
        variance, degrees = memory.contrast_variance(side.weights, side.lengths)
        return critical_value(_LEVEL_APART, degrees) * np.sqrt(variance) * side.unit / self.unit

    def _joined(self, rows: list[Floats], factors: Floats) -> Floats:
        before, after = (
            side.in_series(own * factor[:, None])
            for side, own, factor in zip(self.sides, rows, factors, strict=True)
        )
        return before + after
