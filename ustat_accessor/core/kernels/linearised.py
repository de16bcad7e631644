"""What the statistics share that are known by their influence values, and have no row sums."""

import numpy as np

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Request, hat
from ..change import about_split, persistence
from ..data.influence import ROUNDING
from ..numerics.arrays import Floats, Ints
from ..statistic import Bootstrapped, Statistic
from .algorithms.rows import row_means

# What a step must take off Schwarz's criterion, in units of log n, to be beyond doubt. Noise so
# seldom does that the level is kept: python -m benchmarks.studies clear-steps
CLEAR_STEP = 4.0


class Linearised(Statistic):
    def hat(self, dependence: Dependence, request: Request) -> Bootstrapped:
        if request.sequential:
            return super().hat(dependence, request)
        rows, change = self.change_scores[:, 0], self.change
        bandwidths = self.bandwidths(dependence, change.split)
        replicates = hat(rows, self.lengths, bandwidths, dependence.multipliers, request)
        return Bootstrapped(change, bandwidths, replicates)

    def bandwidths(self, dependence: Dependence, split: Ints) -> Ints:
        """The mean of the channels', with the weights 1/j² that they have in a squared distance.

        A large step would pass for dependence, and get a bandwidth at which no p-value is small.
        """
        lengths, scores = self.lengths, self.change_scores
        residuals = about_split(scores, lengths, split)
        before, after = (_innovation_variances(values, lengths) for values in (scores, residuals))
        residuals[after <= ROUNDING * before] = 0.0
        n = np.maximum(lengths, 1)[:, None]
        clear = (before > after * n ** (CLEAR_STEP / n)).any(axis=1, keepdims=True)
        channels = np.where(np.expand_dims(clear, 2), residuals, scores).swapaxes(0, 1)
        each = [dependence.fit(rows, lengths * rows.any(axis=1))[0] for rows in channels]
        weights = 1 / np.arange(1, len(each) + 1) ** 2
        mean = np.average(np.maximum(each, dependence.bandwidth or 1), axis=0, weights=weights)
        return np.round(mean).astype(np.int64) * (lengths > 0)


def _innovation_variances(scores: Floats, lengths: Ints) -> Floats:
    """(series, channel): what an AR(1) leaves of the variance."""
    rows, lengths = scores.reshape(-1, scores.shape[2]), np.repeat(lengths, scores.shape[1])
    rho = np.nan_to_num(persistence(rows, lengths))
    return (row_means(rows * rows, lengths)[:, 0] * (1 - rho * rho)).reshape(scores.shape[:2])
