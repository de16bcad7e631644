"""Finds each series' changes: propose them, date them, and keep those that hold on their own."""

import math
from dataclasses import dataclass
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


def default_min_sizes(lengths: Ints) -> Ints:
    return np.clip(lengths // 5, 2, 5)


class Segmentation(NamedTuple):
    changes: Changes
    log_pvalue: Floats  # (series,): for no change at all
    # (series,): a change beats a constant but not a straight line, so a slope is what it has.
    drifts: Bools


@dataclass(frozen=True)
class Segmenter:
    scores: Scores
    alpha: float
    trend: bool | None  # None lets the evidence decide
    prices: Prices = PRICES

    def run(self) -> Segmentation:
        scores, lengths, log_alpha = self.scores, self.scores.lengths, math.log(self.alpha)
        refiner = Refiner(scores, log_alpha, self.trend, self.prices)
        changes, _ = refiner.prune(propose_jumps(scores, log_alpha, self.trend))
        whole, drifts = np.zeros(len(lengths)), np.zeros(len(lengths), bool)
        whole[changes.series] = -np.inf
        searched: set[tuple[int, ...]] = set()
        # A regime may hold changes that were too small, or too brief, to see in the whole.
        while True:
            regimes = changes.regimes(lengths)
            keys = list(zip(*(field.tolist() for field in regimes), strict=True))
            unseen = np.array([key not in searched for key in keys], bool)
            searched.update(keys)
            regimes = regimes.take(
                unseen & (regimes.lengths >= 2 * scores.min_sizes[regimes.series])
            )
            new, log_p, against_flat = propose_sets(
                scores, regimes, log_alpha, self.trend, self.prices
            )
            entire = regimes.lengths == lengths[regimes.series]
            whole[regimes.series[entire]] = log_p[entire]
            drifts[regimes.series[entire]] = ((against_flat <= log_alpha) & (log_p > log_alpha))[
                entire
            ]
            if not len(new):
                break
            changes = changes.joined(new)
            redate(scores, changes, np.isin(changes.series, new.series) & ~changes.is_jump)

        changes, strongest = refiner.prune(changes)
        # The members of a large set can lead one another astray, and then all fall together.
        lost = np.flatnonzero((whole <= log_alpha) & (strongest > log_alpha))
        regimes = Stretches(lost, np.zeros_like(lost), lengths[lost])
        new = propose_sets(scores, regimes, log_alpha, self.trend, self.prices, single=True)[0]
        redate(scores, new, ~new.is_jump)
        new, again = refiner.prune(new)
        changes, strongest = changes.joined(new), np.minimum(strongest, again)
        log_pvalue = np.where(whole <= log_alpha, np.maximum(whole, strongest), whole)
        return Segmentation(changes, log_pvalue, drifts)

    def intervals(self, changes: Changes, level: float) -> Dates:
        around = changes.surroundings(self.scores.lengths)
        found = dates_within(self.scores, changes, around, allowed_drops(level, changes.kind))
        half = changes.ramp // 2
        lower = np.minimum(found.lower, changes.split - half)
        return Dates(
            changes.begin, changes.end, lower, np.maximum(found.upper, changes.split + half)
        )
