"""Finds each series' changes: propose them, date them, and keep those that hold on their own."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .calibration import FLAT_PRICES, PRICES, Prices
from .changes import Changes
from .dating import Dates, allowed_drops
from .proposals import propose_jumps, propose_sets
from .refinement import Refiner, dates_within, redate
from .scores import Scores
from .stretches import Stretches
from .verdicts import Verdicts


def default_min_sizes(lengths: Ints) -> Ints:
    return np.clip(lengths // 5, 2, 5)


class Segmentation(NamedTuple):
    """The rest are for each series, as in `Verdicts`."""

    changes: Changes
    log_pvalue: Floats  # for no change at all
    drifts: Bools
    caution: Ints


@dataclass(frozen=True)
class Segmenter:
    scores: Scores
    alpha: float
    trend: bool | None  # None lets the evidence decide
    trial_prices: Prices | None = None  # in place of the shipped ones

    @property
    def prices(self) -> Prices:
        return self.trial_prices or (FLAT_PRICES if self.trend is False else PRICES)

    def run(self) -> Segmentation:
        scores, lengths, log_alpha = self.scores, self.scores.lengths, math.log(self.alpha)
        refiner = Refiner(scores, log_alpha, self.trend, self.prices)
        jumps, _ = refiner.prune(propose_jumps(scores, log_alpha, self.trend))
        regimes = jumps.regimes(lengths)
        first, verdicts = self._extended(jumps, regimes)
        whole = Verdicts.blank(len(lengths))
        for field, own in zip(whole, verdicts, strict=True):
            np.add.at(field, regimes.series, own)
        # Between jumps, the verdicts are on parts of a series.
        whole.log_pvalue[jumps.series], whole.drifts[jumps.series] = -np.inf, False
        whole.caution[jumps.series] = 0
        changes, strongest = refiner.prune(self._searched_through(first, regimes, whole.notable))
        found = whole.log_pvalue <= log_alpha
        log_pvalue = np.where(found, np.maximum(whole.log_pvalue, strongest), whole.log_pvalue)
        return Segmentation(changes, log_pvalue, whole.drifts, whole.caution)

    def _extended(
        self, changes: Changes, regimes: Stretches, notable: Floats | None = None
    ) -> tuple[Changes, Verdicts]:
        """Add what a search of these regimes proposes."""
        options = math.log(self.alpha), self.trend, self.prices, notable
        new, verdicts = propose_sets(self.scores, regimes, *options)
        changes = changes.joined(new)
        redate(self.scores, changes, changes.slack > 0)
        return changes, verdicts

    def _searched_through(self, changes: Changes, regimes: Stretches, notable: Floats) -> Changes:
        """A regime may hold changes that were too small, or too brief, to see in the whole."""
        searched: set[tuple[int, ...]] = set()
        while len(regimes.series):
            searched.update(regimes.as_tuples())
            regimes = changes.regimes(self.scores.lengths)
            regimes = regimes.take(
                np.array([key not in searched for key in regimes.as_tuples()], bool)
            )
            changes = self._extended(changes, regimes, notable)[0]
        return changes

    def intervals(self, changes: Changes, level: float) -> Dates:
        around = changes.surroundings(self.scores.lengths)
        found = dates_within(self.scores, changes, around, allowed_drops(level, changes.kind))
        half = changes.ramp // 2
        lower = np.minimum(found.lower, changes.split - half)
        return Dates(
            changes.begin, changes.end, lower, np.maximum(found.upper, changes.split + half)
        )
