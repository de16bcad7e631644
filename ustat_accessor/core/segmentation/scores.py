"""Scores: numbers for each observation whose mean follows the parameter, and that no few decide."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ..data.block import Block
from ..data.sample import Sample
from ..data.status import MIN_LENGTH_TO_ESTIMATE
from ..kernels import KERNELS
from ..kernels.algorithms.rows import inside
from ..kernels.polynomial import Polynomial
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.cached import cached_property
from ..preprocess.outliers import local_level, spike_limits, without_spikes
from ..statistic import Kernel, Statistic
from .stretches import Stretches, row_sums

# Influence values are left about linear within this share of the range between the outer octiles.
_KNEE = 0.75
# That range counts for at most this many times its narrower side of the median. Otherwise a loud
# regime would set the scale, and stand out no more for being louder.
_LOPSIDED = 4.0
# A smaller share of the whole range is rounding noise among tied values.
_TIED = 1e-9
# From this share of one value on, more than one running median in four is that value.
_MOSTLY_ONE_VALUE = 0.4
# In spike limits: where a spike has faded out of the scores altogether.
_TAIL = 4.0


class Scores(ABC):
    n_channels = 1

    def __init__(self, kernel: Kernel, sample: Sample, lengths: Ints, min_sizes: Ints) -> None:
        """`lengths` is 0 for a series to skip."""
        self.kernel, self.sample, self.lengths, self.min_sizes = kernel, sample, lengths, min_sizes
        self.times = np.append(sample.block.times.elapsed, 0.0)[sample.positions]  # it may be empty

    @abstractmethod
    def of(self, stretches: Stretches) -> Floats:
        """Shape (channel, stretch, place)."""

    @abstractmethod
    def in_data_units(self, stretches: Stretches) -> Floats:
        """Shape (stretch, place): values whose slope is the parameter's."""

    @property
    @abstractmethod
    def without_spikes(self) -> tuple[Floats, Floats]:
        """The first channel of each whole series, and how far one value can stand out in it."""

    def channels_of(self, stretches: Stretches, channels: Ints) -> Floats:
        """One channel of each stretch."""
        return self.of(stretches)[channels, np.arange(len(channels))]

    def unit_times(self, stretches: Stretches) -> Floats:
        """Each stretch's times, from 0 to 1."""
        since = stretches.cut(self.times) - self.times[stretches.series, stretches.start, None]
        return since / since[:, -1:]

    def confirms(self, stretches: Stretches, splits: Ints) -> Bools:
        """Whether a step in the scores at these places is one in the parameter."""
        return np.ones(len(splits), bool)

    def count_tests(self, stretches: Stretches) -> Floats:
        """A stretch has its share of the error rate by length, and a channel an equal share."""
        return self.n_channels * self.lengths[stretches.series] / stretches.lengths

    def refit(self, stretches: Stretches, slopes: Floats) -> Statistic:
        """The kernel on each stretch alone, as it is at the mean of the stretch's times."""
        return self.kernel.fit(self.sample.segments(*stretches), MIN_LENGTH_TO_ESTIMATE)


class LevelScores(Scores):
    """For a kernel of level: a running median plus the influence about it, less spikes.

    For the mean that is the data. Unlike ranks or signs it keeps a straight trend straight.
    """

    def __init__(self, kernel: Kernel, block: Block, lengths: Ints, min_sizes: Ints) -> None:
        sample = KERNELS["mean"].sample(block)
        # Ranks have no units, and regimes are described by their medians.
        super().__init__(
            kernel if kernel.estimable else KERNELS["median"], sample, lengths, min_sizes
        )
        rows, known = sample.values[:, 0], inside(lengths, sample.values.shape[2])
        level = local_level(rows, lengths, min_sizes)
        if isinstance(kernel, Polynomial):
            limits = spike_limits(rows, lengths)
            scores = without_spikes(rows, level, limits)
            # Slopes keep the long tail of skewed data, which is part of their mean.
            rows = np.clip(rows, level - _TAIL * limits[:, None], level + _TAIL * limits[:, None])
        else:
            # On data such as rainfall a running median is 0 but for a few wet spells, and the
            # influence about it is too small to keep those from passing for regimes.
            level[_commonest_share(rows, known) > _MOSTLY_ONE_VALUE] = 0.0
            about = kernel.fit(Block.of(np.where(known, rows - level, np.nan)))
            scores = rows = level + about.scaled(about.influence)
            limits = spike_limits(rows, lengths)
        scores = np.where(known, scores, 0.0)
        size = np.abs(scores).max(axis=1).clip(np.finfo(float).tiny)
        self._rows, self._limits = scores / size[:, None], limits / size
        self._values = rows * sample.scale

    def of(self, stretches: Stretches) -> Floats:
        return stretches.cut(self._rows)[None]

    def in_data_units(self, stretches: Stretches) -> Floats:
        return stretches.cut(self._values)

    @property
    def without_spikes(self) -> tuple[Floats, Floats]:
        return self._rows, self._limits

    def refit(self, stretches: Stretches, slopes: Floats) -> Statistic:
        block = self.sample.segments(*stretches)
        level = block.columns - slopes[:, None] * stretches.centred(self.times)
        block = replace(Block.of(level), offsets=block.offsets)
        return self.kernel.fit(block, MIN_LENGTH_TO_ESTIMATE)


class InfluenceScores(Scores):
    """For any other kernel: each stretch's own change scores, with their tails drawn in.

    Those depend on all the values they are computed from, so a loud regime would drown its quiet
    neighbours if the whole series' were used throughout.
    """

    def __init__(self, fitted: Statistic, lengths: Ints, min_sizes: Ints) -> None:
        super().__init__(fitted.kernel, fitted.sample, lengths, min_sizes)
        self._whole = _drawn_in(fitted.change_scores, lengths)
        self.n_channels = len(self._whole)

    def of(self, stretches: Stretches) -> Floats:
        scores = np.array([stretches.cut(channel) for channel in self._whole])
        parts = stretches.lengths < self.lengths[stretches.series]
        if parts.any():
            fitted = self.refit(stretches.take(parts), np.zeros(parts.sum()))
            own = _drawn_in(fitted.change_scores, fitted.sample.lengths)
            scores[:, parts, : own.shape[2]] = own
        return scores

    def in_data_units(self, stretches: Stretches) -> Floats:
        fitted = self.refit(stretches, np.zeros(len(stretches.series)))
        return fitted.scaled(fitted.influence)

    def confirms(self, stretches: Stretches, splits: Ints) -> Bools:
        """An excursion of the level that was too slight to fit moves the scores too.

        It does not move each side's own estimate, so those must make up most of the step.
        """
        if self.kernel.aspect not in ("spread", "dependence") or not self.kernel.estimable:
            return super().confirms(stretches, splits)
        series, start, stop = stretches
        fitted, n_before = self.refit(stretches, np.zeros(len(splits))), splits - start
        summed = row_sums(fitted.influence, n_before) * fitted.unit
        in_scores = -summed * (1 / n_before + 1 / (stop - splits))
        before, after = (
            fitted.describe(np.arange(len(series)), *side)
            for side in ((0 * start, n_before), (n_before, stop - start))
        )
        return ~((after - before) / in_scores < 1 / 2)

    @cached_property
    def without_spikes(self) -> tuple[Floats, Floats]:
        rows, limits = self._whole[0], spike_limits(self._whole[0], self.lengths)
        return without_spikes(rows, local_level(rows, self.lengths, self.min_sizes), limits), limits


def _drawn_in(scores: Floats, lengths: Ints) -> Floats:
    """From (series, channel, place) to (channel, series, place), on an arcsinh scale."""
    scores, known = scores.swapaxes(0, 1), inside(lengths, scores.shape[2])
    ordered = np.sort(np.where(known, scores, np.inf), axis=2)
    last, octile = lengths - 1, lengths // 8
    places = np.stack([0 * last, octile, last // 2, lengths // 2, last - octile, last], axis=1)
    chosen = np.take_along_axis(ordered, places[None], axis=2)
    lowest, low, below, above, high, highest = np.moveaxis(chosen, 2, 0)[..., None]
    median, tied = (below + above) / 2, _TIED * (highest - lowest)
    spread = np.where(high - low > tied, high - low, highest - lowest)
    narrower = np.minimum(median - low, high - median)
    spread = np.minimum(spread, np.where(narrower > tied, _LOPSIDED * narrower, np.inf))
    knee = np.where(spread > 0, _KNEE * spread, 1.0)
    return np.ascontiguousarray(np.where(known, np.arcsinh((scores - median) / knee), 0.0))


def _commonest_share(rows: Floats, known: Bools) -> Floats:
    ordered, places = np.sort(np.where(known, rows, np.nan)), np.arange(rows.shape[1])
    starts = np.maximum.accumulate(places * (np.diff(ordered, prepend=np.nan) != 0), axis=1)
    return (places - starts + 1).max(axis=1) / np.maximum(known.sum(axis=1), 1)
