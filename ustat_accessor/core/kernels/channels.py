"""What the statistics of a whole distribution share: several change scores, and their bootstrap."""

import numpy as np
from numpy.polynomial import Legendre

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Replicates, Request, Sweep, resample
from ..change import Change
from ..statistic import Bootstrapped
from .linearised import Linearised


def legendre(degree: int) -> Legendre:
    """The polynomial with mean 0 and variance 1 at a uniform variable on [0, 1]."""
    return Legendre.basis(degree, domain=[0, 1]) * (2 * degree + 1) ** 0.5


class Channels(Linearised):
    """A statistic whose change process is a squared distance."""

    def resampled(
        self, change: Change, sweep: Sweep, dependence: Dependence, request: Request
    ) -> Bootstrapped:
        bandwidths = self.bandwidths(dependence, change.split)
        n_places = request.places(change.process)
        peaks, paths = resample(sweep, self.lengths, bandwidths, dependence.multipliers, n_places)
        # `resample` divides by √n, as suits a sum.
        root = np.sqrt(self.lengths, dtype=np.float32)[:, None]
        return Bootstrapped(change, bandwidths, Replicates(peaks * root, paths * root[..., None]))
