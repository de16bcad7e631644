"""Each change on its own, between its neighbours: its date, its kind, and whether it stays."""

from dataclasses import dataclass

import numpy as np

from ..dependence.cosines import MAX_COSINES
from ..numerics.arrays import Bools, Floats, Ints
from .calibration import Prices, log_pvalues
from .changes import Changes
from .dating import Dates, date
from .kinds import SLOPE, Kind
from .scores import Scores
from .shapes import weigh_shapes
from .stretches import Stretches

# A side may be this many times as long as the other, and still span a period of the fastest cosine.
_RESOLVED = MAX_COSINES // 2


def dates_within(scores: Scores, changes: Changes, around: Stretches, drops: Floats) -> Dates:
    found = np.zeros((4, len(changes)), np.int64)
    sloped = changes.sloped_before | changes.sloped_after
    for rows, part in around.batches():
        values, times = scores.channels_of(part, changes.channel[rows]), scores.unit_times(part)
        margins = scores.min_sizes[part.series]
        slack = np.where(changes.slack[rows] > 0, changes.slack[rows], part.lengths)
        windows = (changes.split[rows] - part.start)[:, None] + np.outer(slack, [-1, 1])
        windows = windows.clip(margins[:, None], (part.lengths - margins)[:, None])
        shape = changes.kind[rows], sloped[rows], drops[rows], changes.long_run[rows]
        dates = date(values, times, part.lengths, margins, *shape, windows)
        found[:, rows] = part.start + dates
    return Dates(*found)


def redate(scores: Scores, changes: Changes, wanted: Bools, reach: Ints | None = None) -> None:
    """Move changes in place; every other one at a time, so that neighbours cannot cross."""
    for parity in range(2 if wanted.any() else 0):
        around = changes.surroundings(scores.lengths, reach)
        has_room = around.lengths >= 2 * scores.min_sizes[changes.series]
        rows = wanted & has_room & (changes.ordinal % 2 == parity)
        found = dates_within(scores, changes.take(rows), around.take(rows), np.zeros(rows.sum()))
        changes.begin[rows], changes.end[rows] = found.begin, found.end
        changes.slack[rows] = 0
        changes.ramp[rows] = (found.upper - found.lower) * (found.end > found.begin)


@dataclass(frozen=True)
class Refiner:
    scores: Scores
    log_alpha: float
    trend: bool | None
    prices: Prices

    def prune(self, changes: Changes) -> tuple[Changes, Floats]:
        """Drop the weakest changes until each is significant.

        Also returns each series' least log-p, at the last moment that it had a change.
        """
        strongest, stale = np.zeros(len(self.scores.lengths)), np.ones(len(changes), bool)
        while stale.any():
            kinds = changes.kind.copy()
            doubtful = self._weigh(changes, stale)
            if (mistaken := changes.kind != kinds).any():
                redate(self.scores, changes, mistaken)
                self._weigh(changes, changes.and_neighbours(mistaken))
            if self.trend is not False:
                self._try_as_bends(changes, doubtful & changes.is_jump)
            log_p = changes.log_pvalue
            strongest[changes.series] = 0
            np.minimum.at(strongest, changes.series, log_p)

            dropped = log_p > self.log_alpha
            dropped &= changes.is_first | (log_p > np.roll(log_p, 1))
            dropped &= changes.is_last | (log_p >= np.roll(log_p, -1))
            changes, stale = changes.take(~dropped), changes.and_neighbours(dropped)[~dropped]
            changes.stands_alone[stale] = True
            redate(self.scores, changes, stale)
        return changes, strongest

    def _try_as_bends(self, changes: Changes, doubtful: Bools) -> None:
        """A bend that is dated as a step lands where it looks like one. So date it both ways."""
        for parity in range(2):
            wanted = doubtful & (changes.kind != SLOPE) & (changes.ordinal % 2 == parity)
            if wanted.any():
                trial = changes.take(np.arange(len(changes)))
                trial.kind[wanted], trial.sloped_after[wanted] = SLOPE, True
                redate(self.scores, trial, wanted)
                self._weigh(trial, wanted)
                changes.adopt(trial, better := wanted & (trial.evidence > changes.evidence))
                self._weigh(changes, changes.and_neighbours(better) & ~better)

    def _weigh(self, changes: Changes, wanted: Bools) -> Bools:
        """Test changes and settle their kinds, in place. Returns which are not plain steps."""
        doubtful = np.zeros(len(changes), bool)
        scores, (_, start, stop) = self.scores, changes.surroundings(self.scores.lengths)
        reach = _RESOLVED * np.minimum(changes.begin - start, stop - changes.end)
        for batch, part in changes.surroundings(scores.lengths, reach).take(wanted).batches():
            rows = np.flatnonzero(wanted)[batch]
            own = changes.take(rows)
            shapes = weigh_shapes(
                scores.channels_of(part, own.channel),
                scores.unit_times(part),
                part.lengths,
                own.split - part.start,
                own.ramp,
                # The search has settled the kinds of its changes, and whether they have any slope.
                np.where(own.is_jump, Kind.NONE, own.kind),
                own.is_jump | own.sloped_before | own.sloped_after,
                self.trend,
                self.prices,
            )
            alone = log_pvalues(shapes.evidence, scores.count_tests(part))
            log_p = np.maximum(own.search_log_pvalue, np.where(own.stands_alone, alone, -np.inf))
            is_real = (shapes.kind == SLOPE) | scores.confirms(part, own.split)
            changes.log_pvalue[rows] = np.where(is_real, log_p, 0.0)
            changes.kind[rows], changes.long_run[rows] = shapes.kind, shapes.long_run
            changes.sloped_before[rows] = shapes.sloped_before
            changes.sloped_after[rows], changes.evidence[rows] = (
                shapes.sloped_after,
                shapes.evidence,
            )
            doubtful[rows] = (
                shapes.sloped_before | shapes.sloped_after | shapes.wanders | (own.ramp > 0)
            )
        return doubtful
