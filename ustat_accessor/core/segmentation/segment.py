"""Finds each series' changes: propose them, date them, and keep those that hold on their own."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .calibration import PRICES, Prices, log_pvalues
from .changes import Changes
from .dating import LONGEST_RAMP, Dates, allowed_drops, date
from .jumps import LONGEST_MOVE, find_jumps
from .kinds import SLOPE, STEP
from .scores import Scores
from .search import Proposal, search
from .shapes import weigh_shapes
from .stretches import Stretches, unit_times, within
from .tails import Tails

# The share of the error rate that goes to jumps, which need little of it.
_JUMPS_SHARE = 0.05
_RESOLVED = 64


def default_min_sizes(lengths: Ints) -> Ints:
    return np.clip(lengths // 5, 2, 5)


class Segmentation(NamedTuple):
    changes: Changes
    log_pvalue: Floats  # (series,): for no change at all


@dataclass(frozen=True)
class Segmenter:
    scores: Scores
    alpha: float
    trend: bool | None  # None lets the evidence decide
    prices: Prices = PRICES

    def run(self) -> Segmentation:
        lengths, log_alpha = self.scores.lengths, math.log(self.alpha)
        changes, searched = self._prune(self._jumps(), log_alpha)[0], np.zeros(0, np.int64)
        whole = np.zeros(len(lengths))
        whole[changes.series] = -np.inf
        # A regime may hold changes that were too small, or too brief, to see in the whole.
        while True:
            regimes = changes.regimes(lengths)
            keys = self._keys(regimes)
            has_room = regimes.lengths >= 2 * self.scores.min_sizes[regimes.series]
            regimes = regimes.take(has_room & ~np.isin(keys, searched))
            searched = np.r_[searched, keys]
            new, log_p = self._propose(regimes)
            entire = regimes.lengths == lengths[regimes.series]
            whole[regimes.series[entire]] = log_p[entire]
            if not len(new):
                break
            changes = changes.joined(new)
            self._date(
                changes, np.isin(changes.series, new.series) & (changes.set_log_pvalue > -np.inf)
            )

        changes, strongest = self._prune(changes, log_alpha)
        return Segmentation(
            changes, np.where(whole <= log_alpha, np.maximum(whole, strongest), whole)
        )

    def intervals(self, changes: Changes, level: float) -> Dates:
        around = changes.surroundings(self.scores.lengths)
        found = self._dates(changes, around, allowed_drops(level, changes.kind))
        lower, upper = (
            np.minimum(found.lower, changes.split),
            np.maximum(found.upper, changes.split),
        )
        return Dates(changes.begin, changes.end, lower, upper)

    @cached_property
    def _tails(self) -> Tails:
        return Tails.of(self.scores.without_spikes[0], self.scores.lengths)

    def _keys(self, stretches: Stretches) -> Ints:
        width = self.scores.times.shape[1] + 1
        return (stretches.series * width + stretches.start) * width + stretches.stop

    def _log_pvalues(self, evidence: Floats, stretches: Stretches) -> Floats:
        """A stretch has its share of the error rate by length, and a channel an equal share."""
        tests = self.scores.n_channels * self.scores.lengths[stretches.series] / stretches.lengths
        return np.minimum(log_pvalues(evidence, self.prices) + np.log(tests), 0)

    def _jumps(self) -> Changes:
        lengths, (rows, limits) = self.scores.lengths, self.scores.without_spikes
        jumps = find_jumps(rows, lengths, limits, math.log(self.alpha * _JUMPS_SHARE))
        zeros, sloped = 0 * jumps.series, np.full(len(jumps.series), self.trend is not False)
        changes = Changes.proposed(
            jumps.series, jumps.place, zeros, zeros + STEP, sloped, zeros - np.inf
        )
        around, margin = changes.surroundings(lengths), self.scores.min_sizes[jumps.series]
        roomy = (jumps.place - around.start >= margin) & (
            lengths[jumps.series] - jumps.place >= margin
        )
        changes = changes.take(roomy)
        # Other changes are still unknown, so a jump is dated from its near surroundings.
        reach = 2 * np.maximum(2 * LONGEST_MOVE * jumps.scale[roomy], LONGEST_RAMP)
        for _ in range(2):
            self._date(changes, np.ones(len(changes), bool), reach)
        return changes

    def _propose(self, regimes: Stretches) -> tuple[Changes, Floats]:
        """The best set of changes in each regime where it is significant, and every log-p."""
        log_p = np.zeros(len(regimes.series))
        found = Changes.proposed(*np.zeros((4, 0), np.int64), np.zeros(0, bool), np.zeros(0))
        for rows, part in regimes.batches():
            scores, lengths = self.scores.of(part), part.lengths
            times = unit_times(part.cut(self.scores.times), lengths)
            line_prices = np.where(
                lengths < self.scores.lengths[part.series],
                self.prices.inner_trend,
                self.prices.trend,
            )
            options = (
                lengths,
                self.scores.min_sizes[part.series],
                self.trend is not False,
                line_prices,
                self.prices,
            )
            proposals = [search(channel, times, *options) for channel in scores]
            channel = np.argmax([proposal.evidence for proposal in proposals], axis=0)
            each = channel, np.arange(len(rows))
            best = Proposal(*(np.array(field)[each] for field in zip(*proposals, strict=True)))
            log_p[rows] = self._log_pvalues(best.evidence, part)
            significant = log_p[rows] <= math.log(self.alpha)
            found = found.joined(
                _as_changes(best, log_p[rows], significant, part, channel, scores[each])
            )
        return found, log_p

    def _dates(self, changes: Changes, around: Stretches, drops: Floats) -> Dates:
        found = np.zeros((4, len(changes)), np.int64)
        sloped = changes.sloped_before | changes.sloped_after
        for rows, part in around.batches():
            scores = self.scores.of(part)[changes.channel[rows], np.arange(len(rows))]
            times = unit_times(part.cut(self.scores.times), part.lengths)
            options = changes.kind[rows], sloped[rows], drops[rows], changes.long_run[rows]
            margins = self.scores.min_sizes[part.series]
            found[:, rows] = part.start + np.array(
                date(scores, times, part.lengths, margins, *options)
            )
        return Dates(*found)

    def _date(self, changes: Changes, wanted: Bools, reach: Ints | None = None) -> None:
        """Move changes in place; every other one at a time, so that neighbours cannot cross."""
        ordinal = np.arange(len(changes)) - np.searchsorted(changes.series, changes.series)
        for parity in range(2):
            series, start, stop = changes.surroundings(self.scores.lengths)
            if reach is not None:
                start = np.maximum(start, changes.begin - reach)
                stop = np.minimum(stop, changes.end + reach)
            rows = (
                wanted
                & (ordinal % 2 == parity)
                & (stop - start >= 2 * self.scores.min_sizes[series])
            )
            around = Stretches(series, start, stop).take(rows)
            found = self._dates(changes.take(rows), around, np.zeros(rows.sum()))
            changes.begin[rows], changes.end[rows] = found.begin, found.end

    def _weigh(self, changes: Changes, wanted: Bools) -> None:
        """Test changes between their neighbours and settle their kinds, in place."""
        series, start, stop = changes.surroundings(self.scores.lengths)
        # The cosines must resolve the shorter side.
        reach = _RESOLVED * np.minimum(changes.begin - start, stop - changes.end)
        start, stop = (
            np.maximum(start, changes.begin - reach),
            np.minimum(stop, changes.end + reach),
        )
        for batch, part in Stretches(series, start, stop).take(wanted).batches():
            rows = np.flatnonzero(wanted)[batch]
            scores = self.scores.of(part)[changes.channel[rows], np.arange(len(rows))]
            times = unit_times(part.cut(self.scores.times), part.lengths)
            splits, ramps = changes.begin[rows] - part.start, (changes.end - changes.begin)[rows]
            if ramps.any():
                width = scores.shape[1]
                kept = np.minimum(
                    np.arange(width) + ramps[:, None] * ~within(splits, width), width - 1
                )
                scores, times = (np.take_along_axis(both, kept, 1) for both in (scores, times))
            log_chances = self._tails.log_chance(
                part.series, changes.begin[rows], changes.end[rows]
            )
            shapes = weigh_shapes(
                scores, times, part.lengths - ramps, splits, log_chances, self.trend, self.prices
            )
            changes.log_pvalue[rows] = self._log_pvalues(shapes.evidence, part)
            for name in ("kind", "sloped_before", "sloped_after", "long_run"):
                getattr(changes, name)[rows] = getattr(shapes, name)
        np.maximum(changes.log_pvalue, changes.set_log_pvalue, out=changes.log_pvalue)

    def _prune(self, changes: Changes, log_alpha: float) -> tuple[Changes, Floats]:
        """Drop the weakest changes until each is significant between its neighbours.

        Also returns each series' least log-p, at the last moment that it had a change.
        """
        strongest, stale = np.zeros(len(self.scores.lengths)), np.ones(len(changes), bool)
        while stale.any():
            kinds = changes.kind.copy()
            self._weigh(changes, stale)
            if (mistaken := changes.kind != kinds).any():
                self._date(changes, mistaken)
                self._weigh(changes, _and_neighbours(changes, mistaken))
            strongest[changes.series] = 0
            np.minimum.at(strongest, changes.series, changes.log_pvalue)

            log_p = changes.log_pvalue
            dropped = log_p > log_alpha
            dropped &= changes.is_first | (log_p > np.roll(log_p, 1))
            dropped &= changes.is_last | (log_p >= np.roll(log_p, -1))
            changes, stale = changes.take(~dropped), _and_neighbours(changes, dropped)[~dropped]
            self._date(changes, stale)
        return changes, strongest


def _and_neighbours(changes: Changes, marked: Bools) -> Bools:
    return marked | np.roll(marked & ~changes.is_last, 1) | np.roll(marked & ~changes.is_first, -1)


def _as_changes(
    proposal: Proposal,
    log_p: Floats,
    significant: Bools,
    regimes: Stretches,
    channel: Ints,
    scores: Floats,
) -> Changes:
    """Two changes close together that lead the same way are the ends of one ramp."""
    found = []
    for s in np.flatnonzero(significant):
        steps, bends, row = proposal.steps[s], proposal.bends[s], scores[s, : regimes.lengths[s]]
        last = -math.inf
        for place in sorted({*steps[steps > 0], *bends[bends > 0]}):
            kind = STEP * (place in steps) + SLOPE * (place in bends)
            if (width := place - last) <= LONGEST_RAMP:
                sides = (
                    row[max(last - width, 0) : last],
                    row[last:place],
                    row[place : place + width],
                )
                before, between, after = map(np.mean, sides)
                if min(before, after) < between < max(before, after):
                    found[-1][1:3] = (last + place) // 2, STEP
                    continue
            found.append([s, place, kind])
            last = place
    rows, places, kinds = np.array(found, np.int64).reshape(-1, 3).T.copy()
    sloped = (proposal.bends[rows] >= 0).any(axis=1)
    return Changes.proposed(
        regimes.series[rows],
        regimes.start[rows] + places,
        channel[rows],
        kinds,
        sloped,
        log_p[rows],
    )
