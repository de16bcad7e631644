"""One search for changes, and its outcome as candidates."""

import copy
from dataclasses import replace

import numpy as np

from ..data.block import Block
from ..data.sample import Sample
from ..kernels import KERNELS
from ..kernels.algorithms.rows import inside
from ..methods.calibrated import calibrated_test
from ..numerics.arrays import Bools, Floats, Ints, read_only
from ..numerics.cached import cached_property
from ..segmentation.changes import Changes
from ..segmentation.kinds import BOTH, SLOPE, STEP
from ..segmentation.levels import along_series
from ..segmentation.lines import Lines, fit_lines, regimes_before
from ..segmentation.scores import LevelScores, Scores
from ..segmentation.segment import Segmenter, default_min_sizes
from ..segmentation.stretches import row_sums
from .findings import Candidates, What

CONFIDENCE = 0.95
# The share of a search's error rate that goes to the test for one step. It needs little, and with
# more, clustered volatility would too often pass for a step.
_SINGLE_SHARE = 0.1


class Search:
    def __init__(self, scores: Scores, alpha: float, trend: bool | None) -> None:
        self.scores, self._segmenter = scores, Segmenter(scores, alpha, trend)
        self.changes, self._described = self._segmenter.run().changes, scores

    @classmethod
    def of_level(cls, block: Block, alpha: float, trend: bool | None) -> "Search":
        lengths = KERNELS["mean"].fit(block).lengths
        scores = LevelScores(KERNELS["mean"], block, lengths, default_min_sizes(lengths))
        return cls(scores, alpha, trend)

    def with_single_change_test(self) -> "Search":
        """Also test each whole series for one step, which is far sharper where that is all it has.

        Its p-value goes to the change nearest to that step, or to a new one if there is none.
        """
        scores, changes = self.scores, self.changes
        if not (series := np.flatnonzero(scores.lengths)).size:
            return self
        lengths, margins = scores.lengths[series], scores.min_sizes[series, None]
        rows = scores.without_spikes[0][series]
        rows = rows - (row_sums(rows, lengths) / lengths)[:, None]
        rows *= inside(lengths, rows.shape[1])
        log_p = np.log(calibrated_test(rows, lengths)[1] / _SINGLE_SHARE)
        changes.log_pvalue[:] -= np.log(1 - _SINGLE_SHARE)
        count = np.arange(1, rows.shape[1] + 1)
        roomy = (count >= margins) & (count <= lengths[:, None] - margins)
        gains = np.where(roomy, rows.cumsum(axis=1) ** 2 / count / (lengths[:, None] - count), -1)
        found = (log_p <= np.log(self._segmenter.alpha)) & roomy.any(axis=1)
        series, split, log_p = series[found], gains[found].argmax(axis=1) + 1, log_p[found]

        new = ~np.isin(series, changes.series)
        zeros = np.zeros(new.sum(), np.int64)
        self.changes = changes = changes.joined(
            Changes.proposed(series[new], split[new], zeros, zeros + STEP, zeros > 0, log_p[new])
        )
        for own, place, value in zip(series, split, log_p, strict=True):
            first, last = np.searchsorted(changes.series, [own, own + 1])
            nearest = first + np.abs(changes.begin[first:last] - place).argmin()
            changes.log_pvalue[nearest] = min(changes.log_pvalue[nearest], value)
        return self

    def described_by(self, sample: Sample) -> "Search":
        """Estimate the regimes of the series that changed from other values, at the same places."""
        self._described = copy.copy(self.scores)
        changed = np.isin(np.arange(len(sample.lengths)), self.changes.series)
        self._described.sample, self._described.lengths = sample, self.scores.lengths * changed
        return self

    @cached_property
    def lines(self) -> Lines:
        trend, alpha = self._segmenter.trend, self._segmenter.alpha
        return fit_lines(self._described, self.changes, trend, alpha, CONFIDENCE)

    @property
    def first(self) -> Ints:
        """The regime that each change ends."""
        return regimes_before(self.lines.regimes)

    @cached_property
    def fitted(self) -> Floats:
        """(series, time): the lines, and NaN where there is no value or it lies within a ramp."""
        return self.on_time_axis(along_series(self.lines, self.scores))

    def on_time_axis(self, packed: Floats) -> Floats:
        return self.scores.sample.on_time_axis(packed, self.scores.lengths)

    def positions(self, series: Ints, places: Ints) -> Ints:
        return self.scores.sample.positions[series, places]

    def candidates(self, what: What) -> Candidates:
        """Steps are of `what`. A step at a bend goes by whichever moves the series further."""
        changes, lines, first = self.changes, self.lines, self.first
        times = self.scores.times[changes.series, changes.split]
        before, after = (
            np.clip(lines.at(side, times), *self.scores.kernel.bounds)
            for side in (first, first + 1)
        )
        is_bend = changes.kind == SLOPE
        after = np.where(is_bend, before, after)
        arm = np.where(is_bend, 0.0, lines.difference_arm(first, times, changes.kind))
        reach = np.minimum(times - lines.centre[first], lines.centre[first + 1] - times)
        bent = np.abs(lines.slope[first + 1] - lines.slope[first]) * reach
        is_bend |= (changes.kind == BOTH) & (bent > np.abs(after - before))
        dates = self._segmenter.intervals(changes, CONFIDENCE)
        return Candidates.of(
            changes.series,
            np.where(is_bend, What.SLOPE, what),
            np.exp(changes.log_pvalue),
            change_index=self.positions(changes.series, changes.split),
            change_index_lower=self.positions(changes.series, dates.lower),
            change_index_upper=self.positions(changes.series, dates.upper),
            before=before,
            after=after,
            arm=arm,
            slope_before=lines.slope[first],
            slope_after=lines.slope[first + 1],
        )

    def agrees_with(self, found: Candidates) -> Bools:
        """Whether the scores that were searched move the way that their description does."""
        regimes, rows = self.lines.regimes, self.scores.without_spikes[0]
        means = np.array(
            [rows[s, start:stop].mean() for s, start, stop in zip(*regimes, strict=True)]
        )
        return (means[self.first + 1] - means[self.first]) * np.sign(found.after - found.before) > 0


def each_alone(block: Block, columns: Floats) -> Block:
    """These columns on the block's time axis, each a series."""
    return replace(Block.of(read_only(columns)), times=block.times)
