"""What the statistics share that are known by their influence values, and have no row sums."""

import numpy as np

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Request, hat
from ..change import persistence
from ..data.influence import ROUNDING
from ..data.windows import Windows
from ..numerics.arrays import Bools, Floats, Ints
from ..statistic import Bootstrapped, Statistic
from .algorithms.rows import inside, row_means

# What a step must take off Schwarz's criterion, in units of log n, to be beyond doubt. Noise so
# seldom does that the level is kept: python -m benchmarks.studies clear-steps
CLEAR_STEP = 5.0


class Linearised(Statistic):
    def hat(self, dependence: Dependence, request: Request) -> Bootstrapped:
        if request.sequential:
            return super().hat(dependence, request)
        rows, change = self.change_scores[:, 0], self.change
        bandwidths = self.bandwidths(dependence, change.split)
        replicates = hat(rows, self.lengths, bandwidths, dependence.multipliers, request)
        return Bootstrapped(change, bandwidths, replicates)

    def bandwidths(self, dependence: Dependence, split: Ints) -> Ints:
        """The largest that a channel of the change scores asks for.

        A large step would pass for long memory, and get a bandwidth at which no p-value is small.
        """
        lengths, channels = self.lengths, np.ascontiguousarray(self.change_scores.swapaxes(0, 1))
        steps = [_less_step(rows, lengths, split) for rows in channels]
        clear = np.any([is_clear for _, is_clear in steps], axis=0)
        found = (dependence.bandwidth or 1) * (lengths > 0)
        for rows, (residuals, _) in zip(channels, steps, strict=True):
            noise = np.where(clear[:, None], residuals, rows)
            found = np.maximum(found, dependence.fit(noise, lengths * noise.any(axis=1))[0])
        return found

    def running_estimates(self) -> Floats:
        stop = np.minimum(np.arange(1, self.influence.shape[1] + 1), self.lengths[:, None])
        found = self.kernel.in_windows(Windows(self.sample, 0 * stop, stop))
        return np.where(stop > 1, np.clip(found, *self.kernel.bounds), np.nan)


def _less_step(rows: Floats, lengths: Ints, split: Ints) -> tuple[Floats, Bools]:
    """Each centred row less its means on the two sides of the split; and if they clearly differ."""
    head, width = row_means(rows, np.maximum(split, 0)), rows.shape[1]
    tail = -head * (split / np.maximum(lengths - split, 1))[:, None]
    residuals = (rows - np.where(inside(split, width), head, tail)) * inside(lengths, width)
    before, after = _innovation_variance(rows, lengths), _innovation_variance(residuals, lengths)
    n = np.maximum(lengths, 1)
    residuals[after <= ROUNDING * before] = 0.0
    return residuals, before > after * n ** (CLEAR_STEP / n)


def _innovation_variance(rows: Floats, lengths: Ints) -> Floats:
    memory = np.nan_to_num(persistence(rows, lengths, lengths))
    return row_means(rows * rows, lengths)[:, 0] * (1 - memory * memory)
