"""Change scores that a shift in the level or the spread of a variable does not move.

The whole sample's influence values measure everything from the whole sample's mean, scale or
ranks, so a shift in those would pass for a change in a correlation. Instead the statistic is
fitted afresh between the shifts, and an observation scores its stretch's estimate plus its
influence there. With no shift, these are the influence values.
"""

import numpy as np

from ..binary_segmentation import find_shifts
from ..data.influence import ROUNDING, centre_rows
from ..data.sample import Sample
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.cached import cached_property
from .algorithms.ranks import mid_ranks
from .algorithms.rows import inside
from .linearised import Linearised

# Values this near a cut are not fitted. Ranks put even a huge shift a place too far one time in
# five, and a value on the wrong side of it would be a huge outlier.
GUARD = 5


class SteadyMargins(Linearised):
    """For a statistic of spread, shifts in level are allowed for; of dependence, in spread too."""

    @cached_property
    def change_scores(self) -> Floats:
        cuts = margin_shifts(self.sample, self.lengths, self.kernel.aspect == "dependence")
        shifted = np.count_nonzero(cuts, axis=1) > 0
        if not shifted.any():
            return self.influence[:, None]
        refitted = self._refitted(*stretches_between(cuts, self.lengths * shifted))
        return np.where(shifted[:, None], refitted, self.influence)[:, None]

    def _refitted(self, series: Ints, start: Ints, stop: Ints) -> Floats:
        first, last = start + GUARD * (start > 0), stop - GUARD * (stop < self.lengths[series])
        scores = np.full(self.influence.shape, np.nan)
        for which, block in self.sample.stretches(series, first, last):
            fitted = self.kernel.fit(block)
            influence = fitted.scaled(fitted.influence)
            for row, i in enumerate(which):
                own = scores[series[i]]
                own[start[i] : stop[i]] = fitted.estimate[row]
                own[first[i] : last[i]] += influence[row, : last[i] - first[i]]
        return _centred_where_known(scores / self.unit[:, None], self.lengths)


def margin_shifts(sample: Sample, lengths: Ints, spread_too: bool) -> Bools:
    """True at each place where some variable starts a new stretch."""
    kept = inside(lengths, sample.values.shape[2])
    cuts = np.zeros(kept.shape, np.bool_)
    for values in sample.values.swapaxes(0, 1):
        cuts |= find_shifts(mid_ranks(np.where(kept, values, np.nan)), lengths, spread_too)
    return cuts


def stretches_between(cuts: Bools, lengths: Ints) -> tuple[Ints, Ints, Ints]:
    """The series, start and stop of every stretch."""
    starts = cuts.copy()
    starts[:, 0] = lengths > 0
    series, start = np.nonzero(starts)
    following = np.roll(start, -1)
    return series, start, np.where(following > 0, following, lengths[series])


def _centred_where_known(scores: Floats, lengths: Ints) -> Floats:
    """A stretch with no estimate, being short or constant, scores the mean of the others."""
    known = np.isfinite(scores)
    values = np.where(known, scores, 0.0)
    mean = values.cumsum(axis=1)[:, -1:] / np.maximum(known.sum(axis=1, keepdims=True), 1)
    centred = centre_rows(np.where(known, scores, mean), lengths)
    # Stretches that agree but for rounding must not look like a step free of noise.
    return centred * (np.abs(centred) > ROUNDING * np.abs(mean)).any(axis=1, keepdims=True)
