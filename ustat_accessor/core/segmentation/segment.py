"""Finds each series' changes: propose them, date them, and keep those that hold on their own."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .calibration import PRICES, Prices
from .changes import Changes
from .dating import Dates, allowed_drops
from .proposals import propose_jumps, propose_sets
from .refinement import Refiner, dates_within, redate
from .scores import Scores
from .stretches import Stretches

# A set's p-value is clear if it is a tenth of alpha: the noises that mislead most seldom get there.
_CLEAR = math.log(10)


def default_min_sizes(lengths: Ints) -> Ints:
    return np.clip(lengths // 5, 2, 5)


class Segmentation(NamedTuple):
    changes: Changes
    log_pvalue: Floats  # (series,): for no change at all
    # (series,): a change beats a constant but not a straight line, so a slope is what it has.
    drifts: Bools
    # (series,): the model has no place for what it does, since a set of changes is significant
    # and yet none of them is.
    unsettled: Bools


@dataclass(frozen=True)
class Segmenter:
    scores: Scores
    alpha: float
    trend: bool | None  # None lets the evidence decide
    prices: Prices = PRICES

    def run(self) -> Segmentation:
        scores, lengths, log_alpha = self.scores, self.scores.lengths, math.log(self.alpha)
        refiner = Refiner(scores, log_alpha, self.trend, self.prices)
        jumps, _ = refiner.prune(propose_jumps(scores, log_alpha, self.trend))
        regimes = jumps.regimes(lengths)
        first, log_p, against_flat = self._extended(jumps, regimes)
        whole, drifts = np.zeros(len(lengths)), np.zeros(len(lengths), bool)
        whole[regimes.series] = log_p
        drifts[regimes.series] = (against_flat <= log_alpha) & (log_p > log_alpha)
        whole[jumps.series], drifts[jumps.series] = -np.inf, False
        changes, strongest = refiner.prune(self._searched_through(first, regimes))

        # Changes that explain a series only together fall one by one: without any of them, the
        # noise looks slow. If the case for the set is clear, the noise that it leaves is granted.
        clear = np.zeros(len(lengths), bool)
        clear[first.series[~first.is_jump & (first.set_log_pvalue <= log_alpha - _CLEAR)]] = True
        few = 3 * changes.count_each(len(lengths)) < first.count_each(len(lengths))
        fell = clear & (few | (strongest > log_alpha - _CLEAR))
        granted, at_best = replace(refiner, grants_noise=True).prune(first.take(fell[first.series]))
        # None of those has shown that it holds alone, so none may claim to be surer than that.
        np.maximum(granted.log_pvalue, log_alpha - _CLEAR, out=granted.log_pvalue)
        changes, strongest = _with_more(changes, strongest, granted, at_best)

        # The members of a set can also lead one another astray.
        lost = np.flatnonzero((whole <= log_alpha) & (strongest > log_alpha))
        single = self._extended(Changes.none(), Stretches(lost, 0 * lost, lengths[lost]), True)[0]
        changes, strongest = _with_more(changes, strongest, *refiner.prune(single))
        log_pvalue = np.where(whole <= log_alpha, np.maximum(whole, strongest), whole)
        return Segmentation(changes, log_pvalue, drifts, clear & (log_pvalue > log_alpha))

    def _extended(
        self, changes: Changes, regimes: Stretches, single: bool = False
    ) -> tuple[Changes, Floats, Floats]:
        """Add what a search of these regimes proposes. Also returns the search's log-p-values."""
        options = math.log(self.alpha), self.trend, self.prices, single
        new, log_p, against_flat = propose_sets(self.scores, regimes, *options)
        changes = changes.joined(new)
        redate(self.scores, changes, np.isin(changes.series, new.series) & ~changes.is_jump)
        return changes, log_p, against_flat

    def _searched_through(self, changes: Changes, regimes: Stretches) -> Changes:
        """A regime may hold changes that were too small, or too brief, to see in the whole."""
        searched: set[tuple[int, ...]] = set()
        while len(regimes.series):
            searched.update(regimes.as_tuples())
            regimes = changes.regimes(self.scores.lengths)
            regimes = regimes.take(
                np.array([key not in searched for key in regimes.as_tuples()], bool)
            )
            changes = self._extended(changes, regimes)[0]
        return changes

    def intervals(self, changes: Changes, level: float) -> Dates:
        around = changes.surroundings(self.scores.lengths)
        found = dates_within(self.scores, changes, around, allowed_drops(level, changes.kind))
        half = changes.ramp // 2
        lower = np.minimum(found.lower, changes.split - half)
        return Dates(
            changes.begin, changes.end, lower, np.maximum(found.upper, changes.split + half)
        )


def _with_more(
    changes: Changes, strongest: Floats, others: Changes, strongest_other: Floats
) -> tuple[Changes, Floats]:
    """For each series, whichever set has more changes; and the lesser of their least log-p."""
    more = others.count_each(len(strongest)) > changes.count_each(len(strongest))
    chosen = changes.take(~more[changes.series]).joined(others.take(more[others.series]))
    return chosen, np.minimum(strongest, strongest_other)
